package engine

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments/codec"
)

// systemTable is a table that is computed from the users' tables.
type systemTable struct {
	schema   *catalog.Table
	describe func(*rowBuilder, *store.Table)
}

var systemTables = []*systemTable{
	newSystemTable("tables", describeTable, []systemColumn{
		{"name", vec.Text}, {"rows", vec.Int}, {"bytes", vec.Int}, {"stripes", vec.Int}, {"segments", vec.Int},
		{"head_rows", vec.Int}, {"deleted_rows", vec.Int}, {"inferred", vec.Bool}, {"time_column", vec.Text},
		{"sort_key", vec.Text}, {"compression", vec.Text},
	}),
	newSystemTable("columns", describeColumns, []systemColumn{
		{"table_name", vec.Text}, {"name", vec.Text}, {"position", vec.Int}, {"type", vec.Text},
		{"not_null", vec.Bool}, {"sort_key_position", vec.Int}, {"bytes", vec.Int},
	}),
	newSystemTable("stripes", describeStripes, []systemColumn{
		{"table_name", vec.Text}, {"segment", vec.Int}, {"stripe", vec.Int}, {"rows", vec.Int}, {"deleted_rows", vec.Int},
		{"chunk_groups", vec.Int}, {"bytes", vec.Int}, {"min_time", vec.TimestampTZ}, {"max_time", vec.TimestampTZ},
	}),
}

type systemColumn struct {
	name string
	kind vec.Kind
}

func newSystemTable(name string, describe func(*rowBuilder, *store.Table), columns []systemColumn) *systemTable {
	schema := &catalog.Table{Namespace: catalog.System, Name: name}
	for _, c := range columns {
		schema.AddColumn(c.name, c.kind.Type())
	}
	return &systemTable{schema: schema, describe: describe}
}

func findSystemTable(namespace, name string) *systemTable {
	for _, t := range systemTables {
		if strings.EqualFold(namespace, catalog.System) && strings.EqualFold(name, t.schema.Name) {
			return t
		}
	}
	return nil
}

func (t *systemTable) compute(snapshot *store.Snapshot) *store.Table {
	var b rowBuilder
	for _, c := range t.schema.Columns {
		b.Columns = append(b.Columns, vec.New(c.Type))
	}
	for _, table := range snapshot.Tables() {
		if table.Schema.Namespace == catalog.Public {
			t.describe(&b, table)
		}
	}
	return store.MemoryTable(t.schema, b.Batch)
}

type rowBuilder struct{ vec.Batch }

// add appends a row. A nil value is NULL.
func (b *rowBuilder) add(values ...any) {
	for i, v := range b.Columns {
		switch x := values[i].(type) {
		case string:
			v.AppendString(x)
		case bool:
			v.AppendBool(x)
		case int:
			v.AppendInt(int64(x))
		case int64:
			v.AppendInt(x)
		default:
			v.AppendNulls(1)
		}
	}
	b.Len++
}

func nullUnless(known bool, value any) any {
	if known {
		return value
	}
	return nil
}

func describeTable(b *rowBuilder, t *store.Table) {
	var rows, deleted, headRows, stripes int
	var bytes int64
	segments := map[store.SourceID]bool{}
	for _, part := range t.Parts {
		gone := deletedRows(part)
		rows, deleted = rows+part.Rows()-gone, deleted+gone
		s, ok := store.StripeOf(part)
		if !ok {
			headRows += part.Rows() - gone
			continue
		}
		stripes++
		if !segments[s.SegmentID] {
			segments[s.SegmentID], bytes = true, bytes+s.Segment.Size()
		}
	}
	schema := t.Schema
	var timeColumn any
	if schema.TimeColumn != 0 {
		timeColumn = schema.Column(schema.TimeColumn).Name
	}
	key := make([]string, len(schema.SortKey))
	for i, id := range schema.SortKey {
		key[i] = schema.Column(id).Name
	}
	b.add(schema.Name, rows, bytes, stripes, len(segments), headRows, deleted, schema.Inferred, timeColumn,
		nullUnless(len(key) > 0, strings.Join(key, ", ")), cmp.Or(schema.Options.Compression, codec.Zstd.String()))
}

func describeColumns(b *rowBuilder, t *store.Table) {
	for i, c := range t.Schema.Columns {
		place := slices.Index(t.Schema.SortKey, c.ID)
		b.add(t.Schema.Name, c.Name, i+1, c.Type.String(), c.NotNull, nullUnless(place >= 0, place+1), storedBytes(t.Parts, c))
	}
}

func describeStripes(b *rowBuilder, t *store.Table) {
	numbers := map[store.SourceID]int{}
	for i, part := range t.Parts {
		if s, ok := store.StripeOf(part); ok {
			lo, hi, timed := part.TimeRange()
			b.add(t.Schema.Name, int64(s.SegmentID), numbers[s.SegmentID], part.Rows(), deletedRows(part), part.Groups(),
				storedBytes(t.Parts[i:i+1], t.Schema.Columns...), nullUnless(timed, lo), nullUnless(timed, hi))
			numbers[s.SegmentID]++
		}
	}
}

// storedBytes returns nil if a stripe cannot be read, so that damage can still be looked into.
func storedBytes(parts []store.Part, columns ...catalog.Column) any {
	var total int64
	for _, part := range parts {
		s, ok := store.StripeOf(part)
		for i := 0; ok && i < len(columns); i++ {
			bytes, err := s.ColumnBytes(columns[i].ID)
			if err != nil {
				return nil
			}
			total += bytes
		}
	}
	return total
}

func deletedRows(part store.Part) (rows int) {
	for group := range part.Groups() {
		rows += part.Deleted(group)
	}
	return rows
}
