package compactor

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
)

// When a head is flushed before it is full.
const (
	maxIdle = 30 * time.Second
	maxAge  = 5 * time.Minute
	// In full heads: the largest heads go when all together take more memory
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

// nextFlush picks the head that most needs flushing, and other small ones that are due.
func nextFlush(s store.Status, now time.Time, eligible func(*catalog.Table) bool) (job, bool) {
	var memory int
	var all, allDue []*store.TableStatus
	var due, oldest *store.TableStatus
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
			due, allDue = older(due, t), append(allDue, t)
		} else if h.Bytes == 0 { // it has only a schema or deletes, and holds the log back for nothing
			allDue = append(allDue, t)
		}
		oldest, all = older(oldest, t), append(all, t)
	}
	if due == nil && s.LogBytes > logHeads*int64(s.FullHeadBytes) {
		due = oldest
	}
	urgent := largestFor(memory-memoryHeads*s.FullHeadBytes, all)
	if len(urgent) == 0 && due != nil {
		urgent = append(urgent, due)
	}
	if len(urgent) == 0 {
		return job{}, false
	}
	others := slices.DeleteFunc(allDue, func(t *store.TableStatus) bool { return slices.Contains(urgent, t) })
	return flushJob(slices.Concat(urgent, others), s.FullHeadBytes), true
}

// largestFor returns the tables with the largest heads, as many as free so many bytes or share a commit.
func largestFor(excess int, tables []*store.TableStatus) []*store.TableStatus {
	if excess <= 0 {
		return nil
	}
	slices.SortStableFunc(tables, func(a, b *store.TableStatus) int { return cmp.Compare(headBytes(b), headBytes(a)) })
	n := 0
	for ; excess > 0 && n < min(len(tables), maxTogether); n++ {
		excess -= headBytes(tables[n])
	}
	return tables[:n]
}

// flushJob flushes the oldest head of the first table, and of the next ones while all fit in a full head.
func flushJob(tables []*store.TableStatus, room int) job {
	var jobs []job
	for _, t := range tables[:min(len(tables), maxTogether)] {
		if room -= t.Heads[0].Bytes; room < 0 && len(jobs) > 0 {
			break
		}
		jobs = append(jobs, job{schema: t.Schema, sources: []store.SourceID{t.Heads[0].ID}, write: Flush, isFlush: true})
	}
	jobs[0].along = jobs[1:]
	for _, t := range tables[:len(jobs)] {
		jobs[0].headBytes += t.Heads[0].Bytes
	}
	return jobs[0]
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
}

// add extends the window, unless that would make it too large.
func (w *window) add(s store.SegmentStatus) bool {
	rows := s.Rows - s.Deleted
	bytes := s.Bytes * int64(rows) / int64(s.Rows)
	if len(w.sources) > 0 && (len(w.sources) == maxFanIn || w.rows+rows > maxSegmentRows || w.bytes+bytes > maxSegmentBytes) {
		return false
	}
	w.sources = append(w.sources, s.ID)
	w.rows, w.largest, w.bytes = w.rows+rows, max(w.largest, rows), w.bytes+bytes
	return true
}

func (w *window) pays() bool {
	if w.rows <= smallRows && w.bytes <= smallBytes {
		return len(w.sources) >= minSmallFanIn
	}
	return w.rows >= minGrowth*w.largest
}

// noPartition holds the rows without a time.
const noPartition = math.MaxInt64

// byPartition groups a table's segments, oldest first. Misfits are in another
// order or span partitions, and so cannot be merged. Cold segments stay apart
// from the others, which would keep their rows on disk.
func byPartition(t store.TableStatus, now time.Time) (partitions [][]store.SegmentStatus, misfits []store.SegmentStatus) {
	type kind struct {
		partition int64
		cold      bool
	}
	options, places := t.Schema.Options, map[kind]int{}
	for _, s := range t.Segments {
		if s.Damaged { // or every merge of its neighbours would fail
			continue
		}
		first, last := options.Partition(s.Earliest), options.Partition(s.Latest)
		if s.Earliest > s.Latest && first != last {
			first, last = noPartition, noPartition
		}
		if !s.Sorted || first != last {
			misfits = append(misfits, s)
			continue
		}
		k := kind{first, s.Tiered || isCold(t, s, now)}
		if _, known := places[k]; !known {
			places[k], partitions = len(partitions), append(partitions, nil)
		}
		partitions[places[k]] = append(partitions[places[k]], s)
	}
	return partitions, misfits
}

// isWasteful reports whether a quarter of a segment's rows are deleted, or half
// of its span of time has expired.
func isWasteful(s store.SegmentStatus, horizon int64) bool {
	return s.Deleted*4 >= s.Rows || s.Earliest < horizon && s.Earliest/2+s.Latest/2 < horizon
}

// nextMerge picks a segment that has expired or is deleted whole, which costs nothing; or else
// the merge that removes a file for the fewest rows written; or else a segment
// that is wasteful, unindexed or a misfit.
func nextMerge(s store.Status, now time.Time, eligible func(*catalog.Table) bool) (best job, found bool) {
	var bestCost float64
	for _, t := range s.Tables {
		if !eligible(t.Schema) {
			continue
		}
		consider := func(write store.Flusher, cost float64, sources ...store.SourceID) {
			if !found || cost < bestCost {
				best, bestCost, found = job{schema: t.Schema, sources: sources, write: write}, cost, true
			}
		}
		horizon := t.Horizon(now)
		partitions, misfits := byPartition(t, now)
		for _, segment := range misfits {
			consider(resort, maxSegmentRows, segment.ID)
		}
		for _, segments := range partitions {
			for first, segment := range segments {
				if segment.Deleted == segment.Rows || segment.Earliest <= segment.Latest && segment.Latest < horizon {
					consider(merge, 0, segment.ID)
				} else if segment.Unindexed || isWasteful(segment, horizon) {
					consider(merge, maxSegmentRows, segment.ID)
				}
				var w window
				for rest := segments[first:]; len(rest) > 0 && w.add(rest[0]); rest = rest[1:] {
					if w.pays() {
						consider(merge, float64(w.rows)/float64(len(w.sources)-1), w.sources...)
					}
				}
			}
		}
	}
	return best, found
}

// drops removes the segments whose rows are all deleted.
func drops(t store.TableStatus) (jobs []job) {
	for _, s := range t.Segments {
		if s.Deleted == s.Rows {
			jobs = append(jobs, job{schema: t.Schema, sources: []store.SourceID{s.ID}, write: merge})
		}
	}
	return jobs
}

// vacuumPlan is one table's vacuum: first its misfits are sorted, then its segments merged.
type vacuumPlan struct {
	stale   map[store.SourceID]bool // to be rewritten in any case
	stripes int                     // left to read
}

func newVacuumPlan(t store.TableStatus, o VacuumOptions) *vacuumPlan {
	p := &vacuumPlan{stale: map[store.SourceID]bool{}, stripes: cmp.Or(o.Stripes, math.MaxInt)}
	for _, s := range t.Segments {
		p.stale[s.ID] = o.Full || s.Unindexed
	}
	return p
}

func (p *vacuumPlan) resorts(t store.TableStatus) (jobs []job) {
	_, misfits := byPartition(t, time.Now())
	for _, s := range misfits {
		if p.stripes > 0 {
			jobs, p.stripes = append(jobs, job{schema: t.Schema, sources: []store.SourceID{s.ID}, write: resort}), p.stripes-s.Stripes
		}
	}
	return jobs
}

// merges packs each partition's segments into as few as the limits allow.
func (p *vacuumPlan) merges(t store.TableStatus, now time.Time) (jobs []job) {
	horizon := t.Horizon(now)
	partitions, _ := byPartition(t, now)
	for _, rest := range partitions {
		for len(rest) > 0 && p.stripes > 0 {
			var w window
			due, stripes := false, 0
			// A limit on the stripes still lets two segments join, or there would be no progress.
			for ; len(rest) > 0 && (stripes < p.stripes || !due) && w.add(rest[0]); rest = rest[1:] {
				s := rest[0]
				due, stripes = due || len(w.sources) > 1 || p.stale[s.ID] || s.Deleted > 0 || s.Earliest < horizon, stripes+s.Stripes
			}
			if due {
				jobs, p.stripes = append(jobs, job{schema: t.Schema, sources: w.sources, write: merge}), p.stripes-stripes
			}
		}
	}
	return jobs
}
