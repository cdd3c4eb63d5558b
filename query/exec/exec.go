// Package exec runs a query's plan on all cores, a batch at a time.
//
// Each node becomes a stream, which pushes batches to a consumer. The workers
// of a stream take morsels, such as chunk groups, from a shared queue and
// carry each through the filters and projections above it. An operator that
// needs all its input, such as a sort, gives every worker private state, merges
// the states, and starts the next stream from the result.
//
// Invariants: a batch is never empty, holds only rows that count, and is
// borrowed until its consumer returns. Whatever grows with the input is
// charged to the query's budget. Cancellation is checked once a morsel.
package exec

import (
	"context"
	"errors"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/cores"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/spill"
	"github.com/ingestd/ingestd/segments"
)

// Env is what a query runs against.
type Env struct {
	// Table returns a table's rows, all from one snapshot.
	Table   func(*catalog.Table) *store.Table
	Cache   segments.Cache // nil for none
	Budget  *memory.Budget // nil for no limit
	Spill   *spill.Folder  // nil if what does not fit the budget must fail
	Workers int            // 0 for one a core
	// WritersWait, unless nil, reports whether a heavy query should leave the cores to a flush.
	WritersWait func() bool
	// NoPruning makes scans read every row of every column that the plan names.
	NoPruning bool
}

// Stats say how much a query read.
type Stats struct {
	// RowsScanned are in the chunk groups that were read or answered from statistics.
	RowsScanned int64
	GroupsRead  int64
	// GroupsSkipped were not read, including those answered from statistics.
	GroupsSkipped int64
	BytesRead     int64
	CacheHits     int64
}

// Add adds other to s.
func (s *Stats) Add(other Stats) {
	s.RowsScanned += other.RowsScanned
	s.GroupsRead += other.GroupsRead
	s.GroupsSkipped += other.GroupsSkipped
	s.BytesRead += other.BytesRead
	s.CacheHits += other.CacheHits
}

// Run passes a query's rows to emit, which borrows each batch, gets vectors of
// any form, and is never called concurrently. An error of emit ends the query
// and is returned. Without ORDER BY, a scan's rows come in storage order.
func Run(ctx context.Context, q *plan.Query, env Env, emit func(vec.Batch) error) (Stats, error) {
	r := newRun(ctx, env)
	err := r.execute(q, emit)
	return r.stats(), err
}

// run is one execution of a query.
type run struct {
	ctx      context.Context
	env      Env
	pace     cores.Pace
	scans    map[*plan.Scan]*scanRecord
	profiles map[plan.Node]*profile // nil unless the query is being analysed

	restrictions map[*plan.Scan]restriction
	shared       map[*plan.Shared]*buffer
	previous     map[*plan.Loop]*buffer
}

func newRun(ctx context.Context, env Env) *run {
	if env.Workers <= 0 {
		env.Workers = cores.Count()
	}
	return &run{
		ctx: ctx, env: env, pace: cores.NewPace(env.WritersWait), scans: map[*plan.Scan]*scanRecord{},
		restrictions: map[*plan.Scan]restriction{}, shared: map[*plan.Shared]*buffer{}, previous: map[*plan.Loop]*buffer{},
	}
}

func (r *run) execute(q *plan.Query, emit func(vec.Batch) error) error {
	defer r.releaseShared()
	ctx, stop := r.env.Budget.Watch(r.ctx)
	defer stop()
	r.ctx = ctx
	err := protect(func() error {
		return q.Run(func(root plan.Node, emit func(vec.Batch) error) error {
			r.addProfiles(root)
			return r.stream(root)(func(w *worker) consumer { return w.inTurn(r.charged(nil, w, emit)) })
		}, emit)
	})
	if _, described := errors.AsType[*fault.Error](err); !described && r.ctx.Err() != nil &&
		(errors.Is(err, r.ctx.Err()) || errors.Is(err, context.Cause(r.ctx))) {
		if cause := context.Cause(r.ctx); fault.OutOfMemory.Is(cause) {
			return cause
		}
		return fault.Canceled.Errorf("the query was canceled: %w", err)
	}
	return err
}

// stream returns the rows of a node. Nothing runs until the stream is called.
func (r *run) stream(node plan.Node) stream {
	switch n := node.(type) {
	case *plan.Scan:
		return r.scan(n, r.scanSpec(n), nil)
	case *plan.Values:
		return r.measured(n, r.rowsOf(n, n.Rows))
	case *plan.Filter:
		return r.operator(n, r.stream(n.Input), filter(n))
	case *plan.Project:
		return r.operator(n, r.stream(n.Input), project(n.Exprs, n.Input.Output()))
	case *plan.Limit:
		return r.limit(n)
	case *plan.Aggregate:
		return r.aggregate(n, nil)
	case *plan.Sort:
		return r.measured(n, r.sort(n))
	case *plan.Join:
		return r.join(n, r.stream)
	case *plan.Append:
		return r.appended(n, r.stream)
	case *plan.Expand:
		return r.expand(n)
	case *plan.Recursive:
		return r.recursive(n)
	case *plan.Previous:
		return r.readPrevious(n)
	case *plan.Reuse:
		return r.reuse(n)
	case *plan.Window:
		return r.measured(n, r.window(n))
	case *plan.Gapfill:
		return r.measured(n, r.gapfill(n))
	case *plan.DistinctOn:
		return r.measured(n, r.distinctOn(n))
	}
	return func(sink) error { return fault.Unsupported.Errorf("the plan node %T cannot be run", node) }
}

func (r *run) stats() Stats {
	var s Stats
	for n, record := range r.scans {
		if !n.Table.HoldsRows() {
			continue // the groups of a view
		}
		s.RowsScanned += record.Rows
		s.GroupsRead += record.GroupsRead
		s.GroupsSkipped += record.groups - record.GroupsRead
		s.BytesRead += record.BytesRead
		s.CacheHits += record.CacheHits
	}
	return s
}
