package mviews

import (
	"container/list"
	"sync"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// piece is the groups that a rollup makes of a node. It never changes.
type piece struct {
	parts []store.Part // one, or none if there are no groups
	bytes int64
	dense bool // stands for a stripe of which a selection keeps too much to copy
}

var densePiece = &piece{dense: true, bytes: pieceOverhead}

// pieceOverhead is about what a piece takes for each column, besides the values.
const pieceOverhead = 512

func newPiece(schema *catalog.Table, rows vec.Batch) *piece {
	p := &piece{parts: store.MemoryTable(schema, rows).Parts}
	for _, v := range rows.Columns {
		p.bytes += int64(v.Size()) + pieceOverhead
	}
	return p
}

func emptyRows(schema *catalog.Table) (rows vec.Batch) {
	for _, c := range schema.Columns {
		rows.Columns = append(rows.Columns, vec.New(c.Type))
	}
	return rows
}

func appendRows(rows *vec.Batch, more vec.Batch) {
	for i, v := range rows.Columns {
		v.AppendRange(more.Columns[i], 0, more.Len)
	}
	rows.Len += more.Len
}

// cache holds the pieces that were used last.
type cache struct {
	capacity int64

	mu      sync.Mutex
	bytes   int64
	entries map[key]*list.Element // of *entry
	order   list.List             // the latest first
}

type entry struct {
	key
	*piece
	used time.Time
}

func newCache(capacity int64) *cache {
	return &cache{capacity: capacity, entries: map[key]*list.Element{}}
}

func (c *cache) get(k key) *piece {
	c.mu.Lock()
	defer c.mu.Unlock()
	element := c.entries[k]
	if element == nil {
		return nil
	}
	c.order.MoveToFront(element)
	e := element.Value.(*entry)
	e.used = time.Now()
	return e.piece
}

func (c *cache) put(k key, p *piece) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries[k] != nil || p.bytes > c.capacity {
		return
	}
	c.entries[k] = c.order.PushFront(&entry{k, p, time.Now()})
	for c.bytes += p.bytes; c.bytes > c.capacity; {
		c.remove(c.order.Back())
	}
}

// sweep drops the pieces that are not live, and were last used before a time.
func (c *cache) sweep(live map[key]bool, before time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for k, element := range c.entries {
		if !live[k] && element.Value.(*entry).used.Before(before) {
			c.remove(element)
		}
	}
}

func (c *cache) remove(element *list.Element) {
	e := c.order.Remove(element).(*entry)
	c.bytes -= e.bytes
	delete(c.entries, e.key)
}
