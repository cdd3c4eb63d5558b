package wal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/vec"
)

// Change is what a record does to one table. A record is a list of changes
// that take effect together.
type Change struct {
	Table uint64
	// Head is the head that takes the rows. Series numbers belong to it.
	Head uint64
	// FirstRow and FirstSeries count those that the head has already. They let
	// a record be understood when an earlier one is lost.
	FirstRow, FirstSeries uint32
	// Schema, unless empty, replaces the table's.
	Schema []byte
	// NewSeries are the keys of the series that take the head's next numbers.
	NewSeries []string
	Rows      Rows
	// Deletes apply after the rows are added, and may name some of them.
	Deletes Deletes
	// Receipt, unless empty, records the request's idempotency key.
	Receipt []byte
}

// Rows are new rows. They carry their own types, so that they can be replayed
// under a later schema.
type Rows struct {
	Len     int
	Series  []uint32 // a number for each row, or empty
	Columns []uint32
	Vectors []*vec.Vector // Flat
}

// Deletes are row numbers, by the ID of their head or segment.
type Deletes map[uint64]*roaring.Bitmap

// With returns the union of two sets of rows. It changes neither, and may share their bitmaps.
func (d Deletes) With(more Deletes) Deletes {
	if len(more) == 0 {
		return d
	}
	union := make(Deletes, len(d)+len(more))
	maps.Copy(union, d)
	for source, rows := range more {
		if union[source] = rows; d[source] != nil {
			union[source] = roaring.Or(d[source], rows)
		}
	}
	return union
}

// Add adds a row to a set that is not shared yet.
func (d Deletes) Add(source uint64, row uint32) {
	if d[source] == nil {
		d[source] = roaring.New()
	}
	d[source].Add(row)
}

// Count returns the number of rows.
func (d Deletes) Count() (rows int) {
	for _, bitmap := range d {
		rows += int(bitmap.GetCardinality())
	}
	return rows
}

// A record is a sequence of sections: a tag, a 32-bit length, and a body.
const (
	sectionTable   = 1 // begins a change
	sectionSchema  = 2
	sectionSeries  = 3
	sectionRows    = 4
	sectionDelete  = 5
	sectionReceipt = 6
)

// Append adds the change to a record.
func (c *Change) Append(record []byte) ([]byte, error) {
	record = appendSection(record, sectionTable, func(b []byte) []byte {
		for _, x := range [...]uint64{c.Table, c.Head, uint64(c.FirstRow), uint64(c.FirstSeries)} {
			b = binary.AppendUvarint(b, x)
		}
		return b
	})
	if len(c.Schema) > 0 {
		record = appendSection(record, sectionSchema, func(b []byte) []byte { return append(b, c.Schema...) })
	}
	if len(c.NewSeries) > 0 {
		record = appendSection(record, sectionSeries, func(b []byte) []byte {
			size := 0
			for _, key := range c.NewSeries {
				size += len(key) + 2
			}
			b = slices.Grow(b, size) // append would copy a large list many times
			for _, key := range c.NewSeries {
				b = append(binary.AppendUvarint(b, uint64(len(key))), key...)
			}
			return b
		})
	}
	if c.Rows.Len > 0 {
		record = appendSection(record, sectionRows, c.Rows.append)
	}
	if len(c.Receipt) > 0 {
		record = appendSection(record, sectionReceipt, func(b []byte) []byte { return append(b, c.Receipt...) })
	}
	for _, source := range slices.Sorted(maps.Keys(c.Deletes)) {
		rows, err := c.Deletes[source].ToBytes()
		if err != nil {
			return record, err
		}
		record = appendSection(record, sectionDelete, func(b []byte) []byte { return append(binary.AppendUvarint(b, source), rows...) })
	}
	return record, nil
}

func appendSection(record []byte, tag byte, appendBody func([]byte) []byte) []byte {
	record = append(record, tag, 0, 0, 0, 0)
	start := len(record)
	record = appendBody(record)
	le.PutUint32(record[start-4:], uint32(len(record)-start))
	return record
}

// ParseRecord returns a record's changes, which share no memory with it.
func ParseRecord(record []byte) ([]Change, error) {
	var changes []Change
	for r := (reader{rest: record}); len(r.rest) > 0; {
		tag := r.fixed(1)[0]
		body := reader{rest: r.bytes(uint64(le.Uint32(r.fixed(4))))}
		if tag == sectionTable {
			changes = append(changes, Change{})
		}
		if r.err != nil || len(changes) == 0 {
			return nil, errMalformed
		}
		changes[len(changes)-1].parseSection(tag, &body)
		if body.err == nil && len(body.rest) > 0 {
			body.err = errMalformed
		}
		if body.err != nil {
			return nil, fmt.Errorf("section %d: %w", tag, body.err)
		}
	}
	return changes, nil
}

func (c *Change) parseSection(tag byte, r *reader) {
	switch tag {
	case sectionTable:
		c.Table, c.Head, c.FirstRow, c.FirstSeries = r.uvarint(), r.uvarint(), uint32(r.uvarint()), uint32(r.uvarint())
	case sectionSchema:
		c.Schema = append(c.Schema, r.bytes(uint64(len(r.rest)))...)
	case sectionReceipt:
		c.Receipt = append(c.Receipt, r.bytes(uint64(len(r.rest)))...)
	case sectionSeries:
		for len(r.rest) > 0 {
			c.NewSeries = append(c.NewSeries, string(r.bytes(r.uvarint())))
		}
	case sectionRows:
		c.Rows = parseRows(r)
	case sectionDelete:
		source, rows := r.uvarint(), roaring.New()
		if err := rows.UnmarshalBinary(r.bytes(uint64(len(r.rest)))); err != nil {
			r.fail(err)
		}
		c.Deletes = c.Deletes.With(Deletes{source: rows})
	default:
		r.fail(errors.New("only a newer ingestd can read it"))
	}
}

var errMalformed = errors.New("the record is malformed")

// reader yields zeros after its first error, so that callers check once.
type reader struct {
	rest  []byte
	err   error
	zeros [16]byte
}

func (r *reader) fail(err error) {
	if r.rest = nil; r.err == nil {
		r.err = err
	}
}

func (r *reader) uvarint() uint64 {
	x, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.fail(errMalformed)
		return 0
	}
	r.rest = r.rest[n:]
	return x
}

func (r *reader) bytes(n uint64) []byte {
	if n > uint64(len(r.rest)) {
		r.fail(errMalformed)
		return nil
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

// fixed returns n bytes, which is at most 16, even after an error.
func (r *reader) fixed(n uint64) []byte {
	if b := r.bytes(n); r.err == nil {
		return b
	}
	return r.zeros[:n]
}
