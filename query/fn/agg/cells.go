package agg

import (
	"math"
	"unsafe"

	"github.com/ingestd/ingestd/internal/vec"
)

// kernelRows is the length from which a SIMD kernel repays its call.
const kernelRows = 16

// cells is an array with a state for each group. The zero S is the empty state.
type cells[S any] struct {
	at []S
}

func (c *cells[S]) Grow(n int) {
	old := len(c.at)
	if n > cap(c.at) {
		c.at = append(make([]S, 0, max(n, 2*cap(c.at))), c.at...)
	}
	c.at = c.at[:max(n, old)]
}

// Reset clears what was used, so that Grow finds only empty states.
func (c *cells[S]) Reset() {
	clear(c.at)
	c.at = c.at[:0]
}

func (c *cells[S]) Size() int64 {
	var state S
	return int64(cap(c.at)) * int64(unsafe.Sizeof(state))
}

// reader gives access to the rows of an argument of any form.
type reader struct {
	flat    vec.Vector
	numbers []uint32
	pieces  []piece
	ranks   []int64
}

func (r *reader) flatten(v *vec.Vector) *vec.Vector { return v.Flatten(&r.flat) }

// entries returns Flat values and the place of each row among them, without copying strings.
func (r *reader) entries(v *vec.Vector) (values *vec.Vector, places []uint32) {
	if v.Form == vec.Dict {
		return v.Entries, v.Index
	}
	r.numbers = r.numbers[:0]
	if v.Form == vec.Flat {
		for row := range uint32(v.Len) {
			r.numbers = append(r.numbers, row)
		}
		return v, r.numbers
	}
	for run, end := range v.Index {
		for len(r.numbers) < int(end) {
			r.numbers = append(r.numbers, uint32(run))
		}
	}
	return v.Entries, r.numbers
}

// piece is the overlap of a group's range with a run.
type piece struct{ group, entry, rows uint32 }

// split cuts ranges at the ends of the runs of v, and leaves out what is NULL.
func (r *reader) split(ranges []Range, v *vec.Vector) []piece {
	r.pieces = r.pieces[:0]
	run := 0
	for _, rg := range ranges {
		for lo := rg.Lo; lo < rg.Hi; {
			for v.Index[run] <= lo {
				run++
			}
			hi := min(rg.Hi, v.Index[run])
			if !v.Entries.IsNull(run) {
				r.pieces = append(r.pieces, piece{rg.Group, uint32(run), hi - lo})
			}
			lo = hi
		}
	}
	return r.pieces
}

// A rank is an integer that stands for a boolean, an integer or a double and
// orders as it does. Unlike vec.FloatRank it keeps the sign of zero.

func hasRanks(t vec.Type) bool {
	return t.Layout() != vec.LayoutBytes && t.Layout() != vec.LayoutWide
}

// ranksOf returns the ranks of the rows of the Flat vector v. They may alias v.
func (r *reader) ranksOf(v *vec.Vector) []int64 {
	if v.Type.Layout() == vec.LayoutInt {
		return v.Ints
	}
	if cap(r.ranks) < v.Len {
		r.ranks = make([]int64, max(v.Len, 2*cap(r.ranks)))
	}
	ranks := r.ranks[:v.Len]
	if v.Type.Layout() == vec.LayoutFloat {
		for i, x := range v.Floats {
			ranks[i] = rankOfFloat(x)
		}
		return ranks
	}
	for i, x := range v.Bools {
		ranks[i] = oneIf(x)
	}
	return ranks
}

const rankOfNaN = 0x7FF8_0000_0000_0001

func rankOfFloat(x float64) int64 {
	if math.IsNaN(x) {
		return rankOfNaN
	}
	return flipNegative(int64(math.Float64bits(x)))
}

func floatOfRank(rank int64) float64 { return math.Float64frombits(uint64(flipNegative(rank))) }

func flipNegative(x int64) int64 { return x ^ int64(uint64(x>>63)>>1) }

func appendRank(out *vec.Vector, rank int64) {
	switch out.Type.Layout() {
	case vec.LayoutBool:
		out.AppendBool(rank != 0)
	case vec.LayoutFloat:
		out.AppendFloat(floatOfRank(rank))
	default:
		out.AppendInt(rank)
	}
}

func oneIf(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
