// Package compactor turns heads into segments, and small segments into large
// ones. policy.go decides when; flush.go and merge.go do it. tier.go moves
// old segments to the lake.
//
// Invariants: a rewrite keeps every live row, and writes rows in sort-key
// order, with equal keys in the order of their arrival. A flush never waits
// for a merge, since writers may be waiting for the flush.
package compactor

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
)

const (
	tick = time.Second
	// A table whose rewrite failed is left alone for a time that doubles up to the limit.
	maxFlushBackoff = 8 * time.Second
	maxMergeBackoff = 10 * time.Minute
)

// Compactor looks after one store. It is safe for concurrent use.
type Compactor struct {
	// BeforeTier, unless nil, is called before segments of a table leave the disk. Set it before Start.
	BeforeTier func(context.Context, *catalog.Table)

	store  *store.Store
	logger *slog.Logger

	flushing, merging, tiering *semaphore.Weighted // each lets one job run
	mergeDue                   chan struct{}
	stop                       context.CancelFunc
	loops                      sync.WaitGroup

	flushes, merges, rows, failures, tierFailures atomic.Int64
}

// Metrics are totals since New.
type Metrics struct{ Flushes, Merges, RowsWritten, Failures int64 }

// New returns a compactor that works on demand until Start.
func New(s *store.Store, logger *slog.Logger) *Compactor {
	return &Compactor{
		store: s, logger: cmp.Or(logger, slog.New(slog.DiscardHandler)), stop: func() {},
		flushing: semaphore.NewWeighted(1), merging: semaphore.NewWeighted(1), tiering: semaphore.NewWeighted(1),
		mergeDue: make(chan struct{}, 1),
	}
}

// Metrics returns the current figures.
func (c *Compactor) Metrics() Metrics {
	return Metrics{c.flushes.Load(), c.merges.Load(), c.rows.Load(), c.failures.Load()}
}

// Start begins flushing and merging in the background.
func (c *Compactor) Start() {
	ctx, stop := context.WithCancel(context.Background())
	c.stop = stop
	c.loops.Go(func() { c.loop(ctx, c.flushing, c.store.FlushDue(), nextFlush, maxFlushBackoff) })
	c.loops.Go(func() { c.loop(ctx, c.merging, c.mergeDue, nextMerge, maxMergeBackoff) })
	c.loops.Go(func() { c.recheckLoop(ctx) })
	if c.store.CanTier() {
		c.loops.Go(func() { c.tierLoop(ctx) })
	}
}

// Stop abandons the background work in progress, and waits for it to end.
func (c *Compactor) Stop() {
	c.stop()
	c.loops.Wait()
}

// job is a rewrite of one head, or of neighbouring segments.
type job struct {
	schema    *catalog.Table
	sources   []store.SourceID
	write     store.Flusher // Flush, merge or resort
	isFlush   bool
	headBytes int   // of this flush and those along with it
	along     []job // flushes of other tables, which share its commit
}

// policy picks the next job among the eligible tables, or returns false.
type policy func(s store.Status, now time.Time, eligible func(*catalog.Table) bool) (job, bool)

func (c *Compactor) loop(ctx context.Context, turn *semaphore.Weighted, due <-chan struct{}, next policy, maxBackoff time.Duration) {
	type backoff struct {
		delay time.Duration
		until time.Time
	}
	failing := map[catalog.TableID]backoff{}
	eligible := func(schema *catalog.Table) bool { return time.Now().After(failing[schema.ID].until) }
	var lakeFailed time.Time
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for turn.Acquire(ctx, 1) == nil {
		status := withoutLakeReads(c.store.Status(), time.Now(), !c.store.CanTier() || time.Since(lakeFailed) < maxTierBackoff)
		j, found := next(status, time.Now(), eligible)
		if found {
			if err := c.run(ctx, j); err == nil {
				delete(failing, j.schema.ID)
			} else if fault.LakeUnavailable.Is(err) && time.Since(lakeFailed) >= maxTierBackoff {
				lakeFailed = time.Now() // the table's other merges go on
				c.logger.Error("compaction failed", "table", j.schema.Name, "error", err, "retry_in", maxTierBackoff)
			} else if ctx.Err() == nil {
				delay := min(max(2*failing[j.schema.ID].delay, tick), maxBackoff)
				failing[j.schema.ID] = backoff{delay, time.Now().Add(delay)}
				c.logger.Error("compaction failed", "table", j.schema.Name, "error", err, "retry_in", delay)
			}
		}
		if turn.Release(1); !found {
			select {
			case <-ctx.Done():
			case <-ticker.C:
			case <-due:
			}
		}
	}
}

func sameOrder(a, b *catalog.Table) bool {
	return a.Options.PartitionBy == b.Options.PartitionBy && (a.MergeSeries || slices.Equal(a.SortKey, b.SortKey))
}

// Checkpoint turns every row that has been acknowledged into stripes, and leaves no byte of it in the log.
func (c *Compactor) Checkpoint(ctx context.Context) error {
	if err := c.store.RetireLog(); err != nil {
		return err
	}
	return c.flushAll(ctx, nil)
}

// VacuumOptions say how much Vacuum does.
type VacuumOptions struct {
	// Full rewrites every segment, also one that nothing is wrong with.
	Full bool
	// Stripes, unless 0, ends a table's vacuum once so many stripes have been
	// read. Segments go whole, so it may read more.
	Stripes int
}

// Vacuum flushes a table, or all if it is nil, and merges its segments into as
// few as may be, in sort-key order and without deleted or expired rows. Cold
// segments then move to the lake. It leaves damaged segments alone, and names them.
func (c *Compactor) Vacuum(ctx context.Context, table *catalog.Table, o VacuumOptions) error {
	damage := c.store.Recheck(table)
	// These need no space, and may free what the flush needs.
	if err := c.runAll(ctx, c.merging, table, drops); err != nil {
		return err
	}
	if err := c.flushAll(ctx, table); err != nil {
		return err
	}
	plans := map[catalog.TableID]*vacuumPlan{}
	err := c.runAll(ctx, c.merging, table, func(t store.TableStatus) []job {
		plans[t.Schema.ID] = newVacuumPlan(t, o)
		return plans[t.Schema.ID].resorts(t)
	})
	if err != nil {
		return err
	}
	err = c.runAll(ctx, c.merging, table, func(t store.TableStatus) []job {
		if plans[t.Schema.ID] == nil {
			return nil
		}
		return plans[t.Schema.ID].merges(t, time.Now())
	})
	if err != nil {
		return err
	}
	return errors.Join(c.Tier(ctx, table), damage)
}

func (c *Compactor) runAll(ctx context.Context, turn *semaphore.Weighted, only *catalog.Table, jobs func(store.TableStatus) []job) error {
	if turn.Acquire(ctx, 1) != nil {
		return canceled(ctx)
	}
	defer turn.Release(1)
	for _, table := range c.store.Status().Tables {
		if only != nil && only.ID != table.Schema.ID {
			continue
		}
		for _, j := range jobs(table) {
			if err := c.run(ctx, j); err != nil {
				return err
			}
			// What came from the lake goes back before more comes, or it might fill the disk.
			if slices.ContainsFunc(table.Segments, func(s store.SegmentStatus) bool { return s.Tiered && slices.Contains(j.sources, s.ID) }) {
				if err := c.Tier(ctx, table.Schema); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func canceled(ctx context.Context) error {
	if ctx.Err() == nil {
		return nil
	}
	return fault.Canceled.Errorf("compaction was canceled: %w", context.Cause(ctx))
}
