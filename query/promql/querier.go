package promql

import (
	"context"
	"slices"

	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/labels"
	prom "github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/storage"
	"github.com/prometheus/prometheus/tsdb/chunkenc"
	"github.com/prometheus/prometheus/util/annotations"

	"github.com/ingestd/ingestd/query/memory"
)

// Querier implements storage.Queryable. The querier serves one goroutine.
func (r *Reader) Querier(start, end int64) (storage.Querier, error) {
	return querier{r, Span{start, end}}, nil
}

type querier struct {
	reader *Reader
	span   Span
}

func (q querier) Select(ctx context.Context, sorted bool, hints *storage.SelectHints, matchers ...*labels.Matcher) storage.SeriesSet {
	span := q.span
	if hints != nil {
		span = Span{hints.Start, hints.End}
	}
	all, err := q.reader.selectSeries(ctx, span, matchers)
	if err == nil && hints != nil && hints.Step > 0 {
		steps := (hints.End-hints.Start-hints.Range)/hints.Step + 1
		err = q.reader.reservePoints(float64(len(all)) * float64(steps))
	}
	if err != nil {
		return storage.ErrSeriesSet(err)
	}
	if sorted {
		slices.SortFunc(all, func(a, b storage.Series) int { return labels.Compare(a.Labels(), b.Labels()) })
	}
	return &seriesSet{rest: all}
}

func (q querier) LabelValues(ctx context.Context, name string, hints *storage.LabelHints, matchers ...*labels.Matcher) ([]string, annotations.Annotations, error) {
	values, err := q.reader.LabelValues(ctx, q.span, Match{matchers}, name)
	values, _ = hints.ApplyLimit(values)
	return values, nil, err
}

func (q querier) LabelNames(ctx context.Context, hints *storage.LabelHints, matchers ...*labels.Matcher) ([]string, annotations.Annotations, error) {
	names, err := q.reader.LabelNames(ctx, q.span, Match{matchers})
	names, _ = hints.ApplyLimit(names)
	return names, nil, err
}

func (querier) Close() error { return nil }

// selectSeries returns the series that match, or the result that the matchers
// stand for. Together they serve one goroutine.
func (r *Reader) selectSeries(ctx context.Context, span Span, matchers []*labels.Matcher) (all []storage.Series, _ error) {
	if len(matchers) == 1 {
		if result, ok := r.handover.results[matchers[0]]; ok {
			for _, s := range result {
				all = append(all, prom.NewStorageSeries(s))
			}
			return all, nil
		}
	}
	found, err := r.findSeries(ctx, span, matchers)
	if err != nil {
		return nil, err
	}
	shared := &seriesReader{loader: r.newLoader(ctx), before: r.newPredecessors(ctx, span, matchers), pause: r.pauser(ctx)}
	for _, s := range found.all {
		all = append(all, storedSeries{s, shared})
	}
	return all, nil
}

// seriesReader is what the series of one Select share.
type seriesReader struct {
	loader *loader
	before predecessors // may be nil
	pause  func()
}

// storedSeries is a storage.Series whose samples are read when they are asked for.
type storedSeries struct {
	*series
	*seriesReader
}

func (s storedSeries) Labels() labels.Labels { return s.labels }

func (s storedSeries) Iterator(reuse chunkenc.Iterator) chunkenc.Iterator {
	it, ok := reuse.(*samples)
	if !ok {
		it = &samples{account: memory.Account{Budget: s.loader.account.Budget}}
	}
	s.pause()
	err := s.loader.load(s.series, it)
	if err == nil && len(it.histograms) > 0 {
		var previous *histogram.FloatHistogram
		if s.before != nil {
			previous, err = s.before(s.series)
		}
		it.deriveResetHints(previous)
	}
	if err != nil {
		it.reset()
		it.err = err
	}
	return it
}

type seriesSet struct {
	current storage.Series
	rest    []storage.Series
}

func (s *seriesSet) Next() bool {
	if len(s.rest) == 0 {
		return false
	}
	s.current, s.rest = s.rest[0], s.rest[1:]
	return true
}

func (s *seriesSet) At() storage.Series              { return s.current }
func (*seriesSet) Err() error                        { return nil }
func (*seriesSet) Warnings() annotations.Annotations { return nil }
