package promql

import (
	"context"
	"errors"
	"slices"

	"github.com/prometheus/prometheus/model/labels"
	prom "github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/promql/parser"
	"github.com/prometheus/prometheus/promql/parser/posrange"
	"github.com/prometheus/prometheus/util/annotations"
)

// handoverShare is the part of the sample limit, as a divisor, that pipelines
// may hold for Prometheus's engine, which copies what it is given.
const handoverShare = 4

// evaluateAlone answers a query that is one pipeline, or returns errDeclined.
func (r *Reader) evaluateAlone(ctx context.Context, q Query, p *pipeline) (*Result, error) {
	whole := &run{pipeline: p, reader: r, query: q, room: r.engine.maxSamples}
	if err := whole.evaluate(ctx); err != nil {
		return nil, err
	}
	if q.Step > 0 {
		slices.SortFunc(whole.matrix, func(a, b prom.Series) int { return labels.Compare(a.Metric, b.Metric) })
		return &Result{Value: whole.matrix, Annotations: whole.notes}, nil
	}
	vector := make(prom.Vector, len(whole.matrix))
	for i, s := range whole.matrix {
		vector[i] = prom.Sample{Metric: s.Metric, T: s.Floats[0].T, F: s.Floats[0].F}
	}
	return &Result{Value: vector, Annotations: whole.notes}, nil
}

// handover is the pipelines inside a query that Prometheus's engine finishes.
// That engine meets each as a selector, whose series are the pipeline's result.
type handover struct {
	// matchers have one for each pipeline, by its place in the query's text. Its address names the result.
	matchers map[posrange.PositionRange]*labels.Matcher
	results  map[*labels.Matcher]prom.Matrix
	notes    annotations.Annotations
}

// evaluatePipelines fills the reader's handover.
func (r *Reader) evaluatePipelines(ctx context.Context, q Query, statement *parser.EvalStmt) error {
	h, room := &r.handover, r.engine.maxSamples/handoverShare
	h.matchers, h.results = map[posrange.PositionRange]*labels.Matcher{}, map[*labels.Matcher]prom.Matrix{}
	for rest := operands(statement.Expr); len(rest) > 0; {
		expr := *rest[len(rest)-1]
		rest = rest[:len(rest)-1]
		p := pipelineOf(expr, statement.LookbackDelta)
		if p == nil {
			rest = append(rest, operands(expr)...)
			continue
		}
		if p.isSelector() { // nothing is gained, and timestamp and absent look into theirs
			continue
		}
		part := &run{pipeline: p, reader: r, query: q, room: room, marksGaps: true}
		if err := part.evaluate(ctx); errors.Is(err, errDeclined) {
			continue
		} else if err != nil {
			return err
		}
		matcher := &labels.Matcher{Type: labels.MatchNotEqual, Name: nameLabel}
		h.matchers[expr.PositionRange()], h.results[matcher], room = matcher, part.matrix, part.room
		h.notes.Merge(part.notes)
	}
	return nil
}

// substitute puts selectors in the place of the pipelines below expr, which is any parse of the query.
func (h *handover) substitute(expr parser.Expr) {
	if len(h.matchers) == 0 {
		return
	}
	for _, operand := range operands(expr) {
		place := (*operand).PositionRange()
		if matcher, ok := h.matchers[place]; ok {
			*operand = &parser.VectorSelector{LabelMatchers: []*labels.Matcher{matcher}, PosRange: place}
		} else {
			h.substitute(*operand)
		}
	}
}

// operands returns those that are evaluated at the same steps as expr. That
// leaves out what is in a subquery, and what @ makes the same at all steps.
func operands(expr parser.Expr) (found []*parser.Expr) {
	switch e := expr.(type) {
	case *parser.ParenExpr:
		return append(found, &e.Expr)
	case *parser.UnaryExpr:
		return append(found, &e.Expr)
	case *parser.AggregateExpr:
		return append(found, &e.Expr)
	case *parser.BinaryExpr:
		return append(found, &e.LHS, &e.RHS)
	case *parser.Call:
		for i := range e.Args {
			found = append(found, &e.Args[i])
		}
	}
	return found
}
