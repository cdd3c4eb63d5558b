package engine

import (
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/plan"
)

// computeDefault serves ingest, which knows no SQL.
func computeDefault(c catalog.Column, rows int, now time.Time) (*vec.Vector, error) {
	e, err := plan.BindDefault(c, now)
	if err != nil {
		return nil, err
	}
	arena := expr.NewArena()
	defer arena.Release()
	evaluator, values := expr.NewEvaluator([]plan.Expr{e}, nil, arena), rowBuffer{}
	for values.Len < rows {
		b, err := evaluator.Eval(vec.Batch{Len: min(rows-values.Len, vec.BatchRows)})
		if err == nil {
			err = values.add(b, nil)
		}
		if err != nil {
			return nil, err
		}
	}
	return values.Columns[0], nil
}
