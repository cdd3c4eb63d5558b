package plan

import (
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/catalog"
)

// maxKnownViews bounds a ViewCache, whose entries outlive their schemas.
const maxKnownViews = 1024

// ViewCache saves statements from binding each view that might answer them.
// The zero value is ready, and is safe for concurrent use.
type ViewCache struct {
	mu    sync.Mutex
	known map[viewOfTable][]*Rollup
}

// viewOfTable is two versions of schemas.
type viewOfTable struct{ view, table *catalog.Table }

func (c *ViewCache) get(k viewOfTable) ([]*Rollup, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	rollups, ok := c.known[k]
	return rollups, ok
}

func (c *ViewCache) put(k viewOfTable, rollups []*Rollup) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.known == nil || len(c.known) == maxKnownViews {
		c.known = map[viewOfTable][]*Rollup{}
	}
	c.known[k] = rollups
}

// rollupsOver returns what the maintained views keep of a table's present rows.
func (b *binder) rollupsOver(table *catalog.Table) (rollups []*Rollup) {
	for i, readers := 0, b.viewsOf(table); i < len(readers); i++ {
		view := readers[i]
		readers = append(readers, slices.DeleteFunc(b.viewsOf(view), func(t *catalog.Table) bool { return slices.Contains(readers, t) })...)
		if view.IsMaintained() {
			rollups = append(rollups, b.rollupsBetween(viewOfTable{view, table})...)
		}
	}
	return rollups
}

func (b *binder) rollupsBetween(k viewOfTable) []*Rollup {
	rollups, ok := b.env.Views.get(k)
	if ok {
		return rollups
	}
	rollups, err := Rollups(k.view, b.env)
	if err != nil {
		return nil // whoever names the view is told
	}
	rollups = slices.DeleteFunc(rollups, func(r *Rollup) bool { return r.Source.Table != k.table })
	for _, r := range rollups {
		r.WithHistory = false
	}
	// What other views keep depends on further schemas, or on the sizes of tables.
	if len(k.view.View.Reads) == 1 && k.view.View.Source(k.table.Name) != nil {
		b.env.Views.put(k, rollups)
	}
	return rollups
}
