package plan

import (
	"slices"
	"strconv"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
	"github.com/ingestd/ingestd/segments/codec"
)

// The highest values of the options that count rows.
const (
	maxStripeRows = 10_000_000
	maxGroupRows  = 100_000
)

var tableOptions = []string{"sort_key", "compression", "compression_level", "stripe_row_limit", "chunk_group_row_limit"}

func createTable(s *sql.CreateTable) *CreateTable {
	if namespaceOf(s.Table) != catalog.Public {
		panic(errorAt(s.Table, fault.InvalidName, "tables can be created only in %s, not in %q", catalog.Public, s.Table.Namespace.Written))
	}
	check(s.Table, catalog.CheckName("table", s.Table.Name.Name))
	switch s.Using.Name {
	case "", "columnar":
	case "heap":
		panic(unsupported(s.Using, "USING heap"))
	default:
		panic(errorAt(s.Using, fault.UnknownObject, "access method %q does not exist", s.Using.Name).WithHint("use columnar"))
	}
	if n := len(s.Columns); n == 0 || n > catalog.MaxColumns {
		panic(errorAt(s.Table, fault.LimitExceeded, "a table has from 1 to %d columns, not %d", catalog.MaxColumns, n))
	}
	t := &catalog.Table{Namespace: catalog.Public, Name: s.Table.Name.Name}
	for _, def := range s.Columns {
		declareColumn(t, def)
	}
	setSortKey(t, s.SortKey)
	setOptions(t, s.Options)
	if t.SortKey == nil && t.TimeColumn != 0 {
		t.SortKey = []catalog.ColumnID{t.TimeColumn}
	}
	return &CreateTable{Schema: t, IfNotExists: s.IfNotExists}
}

func declareColumn(t *catalog.Table, def sql.ColumnDef) {
	name := def.Name.Name
	check(def.Name, catalog.CheckName("column", name))
	if i := t.Find(name); i >= 0 && t.Columns[i].Name == name {
		panic(errorAt(def.Name, fault.DuplicateColumn, "column %q is named more than once", name))
	}
	typ := resolveType(def.Type)
	if !typ.Storable() {
		panic(unsupported(def.Type, "a column of type "+typ.String()).WithHint("use jsonb"))
	}
	if def.Type.Field != "" {
		panic(unsupported(def.Type, "an interval column with a field"))
	}
	c := t.AddColumn(name, typ)
	t.Columns[len(t.Columns)-1].NotNull = def.NotNull
	if t.TimeColumn == 0 && typ.Kind.IsTimestamp() {
		t.TimeColumn = c.ID
	}
}

func setSortKey(t *catalog.Table, names []sql.Ident) {
	for _, c := range namedColumns(t, names) {
		t.SortKey = append(t.SortKey, c.ID)
	}
}

func setOptions(t *catalog.Table, options []sql.Option) {
	for i, o := range options {
		if slices.ContainsFunc(options[:i], func(earlier sql.Option) bool { return earlier.Name == o.Name }) {
			panic(errorAt(o, fault.InvalidParameter, "option %s is given more than once", o.Name))
		}
		setOption(t, o)
		// Checking after each option makes an error point at the one that caused it.
		_, err := codec.ParseCompression(t.Options.Compression, t.Options.CompressionLevel)
		check(o, err)
		if t.Options.StripeRows != 0 && t.Options.ChunkGroupRows > t.Options.StripeRows {
			panic(errorAt(o, fault.InvalidParameter, "chunk_group_row_limit must not exceed stripe_row_limit"))
		}
	}
}

func setOption(t *catalog.Table, o sql.Option) {
	switch o.Name {
	case "sort_key":
		if t.SortKey != nil {
			panic(errorAt(o, fault.InvalidParameter, "the table has both SORT KEY and sort_key"))
		}
		setSortKey(t, columnListOption(o))
	case "compression":
		t.Options.Compression = strings.ToLower(o.Value)
	case "compression_level":
		t.Options.CompressionLevel = countOption(o)
	case "stripe_row_limit":
		t.Options.StripeRows = rowsOption(o, maxStripeRows)
	case "chunk_group_row_limit":
		t.Options.ChunkGroupRows = rowsOption(o, maxGroupRows)
	case "partition_by", "retention", "unique_key":
		panic(unsupported(o, "option "+o.Name))
	default:
		panic(suggest(errorAt(o, fault.InvalidParameter, "unknown table option %q", o.Name), o.Name, tableOptions))
	}
}

func columnListOption(o sql.Option) []sql.Ident {
	names, err := sql.ParseColumnList(o.Value)
	if err != nil {
		panic(errorAt(o, fault.InvalidParameter, "%s must be column names with commas between them, not %q", o.Name, o.Value))
	}
	for i := range names {
		names[i].Pos = o.Pos
	}
	return names
}

func countOption(o sql.Option) int {
	n, err := strconv.Atoi(o.Value)
	if err != nil || n < 1 {
		panic(errorAt(o, fault.InvalidParameter, "%s must be a whole number above 0, not %q", o.Name, o.Value))
	}
	return n
}

func rowsOption(o sql.Option, limit int) int {
	n := countOption(o)
	if n > limit {
		panic(errorAt(o, fault.InvalidParameter, "%s %d is not between 1 and %d", o.Name, n, limit))
	}
	return n
}
