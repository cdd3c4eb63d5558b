package agg

import (
	"math/bits"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
)

// resolveSum resolves sum or avg, which share their states.
func resolveSum(average bool) func(call) (*Func, error) {
	return func(c call) (*Func, error) {
		t := c.typeOf(0, vec.Float)
		f := &Func{Args: []vec.Type{t}, Result: t}
		switch t.Kind {
		case vec.Float:
			f.newStates = func() States { return &floatSums{average: average} }
			f.answers = func(s *vec.Stats, chunk, _ int) bool { return chunk < len(s.FloatSums) }
		case vec.Interval:
			f.newStates = func() States { return &spanSums{average: average} }
		case vec.Int, vec.Numeric:
			result := newExactResult(t, average)
			f.Result = result.typ
			if t.Layout() == vec.LayoutWide {
				f.newStates = func() States { return &wideSums{result: result} }
				break
			}
			f.newStates = func() States { return &intSums{result: result} }
			f.answers = func(s *vec.Stats, chunk, _ int) bool { return chunk < len(s.IntSums) }
		default:
			return nil, nil
		}
		return f, nil
	}
}

// intSum cannot overflow: it would take 2^64 rows.
type intSum struct {
	sum   vec.Int128
	count int64
}

func (s *intSum) add(x int64) {
	var carry uint64
	s.sum.Lo, carry = bits.Add64(s.sum.Lo, uint64(x), 0)
	if change := x>>63 + int64(carry); change != 0 { // rare, and a store costs more than the branch
		s.sum.Hi += change
	}
}

func (s *intSum) merge(o intSum) { s.sum, s.count = s.sum.Add(o.sum), s.count+o.count }

// intSums are the states of sum and avg over bigint and narrow numeric.
type intSums struct {
	cells[intSum]
	in     reader
	result exactResult
}

func (s *intSums) AddRows(groups []uint32, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	at, xs := s.at, v.Ints[:len(groups)]
	for i, g := range groups {
		cell := &at[g]
		cell.add(xs[i])
		cell.count++
	}
	for i, null := range v.Nulls {
		at[groups[i]].count -= oneIf(null)
	}
}

func (s *intSums) AddRanges(ranges []Range, args []*vec.Vector) {
	if v := args[0]; v.Form == vec.Runs {
		for _, p := range s.in.split(ranges, v) {
			s.at[p.group].merge(intSum{vec.Product(v.Entries.Ints[p.entry], int64(p.rows)), int64(p.rows)})
		}
		return
	}
	v := s.in.flatten(args[0])
	for _, r := range ranges {
		part := intSum{count: r.values(v.Nulls)}
		if xs := v.Ints[r.Lo:r.Hi]; len(xs) >= kernelRows {
			part.sum.Lo, part.sum.Hi = simd.SumInts(xs)
		} else {
			for _, x := range xs {
				part.add(x)
			}
		}
		s.at[r.Group].merge(part)
	}
}

func (s *intSums) addStats(group uint32, stats *vec.Stats, chunk, rows int) {
	s.at[group].merge(intSum{stats.IntSums[chunk], valuesOfChunk(stats, chunk, rows)})
}

func (s *intSums) Merge(to []uint32, src States, from []uint32) {
	at, other := s.at, src.(*intSums).at
	for i, g := range to {
		at[g].merge(other[from[i]])
	}
}

func (s *intSums) Emit(out *vec.Vector, lo, hi int) error {
	out.Reset(s.result.typ)
	for _, cell := range s.at[lo:hi] {
		if err := s.result.append(out, wideSum{intSum: cell}); err != nil {
			return err
		}
	}
	return nil
}

func (s *intSums) Encode(dst []byte, group uint32) []byte {
	return appendCount(appendWide(dst, s.at[group].sum), s.at[group].count)
}

func (s *intSums) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	return mergeDecoded(&s.at[group], intSum{d.wide(), d.count()}, &d)
}

// floatSum keeps the rounding errors of its additions apart, to add them at the end.
type floatSum struct {
	sum, lost float64
	count     int64
}

// add is Knuth's two-sum, which needs no branch.
func (s *floatSum) add(x float64) {
	sum := s.sum + x
	taken := sum - s.sum
	s.lost += (s.sum - (sum - taken)) + (x - taken)
	s.sum = sum
}

func (s *floatSum) merge(o floatSum) {
	s.add(o.sum)
	s.lost += o.lost
	s.count += o.count
}

func (s *floatSum) total() float64 {
	if !isFinite(s.lost) { // an infinity was subtracted from itself
		return s.sum
	}
	return s.sum + s.lost
}

// floatSums are the states of sum and avg over doubles.
type floatSums struct {
	cells[floatSum]
	in      reader
	average bool
}

func (s *floatSums) AddRows(groups []uint32, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	at, xs := s.at, v.Floats[:len(groups)]
	for i, g := range groups {
		cell := &at[g]
		cell.add(xs[i])
		cell.count++
	}
	for i, null := range v.Nulls {
		at[groups[i]].count -= oneIf(null)
	}
}

func (s *floatSums) AddRanges(ranges []Range, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	for _, r := range ranges {
		part := floatSum{count: r.values(v.Nulls)}
		if xs := v.Floats[r.Lo:r.Hi]; len(xs) >= kernelRows {
			part.sum, part.lost = simd.SumFloats(xs)
		} else {
			for _, x := range xs {
				part.add(x)
			}
		}
		s.at[r.Group].merge(part)
	}
}

func (s *floatSums) addStats(group uint32, stats *vec.Stats, chunk, rows int) {
	s.at[group].merge(floatSum{sum: stats.FloatSums[chunk], count: valuesOfChunk(stats, chunk, rows)})
}

func (s *floatSums) Merge(to []uint32, src States, from []uint32) {
	at, other := s.at, src.(*floatSums).at
	for i, g := range to {
		at[g].merge(other[from[i]])
	}
}

func (s *floatSums) Emit(out *vec.Vector, lo, hi int) error {
	out.Reset(vec.Float.Type())
	for _, cell := range s.at[lo:hi] {
		switch {
		case cell.count == 0:
			out.AppendNulls(1)
		case s.average:
			out.AppendFloat(cell.total() / float64(cell.count))
		default:
			out.AppendFloat(cell.total())
		}
	}
	return nil
}

func (s *floatSums) Encode(dst []byte, group uint32) []byte {
	cell := s.at[group]
	return appendCount(appendFloats(dst, cell.sum, cell.lost), cell.count)
}

func (s *floatSums) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	return mergeDecoded(&s.at[group], floatSum{d.float(), d.float(), d.count()}, &d)
}
