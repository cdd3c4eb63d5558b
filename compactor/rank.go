package compactor

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

const (
	// wordBytes of a string fit an integer, with a byte left to count them.
	wordBytes = 7
	// Fewer rows than fewRows are compared whole, and so is text past maxDepth, which bounds the recursion.
	fewRows  = 8
	maxDepth = 4096
)

// ranker numbers distinct rows in their order. It sorts strings a few bytes at
// a time, as integers: series share long prefixes, which each comparison of
// whole strings would fetch and pass again.
type ranker struct {
	sorter
	ranks []uint32
	next  uint32
}

// rank takes rows that are equal up to byte depth of the first of these columns.
func (r *ranker) rank(rows []pair, columns []*vec.Vector, depth int) {
	if len(columns) == 0 || len(rows) < fewRows || depth > maxDepth || !isFlatText(columns[0]) {
		r.rankByComparing(rows, columns)
		return
	}
	for i := range rows {
		rows[i].key = word(columns[0], int(rows[i].row), depth)
	}
	r.mergeSort(rows)
	for len(rows) > 0 {
		key := rows[0].key
		n := gallop(0, len(rows), func(i int) bool { return rows[i].key == key })
		if byte(key) == wordBytes {
			r.rank(rows[:n], columns, depth+wordBytes)
		} else {
			r.rank(rows[:n], columns[1:], 0)
		}
		rows = rows[n:]
	}
}

func isFlatText(v *vec.Vector) bool {
	return v.Form == vec.Flat && v.Type.Layout() == vec.LayoutBytes
}

// word orders as a row's wordBytes from depth on do. Its lowest byte is how many there are.
func word(v *vec.Vector, row, depth int) int64 {
	if v.IsNull(row) {
		return math.MaxInt64
	}
	text := v.BytesAt(row)[depth:]
	if len(text) > wordBytes {
		return int64(binary.BigEndian.Uint64(text)&^0xff|wordBytes) ^ math.MinInt64
	}
	padded := [8]byte{wordBytes: byte(len(text))}
	copy(padded[:], text)
	return int64(binary.BigEndian.Uint64(padded[:])) ^ math.MinInt64
}

func (r *ranker) rankByComparing(rows []pair, columns []*vec.Vector) {
	compare := func(a, b pair) int { return compareKeys(columns, int(a.row), columns, int(b.row)) }
	slices.SortFunc(rows, compare)
	for i, p := range rows {
		r.ranks[p.row] = r.next
		if i+1 == len(rows) || compare(p, rows[i+1]) != 0 {
			r.next++
		}
	}
}
