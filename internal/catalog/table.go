package catalog

import (
	"math"
	"slices"
	"sort"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// The namespaces. Users create tables in Public only.
const (
	Public = "public"
	System = "system"
)

// Limits of a schema.
const (
	MaxNameBytes = 1024
	// MaxInferredColumns is where further keys of a row go into _extra.
	MaxInferredColumns = 1000
	// MaxColumns leaves room above that for the NAME__text siblings.
	MaxColumns = 2100
)

// TableID identifies a table for ever; a dropped table's is not reused.
type TableID uint64

// ColumnID identifies a column within its table for ever. 0 is no column.
type ColumnID = uint32

// Column is a column of a table.
type Column struct {
	ID      ColumnID `json:"id"`
	Name    string   `json:"name"`
	Type    vec.Type `json:"type"`
	NotNull bool     `json:"not_null,omitempty"`
	// BeyondFloat marks an inferred bigint column that has held a value which
	// a double cannot, so that it must not widen. The store sets it.
	BeyondFloat bool `json:"beyond_float,omitempty"`
	// Default is the SQL expression for a row that leaves the column out.
	Default string `json:"default,omitempty"`
	// Backfill, unless nil, is what the column holds in the rows that were stored
	// before it was added, as text in UTC. It is set then and never changes.
	Backfill *string `json:"backfill,omitempty"`
}

// RowID is a column that no schema lists and every table can be asked for. It
// holds what the store knows each row by.
var RowID = Column{ID: math.MaxUint32, Name: "row id", Type: vec.Int.Type()}

// Index is an index, or the one behind a PRIMARY KEY or UNIQUE constraint.
type Index struct {
	Name    string     `json:"name"`
	Columns []ColumnID `json:"columns"`
	Hash    bool       `json:"hash,omitempty"` // serves equality only
	// Unique allows one row for each key that has no NULL.
	Unique     bool `json:"unique,omitempty"`
	Constraint bool `json:"constraint,omitempty"`
	Primary    bool `json:"primary,omitempty"`
}

// Options are a table's storage settings. A zero field means the default.
type Options struct {
	Compression      string `json:"compression,omitempty"`
	CompressionLevel int    `json:"compression_level,omitempty"`
	StripeRows       int    `json:"stripe_row_limit,omitempty"`
	ChunkGroupRows   int    `json:"chunk_group_row_limit,omitempty"`
	// PartitionBy is whole months or has none. It and Retention need a time column.
	PartitionBy vec.Span `json:"partition_by,omitzero"`
	Retention   vec.Span `json:"retention,omitzero"`
	// LocalRetention is how long rows stay on disk before they move to the lake. It needs a time column too.
	LocalRetention vec.Span `json:"local_retention,omitzero"`
}

// Table is a table's schema. Once committed it is immutable, and its address
// identifies that version of it: to change a table, change a Clone.
type Table struct {
	ID        TableID `json:"id"`      // set by the store
	Version   uint64  `json:"version"` // set by the store; rises with each change
	Namespace string  `json:"namespace"`
	Name      string  `json:"name"`
	// Inferred tables grow and widen to fit their input; the others are strict.
	Inferred bool     `json:"inferred,omitempty"`
	Columns  []Column `json:"columns"`
	// LastColumn is the highest ID that any column has ever had.
	LastColumn ColumnID   `json:"last_column"`
	TimeColumn ColumnID   `json:"time_column,omitempty"` // a timestamp column, or 0
	SortKey    []ColumnID `json:"sort_key,omitempty"`
	// MergeSeries makes the sort key unique: it is the tags (text or jsonb)
	// and then the time column, and a row that repeats a key takes the place
	// of the older row, keeping that row's values where it has NULL.
	MergeSeries bool `json:"merge_series,omitempty"`
	// Overwrite makes that row keep nothing of the older one.
	Overwrite bool `json:"overwrite,omitempty"`
	// Indexes are immutable. A MergeSeries table has no unique one.
	Indexes []Index `json:"indexes,omitempty"`
	// View, unless nil, gives the rows, and none are stored.
	View *View `json:"view,omitempty"`
	// Heap marks a row table.
	Heap    bool    `json:"heap,omitempty"`
	Options Options `json:"options"`

	indexOnce sync.Once
	byName    map[string]int // by exact name, and by folded name behind a NUL
}

// heapGroupRows keeps small what must be decoded to read one row of a row table.
const heapGroupRows = 1000

// Storage returns the options by which stripes are written.
func (t *Table) Storage() Options {
	if t.Heap {
		o := t.Options
		return Options{Compression: "none", ChunkGroupRows: heapGroupRows, PartitionBy: o.PartitionBy, Retention: o.Retention, LocalRetention: o.LocalRetention}
	}
	return t.Options
}

// Clone returns a copy of t that may be changed until it is committed.
func (t *Table) Clone() *Table {
	return &Table{
		ID: t.ID, Version: t.Version, Namespace: t.Namespace, Name: t.Name, Inferred: t.Inferred,
		Columns: slices.Clone(t.Columns), LastColumn: t.LastColumn, TimeColumn: t.TimeColumn,
		SortKey: slices.Clone(t.SortKey), MergeSeries: t.MergeSeries, Overwrite: t.Overwrite,
		Indexes: slices.Clone(t.Indexes), View: t.View, Heap: t.Heap, Options: t.Options,
	}
}

// AddColumn appends a column to an uncommitted table and returns it.
func (t *Table) AddColumn(name string, typ vec.Type) Column {
	t.indexOnce.Do(t.buildIndex)
	t.LastColumn++
	t.Columns = append(t.Columns, Column{ID: t.LastColumn, Name: name, Type: typ})
	t.index(len(t.Columns) - 1)
	return t.Columns[len(t.Columns)-1]
}

// AddTag adds a text column to the series of an uncommitted MergeSeries table.
func (t *Table) AddTag(name string) Column {
	c := t.AddColumn(name, vec.Text.Type())
	t.SortKey = slices.Insert(t.SortKey, len(t.SeriesColumns()), c.ID)
	return c
}

// Find returns the position in Columns of the column with this name, or else
// of the first whose name differs only in case, or else -1.
func (t *Table) Find(name string) int {
	t.indexOnce.Do(t.buildIndex)
	if i, ok := t.byName[name]; ok && !strings.HasPrefix(name, "\x00") {
		return i
	}
	if i, ok := t.byName["\x00"+Fold(name)]; ok {
		return i
	}
	return -1
}

func (t *Table) buildIndex() {
	t.byName = make(map[string]int, 2*len(t.Columns))
	for i := range t.Columns {
		t.index(i)
	}
}

func (t *Table) index(i int) {
	name := t.Columns[i].Name
	t.byName[name] = i
	folded := "\x00" + Fold(name)
	if _, taken := t.byName[folded]; !taken {
		t.byName[folded] = i
	}
}

// Position returns where in Columns the column with this ID is, or -1.
func (t *Table) Position(id ColumnID) int {
	// Columns are only appended or removed, so their IDs ascend.
	if at := int(id) - 1; at >= 0 && at < len(t.Columns) && t.Columns[at].ID == id {
		return at
	}
	i, ok := sort.Find(len(t.Columns), func(i int) int { return int(id) - int(t.Columns[i].ID) })
	if !ok {
		return -1
	}
	return i
}

// Column returns the column with this ID, which must exist.
func (t *Table) Column(id ColumnID) Column { return t.Columns[t.Position(id)] }

// ColumnsOf returns the columns with these IDs, which must exist.
func (t *Table) ColumnsOf(ids []ColumnID) []Column {
	columns := make([]Column, len(ids))
	for i, id := range ids {
		columns[i] = t.Column(id)
	}
	return columns
}

// NamesOf returns the names of the columns with these IDs, which must exist.
func (t *Table) NamesOf(ids []ColumnID) []string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = t.Column(id).Name
	}
	return names
}

// SeriesColumns returns the sort-key columns that come before the time
// column, when that ends the key. Their values name a series.
func (t *Table) SeriesColumns() []ColumnID {
	if n := len(t.SortKey); n > 0 && t.SortKey[n-1] == t.TimeColumn {
		return t.SortKey[:n-1]
	}
	return nil
}

// Fold returns the form in which names that differ only in case are equal.
func Fold(name string) string { return strings.ToLower(name) }

// CheckName refuses a name that a table or column cannot have. what says which it is.
func CheckName(what, name string) error {
	switch {
	case name == "":
		return fault.InvalidName.Errorf("a %s name is empty", what)
	case len(name) > MaxNameBytes:
		return fault.InvalidName.Errorf("%s name %.40q... is longer than %d bytes", what, name, MaxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return fault.InvalidName.Errorf("%s name %q has a control character or is not UTF-8", what, name)
	}
	return nil
}
