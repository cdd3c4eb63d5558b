package otlp

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/prompb"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/fault"
)

// defaultZeroThreshold is the width that Prometheus gives a zero bucket of none.
const defaultZeroThreshold = 1e-128

var (
	nameLabel = []byte("__name__")
	staleNaN  = math.Float64frombits(value.StaleNaN)
)

// begin starts a series of the current point. Unless boundLabel is empty, it has that label too.
func (r *metricReader) begin(suffix, boundLabel string, bound float64) {
	r.seriesName = append(append(r.seriesName[:0], r.name...), suffix...)
	r.labels = withLabel(append(r.labels[:0], r.own...), schema.Label{Name: nameLabel, Value: r.seriesName})
	for _, l := range r.identity {
		r.labels = withLabel(r.labels, l)
	}
	if boundLabel != "" {
		r.bound = strconv.AppendFloat(append(r.bound[:0], boundLabel...), bound, 'f', -1, 64)
		r.labels = withLabel(r.labels, schema.Label{Name: r.bound[:len(boundLabel)], Value: r.bound[len(boundLabel):]})
	}
	r.batch.Begin(r.labels)
}

// beginChecked is begin for a point's first series, whose faults are those of all.
func (r *metricReader) beginChecked(suffix string) {
	r.begin(suffix, "", 0)
	if cause := r.batch.Check(r.point.millis); cause != nil {
		panic(cause)
	}
}

func (r *metricReader) sample(x float64) {
	if r.point.stale {
		x = staleNaN
	}
	r.batch.PutSample(r.point.millis, x)
}

func (r *metricReader) storeExemplars(exemplars []exemplar) {
	for _, e := range exemplars {
		r.batch.PutExemplar(e.labels, cmp.Or(e.millis, r.point.millis), e.value)
	}
}

func (r *metricReader) storeNumber() {
	p := &r.point
	if !p.hasValue && !p.stale {
		panic(fault.BadRow.Errorf("the data point has no value"))
	}
	r.beginChecked("")
	r.sample(p.value)
	r.storeExemplars(p.exemplars)
}

func (r *metricReader) storeTotals(hasSum bool) {
	r.beginChecked("_count")
	r.sample(float64(r.point.count))
	if hasSum {
		r.begin("_sum", "", 0)
		r.sample(r.point.value)
	}
}

func (r *metricReader) storeSummary() {
	r.storeTotals(true)
	for i, quantile := range r.point.bounds {
		r.begin("", "quantile", quantile)
		r.sample(r.point.quantiles[i])
	}
}

func (r *metricReader) storeHistogram() {
	p := &r.point
	p.checkBuckets()
	r.storeTotals(p.hasValue || p.stale)
	slices.SortFunc(p.exemplars, func(a, b exemplar) int { return cmp.Compare(a.value, b.value) })
	exemplars, below := p.exemplars, uint64(0)
	for i, bound := range p.bounds {
		if math.IsInf(bound, 1) {
			break
		}
		if !p.stale {
			below += p.counts[i]
		}
		r.begin("_bucket", "le", bound)
		r.sample(float64(below))
		within := 0
		for within < len(exemplars) && exemplars[within].value <= bound {
			within++
		}
		r.storeExemplars(exemplars[:within])
		exemplars = exemplars[within:]
	}
	r.begin("_bucket", "le", math.Inf(1))
	r.sample(float64(p.count))
	r.storeExemplars(exemplars)
}

func (p *point) checkBuckets() {
	for i, bound := range p.bounds {
		if math.IsNaN(bound) || i > 0 && bound <= p.bounds[i-1] {
			panic(fault.BadRow.Errorf("the bounds of the buckets do not ascend"))
		}
	}
	if p.stale || len(p.counts) == 0 && len(p.bounds) == 0 {
		return
	}
	if len(p.counts) != len(p.bounds)+1 {
		panic(fault.BadRow.Errorf("%d bounds need %d bucket counts, not %d", len(p.bounds), len(p.bounds)+1, len(p.counts)))
	}
	left := p.count
	for _, n := range p.counts {
		if n > left {
			panic(fault.BadRow.Errorf("the buckets hold more than the count, %d", p.count))
		}
		left -= n
	}
}

func (r *metricReader) storeExponential() {
	p := &r.point
	h := &histogram.Histogram{Sum: staleNaN}
	if !p.stale {
		h = p.native()
	}
	spelled := prompb.FromIntHistogram(p.millis, h)
	message, err := spelled.Marshal()
	if err = cmp.Or(err, h.Validate()); err != nil {
		panic(fault.BadRow.Errorf("the histogram is not valid: %w", err))
	}
	r.beginChecked("")
	r.batch.PutHistogram(message)
	r.storeExemplars(p.exemplars)
}

// native returns an exponential histogram as Prometheus has it, whose buckets may be wider.
func (p *point) native() *histogram.Histogram {
	if p.scale < histogram.ExponentialSchemaMin {
		panic(fault.Unsupported.Errorf("the scale is %d, and the lowest that is supported is %d", p.scale, histogram.ExponentialSchemaMin))
	}
	h := &histogram.Histogram{
		Schema: min(p.scale, histogram.ExponentialSchemaMax), Count: p.count, Sum: p.value,
		ZeroCount: p.zeroCount, ZeroThreshold: cmp.Or(p.zeroThreshold, defaultZeroThreshold),
	}
	if !p.hasValue && p.count > 0 {
		h.Sum = math.NaN()
	}
	h.PositiveSpans, h.PositiveBuckets = p.positive.native(p.scale - h.Schema)
	h.NegativeSpans, h.NegativeBuckets = p.negative.native(p.scale - h.Schema)
	return h.Compact(2)
}

// native merges each 2^coarser buckets into one, and returns them as a span of differences.
func (b buckets) native(coarser int32) ([]histogram.Span, []int64) {
	if len(b.counts) == 0 {
		return nil, nil
	}
	// OpenTelemetry numbers a bucket by its lower bound, and Prometheus by its upper one.
	index := func(i int) int64 { return (int64(b.offset)+int64(i))>>coarser + 1 }
	first, last := index(0), index(len(b.counts)-1)
	if last > math.MaxInt32 {
		panic(fault.BadRow.Errorf("the buckets' indexes pass 32 bits"))
	}
	deltas := make([]int64, last-first+1)
	for i, n := range b.counts {
		deltas[index(i)-first] += int64(n)
	}
	for i := len(deltas) - 1; i > 0; i-- {
		deltas[i] -= deltas[i-1]
	}
	return []histogram.Span{{Offset: int32(first), Length: uint32(len(deltas))}}, deltas
}
