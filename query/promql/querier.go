package promql

import (
	"context"
	"slices"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/storage"
	"github.com/prometheus/prometheus/util/annotations"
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
		slices.SortFunc(all, func(a, b *series) int { return labels.Compare(a.labels, b.labels) })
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

type seriesSet struct {
	current *series
	rest    []*series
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
