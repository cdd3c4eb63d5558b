package agg

import (
	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
)

func resolveCount(c call) (*Func, error) {
	f := &Func{
		Result:    vec.Int.Type(),
		newStates: func() States { return new(counts) },
		answers:   func(s *vec.Stats, chunk, _ int) bool { return chunk < len(s.Nulls) },
	}
	if len(c.args) == 1 {
		f.Args = []vec.Type{c.typeOf(0, vec.Text)}
	}
	return f, nil
}

// counts are the states of count.
type counts struct {
	cells[int64]
	in    reader
	nulls []bool
}

// nullsOf returns the argument's null mask, which is empty if every row counts.
func (s *counts) nullsOf(args []*vec.Vector) []bool {
	switch {
	case len(args) == 0:
		return nil
	case args[0].Form == vec.Flat:
		return args[0].Nulls
	case len(args[0].Entries.Nulls) == 0:
		return nil
	}
	values, places := s.in.entries(args[0])
	s.nulls = s.nulls[:0]
	for _, place := range places {
		s.nulls = append(s.nulls, values.Nulls[place])
	}
	return s.nulls
}

func (s *counts) AddRows(groups []uint32, args []*vec.Vector) {
	at := s.at
	if nulls := s.nullsOf(args); len(nulls) != 0 {
		for i, g := range groups {
			at[g] += oneIf(!nulls[i])
		}
		return
	}
	for _, g := range groups {
		at[g]++
	}
}

func (s *counts) AddRanges(ranges []Range, args []*vec.Vector) {
	if len(args) != 0 && args[0].Form == vec.Runs {
		for _, p := range s.in.split(ranges, args[0]) {
			s.at[p.group] += int64(p.rows)
		}
		return
	}
	nulls := s.nullsOf(args)
	for _, r := range ranges {
		s.at[r.Group] += r.values(nulls)
	}
}

// values counts the rows of r that are not NULL.
func (r Range) values(nulls []bool) int64 {
	if len(nulls) == 0 {
		return int64(r.Hi - r.Lo)
	}
	return int64(r.Hi-r.Lo) - int64(simd.CountTrue(nulls[r.Lo:r.Hi]))
}

func (s *counts) addStats(group uint32, stats *vec.Stats, chunk, rows int) {
	s.at[group] += valuesOfChunk(stats, chunk, rows)
}

func valuesOfChunk(stats *vec.Stats, chunk, rows int) int64 {
	if stats == nil {
		return int64(rows)
	}
	return int64(rows) - int64(stats.Nulls[chunk])
}

func (s *counts) Merge(to []uint32, src States, from []uint32) {
	at, other := s.at, src.(*counts).at
	for i, g := range to {
		at[g] += other[from[i]]
	}
}

func (s *counts) Emit(out *vec.Vector, lo, hi int) error {
	out.Resize(vec.Int.Type(), hi-lo)
	copy(out.Ints, s.at[lo:hi])
	return nil
}

func (s *counts) Encode(dst []byte, group uint32) []byte { return appendCount(dst, s.at[group]) }

func (s *counts) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	n := d.count()
	if err := d.close(); err != nil {
		return err
	}
	s.at[group] += n
	return nil
}
