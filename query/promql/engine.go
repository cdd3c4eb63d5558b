// Package promql answers PromQL from a snapshot of the store.
//
// The common shapes of a query are pipelines, which it evaluates over arrays on
// all cores. Prometheus's own engine does the rest, and defines every answer: a
// pipeline gives the same to the bit, or declines.
//
// It sees the metrics table, and the numeric fields of line-protocol tables.
// Invariants: a matcher is evaluated once for each series of a part, never for
// a sample. Samples are read a series at a time, so a query's
// memory follows its result and not the data that it reads.
// Deleted rows are never seen.
package promql

import (
	"context"
	"log/slog"
	"sync"
	"time"

	prom "github.com/prometheus/prometheus/promql"

	"github.com/ingestd/ingestd/internal/cores"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/segments"
)

// Prometheus's defaults.
const (
	defaultLookback     = 5 * time.Minute
	defaultSubqueryStep = time.Minute
	mostSamples         = 50_000_000
)

// mostSlices bounds how many parts of one range query run at once. Each finds the series anew.
const mostSlices = 4

// Engine holds what outlasts a query. It is safe for concurrent use.
type Engine struct {
	// WritersWait, unless nil, reports whether a heavy query should leave the cores to a flush.
	WritersWait func() bool

	cache      segments.Cache
	logger     *slog.Logger
	maxSamples int
	aheadBytes int // that the indexer may keep
	soloValues int // see defaultSoloValues
	// evaluators[n] runs one of n+1 slices of a query, with that share of maxSamples.
	evaluators []*prom.Engine

	names   summaries[nameList]
	indexes summaries[stripeIndex]
	heads   attachments[store.Head, headIndex]
}

// NewEngine returns an engine whose queries together have queryMemory bytes. cache may be nil.
func NewEngine(cache segments.Cache, queryMemory int64, logger *slog.Logger) *Engine {
	// The samples of one query may take half, which leaves room for its series and for others.
	e := &Engine{cache: cache, logger: logger, maxSamples: int(min(mostSamples, queryMemory/2/pointBytes))}
	e.aheadBytes, e.soloValues = int(min(maxAheadBytes, queryMemory/8)), defaultSoloValues
	for n := range min(cores.Count(), mostSlices) {
		e.evaluators = append(e.evaluators, prom.NewEngine(prom.EngineOpts{
			Logger: logger, Parser: grammar, MaxSamples: e.maxSamples / (n + 1), LookbackDelta: defaultLookback,
			Timeout:          100 * 365 * 24 * time.Hour, // the caller's context has the real one
			EnableAtModifier: true, EnableNegativeOffset: true,
			NoStepSubqueryIntervalFn: func(int64) int64 { return defaultSubqueryStep.Milliseconds() },
		}))
	}
	return e
}

// Reader answers one request from one snapshot.
type Reader struct {
	engine   *Engine
	snapshot *store.Snapshot
	budget   *memory.Budget
	pace     cores.Pace
	// These are of the query that is being evaluated.
	growth   labelGrowth
	handover handover

	mu     sync.Mutex
	points int // that the budget covers
}

// NewReader returns a reader that is valid until the caller releases the snapshot and the budget.
func (e *Engine) NewReader(snapshot *store.Snapshot, budget *memory.Budget) *Reader {
	return &Reader{engine: e, snapshot: snapshot, budget: budget, pace: cores.NewPace(e.WritersWait)}
}

// pauser returns what one goroutine calls before each series that Prometheus's engine evaluates.
func (r *Reader) pauser(ctx context.Context) func() {
	const step = 50 * time.Millisecond
	last := time.Now()
	return func() {
		if worked := time.Since(last); worked > step {
			r.pace.Pause(ctx, worked)
			last = time.Now()
		}
	}
}

// reservePoints charges the budget for points that Prometheus's engine may
// come to hold. That engine knows no budget, but stops at maxSamples.
func (r *Reader) reservePoints(points float64) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	more := int(max(0, min(points, float64(r.engine.maxSamples-r.points))))
	r.points += more
	return r.budget.Grow(int64(more) * pointBytes)
}

// Hold counts samples that the caller keeps, in so many bytes, against the request's limits.
func (r *Reader) Hold(samples, bytes int) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.points += samples; r.points > r.engine.maxSamples {
		return r.engine.tooManySamples()
	}
	return r.budget.Grow(int64(bytes))
}

func (e *Engine) tooManySamples() error {
	return fault.LimitExceeded.Errorf("query processing would load too many samples into memory: the limit is %d", e.maxSamples).
		WithHint("select fewer series, a shorter time or a longer step")
}
