package promql

import (
	"math"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/value"
)

// row is a series' value at each step, or a gap.
type row []float64

// gap is the stale marker, which no arithmetic gives.
var gap = math.Float64frombits(value.StaleNaN)

func isGap(v float64) bool { return value.IsStaleNaN(v) }

func (r row) isEmpty() bool {
	return !slices.ContainsFunc(r, func(v float64) bool { return !isGap(v) })
}

// sampleRange moves over the float samples of a series. It holds those from lo
// up to hi, whose times are after start and not after end.
type sampleRange struct {
	times      []int64
	values     []float64
	lo, hi     int
	start, end int64
	seconds    float64

	extent extent // of the last range, and with regular scrapes of this one too
	// No value from lo on is less than the one before it, up to this one.
	risesUntil int
	// The sample in the last range that was its minimum or maximum, and where that range ended.
	extreme, extremeUntil int
}

// rangeFunction returns the value of a range that has a sample, or a gap.
type rangeFunction func(*sampleRange) float64

var rangeFunctions = map[string]rangeFunction{
	"rate":              func(r *sampleRange) float64 { return r.extrapolate(true, r.seconds) },
	"increase":          func(r *sampleRange) float64 { return r.extrapolate(true, 1) },
	"delta":             func(r *sampleRange) float64 { return r.extrapolate(false, 1) },
	"irate":             lastRate,
	"idelta":            lastDelta,
	"sum_over_time":     sumOverTime,
	"avg_over_time":     meanOverTime,
	"min_over_time":     func(r *sampleRange) float64 { return r.greatest(-1) },
	"max_over_time":     func(r *sampleRange) float64 { return r.greatest(1) },
	"count_over_time":   func(r *sampleRange) float64 { return float64(r.hi - r.lo) },
	"present_over_time": func(*sampleRange) float64 { return 1 },
	"last_over_time":    lastOverTime,
}

// fill makes dst the function of ranges of this length. The first ends at end,
// and each next a step later. So many of the first values are known to rise.
func (f rangeFunction) fill(dst row, s *samples, rising int, end, step int64, length time.Duration) {
	r := &sampleRange{times: s.times, values: s.values, seconds: length.Seconds(), risesUntil: rising}
	times, start := s.times, end-length.Milliseconds()
	var lo, hi, stride int
	for i := range dst {
		next := firstAfter(times, end, hi, stride)
		lo, hi, stride = firstAfter(times, start, lo, stride), next, next-hi
		if dst[i] = gap; lo < hi {
			r.lo, r.hi, r.start, r.end = lo, hi, start, end
			dst[i] = f(r)
		}
		start, end = start+step, end+step
	}
}

// firstAfter returns where the times after t begin, which is not before from, and likely a stride further.
func firstAfter(times []int64, t int64, from, stride int) int {
	if guess := from + stride; stride > 0 && guess <= len(times) && times[guess-1] <= t {
		from = guess
	}
	for from < len(times) && times[from] <= t {
		from++
	}
	return from
}

func seconds(millis int64) float64 { return float64(millis) / 1000 }

// extrapolate returns the change over the whole range, divided by per. Its
// roundings fall where those of Prometheus do.
func (r *sampleRange) extrapolate(isCounter bool, per float64) float64 {
	first, last := r.lo, r.hi-1
	if first == last {
		return gap
	}
	change := r.values[last] - r.values[first]
	e := &r.extent
	if shape := (shape{r.times[first] - r.start, r.end - r.times[last], last - first}); shape != e.shape {
		e.shape, e.sampled = shape, seconds(r.times[last]-r.times[first])
		spacing := e.sampled / float64(shape.intervals)
		e.before, e.after = margin(shape.head, spacing), margin(shape.tail, spacing)
		e.factor = e.factorFrom(e.before, per)
	}
	if !isCounter {
		return change * e.factor
	}
	change = r.addResets(change)
	// A counter is not followed back below 0. Most are far from it, and are spared the division.
	if initial := r.values[first]; (initial < change || e.sampled < e.before) && change > 0 && initial >= 0 {
		if sinceZero := e.sampled * (initial / change); sinceZero < e.before {
			return change * e.factorFrom(sinceZero, per)
		}
	}
	return change * e.factor
}

// shape is how samples lie in a range: the milliseconds before the first and after the last, and the intervals between.
type shape struct {
	head, tail int64
	intervals  int
}

// extent is the seconds for which a series is taken to exist in a range of some shape.
type extent struct {
	shape                  shape
	before, sampled, after float64
	factor                 float64 // from the change between its samples to the result
}

func (e *extent) factorFrom(before, per float64) float64 {
	return (e.sampled + before + e.after) / e.sampled / per
}

// margin returns for how many seconds a series is taken to go on towards a bound
// that is so far from its sample. If a sample is missing there, the series has ended.
func margin(millis int64, spacing float64) float64 {
	if distance := seconds(millis); distance < spacing*1.1 {
		return distance
	}
	return spacing / 2
}

// addResets adds what a counter had reached before each time that it fell.
func (r *sampleRange) addResets(change float64) float64 {
	values, at := r.values, max(r.risesUntil, r.lo+1)
	for at < len(values) && !(values[at] < values[at-1]) {
		at++
	}
	for r.risesUntil = at; at < r.hi; at++ {
		if values[at] < values[at-1] {
			change += values[at-1]
		}
	}
	return change
}

func lastOverTime(r *sampleRange) float64 { return r.values[r.hi-1] }

func lastDelta(r *sampleRange) float64 {
	if r.hi-r.lo < 2 {
		return gap
	}
	return r.values[r.hi-1] - r.values[r.hi-2]
}

func lastRate(r *sampleRange) float64 {
	change, last := lastDelta(r), r.hi-1
	if isGap(change) {
		return gap
	}
	if r.values[last] < r.values[last-1] {
		change = r.values[last]
	}
	return change / seconds(r.times[last]-r.times[last-1])
}

func sumOverTime(r *sampleRange) float64 {
	var a accumulator
	for _, v := range r.values[r.lo:r.hi] {
		a.addToSum(v)
	}
	return a.sum()
}

func meanOverTime(r *sampleRange) float64 {
	var a accumulator
	for _, v := range r.values[r.lo:r.hi] {
		a.addToMean(v)
	}
	return a.mean()
}

// greatest returns the first value that is greatest once multiplied by sign, and NaN only if all are.
// While that of the last range is in this one, only the new samples can beat it.
func (r *sampleRange) greatest(sign float64) float64 {
	at, next := r.extreme, r.extremeUntil
	if at < r.lo {
		at, next = r.lo, r.lo
	}
	best := sign * r.values[at]
	for i, v := range r.values[next:r.hi] {
		if v *= sign; v > best || math.IsNaN(best) {
			at, best = next+i, v
		}
	}
	r.extreme, r.extremeUntil = at, r.hi
	return r.values[at]
}
