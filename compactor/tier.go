package compactor

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
)

const (
	// tierPatience gives the new segments of a backfill time to merge before they are uploaded.
	tierPatience   = 10 * time.Second
	maxTierBackoff = time.Minute
)

// isCold reports whether all of a segment's times lie behind its table's local
// retention. One that is still written to stays, or writes would need the lake.
func isCold(t store.TableStatus, s store.SegmentStatus, now time.Time) bool {
	return s.Earliest <= s.Latest && s.Latest < t.Schema.Options.LocalHorizon(now)
}

// dueForTier returns a table's cold segments that are still on disk. It leaves
// out those that are about to be dropped.
func dueForTier(t store.TableStatus, now time.Time) []store.SegmentStatus {
	return slices.DeleteFunc(slices.Clone(t.Segments), func(s store.SegmentStatus) bool {
		return s.Tiered || s.Damaged || !isCold(t, s, now) || s.Latest < t.Horizon(now)
	})
}

// withoutLakeReads hides from the merge policy the tiered segments that it must
// leave alone for now: all while the lake fails, and a table's while the last
// result waits for its upload, so that the disk holds one at a time. Segments that
// have expired whole stay, as they are dropped unread.
func withoutLakeReads(s store.Status, now time.Time, lakeFails bool) store.Status {
	s.Tables = slices.Clone(s.Tables)
	for i, t := range s.Tables {
		if lakeFails || len(dueForTier(t, now)) > 0 {
			s.Tables[i].Segments = slices.DeleteFunc(slices.Clone(t.Segments), func(s store.SegmentStatus) bool {
				return s.Tiered && s.Latest >= t.Horizon(now)
			})
		}
	}
	return s
}

// Tier moves the cold segments of a table, or of all if it is nil, to the lake,
// and deletes there those that have been replaced. Without a lake it does nothing.
func (c *Compactor) Tier(ctx context.Context, only *catalog.Table) error {
	return c.tier(ctx, only, time.Now())
}

// tier skips the segments that were opened after a time. A segment that fails does not hold back those of other tables.
func (c *Compactor) tier(ctx context.Context, only *catalog.Table, openedBy time.Time) (err error) {
	if !c.store.CanTier() {
		return nil
	}
	if c.tiering.Acquire(ctx, 1) != nil {
		return canceled(ctx)
	}
	defer c.tiering.Release(1)
	defer fault.Survive(&err)
	for _, t := range c.store.Status().Tables {
		if only == nil || only.ID == t.Schema.ID {
			err = errors.Join(err, c.tierTable(ctx, t, openedBy))
		}
	}
	return errors.Join(err, c.store.Sweep(ctx))
}

func (c *Compactor) tierTable(ctx context.Context, t store.TableStatus, openedBy time.Time) (damage error) {
	due := slices.DeleteFunc(dueForTier(t, time.Now()), func(s store.SegmentStatus) bool { return s.Opened.After(openedBy) })
	if len(due) > 0 && c.BeforeTier != nil {
		c.BeforeTier(ctx, t.Schema)
	}
	for _, s := range due {
		switch err := c.store.Tier(ctx, t.Schema, s.ID); {
		case err == nil, errors.Is(err, store.ErrGone):
		case fault.Damaged.Is(err):
			damage = errors.Join(damage, err)
		default:
			return errors.Join(err, damage)
		}
	}
	return damage
}

func (c *Compactor) tierLoop(ctx context.Context) {
	for delay := tick; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(delay):
		}
		switch err := c.tier(ctx, nil, time.Now().Add(-tierPatience)); {
		case err == nil:
			delay = tick
		case ctx.Err() == nil:
			delay = min(2*delay, maxTierBackoff)
			c.tierFailures.Add(1)
			c.logger.Error("moving segments to the lake failed", "error", err, "retry_in", delay)
		}
	}
}

// TierMetrics describe the segments that are in the lake, and those that should be.
type TierMetrics struct {
	Segments, Bytes, WaitingBytes int64
	// Lag is how long the segment that has waited longest has been due.
	Lag      time.Duration
	Failures int64 // since New
}

// TierMetrics returns the current figures.
func (c *Compactor) TierMetrics() TierMetrics {
	m, now := TierMetrics{Failures: c.tierFailures.Load()}, time.Now()
	for _, t := range c.store.Status().Tables {
		for _, s := range t.Segments {
			if s.Tiered {
				m.Segments, m.Bytes = m.Segments+1, m.Bytes+s.Bytes
			}
		}
		for _, s := range dueForTier(t, now) {
			cold := time.Unix(0, t.Schema.Options.LocalHorizon(now)).Sub(time.Unix(0, s.Latest))
			m.WaitingBytes, m.Lag = m.WaitingBytes+s.Bytes, max(m.Lag, min(cold, now.Sub(s.Opened)))
		}
	}
	return m
}
