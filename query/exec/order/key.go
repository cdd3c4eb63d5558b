// Package order compares and sorts rows by the keys of an ORDER BY.
//
// A value's rank is a 64-bit prefix of its normalised key. Invariant: a row of
// lower rank comes first, whatever the key's type and direction, so most
// comparisons are of integers. Rows of equal rank may still differ; see Settles.
package order

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
)

// The extreme ranks. NULL has one of them, and shares it with extreme values.
const (
	First uint64 = 0
	Last  uint64 = math.MaxUint64
)

const (
	signBit = 1 << 63
	// wordBytes of a string fit a rank. The last byte tells how many there are,
	// from 1 for none to goesOn for more than fit.
	wordBytes = 7
	goesOn    = wordBytes + 2
)

// Key is one level of an order.
type Key struct {
	Column                 int // position in a batch
	Descending, NullsFirst bool
}

// flip turns an ascending rank into the key's, and back.
func (k Key) flip() uint64 {
	if k.Descending {
		return Last
	}
	return 0
}

// NullRank returns the rank of NULL.
func (k Key) NullRank() uint64 {
	if k.NullsFirst {
		return First
	}
	return Last
}

// Rank returns the rank of a row of a Flat vector.
func (k Key) Rank(v *vec.Vector, row int) uint64 {
	if v.IsNull(row) {
		return k.NullRank()
	}
	var rank uint64
	switch v.Type.Layout() {
	case vec.LayoutInt:
		rank = uint64(v.Ints[row]) ^ signBit
	case vec.LayoutFloat:
		rank = uint64(vec.FloatRank(v.Floats[row])) ^ signBit
	case vec.LayoutBytes:
		rank = stringRank(v.BytesAt(row))
	case vec.LayoutWide:
		rank = wideRank(v.Wides[row], v.Type)
	case vec.LayoutBool:
		if rank = 1; v.Bools[row] {
			rank = 2
		}
	}
	return rank ^ k.flip()
}

func stringRank(s []byte) uint64 {
	if len(s) > wordBytes {
		return binary.BigEndian.Uint64(s)&^0xff | goesOn
	}
	rank := uint64(len(s) + 1)
	for i, c := range s {
		rank |= uint64(c) << (56 - 8*i)
	}
	return rank
}

func wideRank(x vec.Int128, t vec.Type) uint64 {
	if t.Kind == vec.Interval {
		x = x.Span().Length()
	}
	switch small, fits := x.Int64(); {
	case fits:
		return uint64(small) ^ signBit
	case x.Hi < 0:
		return First
	default:
		return Last
	}
}

// Ranks returns the rank of each row of a vector of any form, in dst's memory.
func (k Key) Ranks(dst []uint64, v *vec.Vector) []uint64 {
	dst = slices.Grow(dst[:0], v.Len)[:v.Len]
	switch {
	case v.Form == vec.Runs:
		start := uint32(0)
		for run, end := range v.Index {
			for rank := k.Rank(v.Entries, run); start < end; start++ {
				dst[start] = rank
			}
		}
	case v.Form == vec.Dict:
		for i, entry := range v.Index {
			dst[i] = k.Rank(v.Entries, int(entry))
		}
	case isPlainInts(v):
		mask := signBit ^ k.flip()
		for i, x := range v.Ints {
			dst[i] = uint64(x) ^ mask
		}
	default:
		for i := range dst {
			dst[i] = k.Rank(v, i)
		}
	}
	return dst
}

func isPlainInts(v *vec.Vector) bool {
	return v.Form == vec.Flat && v.Type.Layout() == vec.LayoutInt && len(v.Nulls) == 0
}

// Settles reports whether all values of a type that have this rank are equal.
func (k Key) Settles(t vec.Type, rank uint64) bool {
	if t.Layout() == vec.LayoutBytes && uint8(rank^k.flip()) == goesOn {
		return false
	}
	return rank != First && rank != Last
}

// IntsUpTo returns the inclusive range of the values whose rank is at most
// limit, if v is Flat and holds integers without a NULL.
func (k Key) IntsUpTo(v *vec.Vector, limit uint64) (lo, hi int64, ok bool) {
	bound := int64(limit ^ signBit ^ k.flip())
	if k.Descending {
		return bound, math.MaxInt64, isPlainInts(v)
	}
	return math.MinInt64, bound, isPlainInts(v)
}

// Selector finds the rows that rank early enough. The zero value is ready.
type Selector struct {
	ranks []uint64
	rows  []uint32
}

// UpTo returns the rows of v whose rank is at most limit, until the next call.
func (s *Selector) UpTo(k Key, v *vec.Vector, limit uint64) []uint32 {
	s.rows = s.rows[:0]
	if lo, hi, ok := k.IntsUpTo(v, limit); ok {
		s.rows = simd.SelectIntRange(s.rows, v.Ints, lo, hi)
		return s.rows
	}
	s.ranks = k.Ranks(s.ranks, v)
	for i, rank := range s.ranks {
		if rank <= limit {
			s.rows = append(s.rows, uint32(i))
		}
	}
	return s.rows
}

// Compare orders row i of a against row j of b.
func (k Key) Compare(a *vec.Vector, i int, b *vec.Vector, j int) int {
	a, i = a.At(i)
	b, j = b.At(j)
	reversed := k.Descending
	if a.IsNull(i) || b.IsNull(j) {
		reversed = k.NullsFirst
	}
	if reversed {
		return vec.Compare(b, j, a, i)
	}
	return vec.Compare(a, i, b, j)
}

// Compare orders row i of the columns a against row j of the columns b.
func Compare(keys []Key, a []*vec.Vector, i int, b []*vec.Vector, j int) int {
	for _, k := range keys {
		if c := k.Compare(a[k.Column], i, b[k.Column], j); c != 0 {
			return c
		}
	}
	return 0
}
