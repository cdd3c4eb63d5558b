package store

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

// Tag is the value that a series has in one tag column.
type Tag struct {
	Column catalog.ColumnID
	Value  []byte
}

// Series names a series of one table. It remembers its number in that
// table's head, so a writer that keeps it skips the look-up for later rows.
// Requests may share it, and several may name the same series.
type Series struct {
	key  string // for each tag by ascending column: uvarint column, uvarint length, value
	hash uint64

	// Guarded by the table's lock.
	head   SourceID
	number uint32
}

// NewSeries returns the series with these tags, whose other tags are NULL.
// It sorts tags, and copies what it keeps.
func NewSeries(tags []Tag) *Series {
	slices.SortFunc(tags, func(a, b Tag) int { return cmp.Compare(a.Column, b.Column) })
	var buf [512]byte
	key := buf[:0]
	for _, tag := range tags {
		key = appendTag(key, tag.Column, tag.Value)
	}
	return seriesOfKey(key)
}

// Tag returns the value of one column's tag, if the series has it.
func (s *Series) Tag(column catalog.ColumnID) (value []byte, ok bool) {
	for key := []byte(s.key); len(key) > 0; {
		id, n := binary.Uvarint(key)
		length, m := binary.Uvarint(key[n:])
		if value, key = key[n+m:][:length], key[n+m:][length:]; catalog.ColumnID(id) == column {
			return value, true
		}
	}
	return nil, false
}

func seriesOfKey(key []byte) *Series { return &Series{key: string(key), hash: xxh3.Hash(key)} }

func appendTag(key []byte, column catalog.ColumnID, value []byte) []byte {
	key = binary.AppendUvarint(key, uint64(column))
	key = binary.AppendUvarint(key, uint64(len(value)))
	return append(key, value...)
}

// eachTag visits the tags of a series key, and reports whether the key is well formed.
func eachTag(key string, visit func(column catalog.ColumnID, value string)) bool {
	uvarint := func() (uint64, bool) {
		x, n := binary.Uvarint([]byte(key[:min(len(key), binary.MaxVarintLen32)]))
		key = key[max(n, 0):]
		return x, n > 0
	}
	for key != "" {
		column, _ := uvarint()
		length, ok := uvarint()
		if !ok || length > uint64(len(key)) {
			return false
		}
		visit(catalog.ColumnID(column), key[:length])
		key = key[length:]
	}
	return true
}

// tagColumns hold series as vectors, with a row for each.
type tagColumns []tagColumn

type tagColumn struct {
	id     catalog.ColumnID
	values *vec.Vector
}

func (c tagColumns) sort() {
	slices.SortFunc(c, func(a, b tagColumn) int { return cmp.Compare(a.id, b.id) })
}

// appendKey appends the key of a row's series. The columns must be sorted.
func (c tagColumns) appendKey(key []byte, row int) []byte {
	for _, column := range c {
		if v, i := column.values.At(row); !v.IsNull(i) {
			key = appendTag(key, column.id, v.BytesAt(i))
		}
	}
	return key
}

// withSeries returns the rows with their tag columns turned into Series.
func (r Rows) withSeries(schema *catalog.Table) Rows {
	out := Rows{Len: r.Len, Series: make([]*Series, r.Len)}
	var tags tagColumns
	for i, id := range r.Columns {
		if slices.Contains(schema.SeriesColumns(), id) {
			tags = append(tags, tagColumn{id, r.Vectors[i]})
		} else {
			out.Columns, out.Vectors = append(out.Columns, id), append(out.Vectors, r.Vectors[i])
		}
	}
	tags.sort()
	known := map[string]*Series{}
	var key []byte
	for row := range out.Series {
		key = tags.appendKey(key[:0], row)
		series := known[string(key)]
		if series == nil {
			series = seriesOfKey(key)
			known[series.key] = series
		}
		out.Series[row] = series
	}
	return out
}
