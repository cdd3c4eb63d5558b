package engine

import (
	"sync/atomic"
	"time"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/lake"
	"github.com/ingestd/ingestd/query/cache"
)

// Metrics describe an engine. The totals count from its opening.
type Metrics struct {
	Store     store.Metrics
	Compactor compactor.Metrics
	Cache     cache.Stats
	Lake      *lake.Metrics // nil without a lake
	Tier      compactor.TierMetrics

	StatementsRunning             int64
	QueryMemory, QueryMemoryLimit int64
	SpillBytes                    int64

	// Totals.
	RowsWritten, RowsRejected                        int64
	Statements, StatementsFailed, StatementsCanceled int64
	StatementTime                                    time.Duration
	RowsScanned, BytesRead                           int64
	SpilledBytes                                     int64
}

type counters struct {
	rowsWritten, rowsRejected                        atomic.Int64
	statements, statementsFailed, statementsCanceled atomic.Int64
	statementsRunning, statementNanos                atomic.Int64
	rowsScanned, bytesRead                           atomic.Int64
}

func (c *counters) countStatement(o Outcome, err error) {
	c.statements.Add(1)
	c.statementNanos.Add(int64(o.Elapsed))
	c.rowsScanned.Add(o.Stats.RowsScanned)
	c.bytesRead.Add(o.Stats.BytesRead)
	if fault.Canceled.Is(err) {
		c.statementsCanceled.Add(1)
	} else if err != nil {
		c.statementsFailed.Add(1)
	}
}

// Metrics returns the current figures.
func (e *Engine) Metrics() Metrics {
	c := &e.counters
	spill, spilled := e.spill.Bytes()
	return Metrics{
		SpillBytes: spill, SpilledBytes: spilled,
		Store: e.store.Metrics(), Compactor: e.compactor.Metrics(), Cache: e.cache.Stats(), Lake: e.lakeMetrics(), Tier: e.compactor.TierMetrics(),
		StatementsRunning: c.statementsRunning.Load(), QueryMemory: e.memory.Used(), QueryMemoryLimit: e.memory.Limit(),
		RowsWritten: c.rowsWritten.Load(), RowsRejected: c.rowsRejected.Load(),
		Statements: c.statements.Load(), StatementsFailed: c.statementsFailed.Load(), StatementsCanceled: c.statementsCanceled.Load(),
		StatementTime: time.Duration(c.statementNanos.Load()), RowsScanned: c.rowsScanned.Load(), BytesRead: c.bytesRead.Load(),
	}
}
