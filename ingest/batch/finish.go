package batch

import (
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// finish makes the decisions that need whole columns, and adds t's write to
// the batch unless they call for another pass.
func (t *Table) finish() error {
	for _, step := range [...]func(*Table) error{
		(*Table).findTime, (*Table).readTimes, (*Table).fillDefaults, (*Table).checkNotNull, (*Table).rejectExpired,
		(*Table).applySortKey, (*Table).applyUniqueKey, (*Table).explainSiblings, (*Table).explainTypes, (*Table).explainZoneColumn,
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
	var doubtful []int // positions of NOT NULL columns that may have a NULL
	for at := range t.schema.Columns {
		if f := t.existingField(at); t.schema.Columns[at].NotNull && (f == nil || len(f.vector().Nulls) != 0) {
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
