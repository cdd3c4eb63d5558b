// Package pool keeps large buffers between requests.
//
// A sync.Pool sets a value aside for each of Go's processors, where no other can
// take it. The daemon has many more of those than requests at work, so such a pool
// would hold megabytes for each, and still often be found empty.
//
// Invariant: a value that stays idle through two collections is dropped.
package pool

import (
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/cores"
)

// Of is a stack of idle values. The zero value is empty, and it is safe for concurrent use.
type Of[T any] struct {
	mu      sync.Mutex
	idle    []*T
	stale   int  // the first so many have been idle since before the last collection
	watched bool // age runs after the next collection
}

// Take returns the value that was put last, or nil.
func (p *Of[T]) Take() *T {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.idle) - 1
	if last < 0 {
		return nil
	}
	value := p.idle[last]
	p.idle[last] = nil
	p.idle, p.stale = p.idle[:last], min(p.stale, last)
	return value
}

// Get is Take, but returns a new zero value in place of nil.
func (p *Of[T]) Get() *T {
	if value := p.Take(); value != nil {
		return value
	}
	return new(T)
}

// Put offers a value that its holder no longer uses.
func (p *Of[T]) Put(value *T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.idle = append(p.idle, value); !p.watched {
		p.watch()
	}
}

func (p *Of[T]) watch() {
	p.watched = true
	cores.AfterCollection(p.age)
}

func (p *Of[T]) age() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = slices.Delete(p.idle, 0, p.stale)
	if p.stale, p.watched = len(p.idle), false; p.stale > 0 {
		p.watch()
	}
}
