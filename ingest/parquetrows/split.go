package parquetrows

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/ingestd/ingestd/internal/fault"
)

// valueBytes is roughly what a value takes once it is read, besides its string.
const valueBytes = 8

// Splitter cuts a file of any size into small files with the same schema. It
// holds a page of each column at a time.
type Splitter struct {
	file   *parquet.File
	groups []parquet.RowGroup // not yet begun
	rows   parquet.Rows       // of the current group, or nil
	buffer []parquet.Row
	unused []parquet.Row // of buffer
	broken error
}

// NewSplitter reads the footer.
func NewSplitter(r io.ReaderAt, size int64) (s *Splitter, err error) {
	defer explainPanic(&err)
	file, err := parquet.OpenFile(r, size, parquet.SkipBloomFilters(true), parquet.SkipPageIndex(true))
	if err != nil {
		return nil, unreadable(err)
	}
	const rowsAtOnce = 64
	return &Splitter{file: file, groups: file.RowGroups(), buffer: make([]parquet.Row, rowsAtOnce)}, nil
}

func unreadable(cause any) error {
	return fault.BadRequest.Errorf("the Parquet file is damaged, or of a kind that is not supported: %.300s", fmt.Sprint(cause))
}

// explainPanic is needed because parquet-go trusts a file.
func explainPanic(err *error) {
	if cause := recover(); cause != nil {
		*err = unreadable(cause)
	}
}

// Fits reports whether the file's content is no larger than a piece of this size.
func (s *Splitter) Fits(size int) bool {
	var content int64
	for _, group := range s.file.Metadata().RowGroups {
		for _, chunk := range group.Columns {
			content += chunk.MetaData.TotalUncompressedSize + valueBytes*chunk.MetaData.NumValues
		}
	}
	return content <= int64(size)
}

// Rows returns the number of rows in the file.
func (s *Splitter) Rows() int64 { return s.file.NumRows() }

// Cut returns the next rows as a file whose content has about this size, or io.EOF.
func (s *Splitter) Cut(size int) (piece []byte, rows int, err error) {
	defer explainPanic(&err)
	var out bytes.Buffer
	w := parquet.NewWriter(&out, s.file.Schema())
	for content := 0; content < size && s.fill(); {
		n := 0
		for ; n < len(s.unused) && content < size; n++ {
			for _, v := range s.unused[n] {
				if content += valueBytes; v.Kind() == parquet.ByteArray || v.Kind() == parquet.FixedLenByteArray {
					content += len(v.ByteArray())
				}
			}
		}
		if _, err := w.WriteRows(s.unused[:n]); err != nil {
			return nil, 0, unreadable(err)
		}
		s.unused, rows = s.unused[n:], rows+n
	}
	if err := errors.Join(s.broken, w.Close()); err != nil {
		return nil, 0, unreadable(err)
	}
	if rows == 0 {
		return nil, 0, io.EOF
	}
	piece, err = withSchema(out.Bytes(), s.file.Metadata().Schema)
	return piece, rows, err
}

// fill reports whether there are unused rows.
func (s *Splitter) fill() bool {
	for len(s.unused) == 0 && s.broken == nil {
		if s.rows == nil {
			if len(s.groups) == 0 {
				return false
			}
			s.rows, s.groups = s.groups[0].Rows(), s.groups[1:]
		}
		n, err := s.rows.ReadRows(s.buffer)
		if s.unused = s.buffer[:n]; err != nil && !errors.Is(err, io.EOF) {
			s.broken = err
		} else if n == 0 {
			s.rows, s.broken = nil, s.rows.Close()
		}
	}
	return s.broken == nil
}

// withSchema restores the annotations that parquet-go does not carry from one file to another.
func withSchema(file []byte, schema []format.SchemaElement) ([]byte, error) {
	end := len(file) - 4 - len(magic)
	start := end - int(binary.LittleEndian.Uint32(file[end:]))
	var meta format.FileMetaData
	if err := thrift.Unmarshal(new(thrift.CompactProtocol), file[start:end], &meta); err != nil {
		return nil, err
	}
	meta.Schema = schema
	meta.CreatedBy = "" // a piece must be the same whichever release cuts it
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &meta)
	return append(binary.LittleEndian.AppendUint32(append(file[:start], footer...), uint32(len(footer))), magic...), err
}
