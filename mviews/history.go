package mviews

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec"
	"github.com/ingestd/ingestd/query/plan"
)

// HistoryOf returns the table that holds the groups of a view's expired rows, or nil if it keeps none.
func HistoryOf(s *store.Snapshot, view *catalog.Table) *store.Table {
	if !view.HasHistory() {
		return nil
	}
	return s.Table(catalog.System, view.HistoryName())
}

// checkHistory refuses a history whose columns are no longer those of a rollup's table.
func checkHistory(groups, history *catalog.Table) error {
	lacks := func(c catalog.Column) bool { return history.Position(c.ID) < 0 || history.Column(c.ID).Type != c.Type }
	// Each key and state has two IDs, of which a table uses one or both.
	if slices.ContainsFunc(groups.Columns, lacks) || (groups.LastColumn+1)/2 != (history.LastColumn+1)/2 {
		return fault.InvalidView.Errorf("the history of view %q no longer fits its query, since a column has widened", groups.Name).
			WithHint("drop the view and create it again")
	}
	return nil
}

// Expire moves all expired rows of a table, or of all if it is nil, into the histories of its views.
func (k *Keeper) Expire(ctx context.Context, table *catalog.Table) error {
	return k.expireAll(ctx, table, true)
}

func (k *Keeper) expireAll(ctx context.Context, only *catalog.Table, thorough bool) error {
	return k.inTurn(ctx, k.turn, func(s *store.Snapshot) (all error) {
		var done []string
		for _, view := range s.Tables() {
			if !view.Schema.HasHistory() {
				continue
			}
			table := view.Schema.View.Reads[0].Table
			if slices.Contains(done, table) || only != nil && only.Name != table && only.ID != view.Schema.ID {
				continue
			}
			done = append(done, table)
			// In the background, another writer's coming first only means another try.
			if err := k.expire(ctx, table, thorough); err != nil && (thorough || !fault.Conflict.Is(err)) {
				all = errors.Join(all, fmt.Errorf("expire the rows of %q: %w", table, err))
			}
		}
		return all
	})
}

// expiry is one transaction that deletes rows of a table, and adds them to histories.
type expiry struct {
	ctx      context.Context
	txn      *store.Txn
	env      exec.Env
	now      time.Time
	thorough bool
}

func (k *Keeper) expire(ctx context.Context, name string, thorough bool) error {
	x := &expiry{ctx: ctx, txn: k.config.Store.Begin(compactor.Flush), now: time.Now(), thorough: thorough}
	defer x.txn.Release()
	x.env = exec.Env{Budget: k.config.Memory.NewBudget(), Workers: 1}
	defer x.env.Budget.Release()
	before := x.txn.Frozen()
	table := before.Table(catalog.Public, name)
	if table == nil {
		return nil
	}
	horizon := table.Schema.Options.Horizon(x.now)
	due := x.due(table, horizon)
	for _, view := range before.Tables() {
		if view.Schema.HasHistory() && view.Schema.View.Source(name) != nil {
			if err := x.extend(before, view.Schema, due, horizon); err != nil {
				return err
			}
			// All parts are searched, so that a bucket goes whole.
			kept := catalog.Options{Retention: view.Schema.View.Retention}
			if err := x.deleteBefore(HistoryOf(x.txn.Snapshot, view.Schema), kept.Horizon(x.now)); err != nil {
				return err
			}
		}
	}
	if err := x.deleteBefore(due, horizon); err != nil {
		return err
	}
	return x.txn.Commit(ctx)
}

// due returns the parts to take expired rows from. Every stripe that loses a row needs
// its groups computed again, so in the background half its span of time must have expired.
func (x *expiry) due(table *store.Table, horizon int64) *store.Table {
	return &store.Table{Schema: table.Schema, Parts: slices.DeleteFunc(slices.Clone(table.Parts), func(p store.Part) bool {
		lo, hi, ok := p.TimeRange()
		return !ok || lo >= horizon || !x.thorough && lo/2+hi/2 >= horizon
	})}
}

// extend adds the groups of expired rows to a view's history.
func (x *expiry) extend(before *store.Snapshot, view *catalog.Table, due *store.Table, horizon int64) error {
	if len(due.Parts) == 0 {
		return nil
	}
	history := HistoryOf(before, view)
	rollups, err := Rollups(before, view)
	if err != nil {
		return err
	}
	if len(rollups) != 1 {
		return fault.InvalidView.Errorf("view %q is no longer one aggregate", view.Name)
	}
	h, err := rollups[0].History(horizon)
	if err == nil {
		err = checkHistory(h.Schema, history.Schema)
	}
	if err != nil {
		return err
	}
	w := store.Write{Base: history.Schema, Schema: history.Schema}
	for _, c := range h.Schema.Columns {
		w.Rows.Columns = append(w.Rows.Columns, c.ID)
	}
	_, err = runOn(x.ctx, h.FromRows, x.env, due, func(b vec.Batch) error {
		w.Rows.Len, w.Rows.Vectors = b.Len, b.Columns
		return x.txn.Write(x.ctx, w)
	})
	return err
}

func (x *expiry) deleteBefore(table *store.Table, horizon int64) error {
	if len(table.Parts) == 0 {
		return nil
	}
	w := store.Write{Base: table.Schema, Schema: table.Schema}
	var flat vec.Vector
	_, err := runOn(x.ctx, plan.RowsBefore(table.Schema, horizon), x.env, table, func(b vec.Batch) error {
		for _, id := range b.Columns[0].Flatten(&flat).Ints[:b.Len] {
			w.Deletes.Add(store.RowID(id))
		}
		return nil
	})
	if err != nil {
		return err
	}
	return x.txn.Write(x.ctx, w)
}
