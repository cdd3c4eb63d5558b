package scan

import (
	"cmp"
	"slices"
	"sync"
)

// shares divide the tasks among workers in long stretches, so that a stripe's
// dictionaries are mostly evaluated and hashed by one worker, not by all.
type shares struct {
	mu   sync.Mutex
	left []span // of tasks, by worker
}

// Schedule returns the number of tasks for so many workers to Claim.
func (s *Scan) Schedule(workers int) int {
	total := 0
	for i := range s.parts {
		total += len(s.parts[i].tasks)
	}
	s.tasks = make([]*Task, 0, total)
	for i := range s.parts {
		for j := range s.parts[i].tasks {
			s.tasks = append(s.tasks, &s.parts[i].tasks[j])
		}
	}
	if s.spec.Leading != nil {
		slices.SortFunc(s.tasks, func(a, b *Task) int { return cmp.Compare(a.rank, b.rank) })
	} else if s.spec.AnyOrder {
		s.shares.left = make([]span, workers)
		s.shares.left[0].hi = total
	}
	return total
}

// Rows counts the rows of the tasks that Schedule found, up to about a limit.
func (s *Scan) Rows(limit int) (rows int) {
	for _, t := range s.tasks {
		lo, hi := t.part.GroupRows(t.group)
		if rows += hi - lo; rows >= limit {
			break
		}
	}
	return rows
}

// Claim returns the task for a worker that has drawn the nth turn. Unless the
// Spec has Leading or AnyOrder, the turns go through the table in storage
// order. It returns nil if neither this turn nor a later one is needed.
func (s *Scan) Claim(worker, n int) *Task {
	if s.shares.left != nil {
		n = s.shares.next(worker)
	}
	if t := s.tasks[n]; s.spec.Leading == nil || t.rank <= s.spec.Leading.Cutoff.Rank() {
		return t
	}
	return nil
}

// next takes a task from a worker's share. An empty share first takes over the
// later half of the largest.
func (s *shares) next(worker int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	own := &s.left[worker]
	if own.lo == own.hi {
		largest := own
		for i := range s.left {
			if other := &s.left[i]; other.hi-other.lo > largest.hi-largest.lo {
				largest = other
			}
		}
		*own = span{lo: (largest.lo + largest.hi) / 2, hi: largest.hi}
		largest.hi = own.lo
	}
	own.lo++
	return own.lo - 1
}
