package batch

import (
	"strings"

	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// Table collects the rows for one table, and the changes to its schema.
type Table struct {
	batch  *Batch
	base   *catalog.Table // nil if the table is new
	schema *catalog.Table // base until it must change
	rows   int
	bad    error // the first fault of the current row

	fields   []*Field
	byName   map[string]*Field // by each spelling of a key
	byColumn []*Field          // by position in schema.Columns; may be shorter
	spans    []span            // of each row
	series   []*store.Series   // of each row, or empty

	timeFormat instant.Format // of the time column

	homeless Field // stands for any key that gets no column
	extra    extra

	columnIDs []catalog.ColumnID
	vectors   []*vec.Vector
}

// span is a part of the body.
type span struct{ start, end uint32 }

func (t *Table) reset(b *Batch, name string, base *catalog.Table) {
	if t.byName == nil {
		t.byName = map[string]*Field{}
	}
	clear(t.byName)
	clear(t.series)
	*t = Table{
		batch: b, base: base, schema: base, byName: t.byName, timeFormat: b.options.TimeFormat,
		fields: t.fields[:0], byColumn: t.byColumn[:0], spans: t.spans[:0], series: t.series[:0],
		columnIDs: t.columnIDs[:0], vectors: t.vectors[:0],
	}
	if base == nil {
		t.schema = &catalog.Table{Namespace: catalog.Public, Name: name, Inferred: true}
	}
}

func (t *Table) capacity() int { return 8*cap(t.spans) + 8*cap(t.series) + 64*len(t.byName) }

// Name returns the table's name in its first spelling.
func (t *Table) Name() string { return t.schema.Name }

// Strict reports whether the table was declared, so that it cannot change.
func (t *Table) Strict() bool { return !t.schema.Inferred }

// Committed returns the table's stored schema if the request has not changed it so far, or nil.
func (t *Table) Committed() *catalog.Table {
	if t.schema != t.base {
		return nil
	}
	return t.base
}

// edit returns the schema for changing it.
func (t *Table) edit() *catalog.Table {
	if t.schema == t.base {
		t.schema = t.base.Clone()
	}
	return t.schema
}

// Column returns the column that takes a key's values, if it exists.
func (t *Table) Column(name string) (catalog.Column, bool) {
	if at := t.find(name); at >= 0 {
		return t.schema.Columns[at], true
	}
	return catalog.Column{}, false
}

func (t *Table) find(name string) int {
	at := t.schema.Find(name)
	if at >= 0 && t.schema.Columns[at].Name != name && t.isCaseful(name) {
		return -1
	}
	return at
}

func (t *Table) isCaseful(name string) bool {
	return t.batch.caseful != nil && t.batch.caseful[t.fold(name)] || t.batch.options.Dialect.isCaseful(name)
}

func (t *Table) fold(name string) columnKey {
	return columnKey{catalog.Fold(t.schema.Name), catalog.Fold(name)}
}

// Field returns what takes the values of a key. If the key needs a new column,
// that has the kind given. The Field lasts for the pass unless it is Transient.
func (t *Table) Field(name []byte, kind vec.Kind) *Field {
	if f := t.byName[string(name)]; f != nil {
		return f
	}
	return t.fieldNamed(string(name), kind)
}

// KnownField returns what Field has returned for a key in this pass, or nil.
func (t *Table) KnownField(name []byte) *Field { return t.byName[string(name)] }

func (t *Table) fieldNamed(name string, kind vec.Kind) *Field {
	f := t.byName[name]
	if f == nil {
		if f = t.resolve(name, kind); !f.Transient() {
			t.byName[name] = f
			f.spellings++
		}
	}
	return f
}

func (t *Table) resolve(name string, kind vec.Kind) *Field {
	at := t.find(name)
	switch key := t.timeKey(); {
	case key != "" && (name == key || strings.EqualFold(name, key) && !t.isCaseful(name)):
		if t.base == nil && t.schema.TimeColumn == 0 {
			return t.newTimeField(name)
		}
		if t.schema.TimeColumn != 0 {
			at = t.schema.Position(t.schema.TimeColumn)
		}
	case (key != "" || len(t.batch.options.TimeKeys) > 1) && t.isTime(at):
		return t.Renamed(name, kind)
	}
	if at >= 0 {
		return t.fieldAt(at)
	}
	if err := t.checkNewColumn(name, catalog.MaxInferredColumns); err != nil {
		return t.homelessField(name, err)
	}
	return t.newField(name, kind)
}

func (t *Table) isTime(at int) bool { return at >= 0 && t.schema.Columns[at].ID == t.schema.TimeColumn }

// Renamed returns the field for a key whose own name is taken by the time or by a tag.
func (t *Table) Renamed(name string, kind vec.Kind) *Field {
	t.batch.Warn("%q is the name of the time or of a tag, so its values are in %q", name, name+fieldSuffix)
	return t.fieldNamed(name+fieldSuffix, kind)
}

// checkNewColumn says why the table cannot have this column as well.
func (t *Table) checkNewColumn(name string, limit int) error {
	switch {
	case t.Strict():
		return fault.UnknownColumn.Errorf("table %q has no column %.80q", t.Name(), name)
	case len(t.schema.Columns) >= limit:
		return errFull
	default:
		return catalog.CheckName("column", name)
	}
}

var errFull = fault.LimitExceeded.Errorf("the table has reached its limit of %d columns", catalog.MaxInferredColumns)

func (t *Table) newField(name string, kind vec.Kind) *Field {
	if chosen := t.batch.options.Types.of(name); chosen != vec.Unknown {
		kind = chosen
	} else if t.batch.numeric != nil && t.batch.numeric[columnKey{t.Name(), name}] {
		kind = vec.Int
	} else if settled := t.batch.options.Dialect.Kinds[name]; settled != 0 {
		kind = vec.Kind(settled)
	}
	t.edit().AddColumn(name, kind.Type())
	return t.fieldAt(len(t.schema.Columns) - 1)
}

// fieldAt returns the field of the column at this position in the schema.
func (t *Table) fieldAt(at int) *Field {
	for len(t.byColumn) <= at {
		t.byColumn = append(t.byColumn, nil)
	}
	if t.byColumn[at] == nil {
		if !t.batch.spend(t.rows + 1) {
			return t.homelessField("", t.batch.failure)
		}
		f := t.batch.fields.next()
		f.reset(t, at)
		t.byColumn[at], t.fields = f, append(t.fields, f)
	}
	return t.byColumn[at]
}

// ownField returns the field of a column that ingest itself names, and makes
// the column if need be. Such columns may pass the limit of inferred ones.
func (t *Table) ownField(name string, kind vec.Kind) (*Field, error) {
	at := t.schema.Find(name)
	if at >= 0 && (t.schema.Columns[at].Name == name || !t.isCaseful(strings.TrimSuffix(name, textSuffix))) {
		return t.fieldAt(at), nil
	}
	if err := t.checkNewColumn(name, catalog.MaxColumns); err != nil {
		return nil, err
	}
	return t.newField(name, kind), nil
}

// Fail marks the current row as bad.
func (t *Table) Fail(cause error) {
	if t.bad == nil {
		t.bad = cause
	}
}

var errLongRow = fault.LimitExceeded.Errorf("the row is longer than %d MiB", maxRowBytes>>20)

// EndRow ends the row that is this part of the body. It returns an error if
// the request fails.
func (t *Table) EndRow(start, end int) error {
	if len(t.extra.text) != 0 {
		t.endExtra()
	}
	if end-start > maxRowBytes {
		t.Fail(errLongRow)
	}
	t.spans = append(t.spans, span{uint32(start), uint32(end)})
	t.rows++
	if !t.batch.spend(len(t.fields)+rowCells) || t.batch.failure != nil {
		return t.batch.failure
	}
	if cause := t.bad; cause != nil {
		t.bad = nil
		return t.reject(t.rows-1, cause)
	}
	return nil
}

func (t *Table) reject(row int, cause error) error {
	return t.batch.Reject(t.Name(), int(t.spans[row].start), int(t.spans[row].end), cause)
}
