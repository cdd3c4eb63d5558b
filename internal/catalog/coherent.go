package catalog

import (
	"fmt"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// CheckStored refuses a schema that contradicts itself, on its way to or from the disk.
func (t *Table) CheckStored() error {
	if !t.hasSoundColumns() || !t.hasSoundKeys() {
		return fmt.Errorf("the schema of table %.100q contradicts itself", t.Name)
	}
	return nil
}

func (t *Table) hasSoundColumns() bool {
	var last ColumnID
	for _, c := range t.Columns {
		if c.ID <= last || c.ID > t.LastColumn || t.HoldsRows() && !c.Type.Storable() {
			return false
		}
		last = c.ID
	}
	return len(t.Columns) > 0
}

func (t *Table) hasSoundKeys() bool {
	lacks := func(id ColumnID) bool { return t.Position(id) < 0 }
	if slices.ContainsFunc(t.SortKey, lacks) || t.TimeColumn != 0 && (lacks(t.TimeColumn) || !t.Column(t.TimeColumn).Type.Kind.IsTimestamp()) {
		return false
	}
	if t.MergeSeries && (t.TimeColumn == 0 || slices.ContainsFunc(t.ColumnsOf(t.SeriesColumns()), func(c Column) bool { return c.Type.Layout() != vec.LayoutBytes })) {
		return false
	}
	return !slices.ContainsFunc(t.Indexes, func(i Index) bool { return len(i.Columns) == 0 || slices.ContainsFunc(i.Columns, lacks) })
}

func (e *Entry) check() error {
	if e.Schema != nil {
		return e.Schema.CheckStored()
	}
	if len(e.Segments)+len(e.Heads) > 0 { // a dropped table has no rows
		return errMalformed
	}
	return nil
}
