// Package parquetrows reads rows from a Parquet file. Groups flatten to dotted
// names, and lists and maps become JSON, as they do in JSON input.
//
// The metadata is decoded by parquet-go. The pages are decoded here, because
// its decoders allocate whatever the counts inside a page ask for.
//
// Invariant: memory is charged to a budget before it is allocated, so no file,
// however small or damaged, expands past that.
package parquetrows

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/format"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

const (
	magic          = "PAR1"
	encryptedMagic = "PARE"
)

// Resembles reports whether body starts as a Parquet file does, and not as text that begins with those letters.
func Resembles(body []byte) bool {
	const structField = 0x15 // what both a page header and a footer start with
	return bytes.HasPrefix(body, []byte(magic)) && (len(body) > len(magic) && body[len(magic)] == structField || bytes.HasSuffix(body, []byte(magic))) ||
		bytes.HasPrefix(body, []byte(encryptedMagic)) && bytes.HasSuffix(body, []byte(encryptedMagic))
}

// File is a body that holds a Parquet file.
type File struct {
	body   []byte
	meta   format.FileMetaData
	limit  int64
	budget budget

	leaves  []*leaf
	columns []column

	scratch  []byte
	rejected map[int][]byte // rows as JSON, by number
}

// column is a part of the schema that fills one column of the table.
type column struct {
	name  string
	node  *node
	field *batch.Field
}

// budget counts the bytes that a file may still expand to.
type budget struct{ left int64 }

var errTooLarge = errors.New("over budget")

func (b *budget) spend(count, size int) error {
	if count < 0 || size < 0 {
		return errors.New("a size is negative")
	}
	if size > 0 && int64(count) > b.left/int64(size) {
		return errTooLarge
	}
	b.left -= int64(count) * int64(size)
	return nil
}

// Open reads the footer. The file's content may take up to limit bytes.
func Open(body []byte, limit int64) (*File, error) {
	f := &File{body: body, limit: limit, budget: budget{limit}, rejected: map[int][]byte{}}
	if err := f.readFooter(); err != nil {
		return nil, f.explain(err)
	}
	return f, nil
}

var errEncrypted = fault.Unsupported.Errorf("encrypted Parquet is not supported")

func (f *File) readFooter() error {
	const trailer = 4 + len(magic)
	end := len(f.body) - trailer
	switch {
	case bytes.HasSuffix(f.body, []byte(encryptedMagic)):
		return errEncrypted
	case end < len(magic) || !bytes.HasSuffix(f.body, []byte(magic)):
		return errors.New("it does not end in PAR1, so it may have been cut off")
	}
	size := int(binary.LittleEndian.Uint32(f.body[end:]))
	if size > end-len(magic) {
		return errors.New("the footer is longer than the file")
	}
	if _, err := decodeThrift(f.body[end-size:end], &f.meta, &f.budget); err != nil {
		return fmt.Errorf("the footer: %w", err)
	}
	return f.readSchema()
}

// explain turns the errors of this package into faults.
func (f *File) explain(err error) error {
	var known *fault.Error
	switch {
	case errors.Is(err, errTooLarge):
		return fault.RequestTooLarge.Errorf("the Parquet file expands to more than %d bytes", f.limit).WithHint("send fewer rows at a time")
	case errors.As(err, &known):
		return known
	default:
		return fault.BadRequest.Errorf("the Parquet file is damaged: %.300s", err.Error())
	}
}

// Parse makes a pass over the file. To the batch, a row's place is its number.
func (f *File) Parse(b *batch.Batch, t *batch.Table) error {
	f.budget.left = f.limit
	for i := range f.columns {
		f.columns[i].bind(t)
	}
	row := 0
	for i := range f.meta.RowGroups {
		group := &f.meta.RowGroups[i]
		if err := f.readGroup(group); err != nil {
			return f.explain(fmt.Errorf("row group %d: %w", i+1, err))
		}
		for range group.NumRows {
			if err := f.storeRow(b, t, row); err != nil {
				return f.explain(fmt.Errorf("row %d: %w", row+1, err))
			}
			row++
		}
	}
	if int64(row) != f.meta.NumRows && f.meta.NumRows != 0 { // some writers leave it 0
		return f.explain(fmt.Errorf("the footer counts %d rows, but the row groups have %d", f.meta.NumRows, row))
	}
	return nil
}

func (f *File) readGroup(group *format.RowGroup) error {
	if len(group.Columns) != len(f.leaves) || group.NumRows < 0 {
		return fmt.Errorf("it has %d rows and %d of %d columns", group.NumRows, len(group.Columns), len(f.leaves))
	}
	for i, l := range f.leaves {
		chunk := &group.Columns[i]
		switch {
		case len(chunk.EncryptedColumnMetadata) != 0:
			return errEncrypted
		case chunk.FilePath != "":
			return fault.Unsupported.Errorf("the Parquet file's columns are in other files")
		}
		if err := l.read(f.body, &chunk.MetaData, group.NumRows, &f.budget); err != nil {
			return fmt.Errorf("column %.80q: %w", l.path, err)
		}
	}
	return nil
}

func (c *column) bind(t *batch.Table) {
	typ := vec.JSONB.Type()
	if l := c.node.leaf; l != nil && !c.node.repeated {
		typ = l.columnType
	}
	if c.field = nil; typ.Kind != vec.Unknown {
		c.field = t.TypedField(c.name, typ)
	}
}

func (f *File) storeRow(b *batch.Batch, t *batch.Table, row int) error {
	if _, rejected := b.Skip(row); rejected {
		return f.keepRejected(row)
	}
	for i := range f.columns {
		c := &f.columns[i]
		if c.node.isAbsent() || c.field == nil {
			if err := c.node.skip(); err != nil {
				return err
			}
			continue
		}
		if c.field.Transient() {
			c.bind(t)
		}
		if l := c.node.leaf; l != nil && !c.node.repeated {
			c.field.Value(&l.values, l.take())
			continue
		}
		var err error
		if f.scratch, err = c.node.appendColumn(f.scratch[:0], &f.budget); err != nil {
			return fmt.Errorf("column %.80q: %w", c.name, err)
		}
		c.field.JSON(f.scratch)
	}
	return t.EndRow(row, row+1)
}

func (f *File) keepRejected(row int) (err error) {
	text := []byte{'{'}
	for i, c := range f.columns {
		if i > 0 {
			text = append(text, ',')
		}
		if text, err = c.node.appendColumn(appendKey(text, c.name), &f.budget); err != nil {
			return err
		}
	}
	f.rejected[row] = append(text, '}')
	return f.budget.spend(len(text), 1)
}

// Spell returns the rejected rows as JSON, and moves the rejections to their places in that.
func (f *File) Spell(rejections []batch.Rejection) (text []byte) {
	for i := range rejections {
		r := &rejections[i]
		row := f.rejected[r.Start]
		r.Start, r.End, text = len(text), len(text)+len(row), append(text, row...)
	}
	return text
}
