package order

import "sync/atomic"

// Cutoff is the last rank that can still be among a query's first rows. The
// workers share it, and it only falls. The zero value admits every rank.
type Cutoff struct {
	excluded atomic.Uint64 // how many of the last ranks are ruled out
}

// Rank returns the last rank that is admitted.
func (c *Cutoff) Rank() uint64 { return Last - c.excluded.Load() }

// Lower rules out the ranks after this one.
func (c *Cutoff) Lower(rank uint64) {
	for {
		old := c.excluded.Load()
		if old >= Last-rank || c.excluded.CompareAndSwap(old, Last-rank) {
			return
		}
	}
}
