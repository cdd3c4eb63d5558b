package promql

import (
	"context"
	"slices"
	"sync"

	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/ingestd/ingestd/ingest/prom/schema"
)

// A histogram has a hint that says whether its counter was reset since the
// sample before. The sender's hint cannot stand, because the sample before may
// be another one here. So it is worked out on reading, as Prometheus's own
// storage does on writing. "Unknown" is always safe: the engine then looks itself.

// predecessors finds the sample that a series has just before a span.
type predecessors func(*series) (*histogram.FloatHistogram, error)

// newPredecessors selects the earlier samples only once a histogram asks for one.
func (r *Reader) newPredecessors(ctx context.Context, span Span, matchers []*labels.Matcher) predecessors {
	if span.Start < schema.MinMillis {
		return nil
	}
	var l *loader
	earlier := sync.OnceValues(func() (map[string]*series, error) {
		found, err := r.findSeries(ctx, Span{span.Start - defaultLookback.Milliseconds(), span.Start - 1}, matchers)
		if err != nil {
			return nil, err
		}
		l = r.newLoader(ctx)
		byLabels := make(map[string]*series, len(found.all))
		for _, s := range found.all {
			byLabels[string(s.labels.Bytes(nil))] = s
		}
		return byLabels, nil
	})
	before := new(samples)
	return func(s *series) (*histogram.FloatHistogram, error) {
		byLabels, err := earlier()
		same := byLabels[string(s.labels.Bytes(nil))]
		if err != nil || same == nil {
			return nil, err
		}
		if err := l.load(same, before); err != nil || len(before.histograms) == 0 {
			return nil, err
		}
		return before.histograms[len(before.histograms)-1].counter(nil), nil
	}
}

// counter returns h with float counts, or nil if it is no counter histogram. It may use scratch.
func (h anyHistogram) counter(scratch *histogram.FloatHistogram) *histogram.FloatHistogram {
	floats := h.floats
	if h.ints != nil {
		floats = h.ints.ToFloat(scratch)
	}
	if floats == nil || floats.CounterResetHint == histogram.GaugeType {
		return nil
	}
	return floats
}

// deriveResetHints sets the hints of the counter histograms. previous may be nil.
func (s *samples) deriveResetHints(previous *histogram.FloatHistogram) {
	var scratch [2]histogram.FloatHistogram
	for i, h := range s.histograms {
		current := h.counter(&scratch[i%2])
		if current != nil {
			sentAsReset := current.CounterResetHint == histogram.CounterReset
			current.CounterResetHint = histogram.UnknownCounterReset
			if !sentAsReset && previous != nil && sameLayout(previous, current) && !current.DetectReset(previous) {
				current.CounterResetHint = histogram.NotCounterReset
			}
			if h.ints != nil {
				h.ints.CounterResetHint = current.CounterResetHint
			}
		}
		previous = current
	}
}

func sameLayout(a, b *histogram.FloatHistogram) bool {
	return a.Schema == b.Schema && a.ZeroThreshold == b.ZeroThreshold && slices.Equal(a.CustomValues, b.CustomValues)
}
