package segments

import (
	"bytes"
	"math"
	"math/bits"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// SeriesList names the series of a stripe, in row order. Neighbours differ.
// Its holders only read it.
type SeriesList struct {
	Columns []uint32
	// Values has a vector for each of Columns, with a row for each series, in any form.
	Values []*vec.Vector
	// Ends[i] is the row of the stripe before which series i ends.
	Ends []uint32
}

// seriesWriter finds where the series of the open stripe change.
type seriesWriter struct {
	positions []int // of the series columns in the layout
	ends      []uint32
	groupEnds []uint32 // of the group being closed, counted from its first row

	changes []uint64 // a bit for each row being added: it starts a series
	starts  []uint32
	runs    []uint32
}

// add extends the list by b's rows from lo up to hi, which follow the
// stripe's first rows rows.
func (s *seriesWriter) add(columns []columnWriter, b vec.Batch, lo, hi, rows int) {
	if len(s.positions) == 0 {
		return
	}
	words := (hi - lo + 63) / 64
	s.changes = slices.Grow(s.changes[:0], words)[:words]
	clear(s.changes)
	for _, p := range s.positions {
		values := &columns[p].values
		if first, row := b.Columns[p].At(lo); rows == 0 || !identical(values, values.Len-1, first, row) {
			s.changes[0] |= 1
		}
		s.markChanges(b.Columns[p], lo, hi)
	}

	s.starts = s.starts[:0]
	for i, word := range s.changes {
		for ; word != 0; word &= word - 1 {
			at := 64*i + bits.TrailingZeros64(word)
			if len(s.ends) > 0 {
				s.ends[len(s.ends)-1] = uint32(rows + at)
			}
			s.starts, s.ends = append(s.starts, uint32(lo+at)), append(s.ends, 0)
		}
	}
	s.ends[len(s.ends)-1] = uint32(rows + hi - lo)
	for _, p := range s.positions {
		s.appendStarts(&columns[p].values, b.Columns[p])
	}
}

// closeGroup sets groupEnds for the stripe's last rows, from lo up to hi.
func (s *seriesWriter) closeGroup(lo, hi int) {
	if s.groupEnds = s.groupEnds[:0]; len(s.ends) == 0 {
		return
	}
	first, last := seriesSpan(s.ends, lo, hi)
	for _, end := range s.ends[first:last] {
		s.groupEnds = append(s.groupEnds, end-uint32(lo))
	}
}

// appendStarts appends to dst the rows of v that start a series.
func (s *seriesWriter) appendStarts(dst, v *vec.Vector) {
	if v.Form != vec.Runs || len(s.starts) == 0 {
		dst.AppendRows(v, s.starts)
		return
	}
	// The rows ascend, so a walk finds their runs, where AppendRows would search for each.
	s.runs = s.runs[:0]
	_, run := v.At(int(s.starts[0]))
	for _, row := range s.starts {
		for v.Index[run] <= row {
			run++
		}
		s.runs = append(s.runs, uint32(run))
	}
	dst.AppendRows(v.Entries, s.runs)
}

// markChanges marks each row after lo in which v differs from the row before.
func (s *seriesWriter) markChanges(v *vec.Vector, lo, hi int) {
	switch v.Form {
	case vec.Flat:
		for row := lo + 1; row < hi; row++ {
			s.markIfDifferent(row-lo, v, row-1, row)
		}
	case vec.Dict:
		for row := lo + 1; row < hi; row++ {
			if before, entry := v.Index[row-1], v.Index[row]; before != entry {
				s.markIfDifferent(row-lo, v.Entries, int(before), int(entry))
			}
		}
	case vec.Runs:
		for _, run := v.At(lo); int(v.Index[run]) < hi; run++ {
			s.markIfDifferent(int(v.Index[run])-lo, v.Entries, run, run+1)
		}
	}
}

func (s *seriesWriter) markIfDifferent(at int, v *vec.Vector, i, j int) {
	word, bit := &s.changes[at/64], uint64(1)<<(at%64)
	if *word&bit == 0 && !identical(v, i, v, j) {
		*word |= bit
	}
}

// identical compares rows of Flat vectors to the bit. Values that merely sort
// as equal, such as 0 and -0, must both be read back as they were written.
func identical(a *vec.Vector, i int, b *vec.Vector, j int) bool {
	if a.IsNull(i) != b.IsNull(j) {
		return false
	}
	switch a.Type.Layout() {
	case vec.LayoutBool:
		return a.Bools[i] == b.Bools[j]
	case vec.LayoutInt:
		return a.Ints[i] == b.Ints[j]
	case vec.LayoutFloat:
		return math.Float64bits(a.Floats[i]) == math.Float64bits(b.Floats[j])
	case vec.LayoutWide:
		return a.Wides[i] == b.Wides[j]
	default:
		return bytes.Equal(a.BytesAt(i), b.BytesAt(j))
	}
}

// lengths returns the rows of each series, which encode smaller than their ends.
func (s *seriesWriter) lengths() *vec.Vector {
	v := widen(new(vec.Vector), s.ends)
	for i := v.Len - 1; i > 0; i-- {
		v.Ints[i] -= v.Ints[i-1]
	}
	return v
}

// seriesSpan returns the series that hold the rows from lo up to hi: first up to last.
func seriesSpan(ends []uint32, lo, hi int) (first, last int) {
	first, _ = slices.BinarySearch(ends, uint32(lo)+1)
	last, _ = slices.BinarySearch(ends, uint32(hi))
	return first, last + 1
}

// seriesRuns makes dst a run for each series in the rows from lo up to hi.
// values has a row for each series; where it is Flat, view comes to alias it.
func seriesRuns(dst, view, values *vec.Vector, ends []uint32, lo, hi int) {
	first, last := seriesSpan(ends, lo, hi)
	entries := dst.OwnEntries(values.Type, vec.Runs, hi-lo)
	if values.Form == vec.Flat {
		*view = values.Slice(first, last)
		dst.Entries = view
	} else {
		entries.AppendRange(values, first, last)
	}
	for _, end := range ends[first:last] {
		dst.Index = append(dst.Index, min(end, uint32(hi))-uint32(lo))
	}
}

// Series returns the stripe's series, or nil if the layout has no series
// columns. A long list stays in memory only while somebody holds it.
func (s *Stripe) Series() (*SeriesList, error) {
	if s.seriesCount == 0 {
		return nil, nil
	}
	return s.series.get(&s.slot, func() (*SeriesList, int, error) {
		ends, err := s.seriesEnds(nil)
		if err != nil {
			return nil, 0, err
		}
		list := &SeriesList{Columns: s.reader.layout.seriesColumns(), Ends: *ends}
		small := 4*len(list.Ends) <= maxKeptBytes
		for _, id := range list.Columns {
			c, err := s.column(id)
			if err != nil {
				return nil, 0, err
			}
			values, err := s.sharedValues(nil, c)
			if err != nil {
				return nil, 0, err
			}
			list.Values = append(list.Values, values)
			small = small && values.Size() <= maxKeptBytes
		}
		if !small {
			return list, notKept, nil
		}
		return list, vectorBytes, nil // its parts are counted by themselves
	})
}

// seriesEnds returns SeriesList.Ends. sc may be nil.
func (s *Stripe) seriesEnds(sc *Scanner) (*[]uint32, error) {
	ends, err := s.ends.get(&s.slot, func() (*[]uint32, int, error) {
		lengths, err := s.readVector(sc, s.seriesLengths, vec.Int.Type(), s.seriesCount)
		if err != nil {
			return nil, 0, err
		}
		ends, end := make([]uint32, s.seriesCount), int64(0)
		for i, n := range lengths.Flatten(new(vec.Vector)).Ints {
			if n <= 0 || n > int64(s.Rows())-end {
				return nil, 0, errMalformed
			}
			end += n
			ends[i] = uint32(end)
		}
		if end != int64(s.Rows()) {
			return nil, 0, errMalformed
		}
		return &ends, keptSize(4 * len(ends)), nil
	})
	if err != nil {
		return nil, s.failure("series list", err)
	}
	sc.hold(ends, 4*s.seriesCount)
	return ends, nil
}
