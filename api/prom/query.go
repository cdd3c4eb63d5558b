package prom

import (
	"cmp"
	"context"
	"time"

	prom "github.com/prometheus/prometheus/promql"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/promql"
)

const (
	maxSteps       = 11_000
	maxAnnotations = 10 // of each kind in a reply
)

func instantQuery(ctx context.Context, p Params, reader *promql.Reader, out *Reply) (err error) {
	q := promql.Query{Start: time.Now()}
	if p.values.Get("time") != "" {
		if q.Start, err = p.evaluationTime("time"); err != nil {
			return err
		}
	}
	return evaluate(ctx, q, p, reader, out)
}

func rangeQuery(ctx context.Context, p Params, reader *promql.Reader, out *Reply) error {
	start, startErr := p.evaluationTime("start")
	end, endErr := p.evaluationTime("end")
	step, stepErr := p.duration("step")
	switch err := cmp.Or(startErr, endErr, stepErr); {
	case err != nil:
		return err
	case end.Before(start):
		return invalid("end", "end timestamp must not be before start time")
	case step < time.Millisecond:
		return invalid("step", "the step must be at least a millisecond")
	case (end.UnixMilli()-start.UnixMilli())/step.Milliseconds() > maxSteps:
		return fault.InvalidParameter.Errorf("exceeded maximum resolution of 11,000 points per timeseries").WithHint("use a longer step")
	}
	return evaluate(ctx, promql.Query{Start: start, End: end, Step: step.Truncate(time.Millisecond)}, p, reader, out)
}

func evaluate(ctx context.Context, q promql.Query, p Params, reader *promql.Reader, out *Reply) error {
	limit, limitErr := p.limit()
	lookback, lookbackErr := p.duration("lookback_delta")
	if err := cmp.Or(limitErr, lookbackErr); err != nil {
		return err
	}
	q.Text, q.Lookback = p.values.Get("query"), lookback
	result, err := reader.Evaluate(ctx, q)
	if err != nil {
		return err
	}
	defer result.Release()
	out.warnings, out.infos = result.Annotations.AsStrings(q.Text, maxAnnotations, maxAnnotations)

	out.raw(`{"resultType":"` + string(result.Value.Type()) + `","result":`)
	switch v := result.Value.(type) {
	case prom.Matrix:
		list(out, truncate(out, v, limit), out.series)
	case prom.Vector:
		list(out, truncate(out, v, limit), out.sample)
	case prom.Scalar:
		out.point(prom.FPoint{T: v.T, F: v.V})
	case prom.String:
		out.raw("[")
		out.time(v.T)
		out.raw(",")
		out.text(v.V)
		out.raw("]")
	}
	out.raw("}")
	return nil
}

// truncate cuts items down to a limit above 0, and warns if that drops any.
func truncate[T any](out *Reply, items []T, limit int) []T {
	if limit == 0 || len(items) <= limit {
		return items
	}
	out.warnings = append(out.warnings, "results truncated due to limit")
	return items[:limit]
}

func formatQuery(_ context.Context, p Params, _ *promql.Reader, out *Reply) error {
	text, err := promql.Format(p.values.Get("query"))
	if err == nil {
		out.text(text)
	}
	return err
}
