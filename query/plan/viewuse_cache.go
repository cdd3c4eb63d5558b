package plan

import (
	"cmp"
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
	known map[*catalog.Table]knownView
}

// knownView is what a view keeps, for as long as it has these sources.
type knownView struct {
	sources []*catalog.Table
	rollups []*Rollup
}

// Rollups is the function of that name, without histories. The caller only reads the result.
func (c *ViewCache) Rollups(view *catalog.Table, env Env) ([]*Rollup, error) {
	sources := sourcesOf(view, env)
	c.mu.Lock()
	known, ok := c.known[view]
	c.mu.Unlock()
	if ok && slices.Equal(known.sources, sources) {
		return known.rollups, nil
	}
	rollups, err := Rollups(view, Env{Catalog: env.Catalog, Rows: env.Rows})
	if err != nil {
		return nil, err
	}
	for _, r := range rollups {
		r.WithHistory = false
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.known == nil || len(c.known) == maxKnownViews {
		c.known = map[*catalog.Table]knownView{}
	}
	c.known[view] = knownView{sources, rollups}
	return rollups, nil
}

// sourcesOf returns all that a view reads, also through others. They are in
// order of size, which decides the table whose groups a join keeps.
func sourcesOf(view *catalog.Table, env Env) []*catalog.Table {
	all := []*catalog.Table{view}
	for i := 0; i < len(all); i++ {
		if all[i].View == nil || all[i].HoldsRows() {
			continue
		}
		for _, read := range all[i].View.Reads {
			if t := env.Catalog.Schema(catalog.Public, read.Table); t != nil && !slices.Contains(all, t) {
				all = append(all, t)
			}
		}
	}
	if all = all[1:]; env.Rows != nil {
		slices.SortStableFunc(all, func(a, b *catalog.Table) int { return cmp.Compare(env.Rows(a), env.Rows(b)) })
	}
	return all
}

// rollupsOver returns what the maintained views keep of a table's present rows.
func (b *binder) rollupsOver(table *catalog.Table) (rollups []*Rollup) {
	if table.View != nil || table.Namespace != catalog.Public {
		return nil
	}
	for i, readers := 0, b.viewsOf(table); i < len(readers); i++ {
		view := readers[i]
		readers = append(readers, slices.DeleteFunc(b.viewsOf(view), func(t *catalog.Table) bool { return slices.Contains(readers, t) })...)
		if !view.IsMaintained() {
			continue
		}
		kept, _ := b.env.Views.Rollups(view, b.env) // whoever names the view is told of an error
		for _, r := range kept {
			if r.Source.Table == table {
				rollups = append(rollups, r)
			}
		}
	}
	return rollups
}
