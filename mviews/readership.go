package mviews

import (
	"maps"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/query/plan"
)

const (
	// interest is how long after a read upkeep follows the new rows of a rollup's table.
	interest = 5 * time.Minute
	// storedGroupBytes is more than most groups take in a file.
	storedGroupBytes = 64
)

// readership is what the reads of a rollup have shown.
type readership struct {
	last         time.Time
	groups, rows int64 // its groups, when its table had so many rows
}

// noteCover records how many groups cover a table. isRead is false for upkeep.
func (k *Keeper) noteCover(r *plan.Rollup, table *store.Table, parts []store.Part, isRead bool) {
	groups, rows := (&store.Table{Parts: parts}).Rows(), table.Rows()
	k.mu.Lock()
	defer k.mu.Unlock()
	seen := k.reads[r.Fingerprint]
	if seen.groups, seen.rows = groups, rows; isRead {
		seen.last = time.Now()
	}
	k.reads[r.Fingerprint] = seen
}

// Estimate returns about how many groups Groups would, without loading any. It errs on the low side.
func (k *Keeper) Estimate(r *plan.Rollup, source *store.Table) int64 {
	k.mu.Lock()
	seen, ok := k.reads[r.Fingerprint]
	k.mu.Unlock()
	if ok && source.Rows() >= seen.rows {
		return seen.groups
	}
	_, largest := k.files.bytesOf(r.Fingerprint)
	return largest / storedGroupBytes
}

// followed returns the rollups that have been read lately, and forgets the others.
func (k *Keeper) followed() map[xxh3.Uint128]bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	maps.DeleteFunc(k.reads, func(_ xxh3.Uint128, seen readership) bool { return time.Since(seen.last) > interest })
	rollups := make(map[xxh3.Uint128]bool, len(k.reads))
	for fingerprint := range k.reads {
		rollups[fingerprint] = true
	}
	return rollups
}
