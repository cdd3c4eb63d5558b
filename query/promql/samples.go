package promql

import (
	"cmp"
	"math"
	"slices"

	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/tsdb/chunkenc"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/memory"
)

const (
	// pointBytes is the size of a time and a value.
	pointBytes = 16
	// A parsed histogram takes about so much, and so much for each stored byte.
	histogramBytes, histogramBytesPerByte = 200, 8
)

// samples are those of one series, and Prometheus's iterator over them.
type samples struct {
	times  []int64 // nanoseconds until finish, then milliseconds
	spare  []int64 // for finish
	values []float64
	// histograms may be shorter than times. A float has the zero value there.
	histograms     []anyHistogram
	histogramBytes int

	at      int
	err     error
	account memory.Account
	charged int64
}

// anyHistogram has at most one field set.
type anyHistogram struct {
	ints   *histogram.Histogram
	floats *histogram.FloatHistogram
}

func (s *samples) reset() {
	s.times, s.values, s.histograms, s.histogramBytes, s.at, s.err = s.times[:0], s.values[:0], s.histograms[:0], 0, -1, nil
}

// appendRange appends the samples among a group's rows from lo up to hi.
func (s *samples) appendRange(c *chunks, lo, hi uint32) error {
	if len(c.absent) == 0 && len(c.values.Nulls) == 0 && c.values.Type.Kind == vec.Float {
		s.times, s.values = append(s.times, c.times.Ints[lo:hi]...), append(s.values, c.values.Floats[lo:hi]...)
		return nil
	}
	for row := lo; row < hi; row++ {
		if len(c.absent) == 0 || !c.absent[row] {
			if err := s.appendRow(c, row); err != nil {
				return err
			}
		}
	}
	return nil
}

// appendRow appends a row that is a sample.
func (s *samples) appendRow(c *chunks, row uint32) error {
	s.times = append(s.times, c.times.Ints[row])
	switch {
	case c.values.Type.Kind == vec.Int:
		s.values = append(s.values, float64(c.values.Ints[row]))
	case !c.values.IsNull(int(row)):
		s.values = append(s.values, c.values.Floats[row])
	case c.histograms.IsNull(int(row)):
		s.values = append(s.values, gap)
	default:
		s.values = append(s.values, 0)
		return s.setHistogram(c.histograms.BytesAt(int(row)))
	}
	return nil
}

// setHistogram makes the last sample a histogram.
func (s *samples) setHistogram(stored []byte) error {
	ints, floats, err := schema.ParseHistogram(stored)
	if err != nil {
		return err
	}
	s.padHistograms()
	s.histograms[len(s.times)-1] = anyHistogram{ints, floats}
	s.histogramBytes += histogramBytes + histogramBytesPerByte*len(stored)
	return nil
}

func (s *samples) padHistograms() {
	s.histograms = append(s.histograms, make([]anyHistogram, len(s.times)-len(s.histograms))...)
}

// reverseFrom turns round the samples from this one on.
func (s *samples) reverseFrom(start int) {
	slices.Reverse(s.times[start:])
	slices.Reverse(s.values[start:])
	if len(s.histograms) > start {
		s.padHistograms()
		slices.Reverse(s.histograms[start:])
	}
}

// charge makes the budget cover the buffers.
func (s *samples) charge() error {
	if size := int64((pointBytes+8)*cap(s.values) + s.histogramBytes); size > s.charged {
		s.charged = size
		return s.account.Set(size)
	}
	return nil
}

// finish puts the samples in order and their times in milliseconds. Of those
// that share a millisecond, the latest stays.
func (s *samples) finish() {
	if len(s.histograms) > 0 {
		s.padHistograms()
	}
	if s.finishAscending() {
		return
	}
	if !slices.IsSorted(s.times) {
		s.sort()
	}
	repeats := false
	previous := int64(math.MinInt64)
	for i, t := range s.times {
		t = millis(t)
		repeats = repeats || t == previous
		s.times[i], previous = t, t
	}
	if repeats {
		var last []int
		for i, t := range s.times {
			if i+1 == len(s.times) || s.times[i+1] != t {
				last = append(last, i)
			}
		}
		s.keep(last)
	}
}

// finishAscending is finish in one pass, for times since 1970 whose milliseconds
// rise. It reports false, and leaves them alone, for any others.
func (s *samples) finishAscending() bool {
	s.spare = slices.Grow(s.spare[:0], len(s.times))
	converted, previous := s.spare[:len(s.times)], int64(-1)
	for i, t := range s.times {
		ms := int64(uint64(t) / uint64(nanosPerMillis))
		if t < 0 || ms <= previous {
			return false
		}
		converted[i], previous = ms, ms
	}
	s.times, s.spare = converted, s.times
	return true
}

// dropStale removes the stale markers from samples that are all floats. It
// returns for how many of the first the values only rise, which it finds on the way.
func (s *samples) dropStale() (rising int) {
	previous := math.Inf(-1)
	for _, v := range s.values {
		if !(v >= previous) {
			break
		}
		rising, previous = rising+1, v
	}
	kept := rising
	for values := s.values; kept < len(values) && !isGap(values[kept]); {
		kept++
	}
	for i := kept; i < len(s.values); i++ {
		if !isGap(s.values[i]) {
			s.times[kept], s.values[kept] = s.times[i], s.values[i]
			kept++
		}
	}
	s.times, s.values = s.times[:kept], s.values[:kept]
	return rising
}

func (s *samples) sort() {
	order := make([]int, len(s.times))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(s.times[a], s.times[b]), a-b) })
	s.keep(order)
}

// keep leaves these samples, in this order.
func (s *samples) keep(order []int) {
	s.times, s.values = pick(s.times, order), pick(s.values, order)
	if len(s.histograms) > 0 {
		s.histograms = pick(s.histograms, order)
	}
}

func pick[T any](all []T, order []int) []T {
	picked := make([]T, len(order))
	for i, at := range order {
		picked[i] = all[at]
	}
	return picked
}

func (s *samples) Next() chunkenc.ValueType {
	s.at++
	return s.kind()
}

// timestamp keeps go vet from taking Seek for a faulty io.Seeker.
type timestamp = int64

func (s *samples) Seek(t timestamp) chunkenc.ValueType {
	// The target is nearly always a few samples on, so the stride doubles until it is passed.
	at, stride := max(s.at, 0), 1
	for at+stride < len(s.times) && s.times[at+stride] < t {
		at, stride = at+stride, 2*stride
	}
	if at < len(s.times) {
		ahead, _ := slices.BinarySearch(s.times[at:min(at+stride, len(s.times))], t)
		at += ahead
	}
	s.at = at
	return s.kind()
}

func (s *samples) kind() chunkenc.ValueType {
	switch {
	case s.at >= len(s.times):
		return chunkenc.ValNone
	case len(s.histograms) == 0 || s.histograms[s.at] == anyHistogram{}:
		return chunkenc.ValFloat
	case s.histograms[s.at].ints != nil:
		return chunkenc.ValHistogram
	default:
		return chunkenc.ValFloatHistogram
	}
}

func (s *samples) At() (int64, float64) { return s.times[s.at], s.values[s.at] }
func (s *samples) AtT() int64           { return s.times[s.at] }
func (s *samples) AtST() int64          { return 0 } // start timestamps are not stored, and 0 is "unknown"
func (s *samples) Err() error           { return s.err }

func (s *samples) AtHistogram(dst *histogram.Histogram) (int64, *histogram.Histogram) {
	if dst == nil {
		dst = new(histogram.Histogram)
	}
	s.histograms[s.at].ints.CopyTo(dst)
	return s.AtT(), dst
}

func (s *samples) AtFloatHistogram(dst *histogram.FloatHistogram) (int64, *histogram.FloatHistogram) {
	if dst == nil {
		dst = new(histogram.FloatHistogram)
	}
	if h := s.histograms[s.at]; h.ints != nil {
		dst = h.ints.ToFloat(dst)
	} else {
		h.floats.CopyTo(dst)
	}
	return s.AtT(), dst
}
