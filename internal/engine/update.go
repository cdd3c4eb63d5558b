package engine

import (
	"context"

	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
)

// affect counts the listed rows of b, or all if rows is nil, and keeps what
// RETURNING has made of them, which is b's last columns.
func (x *execution) affect(b vec.Batch, rows []uint32) error {
	if x.outcome.Rows += int64(len(rows)); rows == nil {
		x.outcome.Rows += int64(b.Len)
	}
	b.Columns = b.Columns[len(b.Columns)-len(x.returned.columns):]
	return x.returned.add(b, rows)
}

// targets picks the rows of batches that begin with a row ID. A join may name a row more than once.
type targets struct {
	seen    store.RowSet
	scratch vec.Vector
}

// pick returns the rows of b that name a row for the first time, and b's IDs.
func (t *targets) pick(b vec.Batch) (rows []uint32, ids []int64) {
	rows, ids = make([]uint32, 0, b.Len), b.Columns[0].Flatten(&t.scratch).Ints[:b.Len]
	for row, id := range ids {
		if t.seen.Add(store.RowID(id)) {
			rows = append(rows, uint32(row))
		}
	}
	return rows, ids
}

func (x *execution) delete(ctx context.Context, s *plan.Delete) error {
	var t targets
	err := x.query(ctx, s.Source, func(b vec.Batch) error {
		rows, _ := t.pick(b)
		return x.affect(b, rows)
	})
	if err != nil {
		return err
	}
	w := x.newWriter(s.Table, nil)
	w.deletes = t.seen
	return w.flush(ctx)
}

func (x *execution) update(ctx context.Context, s *plan.Update) error {
	var t targets
	w := x.newWriter(s.Table, s.Table.Columns)
	w.fresh = s.SetsTime
	err := x.query(ctx, s.Source, func(b vec.Batch) error {
		rows, ids := t.pick(b)
		for _, row := range rows {
			w.deletes.Add(store.RowID(ids[row]))
		}
		return x.replace(ctx, w, b, rows)
	})
	if err != nil {
		return err
	}
	return w.flush(ctx)
}

// replace stores rows of an Update's Source, whose old rows are in w.deletes.
func (x *execution) replace(ctx context.Context, w *writer, b vec.Batch, rows []uint32) error {
	if err := x.affect(b, rows); err != nil {
		return err
	}
	b.Columns = b.Columns[1:]
	return w.add(ctx, b, rows)
}
