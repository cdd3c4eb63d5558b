package exec

import (
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/scan"
	"github.com/ingestd/ingestd/query/plan"
)

// lookUp returns the table to scan: just one row of a row table, or none, if
// the filters give a value to each column of a unique key.
func lookUp(ctx context.Context, spec scan.Spec) *store.Table {
	t := spec.Table
	if !t.Schema.Heap || spec.NoPruning {
		return t
	}
	for _, key := range t.Schema.UniqueKeys() {
		values := make([]*vec.Vector, len(key))
		for i, id := range key {
			values[i] = fixedValue(spec, id)
		}
		if slices.Contains(values, nil) {
			continue
		}
		// If a chunk is damaged, the scan meets it too and says so.
		if found, err := t.Find(ctx, key, values); err == nil {
			return t.Only(slices.DeleteFunc(found.Stored, func(id store.RowID) bool { return id == store.NoRow }))
		}
	}
	return t
}

// fixedValue returns what a filter says that a column equals, or nil.
func fixedValue(spec scan.Spec, id catalog.ColumnID) *vec.Vector {
	for _, filter := range spec.Filters {
		c, ok := plan.AsComparison(filter)
		ref, bare := c.Left.(*plan.ColumnRef)
		if ok && bare && c.Op == "=" && slices.ContainsFunc(spec.Columns, func(s plan.ScanColumn) bool { return s.ID == ref.ID && s.Source.ID == id }) {
			return c.Value
		}
	}
	return nil
}
