package promql

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	prom "github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/promql/parser"
	"github.com/prometheus/prometheus/util/annotations"

	"github.com/ingestd/ingestd/internal/fault"
)

// A slice of a range query has at least so many steps, and is at least so many
// times as long as the stretch before it that it must read again.
const (
	minSliceSteps    = 16
	minSliceOverlaps = 2
)

// Query is a range query, or without a Step an instant query at Start.
type Query struct {
	Text       string
	Start, End time.Time
	Step       time.Duration // whole milliseconds
	Lookback   time.Duration // 0 is the default
}

// Result is a query's answer.
type Result struct {
	Value       parser.Value
	Annotations annotations.Annotations
	queries     []prom.Query
}

// Release hands the value's memory to later queries.
func (r *Result) Release() {
	for _, q := range r.queries {
		q.Close()
	}
}

// Evaluate answers a query. The caller must Release the result.
func (r *Reader) Evaluate(ctx context.Context, q Query) (*Result, error) {
	usesRange, err := survey(q.Text)
	if err != nil {
		return nil, err
	}
	whole, err := r.prepare(ctx, r.engine.evaluators[0], q)
	if err != nil {
		return nil, err
	}
	statement := statementOf(whole)
	if err := r.checkBounds(statement); err != nil {
		return nil, err
	}
	r.growth, r.handover = labelGrowthOf(statement.Expr), handover{}
	if err := r.budget.Grow(r.growth.bytes(labels.EmptyLabels())); err != nil { // for a series that no selector gave
		return nil, err
	}
	if p := pipelineOf(statement.Expr, statement.LookbackDelta); p != nil {
		if result, err := r.evaluateAlone(ctx, q, p); !errors.Is(err, errDeclined) {
			return result, err
		}
	} else if err := r.evaluatePipelines(ctx, q, statement); err != nil {
		return nil, err
	}
	result, err := r.evaluateRest(ctx, q, whole, usesRange)
	if err == nil {
		result.Annotations.Merge(r.handover.notes)
	}
	return result, err
}

func statementOf(q prom.Query) *parser.EvalStmt {
	statement, _ := q.Statement().(*parser.EvalStmt) // as of every query
	return statement
}

// evaluateRest runs Prometheus's engine.
func (r *Reader) evaluateRest(ctx context.Context, q Query, whole prom.Query, usesRange bool) (*Result, error) {
	if n := r.engine.sliceCount(q, statementOf(whole)); n > 1 && !usesRange {
		// A slice has only its share of the sample limit, so the whole may still fit.
		if result, err := r.evaluateSlices(ctx, q, n); !fault.LimitExceeded.Is(err) {
			return result, err
		}
	}
	outcome := r.execute(ctx, whole)
	if outcome.Err != nil {
		whole.Close()
		return nil, r.explain(ctx, outcome.Err)
	}
	return &Result{outcome.Value, outcome.Warnings, []prom.Query{whole}}, nil
}

func (r *Reader) execute(ctx context.Context, q prom.Query) *prom.Result {
	r.handover.substitute(statementOf(q).Expr)
	return q.Exec(ctx)
}

func (r *Reader) prepare(ctx context.Context, evaluator *prom.Engine, q Query) (prepared prom.Query, err error) {
	options := prom.NewPrometheusQueryOpts(false, q.Lookback, nil)
	if q.Step == 0 {
		prepared, err = evaluator.NewInstantQuery(ctx, r, options, q.Text, q.Start)
	} else {
		prepared, err = evaluator.NewRangeQuery(ctx, r, options, q.Text, q.Start, q.End, q.Step)
	}
	if err != nil {
		return nil, invalidParameter("query", err)
	}
	return prepared, nil
}

// explain gives an error of Prometheus's engine its code.
func (r *Reader) explain(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if _, ok := errors.AsType[prom.ErrTooManySamples](err); ok {
		return r.engine.tooManySamples()
	}
	if known, ok := errors.AsType[*fault.Error](err); ok {
		return known
	}
	return fault.InvalidValue.Errorf("%w", err)
}

// stepTime returns milliseconds.
func (q Query) stepTime(step int64) int64 { return q.Start.UnixMilli() + step*q.Step.Milliseconds() }

func (q Query) steps() int64 {
	if q.Step == 0 {
		return 1
	}
	return (q.End.UnixMilli()-q.Start.UnixMilli())/q.Step.Milliseconds() + 1
}

// sliceCount says into how many spans of time a query is worth cutting.
// Prometheus's engine uses one core, but the steps of a query are independent.
func (e *Engine) sliceCount(q Query, statement *parser.EvalStmt) int {
	if q.Step == 0 {
		return 1
	}
	first, last := prom.FindMinMaxTime(statement)
	length := q.End.UnixMilli() - q.Start.UnixMilli()
	overlap := last - first - length
	if overlap <= 0 { // it selects no series
		return 1
	}
	return int(max(1, min(int64(len(e.evaluators)), q.steps()/minSliceSteps, length/overlap/minSliceOverlaps)))
}

func (r *Reader) evaluateSlices(ctx context.Context, q Query, n int) (*Result, error) {
	result := new(Result)
	stepTime := func(step int64) time.Time { return time.UnixMilli(q.stepTime(step)) }
	for i := range int64(n) {
		slice := q
		slice.Start, slice.End = stepTime(q.steps()*i/int64(n)), stepTime(q.steps()*(i+1)/int64(n)-1)
		prepared, err := r.prepare(ctx, r.engine.evaluators[n-1], slice)
		if err != nil {
			return nil, err
		}
		result.queries = append(result.queries, prepared)
	}
	outcomes := make([]*prom.Result, n)
	err := inParallel(ctx, n, func(ctx context.Context, i int) error {
		if outcomes[i] = r.execute(ctx, result.queries[i]); outcomes[i].Err != nil {
			return r.explain(ctx, outcomes[i].Err)
		}
		return nil
	})
	if err != nil {
		result.Release()
		return nil, err
	}
	var joined prom.Matrix
	for _, outcome := range outcomes {
		matrix, _ := outcome.Value.(prom.Matrix) // as of every range query
		joined = joinMatrices(joined, matrix)
		result.Annotations.Merge(outcome.Warnings)
	}
	result.Value = joined
	return result, nil
}

// joinMatrices appends the later points of b to the series of a. Both are sorted by labels.
func joinMatrices(a, b prom.Matrix) prom.Matrix {
	joined := make(prom.Matrix, 0, max(len(a), len(b)))
	for len(a) > 0 && len(b) > 0 {
		switch order := labels.Compare(a[0].Metric, b[0].Metric); {
		case order < 0:
			joined, a = append(joined, a[0]), a[1:]
		case order > 0:
			joined, b = append(joined, b[0]), b[1:]
		default:
			// Concat copies: the engine carves several series' points from one array.
			joined = append(joined, prom.Series{
				Metric: a[0].Metric, Floats: slices.Concat(a[0].Floats, b[0].Floats), Histograms: slices.Concat(a[0].Histograms, b[0].Histograms),
			})
			a, b = a[1:], b[1:]
		}
	}
	return append(append(joined, a...), b...)
}
