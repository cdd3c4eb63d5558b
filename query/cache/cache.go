// Package cache keeps what scans have read, across queries: chunks with their
// entropy stage undone, and decoded dictionaries and series lists.
//
// Invariant: a key names immutable bytes, so nothing is ever invalidated.
// What belongs to a removed segment ages out.
package cache

import (
	"container/list"
	"encoding/binary"
	"sync"
	"sync/atomic"

	"github.com/VictoriaMetrics/fastcache"

	"github.com/ingestd/ingestd/segments"
)

const (
	keySize = 24
	// fastcache drops an entry of 64 KiB, so a chunk is kept in parts, of which
	// only the last is short. Four parts with their keys just fill one of its pages.
	partSize = 16<<10 - keySize - 8
	// heldShare is the part of the budget, as a divisor, that goes to Hold.
	heldShare = 4
)

// Cache is the column cache. It is safe for concurrent use.
type Cache struct {
	capacity     int64
	chunks       *fastcache.Cache // nil when the cache is off
	hits, misses atomic.Int64

	mu        sync.Mutex
	held      map[any]*list.Element
	recent    list.List // of heldValue, the most recently used first
	heldBytes int64
}

type heldValue struct {
	pointer any
	size    int64
}

// Stats describe a cache's use since it was made.
type Stats struct {
	Hits, Misses    int64 // of chunks
	Bytes, Capacity int64
}

// MinBytes is the least that fastcache divides among its buckets.
const MinBytes = 32 << 20

// OutsideHeap returns how much a full cache of this size takes that Go's collector does not see.
func OutsideHeap(bytes int64) int64 {
	if bytes <= 0 {
		return 0
	}
	return (bytes - bytes/heldShare + MinBytes - 1) / MinBytes * MinBytes
}

// New returns a cache of about this many bytes, which it takes as it fills.
// With 0 it keeps nothing. Otherwise its chunks get at least 32 MiB.
func New(bytes int64) *Cache {
	c := &Cache{capacity: max(bytes, 0), held: map[any]*list.Element{}}
	if bytes > 0 {
		c.chunks = fastcache.New(int(bytes - bytes/heldShare))
	}
	return c
}

func partKey(k segments.ChunkKey, part uint32) (key [keySize]byte) {
	binary.LittleEndian.PutUint64(key[0:], k.Segment)
	binary.LittleEndian.PutUint32(key[8:], k.Stripe)
	binary.LittleEndian.PutUint32(key[12:], k.Column)
	binary.LittleEndian.PutUint32(key[16:], k.Group)
	binary.LittleEndian.PutUint32(key[20:], part)
	return key
}

// Get appends a chunk to dst, if all of it is kept.
func (c *Cache) Get(dst []byte, k segments.ChunkKey) ([]byte, bool) {
	start := len(dst)
	for part := uint32(0); c.chunks != nil; part++ {
		key, before := partKey(k, part), len(dst)
		var found bool
		if dst, found = c.chunks.HasGet(dst, key[:]); !found {
			break
		}
		if len(dst)-before < partSize {
			c.hits.Add(1)
			return dst, true
		}
	}
	c.misses.Add(1)
	return dst[:start], false
}

// Set keeps a copy of a chunk, unless it would push out much of the cache.
func (c *Cache) Set(k segments.ChunkKey, light []byte) {
	if c.chunks == nil || int64(len(light)) > c.capacity/8 {
		return
	}
	for part := uint32(0); ; part++ {
		key, n := partKey(k, part), min(len(light), partSize)
		c.chunks.Set(key[:], light[:n])
		if n < partSize {
			return
		}
		light = light[n:]
	}
}

// Hold keeps a pointer to size bytes reachable, until values that were held
// more recently need the room.
func (c *Cache) Hold(pointer any, size int) {
	budget := c.capacity / heldShare
	if int64(size) > budget {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if element, ok := c.held[pointer]; ok {
		c.recent.MoveToFront(element)
		return
	}
	c.held[pointer] = c.recent.PushFront(heldValue{pointer, int64(size)})
	for c.heldBytes += int64(size); c.heldBytes > budget; {
		oldest := c.recent.Remove(c.recent.Back()).(heldValue)
		delete(c.held, oldest.pointer)
		c.heldBytes -= oldest.size
	}
}

// Stats returns the cache's counters.
func (c *Cache) Stats() Stats {
	var chunks fastcache.Stats
	if c.chunks != nil {
		c.chunks.UpdateStats(&chunks)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return Stats{Hits: c.hits.Load(), Misses: c.misses.Load(), Bytes: int64(chunks.BytesSize) + c.heldBytes, Capacity: c.capacity}
}

// Close empties the cache. The chunks lie outside Go's heap, and only this
// makes their memory available to another cache.
func (c *Cache) Close() {
	if c.chunks != nil {
		c.chunks.Reset()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.held)
	c.recent.Init()
	c.heldBytes = 0
}
