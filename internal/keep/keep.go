// Package keep bounds the memory of values that can be loaded again, such as
// what open segments have decoded.
//
// Invariant: after each Add, the slots hold no more than the limit, or only
// the slot that was added to holds anything. A nil *Budget keeps everything.
package keep

import (
	"container/list"
	"sync"
	"sync/atomic"
)

// Budget drops the slots that have gone unused the longest, roughly. It is safe for concurrent use.
type Budget struct {
	limit int64

	mu    sync.Mutex // also guards the slots' sizes and places
	bytes int64
	queue list.List // of *Slot; the front is the next to go
}

// NewBudget returns a budget of limit bytes.
func NewBudget(limit int64) *Budget { return &Budget{limit: limit} }

// Bytes returns what the slots hold.
func (b *Budget) Bytes() int64 {
	if b == nil {
		return 0
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.bytes
}

// Slot stands for values that are dropped together. It is safe for concurrent use.
type Slot struct {
	Budget *Budget
	// Drop lets go of the values. It may be called at any time, and must take no lock.
	Drop func()

	used  atomic.Bool
	bytes int64
	place *list.Element
}

// Touch says that the values are in use.
func (s *Slot) Touch() {
	if !s.used.Load() {
		s.used.Store(true)
	}
}

// Add counts a value that has just been stored, and drops other slots to make room.
func (s *Slot) Add(bytes int) {
	b := s.Budget
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if s.place == nil {
		s.place = b.queue.PushBack(s)
	}
	s.bytes, b.bytes = s.bytes+int64(bytes), b.bytes+int64(bytes)
	for chances := b.queue.Len(); b.bytes > b.limit && b.queue.Len() > 1; chances-- {
		if next := b.queue.Front().Value.(*Slot); next == s || next.used.Swap(false) && chances > 0 {
			b.queue.MoveToBack(next.place)
		} else {
			next.empty()
		}
	}
}

// Empty drops the values.
func (s *Slot) Empty() {
	if s.Budget != nil {
		s.Budget.mu.Lock()
		defer s.Budget.mu.Unlock()
	}
	s.empty()
}

func (s *Slot) empty() {
	if s.Drop(); s.place != nil {
		s.Budget.queue.Remove(s.place)
		s.Budget.bytes -= s.bytes
		s.bytes, s.place = 0, nil
	}
}
