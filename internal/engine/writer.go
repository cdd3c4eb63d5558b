package engine

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// writeBytes of rows go to the transaction at a time.
const writeBytes = 2 << 20

// writer takes a statement's changes to one table.
type writer struct {
	x       *execution
	table   *catalog.Table
	columns []catalog.ColumnID
	// strict refuses a row that repeats a key.
	strict bool
	// fresh refuses a row that has expired.
	fresh bool

	rows    rowBuffer
	deletes store.RowSet
}

func (x *execution) newWriter(table *catalog.Table, columns []catalog.Column) *writer {
	w := &writer{x: x, table: table, strict: true}
	w.rows.account.Budget = x.budget
	for _, c := range columns {
		w.columns = append(w.columns, c.ID)
	}
	return w
}

// add takes the listed rows of b, or all if rows is nil. The rows that they
// replace are in w.deletes already.
func (w *writer) add(ctx context.Context, b vec.Batch, rows []uint32) error {
	b.Columns = b.Columns[:len(w.columns)]
	if err := w.rows.add(b, rows); err != nil || w.rows.bytes < writeBytes {
		return err
	}
	return w.flush(ctx)
}

func (w *writer) flush(ctx context.Context) error {
	return w.flushTo(func(write store.Write) error { return w.x.txn.Write(ctx, write) })
}

// flushLast is flush for a statement that has nothing more to do. New rows that
// are all that a transaction does need no private head.
func (w *writer) flushLast(ctx context.Context) error {
	x := w.x
	if x.lease != nil || x.contended || x.txn.Changed() || w.deletes.Len() > 0 {
		return w.flush(ctx)
	}
	return w.flushTo(func(write store.Write) error {
		if err := x.session.engine.store.Commit(ctx, []store.Write{write}); !errors.Is(err, store.ErrSchemaChanged) {
			return err
		}
		return x.txn.Write(ctx, write) // whose commit follows a table that has only grown
	})
}

func (w *writer) flushTo(apply func(store.Write) error) error {
	if err := w.checkFresh(); err != nil {
		return err
	}
	schema := w.current().Schema // an earlier write may have marked a column BeyondFloat
	err := apply(store.Write{
		Base: schema, Schema: schema, Deletes: w.deletes, Strict: w.strict,
		Rows: store.Rows{Len: w.rows.Len, Columns: w.columns, Vectors: w.rows.Columns},
	})
	w.x.written += int64(w.rows.Len)
	w.rows.reset()
	w.deletes = store.RowSet{}
	return err
}

// current returns the table with all that has been flushed.
func (w *writer) current() *store.Table { return w.x.txn.Table(w.table.Namespace, w.table.Name) }

func (w *writer) checkFresh() error {
	at := slices.Index(w.columns, w.table.TimeColumn)
	if !w.fresh || at < 0 || w.rows.Len == 0 || w.table.Options.Retention == (vec.Span{}) {
		return nil
	}
	times, horizon := w.rows.Columns[at], w.table.Options.Horizon(time.Now())
	for row, nanos := range times.Ints {
		if nanos < horizon && !times.IsNull(row) {
			return w.table.Expired(nanos)
		}
	}
	return nil
}
