package agg

import (
	"encoding/binary"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

const daysPerMonth = 30

// spanSum adds the three parts of intervals, each in twice its width.
type spanSum struct {
	nanos        intSum
	months, days int64
}

func (s *spanSum) add(x vec.Span) {
	s.nanos.add(x.Nanos)
	s.nanos.count++
	s.months += int64(x.Months)
	s.days += int64(x.Days)
}

func (s *spanSum) merge(o spanSum) {
	s.nanos.merge(o.nanos)
	s.months += o.months
	s.days += o.days
}

// divided returns s / n. As in PostgreSQL, a fraction of a month spills into
// the days, and a fraction of a day into the clock time.
func (s spanSum) divided(n int64) (vec.Span, error) {
	spilled := s.months % n * daysPerMonth
	rest := s.days%n + spilled%n
	months, days := s.months/n, s.days/n+spilled/n+rest/n
	wide := s.nanos.sum.Add(vec.Product(rest%n, vec.NanosPerDay))
	wide, divided := decimal.Div(wide, vec.Widen(n), 0)
	nanos, fits := wide.Int64()
	if !divided || !fits || months != int64(int32(months)) || days != int64(int32(days)) {
		return vec.Span{}, fault.TimeOutOfRange.Errorf("the sum of the intervals is out of range")
	}
	return vec.Span{Months: int32(months), Days: int32(days), Nanos: nanos}, nil
}

// spanSums are the states of sum and avg over intervals.
type spanSums struct {
	cells[spanSum]
	in      reader
	average bool
}

func (s *spanSums) AddRows(groups []uint32, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	for i, g := range groups {
		if !v.IsNull(i) {
			s.at[g].add(v.Wides[i].Span())
		}
	}
}

func (s *spanSums) AddRanges(ranges []Range, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	for _, r := range ranges {
		for i := int(r.Lo); i < int(r.Hi); i++ {
			if !v.IsNull(i) {
				s.at[r.Group].add(v.Wides[i].Span())
			}
		}
	}
}

func (s *spanSums) Merge(to []uint32, src States, from []uint32) {
	other := src.(*spanSums).at
	for i, g := range to {
		s.at[g].merge(other[from[i]])
	}
}

func (s *spanSums) Emit(out *vec.Vector, lo, hi int) error {
	out.Reset(vec.Interval.Type())
	for _, cell := range s.at[lo:hi] {
		n := cell.nanos.count
		if n <= 0 {
			out.AppendNulls(1)
			continue
		}
		if !s.average {
			n = 1
		}
		span, err := cell.divided(n)
		if err != nil {
			return err
		}
		out.AppendWide(span.Pack())
	}
	return nil
}

func (s *spanSums) Encode(dst []byte, group uint32) []byte {
	cell := s.at[group]
	dst = appendCount(appendWide(dst, cell.nanos.sum), cell.nanos.count)
	return binary.AppendVarint(binary.AppendVarint(dst, cell.months), cell.days)
}

func (s *spanSums) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	return mergeDecoded(&s.at[group], spanSum{intSum{d.wide(), d.count()}, d.int(), d.int()}, &d)
}
