package engine

import (
	"context"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/promql"
)

// ReadSeries runs read on one snapshot, under the limits of a statement. A
// timeout above 0 can only shorten the daemon's own.
func (e *Engine) ReadSeries(ctx context.Context, timeout time.Duration, read func(context.Context, *promql.Reader) error) error {
	start := time.Now()
	e.counters.statementsRunning.Add(1)
	defer e.counters.statementsRunning.Add(-1)
	if limit := e.config.QueryTimeout; timeout <= 0 || limit > 0 && limit < timeout {
		timeout = limit
	}
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, timeout, fault.Canceled.Errorf("query timed out after %s: %w", timeout, context.DeadlineExceeded))
		defer cancel()
	}

	err := explainEnd(ctx, e.request(func() error {
		snapshot, budget := e.store.Snapshot(), e.memory.NewBudget()
		defer snapshot.Release()
		defer budget.Release()
		ctx, stop := budget.Watch(ctx)
		defer stop()
		return explainEnd(ctx, read(ctx, e.promql.NewReader(snapshot, budget)))
	}))
	e.counters.countStatement(Outcome{Elapsed: time.Since(start)}, err)
	return err
}
