package catalog

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// GrewFrom reports whether t is base as ingest may have changed it: with more
// columns or tags, which are NULL in older rows, or with bigints widened. A row
// that was made for base then means the same in t, and breaks none of its rules.
func (t *Table) GrewFrom(base *Table) bool {
	if !base.Inferred || len(t.Columns) < len(base.Columns) || !t.hasRulesOf(base) {
		return false
	}
	for i, c := range t.Columns {
		if i < len(base.Columns) && !c.grewFrom(base.Columns[i]) {
			return false
		}
		if i >= len(base.Columns) && (c.NotNull || c.Default != "" || c.Backfill != nil) {
			return false
		}
	}
	return true
}

func (t *Table) hasRulesOf(base *Table) bool {
	key := t.SortKey
	if t.MergeSeries {
		key = slices.DeleteFunc(slices.Clone(key), func(id ColumnID) bool { return id > base.LastColumn })
	}
	sameIndex := func(a, b Index) bool { return a.Unique == b.Unique && slices.Equal(a.Columns, b.Columns) }
	return t.ID == base.ID && t.TimeColumn == base.TimeColumn && t.Heap == base.Heap && t.Options == base.Options &&
		slices.Equal(key, base.SortKey) && slices.EqualFunc(t.Indexes, base.Indexes, sameIndex)
}

func (c Column) grewFrom(old Column) bool {
	if !old.BeyondFloat {
		old.BeyondFloat = c.BeyondFloat
		if old.Type.Kind == vec.Int && c.Type.Kind == vec.Float {
			old.Type = c.Type
		}
	}
	return c == old
}
