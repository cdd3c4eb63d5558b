package store

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/catalog"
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
	head   sourceID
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
	return &Series{key: string(key), hash: xxh3.Hash(key)}
}

func appendTag(key []byte, column catalog.ColumnID, value []byte) []byte {
	key = binary.AppendUvarint(key, uint64(column))
	key = binary.AppendUvarint(key, uint64(len(value)))
	return append(key, value...)
}

// sourceID names a head or a segment. IDs rise and are never reused.
type sourceID = uint64
