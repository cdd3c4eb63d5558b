package lineproto

import (
	"sync/atomic"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
)

const (
	cacheSlots = 1 << 18
	cacheWays  = 8 // neighbouring slots in which a key may be
	// cacheBytes is where the cache starts afresh, so that series which have
	// ended do not stay for ever.
	cacheBytes = 96 << 20
	// maxCachedKey bounds the search for a key's end, too.
	maxCachedKey = 2048
	// entryOverhead is the size of an entry and its Series, without their keys.
	entryOverhead = 128
)

// Cache maps the unparsed `measurement,tags` of a line to its series. The zero
// Cache is ready, and is safe for concurrent use without locks.
type Cache struct {
	current atomic.Pointer[generation]
}

type generation struct {
	slots [cacheSlots + cacheWays]atomic.Pointer[entry]
	bytes atomic.Int64
}

// entry is immutable. Its series is only valid for one committed version of
// one table, because the columns that tags go to depend on the schema.
type entry struct {
	hash        uint64
	key         string
	measurement string
	table       catalog.TableID
	version     uint64
	series      *store.Series
}

func (e *entry) size() int64 { return entryOverhead + 2*int64(len(e.key)) }

func (g *generation) ways(hash uint64) []atomic.Pointer[entry] {
	return g.slots[hash%cacheSlots:][:cacheWays]
}

func (c *Cache) get(hash uint64, key []byte) *entry {
	g := c.current.Load()
	if g == nil {
		return nil
	}
	for i, ways := 0, g.ways(hash); i < len(ways); i++ {
		if e := ways[i].Load(); e == nil || e.hash == hash && e.key == string(key) {
			return e
		}
	}
	return nil
}

func (c *Cache) put(e *entry) {
	g := c.current.Load()
	if g == nil || g.bytes.Load() > cacheBytes {
		c.current.CompareAndSwap(g, new(generation))
		g = c.current.Load()
	}
	ways := g.ways(e.hash)
	slot := &ways[e.hash>>32%cacheWays] // the victim, if all are in use
	for i := range ways {
		if old := ways[i].Load(); old == nil || old.hash == e.hash {
			slot = &ways[i]
			break
		}
	}
	grown := e.size()
	if old := slot.Swap(e); old != nil {
		grown -= old.size()
	}
	g.bytes.Add(grown)
}
