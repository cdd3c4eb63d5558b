package agg

import (
	"slices"
	"unsafe"

	"github.com/ingestd/ingestd/internal/vec"
)

// Slider aggregates frames of one column, in constant time for each as long as
// their ends only move forward. It serves one goroutine.
type Slider interface {
	// Start names the Flat column, which is nil for count(*). skip is empty, or
	// marks the rows that do not count, which include the NULL ones.
	Start(arg *vec.Vector, skip []bool)
	// Slide resets out to the result, for each i, of the rows from lo[i] up to hi[i].
	Slide(out *vec.Vector, lo, hi []uint32) error
	// Size returns the bytes held.
	Size() int64
}

// NewSlider returns nil unless f is count, or a sum, avg, min or max of values of at most 64 bits.
func (f *Func) NewSlider() Slider {
	switch s := f.newStates().(type) {
	case *counts:
		return &slider[int64, rowCounter]{states: s, results: &s.cells}
	case *intSums:
		return &slider[intSum, intAdder]{states: s, results: &s.cells}
	case *floatSums:
		return &slider[floatSum, floatAdder]{states: s, results: &s.cells}
	case *extremes:
		return &slider[extreme, extremeFinder]{states: s, results: &s.cells, folder: extremeFinder(s.end)}
	}
	return nil
}

// folder works on states of the type S, a slice at a time.
type folder[S any] interface {
	// scan adds rows of v to a state, from row on in steps of 1 or -1, and
	// stores the state after each in dst.
	scan(dst []S, state S, v *vec.Vector, skip []bool, row, step int)
	// merge adds src[from[i]] to dst[i].
	merge(dst, src []S, from []uint32)
}

// slider splits each frame at a pivot. The part before it is looked up among
// the states of all suffixes, and the part after it is a running state. Nothing
// is ever subtracted, so a huge value or a NaN leaves no trace in later frames.
type slider[S any, F folder[S]] struct {
	states  States
	results *cells[S] // of states
	folder  F
	arg     *vec.Vector
	skip    []bool

	pivot, end uint32
	suffixes   []S // i holds the i rows before the pivot
	running    S   // the rows from the pivot up to end
	prefixes   []S
	places     []uint32
}

func (s *slider[S, F]) Start(arg *vec.Vector, skip []bool) {
	s.arg, s.skip = arg, skip
	s.setPivot(0, 0)
}

// setPivot prepares for frames that start from lo up to pivot.
func (s *slider[S, F]) setPivot(lo, pivot uint32) {
	var empty S
	s.pivot, s.end, s.running = pivot, pivot, empty
	s.suffixes = sized(s.suffixes, int(pivot-lo)+1)
	s.folder.scan(s.suffixes[1:], empty, s.arg, s.skip, int(pivot)-1, -1)
}

func (s *slider[S, F]) Slide(out *vec.Vector, lo, hi []uint32) error {
	s.results.at = sized(s.results.at, len(lo))
	s.places = sized(s.places, len(lo))
	for i := 0; i < len(lo); {
		if lo[i] >= hi[i] {
			clear(s.results.at[i : i+1])
			i++
			continue
		}
		switch {
		case lo[i] >= s.end || hi[i] < s.end || int(lo[i])+len(s.suffixes) <= int(s.pivot):
			s.setPivot(lo[i], lo[i])
		case lo[i] > s.pivot:
			s.setPivot(lo[i], hi[i])
		}
		i += s.slideAtPivot(s.results.at[i:], lo[i:], hi[i:])
	}
	return s.states.Emit(out, 0, len(lo))
}

// slideAtPivot computes the first frame and those after it that the pivot also serves, and counts them.
func (s *slider[S, F]) slideAtPivot(results []S, lo, hi []uint32) int {
	for hi[0]-s.end > vec.BatchRows {
		s.advance(s.end + vec.BatchRows)
	}
	start, pivot, n := s.end, s.pivot, 1
	for n < len(lo) && lo[n] <= pivot && lo[n] >= lo[n-1] && hi[n] >= hi[n-1] && hi[n]-start <= vec.BatchRows {
		n++
	}
	s.advance(hi[n-1])
	prefixes, places := s.prefixes, s.places[:n]
	for i := range places {
		results[i], places[i] = prefixes[hi[i]-start], pivot-lo[i]
	}
	if lo[0] < pivot {
		s.folder.merge(results, s.suffixes, places)
	}
	return n
}

// advance takes the running state up to end, and leaves each step in prefixes.
func (s *slider[S, F]) advance(end uint32) {
	s.prefixes = sized(s.prefixes, int(end-s.end)+1)
	s.prefixes[0] = s.running
	s.folder.scan(s.prefixes[1:], s.running, s.arg, s.skip, int(s.end), 1)
	s.running, s.end = s.prefixes[end-s.end], end
}

func (s *slider[S, F]) Size() int64 {
	return s.states.Size() + int64(cap(s.suffixes)+cap(s.prefixes))*int64(unsafe.Sizeof(s.running))
}

// sized returns n elements in s's memory, with whatever that holds.
func sized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

type rowCounter struct{}

func (rowCounter) scan(dst []int64, count int64, _ *vec.Vector, skip []bool, row, step int) {
	for i := range dst {
		count += oneIf(len(skip) == 0 || !skip[row])
		dst[i], row = count, row+step
	}
}

func (rowCounter) merge(dst, src []int64, from []uint32) {
	for i, j := range from {
		dst[i] += src[j]
	}
}

type intAdder struct{}

func (intAdder) scan(dst []intSum, state intSum, v *vec.Vector, skip []bool, row, step int) {
	for i := range dst {
		if len(skip) == 0 || !skip[row] {
			state = intSum{state.sum.Add(vec.Widen(v.Ints[row])), state.count + 1}
		}
		dst[i], row = state, row+step
	}
}

func (intAdder) merge(dst, src []intSum, from []uint32) {
	for i, j := range from {
		dst[i].merge(src[j])
	}
}

type floatAdder struct{}

func (floatAdder) scan(dst []floatSum, state floatSum, v *vec.Vector, skip []bool, row, step int) {
	for i := range dst {
		if len(skip) == 0 || !skip[row] {
			state.add(v.Floats[row])
			state.count++
		}
		dst[i], row = state, row+step
	}
}

func (floatAdder) merge(dst, src []floatSum, from []uint32) {
	for i, j := range from {
		dst[i].merge(src[j])
	}
}

type extremeFinder end

func (f extremeFinder) scan(dst []extreme, state extreme, v *vec.Vector, skip []bool, row, step int) {
	layout := v.Type.Layout()
	for i := range dst {
		switch {
		case len(skip) != 0 && skip[row]:
		case layout == vec.LayoutFloat:
			state.offer(rankOfFloat(v.Floats[row]) ^ int64(f))
		case layout == vec.LayoutInt:
			state.offer(v.Ints[row] ^ int64(f))
		default:
			state.offer(oneIf(v.Bools[row]) ^ int64(f))
		}
		dst[i], row = state, row+step
	}
}

func (extremeFinder) merge(dst, src []extreme, from []uint32) {
	for i, j := range from {
		dst[i].merge(src[j])
	}
}
