package store

import (
	"cmp"
	"time"
)

// Bounds of a head's size. A larger head compresses little better, and makes
// recovery and the queries that scan it slower.
const (
	minHeadBytes = 4 << 20
	maxHeadBytes = 64 << 20
	// maxCrowdedBytes holds a million series with several rows each.
	maxCrowdedBytes = 512 << 20
	// maxBacklogBytes makes writers wait just before a fourth large head is begun. One that is
	// being flushed and one that is next keep the flush busy; more would only take memory.
	maxBacklogBytes = 3*maxHeadBytes - maxHeadBytes/4
	// headsShare is the part of the memory limit, as a divisor, at which writers wait.
	headsShare = 8
	// Below tightLimit heads get half of that, since their indexes and spare room take as much again.
	tightLimit = 1 << 30
)

// headLimits say when a head is full. One that is crowded with series may grow
// past the usual size: were it sealed before they recur, every row would pay
// for its series' tags again in the log, the flush and the segment.
type headLimits struct {
	usual, crowded int
	tight          bool // a new head takes no room ahead of its rows
}

func headLimitsOf(c Config) headLimits {
	if c.HeadBytes != 0 {
		size := min(c.HeadBytes, maxHeadBytes)
		return headLimits{usual: size, crowded: size}
	}
	all, tight := c.MemoryLimit/headsShare, c.MemoryLimit > 0 && c.MemoryLimit < tightLimit
	if tight {
		all /= 2
	}
	share := cmp.Or(all/stallHeads, maxHeadBytes)
	usual := int(min(max(share, minHeadBytes), maxHeadBytes))
	return headLimits{usual, max(usual, int(min(all/2, maxCrowdedBytes))), tight}
}

// limit returns the bytes at which h is full: its rows may take a third as much as its series.
func (l headLimits) limit(h *headView) int {
	return min(max(h.seriesBytes+h.seriesBytes/3, l.usual), l.crowded)
}

// fillsFast reports whether a head without room for all its rows will soon need it.
func (l headLimits) fillsFast(h *headView) bool {
	const share, soon = 8, 2 * time.Second
	return !h.sized && !l.tight && h.bytes-h.seriesBytes > l.usual/share && h.written.Sub(h.created) < soon
}

// weight returns the size of a usual head that is as full as h.
func (l headLimits) weight(h *headView) int {
	return int(int64(h.bytes) * int64(l.usual) / int64(l.limit(h)))
}

func (l headLimits) totalWeight(v *version) (total int64) {
	for i := range v.heads {
		total += int64(l.weight(&v.heads[i]))
	}
	return total
}

// IsFull reports whether writers must wait for a flush.
func (s *Store) IsFull() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.isFull()
}

// isFull is IsFull for a caller that holds s.mu.
func (s *Store) isFull() bool {
	backlog := min(stallHeads*int64(s.heads.usual), maxBacklogBytes)
	return s.headWeight > backlog || s.metrics.HeadBytes > max(backlog, 2*int64(s.heads.crowded))
}
