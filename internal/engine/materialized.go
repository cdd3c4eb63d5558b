package engine

import (
	"cmp"
	"context"
	"path/filepath"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/mviews"
	"github.com/ingestd/ingestd/query/exec"
	"github.com/ingestd/ingestd/query/plan"
)

// viewShare is the part of the memory limit, as a divisor, that holds the groups of views.
const viewShare = 16

func (e *Engine) openViews() (*mviews.Keeper, error) {
	return mviews.Open(mviews.Config{
		Store: e.store, FS: cmp.Or(e.config.FS, vfs.Disk), Dir: filepath.Join(e.config.Dir, "views"),
		CacheBytes: e.config.memoryBesideCache() / viewShare, Memory: e.memory, Logger: e.config.Logger,
	})
}

// loadGroups lets the plans that run on v scan a rollup's table.
func (x *execution) loadGroups(ctx context.Context, v *view, r *plan.Rollup) error {
	return x.execute(ctx, func(ctx context.Context, env exec.Env) (exec.Stats, error) {
		groups, stats, err := x.session.engine.views.Groups(ctx, r, env)
		// A view that is being created has no history yet.
		if history := mviews.HistoryOf(v.snapshot, r.View); err == nil && r.WithHistory && history != nil {
			groups, err = mviews.AddHistory(groups, v.table(history.Schema))
		}
		if err == nil {
			v.groups[r.Table] = groups
		}
		return stats, err
	})
}

// materialize creates or refreshes a materialized view.
func (x *execution) materialize(ctx context.Context, s *plan.Materialize) (err error) {
	switch {
	case s.Schema == nil:
		x.outcome.Notices = append(x.outcome.Notices, "a table or view of that name already exists, skipping")
	case s.Old != nil && s.Old.HoldsRows():
		err = x.txn.Replace(s.Old, s.Schema)
	default:
		err = x.txn.Write(ctx, store.Write{Base: s.Old, Schema: s.Schema})
	}
	if err == nil && s.History != nil {
		err = x.txn.Write(ctx, store.Write{Schema: s.History})
	}
	if err != nil || s.Rows == nil {
		return err
	}
	if s.Old == nil {
		x.outcome.Command = "SELECT" // PostgreSQL's tag, which carries the count of rows
	}
	if !s.Schema.HoldsRows() {
		return x.query(ctx, s.Rows, func(b vec.Batch) error { x.outcome.Rows += int64(b.Len); return nil })
	}
	table := x.txn.Table(s.Schema.Namespace, s.Schema.Name).Schema
	w := x.newWriter(table, table.Columns)
	err = x.query(ctx, s.Rows, func(b vec.Batch) error {
		x.outcome.Rows += int64(b.Len)
		return w.add(ctx, b, nil)
	})
	if err != nil {
		return err
	}
	return w.flush(ctx)
}

var viewColumns = []systemColumn{
	{"name", vec.Text}, {"definition", vec.Text}, {"kind", vec.Text}, {"state", vec.Text}, {"bytes", vec.Int},
	{"rollups", vec.Int}, {"retention", vec.Interval}, {"time_zone", vec.Text}, {"error", vec.Text}, {"answered", vec.Int},
}

func describeViews(b *rowBuilder, v *view) {
	for _, table := range v.snapshot.Tables() {
		schema := table.Schema
		if schema.View == nil {
			continue
		}
		state, bytes := "ready", measure(table).bytes
		if history := mviews.HistoryOf(v.snapshot, schema); history != nil {
			bytes += measure(history).bytes
		}
		var rollups []*plan.Rollup
		var problem any
		if schema.View.Paused {
			state = "paused"
		} else if schema.IsMaintained() {
			var err error
			if rollups, err = mviews.Rollups(v.snapshot, schema); err != nil {
				state, problem = "unreadable", err.Error()
			}
		}
		for _, r := range rollups {
			bytes += v.engine.views.StoredBytes(r)
		}
		retention := cmp.Or(schema.View.Retention, schema.Options.Retention)
		b.add(schema.Name, schema.View.SQL, cmp.Or(string(schema.View.Kind), "plain"), state, bytes, len(rollups),
			nullUnless(retention != vec.Span{}, retention), nullUnless(schema.View.Kind != catalog.PlainView, schema.View.Zone), problem,
			v.engine.viewUses.of(schema))
	}
}
