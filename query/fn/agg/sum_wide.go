package agg

import (
	"encoding/binary"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

// averageScale is the least scale of the average of a numeric.
const averageScale = 16

// wideSum is sum + wraps × 2^128, so that only a final result can be out of range.
type wideSum struct {
	intSum
	wraps int64
}

func (s *wideSum) merge(o wideSum) {
	before := s.sum.Hi
	s.intSum.merge(o.intSum)
	s.wraps += o.wraps
	if (before < 0) == (o.sum.Hi < 0) && (before < 0) != (s.sum.Hi < 0) {
		s.wraps += before>>63 | 1
	}
}

// wideSums are the states of sum and avg over wide numerics.
type wideSums struct {
	cells[wideSum]
	in     reader
	result exactResult
}

func (s *wideSums) AddRows(groups []uint32, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	for i, g := range groups {
		s.at[g].merge(wideSum{intSum: intSum{v.Wides[i], oneIf(!v.IsNull(i))}})
	}
}

func (s *wideSums) AddRanges(ranges []Range, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	for _, r := range ranges {
		for _, x := range v.Wides[r.Lo:r.Hi] {
			s.at[r.Group].merge(wideSum{intSum: intSum{sum: x}})
		}
		s.at[r.Group].count += r.values(v.Nulls)
	}
}

func (s *wideSums) Merge(to []uint32, src States, from []uint32) {
	other := src.(*wideSums).at
	for i, g := range to {
		s.at[g].merge(other[from[i]])
	}
}

func (s *wideSums) Emit(out *vec.Vector, lo, hi int) error {
	out.Reset(s.result.typ)
	for _, cell := range s.at[lo:hi] {
		if err := s.result.append(out, cell); err != nil {
			return err
		}
	}
	return nil
}

func (s *wideSums) Encode(dst []byte, group uint32) []byte {
	cell := s.at[group]
	return binary.AppendVarint(appendCount(appendWide(dst, cell.sum), cell.count), cell.wraps)
}

func (s *wideSums) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	return mergeDecoded(&s.at[group], wideSum{intSum{d.wide(), d.count()}, d.int()}, &d)
}

// exactResult turns exact sums into the results of sum or avg.
type exactResult struct {
	typ     vec.Type
	average bool
	shift   int // from the argument's scale to the result's
}

func newExactResult(arg vec.Type, average bool) exactResult {
	r := exactResult{typ: vec.NumericType(vec.MaxPrecision, int(arg.Scale)), average: average}
	switch {
	case average && arg.Kind == vec.Int:
		r.typ = vec.Float.Type()
	case average:
		r.typ.Scale = max(arg.Scale, averageScale)
		r.shift = int(r.typ.Scale - arg.Scale)
	}
	return r
}

func (r *exactResult) append(out *vec.Vector, s wideSum) error {
	if s.count <= 0 {
		out.AppendNulls(1)
		return nil
	}
	if r.typ.Kind == vec.Float {
		out.AppendFloat(s.sum.Float64() / float64(s.count))
		return nil
	}
	x, fits := s.sum, s.wraps == 0 && decimal.Fits(s.sum, vec.MaxPrecision)
	if r.average && fits {
		x, fits = decimal.Div(x, vec.Widen(s.count), r.shift)
	}
	if !fits || !decimal.Fits(x, vec.MaxPrecision) {
		return fault.OutOfRange.Errorf("the sum or average is out of range for %s", r.typ).
			WithHint("cast the argument to double precision")
	}
	out.AppendWide(x)
	return nil
}
