package exec

import (
	"errors"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/plan"
)

func project(exprs []plan.Expr, input []plan.Column) stage {
	return func(w *worker, next consumer) consumer {
		evaluator := expr.NewEvaluator(exprs, input, w.arena)
		return func(b vec.Batch) error {
			out, err := evaluator.Eval(b)
			if err != nil {
				return err
			}
			return next(out)
		}
	}
}

func filter(n *plan.Filter) stage {
	input := n.Input.Output()
	terms := expr.Terms(plan.Conjuncts(n.Predicate), input)
	return func(w *worker, next consumer) consumer {
		f := expr.NewFilter(terms, input, w.arena)
		pass := passRows(w, len(input), next)
		return func(b vec.Batch) error {
			rows, err := f.Select(b, nil, expr.AllTerms(len(terms)), nil)
			switch {
			case err != nil:
				return err
			case rows == nil:
				return next(b)
			}
			return pass(b, rows)
		}
	}
}

// passRows returns a function that gives next the listed rows of a batch, if any.
func passRows(w *worker, columns int, next consumer) func(b vec.Batch, rows []uint32) error {
	subset := expr.NewSubset(firstPositions(columns), w.arena)
	return func(b vec.Batch, rows []uint32) error {
		if len(rows) == 0 {
			return nil
		}
		return next(subset.Of(b, rows))
	}
}

func firstPositions(n int) []int {
	positions := make([]int, n)
	for i := range positions {
		positions[i] = i
	}
	return positions
}

func (r *run) limit(n *plan.Limit) stream {
	input := r.stream(n.Input)
	return func(out sink) error {
		if n.Count == 0 {
			return nil
		}
		// The error is this Limit's own, so that one below it passes it on.
		enough := errors.New("the limit is reached")
		skip, left := n.Offset, n.Count
		err := r.operator(n, input, func(w *worker, next consumer) consumer {
			pass, rows := passRows(w, len(n.Output()), next), w.arena.Rows()
			return w.inTurn(func(b vec.Batch) error {
				lo, hi := min(skip, int64(b.Len)), int64(b.Len)
				if skip -= lo; n.Count != plan.NoLimit {
					hi = lo + min(left, hi-lo)
					left -= hi - lo
				}
				*rows = expr.AppendSequence((*rows)[:0], int(lo), int(hi))
				if err := pass(b, *rows); err != nil || left != 0 {
					return err
				}
				return enough
			})
		})(out)
		if errors.Is(err, enough) {
			return nil
		}
		return err
	}
}
