package body

import (
	"context"
	"sync"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
)

// room bounds the bytes that bodies hold together.
//
// A body claims room as it arrives, so half-read bodies could fill the room
// and wait for each other. The first that does not fit therefore steps
// outside, where it can finish at any size; the next ones wait.
type room struct {
	limit int64
	wait  time.Duration

	mu      sync.Mutex
	inside  int64
	outside *claim
	freed   chan struct{} // closed at the next release; nil when nobody waits
}

// claim is the room that one body holds.
type claim struct {
	room  *room
	bytes int64 // guarded by room.mu
}

func (r *room) held() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.outside != nil {
		return r.inside + r.outside.bytes
	}
	return r.inside
}

func (c *claim) grow(ctx context.Context, n int64) error {
	freed := c.tryGrow(n)
	if freed == nil {
		return nil
	}
	timeout := time.NewTimer(c.room.wait)
	defer timeout.Stop()
	for ; freed != nil; freed = c.tryGrow(n) {
		select {
		case <-freed:
		case <-timeout.C:
			return fault.Overloaded.Errorf("other requests held all the memory for bodies during %s", c.room.wait)
		case <-ctx.Done():
			return fault.Overloaded.Errorf("the request ended while it waited for memory: %w", context.Cause(ctx))
		}
	}
	return nil
}

// tryGrow returns nil, or else a channel that says when to try again.
func (c *claim) tryGrow(n int64) <-chan struct{} {
	r := c.room
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.outside == c:
	case r.inside+n <= r.limit:
		r.inside += n
	case r.outside == nil:
		r.outside = c
		r.inside -= c.bytes
	default:
		if r.freed == nil {
			r.freed = make(chan struct{})
		}
		return r.freed
	}
	c.bytes += n
	return nil
}

func (c *claim) release() { c.shrink(c.bytes) }

func (c *claim) shrink(n int64) {
	r := c.room
	r.mu.Lock()
	defer r.mu.Unlock()
	c.bytes -= n
	if r.outside != c {
		r.inside -= n
	} else if c.bytes == 0 {
		r.outside = nil
	}
	if r.freed != nil {
		close(r.freed)
		r.freed = nil
	}
}
