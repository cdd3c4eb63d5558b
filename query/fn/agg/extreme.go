package agg

import (
	"encoding/binary"
	"math"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
)

// end is the end of an order that a function looks for. XOR with it turns a
// rank into a score, of which the least wins.
type end int64

const (
	least    end = 0
	greatest end = -1
)

// prefers reports whether a comparison's left side wins.
func (e end) prefers(comparison int) bool { return comparison != 0 && (comparison < 0) == (e == least) }

func (e end) bounds(s *vec.Stats) *vec.Vector {
	if e == least {
		return s.Min
	}
	return s.Max
}

func resolveExtreme(e end) func(call) (*Func, error) {
	return func(c call) (*Func, error) { return extremeOf(c.typeOf(0, vec.Text), e), nil }
}

func resolveBool(e end) func(call) (*Func, error) {
	return func(c call) (*Func, error) {
		if t := c.typeOf(0, vec.Bool); t.Kind == vec.Bool {
			return extremeOf(t, e), nil
		}
		return nil, nil
	}
}

func extremeOf(t vec.Type, e end) *Func {
	f := &Func{Args: []vec.Type{t}, Result: t}
	if !hasRanks(t) {
		f.newStates = func() States { return newPicks(f.Args, e) }
		return f
	}
	f.newStates = func() States { return &extremes{typ: t, end: e} }
	f.answers = func(s *vec.Stats, chunk, rows int) bool {
		bounds := e.bounds(s)
		return bounds != nil && (!bounds.IsNull(chunk) || valuesOfChunk(s, chunk, rows) == 0)
	}
	return f
}

// extreme keeps the distance of the best score from the worst possible one,
// so that the zero state loses to every row without a branch.
type extreme struct {
	lead uint64
	set  bool
}

func (x *extreme) offer(score int64) { x.lead, x.set = max(x.lead, uint64(math.MaxInt64-score)), true }

func (x *extreme) merge(o extreme) { x.lead, x.set = max(x.lead, o.lead), x.set || o.set }

func (x *extreme) score() int64 { return math.MaxInt64 - int64(x.lead) }

// extremes are the states of min and max over the types that have ranks.
type extremes struct {
	cells[extreme]
	in  reader
	typ vec.Type
	end end
}

func (s *extremes) AddRows(groups []uint32, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	at, ranks, flip := s.at, s.in.ranksOf(v)[:len(groups)], int64(s.end)
	if len(v.Nulls) == 0 {
		for i, g := range groups {
			at[g].offer(ranks[i] ^ flip)
		}
		return
	}
	for i, g := range groups {
		if !v.Nulls[i] {
			at[g].offer(ranks[i] ^ flip)
		}
	}
}

func (s *extremes) AddRanges(ranges []Range, args []*vec.Vector) {
	flip := int64(s.end)
	if v := args[0]; v.Form == vec.Runs {
		ranks := s.in.ranksOf(v.Entries)
		for _, p := range s.in.split(ranges, v) {
			s.at[p.group].offer(ranks[p.entry] ^ flip)
		}
		return
	}
	v := s.in.flatten(args[0])
	if s.typ.Kind == vec.Float && len(v.Nulls) == 0 {
		for _, r := range ranges {
			s.at[r.Group].offer(bestFloat(v.Floats[r.Lo:r.Hi], flip))
		}
		return
	}
	ranks := s.in.ranksOf(v)
	for _, r := range ranges {
		if score, ok := bestScore(ranks, v.Nulls, r, flip); ok {
			s.at[r.Group].offer(score)
		}
	}
}

func bestFloat(xs []float64, flip int64) int64 {
	if len(xs) >= kernelRows {
		lo, hi := simd.MinMaxFloats(xs)
		return min(rankOfFloat(lo)^flip, rankOfFloat(hi)^flip)
	}
	best := int64(math.MaxInt64)
	for _, x := range xs {
		best = min(best, rankOfFloat(x)^flip)
	}
	return best
}

// bestScore returns the least score among the rows of r, unless they are all NULL.
func bestScore(ranks []int64, nulls []bool, r Range, flip int64) (best int64, ok bool) {
	ranks, best = ranks[r.Lo:r.Hi], math.MaxInt64
	switch {
	case len(nulls) != 0:
		for i, null := range nulls[r.Lo:r.Hi] {
			if !null {
				best, ok = min(best, ranks[i]^flip), true
			}
		}
		return best, ok
	case len(ranks) >= kernelRows:
		lo, hi := simd.MinMaxInts(ranks)
		return min(lo^flip, hi^flip), true
	}
	for _, rank := range ranks {
		best = min(best, rank^flip)
	}
	return best, true
}

func (s *extremes) addStats(group uint32, stats *vec.Stats, chunk, _ int) {
	if bound := s.end.bounds(stats).Slice(chunk, chunk+1); !bound.IsNull(0) {
		s.at[group].offer(s.in.ranksOf(&bound)[0] ^ int64(s.end))
	}
}

func (s *extremes) Merge(to []uint32, src States, from []uint32) {
	at, other := s.at, src.(*extremes).at
	for i, g := range to {
		at[g].merge(other[from[i]])
	}
}

func (s *extremes) Emit(out *vec.Vector, lo, hi int) error {
	out.Reset(s.typ)
	for _, cell := range s.at[lo:hi] {
		if cell.set {
			appendRank(out, cell.score()^int64(s.end))
		} else {
			out.AppendNulls(1)
		}
	}
	return nil
}

func (s *extremes) Encode(dst []byte, group uint32) []byte {
	if cell := s.at[group]; cell.set {
		return binary.AppendVarint(append(dst, 1), cell.score())
	}
	return append(dst, 0)
}

func (s *extremes) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	var cell extreme
	if d.flag() {
		cell.offer(d.int())
	}
	return mergeDecoded(&s.at[group], cell, &d)
}
