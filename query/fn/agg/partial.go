package agg

import (
	"cmp"

	"github.com/ingestd/ingestd/internal/vec"
)

// Partial returns f with its encoded state, a bytea, in place of its result.
// f is not Distinct.
func (f *Func) Partial() *Func {
	g := *f
	g.Result, g.Counts, g.ordered = vec.Bytea.Type(), false, nil
	g.newStates = func() States { return &encoding{States: f.newStates()} }
	return &g
}

// Merging returns the function whose one argument is what f's Partial gives,
// and whose result is f's over all the rows behind those states.
func (f *Func) Merging() *Func {
	return &Func{
		Name: f.Name + "_merge", Args: []vec.Type{vec.Bytea.Type()}, Result: f.Result, OrderSensitive: f.OrderSensitive, Counts: f.Counts,
		newStates: func() States { return &merging{States: f.newStates()} },
	}
}

// IgnoresRepeats reports whether the result is the same however often a row is added.
func (f *Func) IgnoresRepeats() bool { return definitions[f.Name].ignoresRepeats }

// encoding emits states unfinished.
type encoding struct{ States }

func (s *encoding) Merge(to []uint32, src States, from []uint32) {
	s.States.Merge(to, src.(*encoding).States, from)
}

func (s *encoding) Emit(out *vec.Vector, lo, hi int) error {
	out.Reset(vec.Bytea.Type())
	for group := lo; group < hi; group++ {
		out.Bytes = s.Encode(out.Bytes, uint32(group))
		out.EndBytes()
	}
	if m, ok := s.States.(*merging); ok {
		return m.err
	}
	return nil
}

func (s *encoding) addStats(group uint32, stats *vec.Stats, chunk, rows int) {
	s.States.(statsAdder).addStats(group, stats, chunk, rows)
}

// merging takes encoded states as its rows. Emit reports the first that was damaged.
type merging struct {
	States
	err error
}

func (s *merging) add(group uint32, states *vec.Vector, row int) {
	if v, at := states.At(row); !v.IsNull(at) && s.err == nil {
		s.err = s.MergeEncoded(group, v.BytesAt(at))
	}
}

func (s *merging) AddRows(groups []uint32, args []*vec.Vector) {
	for row, group := range groups {
		s.add(group, args[0], row)
	}
}

func (s *merging) AddRanges(ranges []Range, args []*vec.Vector) {
	for _, r := range ranges {
		for row := r.Lo; row < r.Hi; row++ {
			s.add(r.Group, args[0], int(row))
		}
	}
}

func (s *merging) Merge(to []uint32, src States, from []uint32) {
	other := src.(*merging)
	s.err = cmp.Or(s.err, other.err)
	s.States.Merge(to, other.States, from)
}

// Encode gives nothing once a state was damaged, so that the result reads as damaged too.
func (s *merging) Encode(dst []byte, group uint32) []byte {
	if s.err != nil {
		return dst
	}
	return s.States.Encode(dst, group)
}

func (s *merging) Emit(out *vec.Vector, lo, hi int) error {
	if s.err != nil {
		return s.err
	}
	return s.States.Emit(out, lo, hi)
}
