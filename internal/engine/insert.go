package engine

import (
	"context"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
)

func (x *execution) insert(ctx context.Context, s *plan.Insert) error {
	w := x.newWriter(s.Table, s.Columns)
	w.strict, w.fresh = !s.Table.MergeSeries, true
	err := x.query(ctx, s.Source, func(b vec.Batch) error {
		x.outcome.Rows += int64(b.Len)
		return w.add(ctx, b, nil)
	})
	if err != nil {
		return err
	}
	return w.flushLast(ctx)
}
