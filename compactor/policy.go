package compactor

import (
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
)

// When a head is flushed before it is full.
const (
	maxIdle = 30 * time.Second
	maxAge  = 5 * time.Minute
	// In full heads: the largest head goes when all together take more memory
	// than this, and the oldest when the log takes more disk.
	memoryHeads = 2
	logHeads    = 8
)

// When segments are merged.
const (
	// A segment stays below these sizes, which bound a merge's time and spare disk.
	maxSegmentRows  = 16 << 20
	maxSegmentBytes = 1 << 30
	// maxFanIn bounds a merge's memory: it holds a chunk group of each source.
	maxFanIn = 24
	// minGrowth is how many times larger than its largest source a merge's result
	// must be. A row is therefore rewritten only log(maxSegmentRows)/log(minGrowth) times.
	minGrowth = 6
	// Below about one stripe a merge costs next to nothing, so a few small segments are enough.
	smallRows     = 150_000
	smallBytes    = 8 << 20
	minSmallFanIn = 4
)

// nextFlush picks the head that most needs flushing.
func nextFlush(s store.Status, now time.Time, eligible func(*catalog.Table) bool) (job, bool) {
	var memory int
	var due, largest, oldest *store.TableStatus
	older := func(best, t *store.TableStatus) *store.TableStatus {
		if best == nil || t.Heads[0].FirstRecord < best.Heads[0].FirstRecord {
			return t
		}
		return best
	}
	for i := range s.Tables {
		t := &s.Tables[i]
		memory += headBytes(t)
		if len(t.Heads) == 0 || !eligible(t.Schema) {
			continue
		}
		h := t.Heads[0]
		if h.Sealed || h.Bytes >= s.FullHeadBytes || now.Sub(h.Written) >= maxIdle || now.Sub(h.Created) >= maxAge {
			due = older(due, t)
		}
		if oldest = older(oldest, t); largest == nil || headBytes(t) > headBytes(largest) {
			largest = t
		}
	}
	switch {
	case memory > memoryHeads*s.FullHeadBytes:
		due = largest
	case due == nil && s.LogBytes > logHeads*int64(s.FullHeadBytes):
		due = oldest
	}
	if due == nil {
		return job{}, false
	}
	return job{due.Schema, []store.SourceID{due.Heads[0].ID}, true}, true
}

func headBytes(t *store.TableStatus) (total int) {
	for _, h := range t.Heads {
		total += h.Bytes
	}
	return total
}

// window is neighbouring segments, measured without their deleted rows.
type window struct {
	sources       []store.SourceID
	rows, largest int
	bytes         int64
	hasDeletes    bool
}

// add extends the window, unless that would make it too large.
func (w *window) add(s store.SegmentStatus) bool {
	rows := s.Rows - s.Deleted
	bytes := s.Bytes * int64(rows) / int64(s.Rows)
	if len(w.sources) > 0 && (len(w.sources) == maxFanIn || w.rows+rows > maxSegmentRows || w.bytes+bytes > maxSegmentBytes) {
		return false
	}
	w.sources, w.hasDeletes = append(w.sources, s.ID), w.hasDeletes || s.Deleted > 0
	w.rows, w.largest, w.bytes = w.rows+rows, max(w.largest, rows), w.bytes+bytes
	return true
}

func (w *window) pays() bool {
	if w.rows <= smallRows && w.bytes <= smallBytes {
		return len(w.sources) >= minSmallFanIn
	}
	return w.rows >= minGrowth*w.largest
}

// nextMerge picks the merge that removes a file for the fewest rows written,
// or else a segment of which a quarter is deleted.
func nextMerge(s store.Status, _ time.Time, eligible func(*catalog.Table) bool) (best job, found bool) {
	var bestCost float64
	consider := func(t store.TableStatus, sources []store.SourceID, cost float64) {
		if !found || cost < bestCost {
			best, bestCost, found = job{schema: t.Schema, sources: sources}, cost, true
		}
	}
	for _, t := range s.Tables {
		if !eligible(t.Schema) {
			continue
		}
		for first, segment := range t.Segments {
			if segment.Deleted*4 >= segment.Rows {
				consider(t, []store.SourceID{segment.ID}, maxSegmentRows)
			}
			var w window
			for _, next := range t.Segments[first:] {
				if !w.add(next) {
					break
				}
				if w.pays() {
					consider(t, w.sources, float64(w.rows)/float64(len(w.sources)-1))
				}
			}
		}
	}
	return best, found
}

// vacuumJobs packs a table's segments into as few as the limits allow.
func vacuumJobs(t store.TableStatus, full bool) (jobs []job) {
	for rest := t.Segments; len(rest) > 0; {
		var w window
		for len(rest) > 0 && w.add(rest[0]) {
			rest = rest[1:]
		}
		if full || w.hasDeletes || len(w.sources) > 1 {
			jobs = append(jobs, job{schema: t.Schema, sources: w.sources})
		}
	}
	return jobs
}
