package batch

import (
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// What a key's column is called when another kind of column has its name.
const (
	fieldSuffix = "_field"
	tagSuffix   = "_tag"
)

// Tag is a key and value that help to name a series.
type Tag struct{ Key, Value []byte }

// UsePoints prepares t for rows that come as tags, fields and a time, and makes
// a new table one that merges them by series. It reports whether rows name
// their tags with a Series; otherwise tags are fields like any other.
func (t *Table) UsePoints() (bySeries bool) {
	if t.base == nil && t.schema.TimeColumn == 0 {
		t.newTimeField(arrivalColumn)
		t.schema.MergeSeries = true
	}
	if t.schema.TimeColumn != 0 {
		if f := t.timeField(); f.values.Len == 0 && !f.Transient() {
			f.hold(f.column().Type)
		}
	}
	return t.schema.MergeSeries && t.schema.Inferred
}

// TimeField returns the field for Field.Time, or nil if the table has no time column.
func (t *Table) TimeField() *Field {
	if t.schema.TimeColumn == 0 {
		return nil
	}
	return t.timeField()
}

// Time gives the current row its time. f must be the TimeField, after UsePoints.
func (f *Field) Time(nanos int64) {
	if f.values.Len < f.table.rows {
		f.values.AppendNulls(f.table.rows - f.values.Len)
	}
	f.values.AppendInt(nanos)
}

// PointField is Field for a key that must stay apart from the time and the series' tags.
func (t *Table) PointField(key []byte, kind vec.Kind) *Field {
	name := string(key)
	for at := t.schema.Find(name); t.isTime(at) || t.schema.Inferred && t.isTag(at); at = t.schema.Find(name) {
		name += fieldSuffix
	}
	return t.fieldNamed(name, kind)
}

// PointFieldAt is PointField for a caller that keeps a guess at the column's position.
func (t *Table) PointFieldAt(guess *int, key []byte, kind vec.Kind) *Field {
	at := *guess
	if at < len(t.schema.Columns) && t.schema.Columns[at].Name == string(key) && t.existingField(at) == nil &&
		!t.isTime(at) && !t.isTag(at) && t.timeKey() == "" {
		f := t.fieldAt(at)
		f.spellings++
		return f
	}
	f := t.PointField(key, kind)
	*guess = max(f.at, 0)
	return f
}

func (t *Table) isTag(at int) bool {
	return at >= 0 && t.schema.MergeSeries && slices.Contains(t.schema.SeriesColumns(), t.schema.Columns[at].ID)
}

// SetSeries gives the current row its series.
func (t *Table) SetSeries(s *store.Series) { t.series = append(t.series, s) }

// NewSeries returns the series with these tags, whose keys must differ, and
// adds the tag columns that the table lacks. It uses up the keys.
func (t *Table) NewSeries(tags []Tag) (*store.Series, error) {
	resolved := make([]store.Tag, 0, len(tags))
	// A key that is spelled as its column has the first claim to it.
	for _, exact := range [...]bool{true, false} {
		for i := range tags {
			tag := &tags[i]
			if tag.Key == nil {
				continue
			}
			name := string(tag.Key)
			if c, ok := t.Column(name); exact && (!ok || c.Name != name) {
				continue
			}
			id, err := t.tagColumn(name, resolved)
			if err != nil {
				return nil, err
			}
			resolved, tag.Key = append(resolved, store.Tag{Column: id, Value: tag.Value}), nil
		}
	}
	return store.NewSeries(resolved), nil
}

// tagColumn finds or makes a tag's column, which must be none of those taken.
func (t *Table) tagColumn(name string, taken []store.Tag) (catalog.ColumnID, error) {
	for at := t.schema.Find(name); at >= 0; at = t.schema.Find(name) {
		c := t.schema.Columns[at]
		if t.isTag(at) && c.Type.Kind == vec.Text {
			if !slices.ContainsFunc(taken, func(tag store.Tag) bool { return tag.Column == c.ID }) {
				return c.ID, nil
			}
			if c.Name != name {
				break
			}
		}
		name += tagSuffix
	}
	if err := t.checkNewColumn(name, catalog.MaxInferredColumns); err != nil {
		return 0, fault.BadRow.Errorf("tag %.80q: %s", name, fault.From(err).Message)
	}
	return t.edit().AddTag(name).ID, nil
}
