package engine

import (
	"context"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
)

// execution is one attempt at a statement.
type execution struct {
	session   *Session
	txn       *store.Txn
	lease     *lease // nil if the statement stands alone
	contended bool   // earlier attempts have lost to other writers
	untimed   bool   // its work grows with the table, and cannot be narrowed
	params    []plan.Param
	view      *view // does not show the statement's own changes
	budget    *memory.Budget
	planned   memory.Account // the plan's part of the budget
	sink      Sink

	outcome   Outcome
	returned  heldResult
	viewsUsed []string
	readable  map[*catalog.Table]bool // if the snapshot was narrowed
	written   int64                   // rows
	indexed   *catalog.Table          // by CREATE INDEX
}

func (x *execution) run(ctx context.Context, bound plan.Statement) error {
	columns, err := resultColumns(bound)
	if _, readsOnly := classify(bound); !readsOnly {
		x.returned.columns, x.returned.account.Budget = columns, x.budget
	} else if err == nil && columns != nil {
		err = x.sink.Start(columns)
	}
	if err != nil {
		return err
	}
	switch s := bound.(type) {
	case *plan.Query:
		x.narrowTo(s)
		return x.query(ctx, s, x.emit)
	case *plan.Explain:
		return x.explain(ctx, s)
	case *plan.Show:
		return x.emitText(x.session.show(s.Name)...)
	case *plan.Set:
		return x.set(s)
	case *plan.Insert:
		return x.insert(ctx, s)
	case *plan.Update:
		return x.update(ctx, s)
	case *plan.Delete:
		return x.delete(ctx, s)
	case *plan.AlterTable:
		return x.alterTable(ctx, s)
	case *plan.Truncate:
		return x.truncate(s.Tables)
	case *plan.Analyze:
		return nil
	case *plan.CreateTable:
		return x.createTable(ctx, s)
	case *plan.CreateTableAs:
		return x.createTableAs(ctx, s)
	case *plan.CreateView:
		return x.createView(ctx, s)
	case *plan.Materialize:
		return x.materialize(ctx, s)
	case *plan.DropTable:
		return x.dropTables(s.Tables)
	case *plan.Checkpoint:
		x.unpin() // or it would pin the heads that are replaced
		if err := x.session.engine.compactor.Checkpoint(ctx); err != nil {
			return err
		}
		return x.session.engine.views.Settle(ctx)
	case *plan.Vacuum:
		return x.vacuum(ctx, s)
	case *plan.Publish:
		return x.publish(ctx, s)
	default:
		return fault.InternalError.Errorf("the engine cannot run a %T", bound)
	}
}

func classify(bound plan.Statement) (command string, readsOnly bool) {
	switch s := bound.(type) {
	case *plan.Query:
		return "SELECT", true
	case *plan.Explain:
		return "EXPLAIN", true
	case *plan.Show:
		return "SHOW", true
	case *plan.Set:
		if s.Reset {
			return "RESET", true
		}
		return "SET", true
	case *plan.Insert:
		return "INSERT", false
	case *plan.Update:
		return "UPDATE", false
	case *plan.Delete:
		return "DELETE", false
	case *plan.AlterTable:
		return s.Command, false
	case *plan.Truncate:
		return "TRUNCATE TABLE", false
	case *plan.Analyze:
		return "ANALYZE", true
	case *plan.CreateTable:
		return "CREATE TABLE", false
	case *plan.CreateTableAs:
		return "CREATE TABLE AS", false
	case *plan.CreateView:
		return "CREATE VIEW", false
	case *plan.Materialize:
		if s.Old != nil {
			return "REFRESH MATERIALIZED VIEW", false
		}
		return "CREATE MATERIALIZED VIEW", false
	case *plan.DropTable:
		return "DROP " + string(s.Object), false
	case *plan.Checkpoint:
		return "CHECKPOINT", false
	case *plan.Vacuum:
		return "VACUUM", false
	case *plan.Publish:
		return "CALL", false
	default:
		return "this statement", false
	}
}

// resultColumns returns nil for a statement without rows.
func resultColumns(bound plan.Statement) ([]Column, error) {
	switch s := bound.(type) {
	case *plan.Query:
		return columnsOf(s.Columns), nil
	case *plan.Insert:
		return columnsOf(s.Returning), nil
	case *plan.Update:
		return columnsOf(s.Returning), nil
	case *plan.Delete:
		return columnsOf(s.Returning), nil
	case *plan.Vacuum:
		if s.Verbose {
			return vacuumColumns, nil
		}
	case *plan.Explain:
		return []Column{textColumn("QUERY PLAN")}, nil
	case *plan.Show:
		return settingColumns(s.Name)
	}
	return nil, nil
}

func columnsOf(planned []plan.Column) (columns []Column) {
	for _, c := range planned {
		columns = append(columns, Column{Name: c.Name, Type: c.Type})
	}
	return columns
}

func textColumn(name string) Column { return Column{Name: name, Type: vec.Text.Type()} }

func (x *execution) query(ctx context.Context, q *plan.Query, emit func(vec.Batch) error) error {
	return x.execute(ctx, func(ctx context.Context, env exec.Env) (exec.Stats, error) {
		return exec.Run(ctx, q, env, emit)
	})
}

func (x *execution) explain(ctx context.Context, e *plan.Explain) error {
	return x.execute(ctx, func(ctx context.Context, env exec.Env) (exec.Stats, error) {
		lines, stats, err := exec.Explain(ctx, e, env)
		if err != nil {
			return stats, err
		}
		return stats, x.emitText(lines)
	})
}

// execute runs operators under the session's settings and the query timeout.
func (x *execution) execute(ctx context.Context, run func(context.Context, exec.Env) (exec.Stats, error)) error {
	e, settings := x.session.engine, &x.session.settings
	if !x.untimed {
		var cancel context.CancelFunc
		ctx, cancel = e.withQueryTimeout(ctx)
		defer cancel()
	}
	env := exec.Env{Table: x.scanned, Budget: x.budget, Spill: e.spill, WritersWait: e.store.IsFull, Workers: max(settings.workers, 1), NoPruning: !settings.pruning}
	if e.config.CacheSize > 0 && settings.columnCache {
		env.Cache = e.cache
	}
	if !settings.simd {
		defer simd.Suspend()()
	}
	stats, err := run(ctx, env)
	x.outcome.Stats.Add(stats)
	return explainEnd(ctx, err)
}

func (x *execution) emit(b vec.Batch) error {
	x.outcome.Rows += int64(b.Len)
	return x.sink.Write(b)
}

// emitText emits columns of equal length.
func (x *execution) emitText(columns ...[]string) error {
	b := vec.Batch{Len: len(columns[0])}
	for _, values := range columns {
		v := vec.New(vec.Text.Type())
		for _, value := range values {
			v.AppendString(value)
		}
		b.Columns = append(b.Columns, v)
	}
	return x.emit(b)
}
