package engine

import (
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
)

// maxInsertBytes keeps a column's strings within a vector's 32-bit offsets.
const maxInsertBytes = 1 << 30

// insert gathers all rows in memory, so that they commit together.
func (x *execution) insert(ctx context.Context, s *plan.Insert) error {
	if err := checkChangeable(s.Table); err != nil {
		return err
	}
	var rows store.Rows
	for _, c := range s.Columns {
		rows.Columns, rows.Vectors = append(rows.Columns, c.ID), append(rows.Vectors, vec.New(c.Type))
	}
	account := memory.Account{Budget: x.budget}
	err := x.query(ctx, s.Source, func(b vec.Batch) error {
		size := 0
		for i, v := range rows.Vectors {
			v.AppendRange(b.Columns[i], 0, b.Len)
			size += v.Size()
		}
		rows.Len += b.Len
		if size > maxInsertBytes {
			return fault.LimitExceeded.Errorf("one INSERT may store at most %d GiB", maxInsertBytes>>30).WithHint("insert in parts")
		}
		// The vectors grow by doubling, and the commit encodes them once more.
		return account.Set(3 * int64(size))
	})
	if err != nil || rows.Len == 0 {
		return err
	}
	if err := checkNotNull(s.Table, rows); err != nil {
		return err
	}
	if err := x.transaction.commit(ctx, store.Write{Base: s.Table, Schema: s.Table, Rows: rows}); err != nil {
		return err
	}
	x.outcome.Rows = int64(rows.Len)
	x.session.engine.counters.rowsWritten.Add(x.outcome.Rows)
	return nil
}

func checkNotNull(table *catalog.Table, rows store.Rows) error {
	for _, c := range table.Columns {
		if !c.NotNull {
			continue
		}
		row := 0 // a column that is not listed is NULL from the first row
		if i := slices.Index(rows.Columns, c.ID); i >= 0 {
			row = slices.Index(rows.Vectors[i].Nulls, true)
		}
		if row >= 0 {
			return fault.NotNullViolation.Errorf("row %d has NULL in column %q of table %q, which is NOT NULL", row+1, c.Name, table.Name)
		}
	}
	return nil
}
