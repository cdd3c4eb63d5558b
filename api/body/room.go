package body

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
)

// largeShare is the part of the room, as a divisor, beyond which a body that waits lets younger ones pass.
const largeShare = 4

// room bounds the bytes that bodies hold together.
//
// A body claims room as it arrives, so half-read bodies could fill the room
// and wait for each other. The first that does not fit therefore steps
// outside, where it can finish at any size; the next ones wait, and are served
// oldest first. Else a body that grows in large steps would never get its room.
type room struct {
	limit int64
	wait  time.Duration

	mu      sync.Mutex
	inside  int64
	outside *claim
	claims  int64    // that there have been
	waiting []*claim // by number
}

// claim is the room that one body holds. room.mu guards it.
type claim struct {
	room    *room
	number  int64 // in the order of arrival
	bytes   int64
	wanted  int64
	granted chan struct{} // made when it has to wait
}

func (r *room) held() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.outside != nil {
		return r.inside + r.outside.bytes
	}
	return r.inside
}

func (c *claim) grow(ctx context.Context, n int64) (err error) {
	granted := c.ask(n)
	if granted == nil {
		return nil
	}
	timeout := time.NewTimer(c.room.wait)
	defer timeout.Stop()
	select {
	case <-granted:
		return nil
	case <-timeout.C:
		err = fault.Overloaded.Errorf("other requests held all the memory for bodies during %s", c.room.wait)
	case <-ctx.Done():
		err = fault.Overloaded.Errorf("the request ended while it waited for memory: %w", context.Cause(ctx))
	}
	c.withdraw()
	return err
}

// ask returns nil if it got n more bytes, or else a channel that closes when it has them.
func (c *claim) ask(n int64) <-chan struct{} {
	r := c.room
	r.mu.Lock()
	defer r.mu.Unlock()
	if c.number == 0 {
		r.claims++
		c.number = r.claims
	}
	at, _ := slices.BinarySearchFunc(r.waiting, c.number, func(w *claim, number int64) int { return cmp.Compare(w.number, number) })
	c.wanted, c.granted, r.waiting = n, nil, slices.Insert(r.waiting, at, c)
	if r.serve(); c.wanted > 0 {
		c.granted = make(chan struct{})
	}
	return c.granted
}

func (c *claim) withdraw() {
	r := c.room
	r.mu.Lock()
	defer r.mu.Unlock()
	r.waiting = slices.DeleteFunc(r.waiting, func(w *claim) bool { return w == c })
	r.serve()
}

// serve gives the waiting bodies what room there is.
func (r *room) serve() {
	promised := false // to an older body
	r.waiting = slices.DeleteFunc(r.waiting, func(c *claim) bool {
		switch {
		case r.outside == c, c.wanted == 0:
		case !promised && r.inside+c.wanted <= r.limit:
			r.inside += c.wanted
		case r.outside == nil:
			r.outside = c
			r.inside -= c.bytes
		default:
			promised = promised || c.bytes+c.wanted <= r.limit/largeShare
			return false
		}
		if c.bytes, c.wanted = c.bytes+c.wanted, 0; c.granted != nil {
			close(c.granted)
		}
		return true
	})
}

func (c *claim) release() { c.shrink(math.MaxInt64) }

// shrink gives back n bytes, or all if that is less.
func (c *claim) shrink(n int64) {
	r := c.room
	r.mu.Lock()
	defer r.mu.Unlock()
	n = min(n, c.bytes)
	c.bytes -= n
	if r.outside != c {
		r.inside -= n
	} else if c.bytes == 0 {
		r.outside = nil
	}
	r.serve()
}
