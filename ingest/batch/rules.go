package batch

import (
	"slices"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// Defaults computes a column's default for each of some rows.
type Defaults func(c catalog.Column, rows int, now time.Time) (*vec.Vector, error)

// fillDefaults gives a column's default to the rows that have no value for it.
func (t *Table) fillDefaults() error {
	for at := range t.schema.Columns {
		c, f := &t.schema.Columns[at], t.existingField(at)
		if c.Default == "" || f != nil && len(f.vector().Nulls) == 0 {
			continue
		}
		values, err := t.batch.options.Defaults(*c, t.rows, t.batch.options.Now)
		if err != nil {
			return columnError(c.Name, err)
		}
		if f != nil {
			values = f.orElse(values)
		} else if f = t.fieldAt(at); f.Transient() {
			return nil
		}
		f.hold(c.Type)
		f.values.AppendRange(values, 0, t.rows)
	}
	return nil
}

// orElse returns f's values, and the others in the rows that gave none.
func (f *Field) orElse(others *vec.Vector) *vec.Vector {
	own, merged := f.vector(), vec.New(others.Type)
	for row := range own.Len {
		if spilled := f.sibling != nil && !f.sibling.Transient() && !f.sibling.values.IsNull(row); own.IsNull(row) && !spilled {
			merged.AppendRow(others, row)
		} else {
			merged.AppendRow(own, row)
		}
	}
	return merged
}

// rejectExpired sets aside the rows that are too old to keep. They are not bad, so the others stay.
func (t *Table) rejectExpired() error {
	if t.schema.Options.Retention == (vec.Span{}) {
		return nil
	}
	f := t.existingField(t.schema.Position(t.schema.TimeColumn))
	if f == nil {
		return nil
	}
	times, horizon := f.vector(), t.schema.Options.Horizon(t.batch.options.Now)
	for row, nanos := range times.Ints {
		if nanos >= horizon || times.IsNull(row) {
			continue
		}
		if err := t.batch.setAside(t.Name(), int(t.spans[row].start), int(t.spans[row].end), t.schema.Expired(nanos)); err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) applySortKey() error {
	names := t.batch.options.SortKey
	key, err := t.keyOf("sort_key", names)
	switch {
	case key == nil:
	case t.base == nil:
		t.schema.SortKey = key
	case !slices.Equal(key, t.schema.SortKey):
		t.batch.Warn("table %q exists and keeps its sort key; sort_key=%.200s applies to a new table only", t.Name(), strings.Join(names, ","))
	}
	return err
}

func (t *Table) applyUniqueKey() error {
	names := t.batch.options.UniqueKey
	key, err := t.keyOf("unique_key", names)
	isKey := func(other []catalog.ColumnID) bool {
		return slices.Equal(slices.Sorted(slices.Values(key)), slices.Sorted(slices.Values(other)))
	}
	switch {
	case key == nil:
	case t.base == nil:
		index := catalog.Index{Columns: key, Unique: true, Constraint: true}
		index.Name = t.schema.IndexName(index, func(string) bool { return false })
		t.schema.Indexes = []catalog.Index{index}
	case !slices.ContainsFunc(t.schema.UniqueKeys(), isKey):
		t.batch.Warn("table %q exists and is not unique on %.200s; unique_key applies to a new table only, and ALTER TABLE ... ADD UNIQUE to this one",
			t.Name(), strings.Join(names, ","))
	}
	return err
}

// keyOf finds the columns that a parameter lists. One that an existing table lacks is 0.
func (t *Table) keyOf(parameter string, names []string) (key []catalog.ColumnID, _ error) {
	for _, name := range names {
		c, ok := t.Column(name)
		switch {
		case !ok && t.base == nil:
			return nil, fault.UnknownColumn.Errorf("%s names %.80q, which no row has a value for", parameter, name)
		case ok && slices.Contains(key, c.ID):
			return nil, fault.DuplicateColumn.Errorf("%s names %q twice", parameter, c.Name)
		}
		key = append(key, c.ID)
	}
	return key, nil
}
