package exec

import (
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/plan"
)

func (r *run) sort(n *plan.Sort) stream {
	if n.Bound == plan.NoLimit || n.Bound > maxBuffered/4 {
		return r.sortAll(n, r.unordered(n.Input))
	}
	if input := r.leadingGroups(n); input != nil {
		return r.sortAll(n, input)
	}
	return r.top(n)
}

// orderKeys finds the keys' columns in a batch of these columns.
func orderKeys(keys []plan.SortKey, columns []plan.Column) []order.Key {
	out := make([]order.Key, len(keys))
	for i, k := range keys {
		out[i] = order.Key{Column: plan.IndexOf(columns, k.Column.ID), Descending: k.Descending, NullsFirst: k.NullsFirst}
	}
	return out
}

func keyColumns(keys []plan.SortKey) []plan.Column {
	columns := make([]plan.Column, len(keys))
	for i, k := range keys {
		columns[i] = k.Column
	}
	return columns
}

func (r *run) sortAll(n *plan.Sort, input stream) stream {
	return func(out sink) error {
		rows := r.newBuffer(n.Output(), order.BytesPerRow)
		defer rows.release()
		var mu sync.Mutex // adding is only a copy, which a merge would have to repeat
		err := input(func(w *worker) consumer {
			return r.charged(n, w, func(b vec.Batch) error {
				mu.Lock()
				defer mu.Unlock()
				return rows.add(b, nil)
			})
		})
		if err != nil {
			return err
		}
		return r.emitSorted(n, rows, out)
	}
}

func (r *run) emitSorted(n *plan.Sort, rows *buffer, out sink) error {
	var helpers errgroup.Group
	helpers.SetLimit(r.env.Workers - 1)
	sorter := order.Sorter{Join: helpers.Wait, Fork: func(task func()) bool {
		return helpers.TryGo(func() error { return r.timed(n, func() error { task(); return nil }) })
	}}
	var sorted []uint32
	err := r.timed(n, func() (err error) {
		sorted, err = sorter.Sort(r.ctx, orderKeys(n.Keys, n.Output()), rows.Batch)
		return err
	})
	if err != nil {
		return err
	}
	return r.rowsOf(n, rows.Batch, sorted)(out)
}
