package batch

import (
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// finish makes the decisions that need whole columns, and adds t's write to
// the batch unless they call for another pass.
func (t *Table) finish() error {
	for _, step := range [...]func(*Table) error{
		(*Table).findTime, (*Table).readTimes, (*Table).checkNotNull, (*Table).applySortKey,
	} {
		for _, f := range t.fields {
			f.values.AppendNulls(t.rows - f.values.Len)
		}
		if err := step(t); err != nil {
			return err
		}
		if t.batch.again || t.batch.failure != nil {
			return t.batch.failure
		}
	}
	for _, f := range t.fields {
		t.columnIDs, t.vectors = append(t.columnIDs, f.column().ID), append(t.vectors, f.vector())
	}
	rows := store.Rows{Len: t.rows, Columns: t.columnIDs, Vectors: t.vectors}
	if len(t.series) != 0 {
		rows.Series = t.series
	}
	t.batch.writes = append(t.batch.writes, store.Write{Base: t.base, Schema: t.schema, Rows: rows})
	return nil
}

// holdsTimesAsText reports whether f's values are yet to be read as times.
func (f *Field) holdsTimesAsText() bool { return f.direct == vec.Text && f.Kind().IsTimestamp() }

// vector returns f's finished values.
func (f *Field) vector() *vec.Vector {
	if f.holdsTimesAsText() {
		return &f.times
	}
	return &f.values
}

func (t *Table) checkNotNull() error {
	if !t.Strict() {
		return nil
	}
	var doubtful []int // positions of NOT NULL columns that may have a NULL
	for at, c := range t.schema.Columns {
		if f := t.existingField(at); c.NotNull && (f == nil || len(f.vector().Nulls) != 0) {
			doubtful = append(doubtful, at)
		}
	}
	for row := 0; row < t.rows && len(doubtful) != 0; row++ {
		for _, at := range doubtful {
			if f := t.existingField(at); f != nil && !f.vector().IsNull(row) {
				continue
			}
			cause := fault.NotNullViolation.Errorf("column %q is NOT NULL, and the row has no value for it", t.schema.Columns[at].Name)
			if err := t.reject(row, cause); err != nil {
				return err
			}
			break
		}
	}
	return nil
}

// existingField returns nil for a column that no row has given a value.
func (t *Table) existingField(at int) *Field {
	if at < 0 || at >= len(t.byColumn) {
		return nil
	}
	return t.byColumn[at]
}

func (t *Table) applySortKey() error {
	names := t.batch.options.SortKey
	if len(names) == 0 {
		return nil
	}
	var key []catalog.ColumnID
	for _, name := range names {
		c, ok := t.Column(name)
		switch {
		case !ok && t.base == nil:
			return fault.UnknownColumn.Errorf("sort_key names %.80q, which no row has a value for", name)
		case ok && slices.Contains(key, c.ID):
			return fault.DuplicateColumn.Errorf("sort_key names %q twice", c.Name)
		}
		key = append(key, c.ID)
	}
	if t.base == nil {
		t.schema.SortKey = key
	} else if !slices.Equal(key, t.schema.SortKey) {
		t.batch.Warn("table %q exists and keeps its sort key; sort_key=%.200s applies to a new table only", t.Name(), strings.Join(names, ","))
	}
	return nil
}
