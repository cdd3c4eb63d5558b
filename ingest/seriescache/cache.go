// Package seriescache maps the unparsed bytes that name a series to what a
// parser made of them.
//
// Invariants: a Cache may forget any entry, but never returns that of another
// key. It holds no more than its limit, give or take the entries being put.
package seriescache

import (
	"cmp"
	"sync/atomic"

	"github.com/zeebo/xxh3"
)

// DefaultLimit is the limit of the zero Cache.
const DefaultLimit = 96 << 20

const (
	firstSlots = 1 << 13
	ways       = 8 // neighbouring slots in which a key may be
	// entryOverhead is about the size of an entry with its share of the slots and a store.Series.
	entryOverhead = 128
	// patience is how many times its content a full cache turns away before it
	// starts afresh. Series that have ended thus go at last, while more live
	// series than fit do not push each other out at every round.
	patience = 8
)

// Cache is safe for concurrent use without locks. The zero Cache is ready.
type Cache[V any] struct {
	// Limit is in bytes, where a value counts as much as its key. 0 is DefaultLimit.
	Limit   int64
	current atomic.Pointer[generation[V]]
}

type generation[V any] struct {
	slots                   []atomic.Pointer[entry[V]] // a power of two, and then ways more
	entries, bytes, refused atomic.Int64
	growing                 atomic.Bool
}

type entry[V any] struct {
	hash  uint64
	key   string
	value V
	next  atomic.Pointer[entry[V]] // the one that was asked for after it
	gone  atomic.Bool              // another has taken its slot, though links to it remain
}

// successor returns the entry that was asked for after e, if the cache still has it.
func (e *entry[V]) successor() *entry[V] {
	if e != nil {
		if next := e.next.Load(); next != nil && !next.gone.Load() {
			return next
		}
	}
	return nil
}

func (e *entry[V]) size() int64 { return entryOverhead + 2*int64(len(e.key)) }

func newGeneration[V any](slots int) *generation[V] {
	return &generation[V]{slots: make([]atomic.Pointer[entry[V]], slots+ways)}
}

func (g *generation[V]) homes() int { return len(g.slots) - ways }

func (g *generation[V]) window(hash uint64) []atomic.Pointer[entry[V]] {
	return g.slots[hash&uint64(g.homes()-1):][:ways]
}

// Cursor is one goroutine's way into a Cache. Senders repeat their series in the
// same order, so it first tries the entry that came next last time. That spares the
// hash, and reads memory in the order in which it was allocated.
type Cursor[V any] struct {
	cache        *Cache[V]
	before, last *entry[V] // the latest found before the latest Get, and up to now
	foreseen     *entry[V]
}

// Cursor returns a cursor for one request.
func (c *Cache[V]) Cursor() Cursor[V] { return Cursor[V]{cache: c} }

// Foresee returns the length of the key that came next last time, if text begins with it, and else 0.
// It spares a parser the search for the key's end.
func (c *Cursor[V]) Foresee(text []byte) int {
	if c.foreseen = c.last.successor(); c.foreseen == nil {
		return 0
	}
	if key := c.foreseen.key; len(text) >= len(key) && string(text[:len(key)]) == key {
		return len(key)
	}
	return 0
}

// Take is Get for the key that Foresee has just found.
func (c *Cursor[V]) Take() *V {
	c.before, c.last = c.last, c.foreseen
	return &c.last.value
}

// Get returns a value that was put for key, which must not be changed, or nil.
func (c *Cursor[V]) Get(key []byte) *V {
	c.before = c.last
	if e := c.last.successor(); e != nil && e.key == string(key) {
		c.last = e
		return &e.value
	}
	e := c.cache.find(key)
	if e == nil {
		return nil
	}
	c.moveTo(e)
	return &e.value
}

// Put offers a value for the key of the latest Get, in place of any other. It copies key.
func (c *Cursor[V]) Put(key []byte, value V) {
	if e := c.cache.add(key, value); e != nil {
		c.moveTo(e)
	}
}

func (c *Cursor[V]) moveTo(e *entry[V]) {
	if c.last = e; c.before != nil {
		c.before.next.Store(e)
	}
}

func (c *Cache[V]) find(key []byte) *entry[V] {
	g := c.current.Load()
	if g == nil {
		return nil
	}
	hash := xxh3.Hash(key)
	for i, window := 0, g.window(hash); i < len(window); i++ {
		e := window[i].Load()
		if e == nil {
			break
		}
		if e.hash == hash && e.key == string(key) {
			return e
		}
	}
	return nil
}

// add returns nil if the cache is full.
func (c *Cache[V]) add(key []byte, value V) *entry[V] {
	g := c.current.Load()
	if g != nil && g.bytes.Load() > cmp.Or(c.Limit, DefaultLimit) {
		if g.refused.Add(1) < patience*g.entries.Load() {
			return nil
		}
		c.current.CompareAndSwap(g, newGeneration[V](firstSlots))
	} else if g == nil {
		c.current.CompareAndSwap(nil, newGeneration[V](firstSlots))
	}
	g = c.current.Load()
	e := &entry[V]{hash: xxh3.Hash(key), key: string(key), value: value}
	if g.put(e) >= int64(g.homes()/3) && g.growing.CompareAndSwap(false, true) {
		c.current.CompareAndSwap(g, g.doubled())
	}
	return e
}

// put returns the new number of entries if that has risen, and else 0.
func (g *generation[V]) put(e *entry[V]) int64 {
	window := g.window(e.hash)
	victim := &window[e.hash>>32%ways] // if all are in use by other keys
	for i := range window {
		if window[i].Load() == nil && window[i].CompareAndSwap(nil, e) {
			g.bytes.Add(e.size())
			return g.entries.Add(1)
		}
		if window[i].Load().hash == e.hash {
			victim = &window[i]
			break
		}
	}
	old := victim.Swap(e)
	old.gone.Store(true)
	old.next.Store(nil) // or entries that have gone could keep each other alive
	g.bytes.Add(e.size() - old.size())
	return 0
}

// doubled may miss entries that are put meanwhile.
func (g *generation[V]) doubled() *generation[V] {
	larger := newGeneration[V](2 * g.homes())
	for i := range g.slots {
		if e := g.slots[i].Load(); e != nil {
			larger.put(e)
		}
	}
	return larger
}
