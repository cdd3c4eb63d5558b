package engine

import (
	"context"
	"errors"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/sql"
)

// A statement outside a transaction runs again after a conflict. After its
// optimistic attempts it holds off the table's other writers, and so gets through.
const (
	optimisticAttempts = 2
	maxAttempts        = 6
)

// call is a statement with what it is given.
type call struct {
	Statement
	params []plan.Param
	sink   Sink
}

// dispatch runs a statement in the open transaction, or else in one of its own.
func (s *Session) dispatch(ctx context.Context, c call) (outcome Outcome, err error) {
	var outside string // names a statement that no transaction may hold
	switch syntax := c.syntax.(type) {
	case *sql.Transaction:
		return s.control(ctx, syntax)
	case *sql.Vacuum: // a snapshot would keep the files that it is meant to remove
		outside = "VACUUM"
	case *sql.Publish: // the lake would lack the transaction's own changes
		outside = "CALL publish"
	}
	if t := s.open; outside != "" && t != nil && t.status != Failed {
		if t.status == InTransaction || t.lease != nil && t.lease.txn.Changed() {
			return outcome, fault.InTransaction.Errorf("%s cannot run inside a transaction", outside)
		}
		t.dropLease()
		return s.runAlone(ctx, c)
	}
	if s.open == nil {
		return s.runAlone(ctx, c)
	}
	err = s.within(func(txn *store.Txn) error {
		x := execution{session: s, txn: txn, lease: s.open.lease}
		outcome, err = x.attempt(ctx, c)
		return err
	})
	return outcome, err
}

func (s *Session) runAlone(ctx context.Context, c call) (outcome Outcome, err error) {
	for attempt := 1; ; attempt++ {
		x := execution{session: s, txn: s.engine.store.Begin(compactor.Flush), contended: attempt > optimisticAttempts}
		x.txn.PrecedesIngest = true
		if outcome, err = x.attempt(ctx, c); !fault.Conflict.Is(err) || attempt == maxAttempts {
			return outcome, err
		}
	}
}

// attempt binds and runs a statement, and commits it if it stands alone.
func (x *execution) attempt(ctx context.Context, c call) (_ Outcome, err error) {
	x.params, x.sink, x.budget = c.params, c.sink, x.session.engine.memory.NewBudget()
	defer x.budget.Release()
	defer x.unpin()
	if err := ctx.Err(); err != nil {
		return x.outcome, err
	}
	if err := x.holdSyntax(c.Statement); err != nil {
		return x.outcome, err
	}
	if err = x.perform(ctx, c.Statement); err == nil && x.lease == nil && x.txn.Changed() {
		err = x.txn.Commit(ctx)
	}
	if errors.Is(err, store.ErrSchemaChanged) {
		err = fault.Conflict.Errorf("%v", err).WithHint("run the statement again")
	}
	if x.unpin(); err == nil {
		x.session.engine.counters.rowsWritten.Add(x.written)
		x.buildIndex(ctx)
		err = x.returned.deliver(x.sink)
	}
	return x.outcome, err
}

// perform binds a statement to the transaction's present tables, and runs it.
func (x *execution) perform(ctx context.Context, s Statement) error {
	bound, err := x.bind(ctx, s)
	if err != nil {
		return err
	}
	command, readsOnly := classify(bound)
	if x.session.ReadOnly() && !readsOnly {
		return fault.ReadOnly.Errorf("%s is not allowed in a read-only session or transaction", command)
	}
	if x.addsTable(bound) {
		if err := x.session.engine.store.RoomForTables(1); err != nil {
			return err
		}
	}
	if tables := x.needsToItself(bound); len(tables) > 0 {
		for _, table := range tables {
			if err := x.txn.Exclude(ctx, table); err != nil {
				return err
			}
		}
		// Exclude has brought the tables up to date.
		if bound, err = x.bind(ctx, s); err != nil {
			return err
		}
	}
	x.outcome.Command = command
	err = x.run(ctx, bound)
	if _, fills := bound.(*plan.Materialize); !fills {
		x.countViews()
	}
	return err
}

func (x *execution) bind(ctx context.Context, s Statement) (plan.Statement, error) {
	x.refresh()
	env, v := x.session.planEnv(x.params, x.view), x.view
	env.Hold = x.planned.Set
	env.Groups = func(r *plan.Rollup) error { return x.loadGroups(ctx, v, r) }
	if x.session.settings.viewRewrite {
		env.Views, env.RowsBetween = &x.session.engine.viewCache, v.rowsBetween
	}
	return x.session.engine.planning(ctx, env, s.bind)
}

// refresh lets the statement's queries see what it has changed so far.
func (x *execution) refresh() {
	x.view = x.session.newView(x.txn.Frozen(), x.lease)
}

// unpin ends the transaction of a statement that stands alone. It may be called again.
func (x *execution) unpin() {
	if x.lease == nil {
		x.txn.Release()
	}
}
