package mviews

import (
	"context"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec"
	"github.com/ingestd/ingestd/query/plan"
)

const (
	// rest is how many times as long as following took the rows are left alone.
	rest = 4
	// glance is the shortest rest, so that a stream of small writes is not looked at one by one.
	glance = time.Millisecond
	// burst is how many new rows are followed before the next tick.
	burst = vec.BatchRows / 2
)

// position is how far a rollup has been followed.
type position struct {
	digest xxh3.Uint128 // of its table's rows
	rows   int64
	failed time.Time
}

// keepFollowing follows the rows as they arrive. It runs apart from the
// storing of stripes, which may take long, and does not yield to bulk work:
// what it leaves undone, a read has to do.
func (k *Keeper) keepFollowing(ctx context.Context) {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		var written <-chan struct{}
		if len(k.followed()) > 0 {
			written = k.config.Store.Written()
		}
		var newRows int64
		select {
		case <-ctx.Done():
			return
		case <-written:
			newRows = burst
		case <-ticker.C:
		case <-k.missed:
		}
		start := time.Now()
		if err := k.follow(ctx, newRows); err != nil && ctx.Err() == nil {
			k.config.Logger.Error("the upkeep of views failed", "error", err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(max(glance, rest*time.Since(start))):
		}
	}
}

// follow makes and merges the pieces of the rollups that are being read, so that the next read
// finds few, and all. Unless newRows is 0, it passes over a table that has not grown by so many.
func (k *Keeper) follow(ctx context.Context, newRows int64) error {
	followed := k.followed()
	if len(followed) == 0 {
		return nil
	}
	return k.inTurn(ctx, k.following, func(s *store.Snapshot) error {
		positions := make(map[xxh3.Uint128]position, len(followed))
		for _, r := range k.maintained(s) {
			if !followed[r.Fingerprint] {
				continue
			}
			at, table := k.positions[r.Fingerprint], sourceOf(s, r)
			if time.Since(at.failed) >= patience && (newRows == 0 || table.Rows()-at.rows >= newRows) {
				at = k.advance(ctx, r, k.forestOf(table), at)
			}
			positions[r.Fingerprint] = at
		}
		k.positions = positions
		return nil
	})
}

func (k *Keeper) advance(ctx context.Context, r *plan.Rollup, f *forest, from position) position {
	to := position{digest: f.digest(), rows: f.table.Rows()}
	if to.digest == from.digest {
		return to
	}
	budget := k.config.Memory.NewBudget()
	defer budget.Release()
	c := k.newCollector(ctx, r, f, exec.Env{Budget: budget})
	c.tidying = true
	found, err := c.all(f.roots)
	if err != nil { // the read meets the error too, and reports it
		to.failed = time.Now()
		return to
	}
	k.noteCover(r, f.table, found.parts, false)
	return to
}
