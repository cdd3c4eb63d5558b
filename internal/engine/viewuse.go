package engine

import (
	"maps"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/query/plan"
)

// viewUses counts the statements that each materialized view has served since the start.
type viewUses struct {
	mu     sync.Mutex
	counts map[catalog.TableID]int64
}

func (u *viewUses) of(view *catalog.Table) int64 {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.counts[view.ID]
}

// add counts a use. At a view's first, it forgets those that the snapshot shows to have been dropped.
func (u *viewUses) add(view *catalog.Table, s *store.Snapshot) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.counts == nil {
		u.counts = map[catalog.TableID]int64{}
	}
	if u.counts[view.ID]++; u.counts[view.ID] > 1 {
		return
	}
	tables := s.Tables()
	maps.DeleteFunc(u.counts, func(id catalog.TableID, _ int64) bool {
		return id < view.ID && !slices.ContainsFunc(tables, func(t *store.Table) bool { return t.Schema.ID == id })
	})
}

// scanned returns the rows that a scan reads, and notes them if they are a materialized view's.
func (x *execution) scanned(schema *catalog.Table) *store.Table {
	if x.readable != nil && !x.readable[schema] {
		panic(fault.InternalError.Errorf("the plan did not name table %q", schema.Name))
	}
	if schema.IsMaterialized() && !slices.Contains(x.viewsUsed, schema.Name) {
		x.viewsUsed = append(x.viewsUsed, schema.Name)
	}
	return x.view.table(schema)
}

// countViews credits the views that a statement has read.
func (x *execution) countViews() {
	for _, name := range slices.Backward(x.viewsUsed) {
		if view := x.view.snapshot.Table(catalog.Public, name); view != nil {
			x.session.engine.viewUses.add(view.Schema, x.view.snapshot)
			x.outcome.View = name
		}
	}
}

// rowsBetween estimates the rows of a table whose time is from first to last, as if each part's were spread evenly.
func (v *view) rowsBetween(schema *catalog.Table, first, last int64) (rows float64) {
	for _, part := range v.snapshot.Table(schema.Namespace, schema.Name).Parts {
		share := 1.0
		if lo, hi, ok := part.TimeRange(); ok {
			share = max(0, float64(min(hi, last))-float64(max(lo, first))+1) / (float64(hi) - float64(lo) + 1)
		}
		rows += share * float64(part.Rows())
	}
	return rows
}

func (v *view) groupCount(r *plan.Rollup) int64 {
	return v.engine.views.Estimate(r, v.table(r.Source.Table))
}
