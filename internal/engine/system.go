package engine

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/segments"
	"github.com/ingestd/ingestd/segments/codec"
)

// systemTable is a table that is computed when it is read.
type systemTable struct {
	schema   *catalog.Table
	describe func(*rowBuilder, *view)
}

var systemTables = []*systemTable{
	newSystemTable("views", describeViews, viewColumns),
	newSystemTable("tables", forEachTable(describeTable), []systemColumn{
		{"name", vec.Text}, {"rows", vec.Int}, {"bytes", vec.Int}, {"stripes", vec.Int}, {"segments", vec.Int},
		{"head_rows", vec.Int}, {"deleted_rows", vec.Int}, {"inferred", vec.Bool}, {"time_column", vec.Text},
		{"sort_key", vec.Text}, {"compression", vec.Text}, {"compression_level", vec.Int}, {"stripe_row_limit", vec.Int},
		{"chunk_group_row_limit", vec.Int}, {"partition_by", vec.Interval}, {"retention", vec.Interval}, {"access_method", vec.Text},
		{"local_retention", vec.Interval}, {"tiered_bytes", vec.Int},
	}),
	newSystemTable("columns", forEachTable(describeColumns), []systemColumn{
		{"table_name", vec.Text}, {"name", vec.Text}, {"position", vec.Int}, {"type", vec.Text},
		{"not_null", vec.Bool}, {"sort_key_position", vec.Int}, {"bytes", vec.Int}, {"default_value", vec.Text},
	}),
	newSystemTable("indexes", forEachTable(describeIndexes), []systemColumn{
		{"table_name", vec.Text}, {"name", vec.Text}, {"columns", vec.Text}, {"method", vec.Text}, {"is_unique", vec.Bool}, {"is_primary", vec.Bool},
	}),
	newSystemTable("functions", describeFunctions, []systemColumn{{"name", vec.Text}, {"kind", vec.Text}}),
	newSystemTable("queries", describeQueries, []systemColumn{
		{"id", vec.Int}, {"started", vec.TimestampTZ}, {"state", vec.Text}, {"elapsed_ms", vec.Float}, {"query", vec.Text},
		{"rows", vec.Int}, {"rows_scanned", vec.Int}, {"bytes_read", vec.Int}, {"error", vec.Text},
	}),
	newSystemTable("stripes", forEachTable(describeStripes), []systemColumn{
		{"table_name", vec.Text}, {"segment", vec.Int}, {"stripe", vec.Int}, {"rows", vec.Int}, {"deleted_rows", vec.Int},
		{"chunk_groups", vec.Int}, {"bytes", vec.Int}, {"min_time", vec.TimestampTZ}, {"max_time", vec.TimestampTZ}, {"tiered", vec.Bool},
	}),
}

type systemColumn struct {
	name string
	kind vec.Kind
}

func newSystemTable(name string, describe func(*rowBuilder, *view), columns []systemColumn) *systemTable {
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

func (t *systemTable) compute(v *view) *store.Table {
	var b rowBuilder
	for _, c := range t.schema.Columns {
		b.Columns = append(b.Columns, vec.New(c.Type))
	}
	t.describe(&b, v)
	return store.MemoryTable(t.schema, b.Batch)
}

func forEachTable(describe func(*rowBuilder, *store.Table)) func(*rowBuilder, *view) {
	return func(b *rowBuilder, v *view) {
		for _, table := range v.snapshot.Tables() {
			if table.Schema.Namespace == catalog.Public && table.Schema.HoldsRows() {
				describe(b, table)
			}
		}
	}
}

type rowBuilder struct{ vec.Batch }

// add appends a row. A nil value is NULL.
func (b *rowBuilder) add(values ...any) {
	for i, v := range b.Columns {
		v.AppendValue(values[i])
	}
	b.Len++
}

func nullUnless(known bool, value any) any {
	if known {
		return value
	}
	return nil
}

// tableSize counts rows without the deleted ones.
type tableSize struct {
	rows, deleted, headRows           int
	segments, stripes, groups, chunks int
	bytes, tieredBytes                int64
}

func measure(t *store.Table) (m tableSize) {
	var last store.SourceID
	for _, part := range t.Parts {
		gone := deletedRows(part)
		m.rows, m.deleted = m.rows+part.Rows()-gone, m.deleted+gone
		s, ok := store.StripeOf(part)
		if !ok {
			m.headRows += part.Rows() - gone
			continue
		}
		m.stripes, m.groups, m.chunks = m.stripes+1, m.groups+part.Groups(), m.chunks+part.Groups()*len(s.Segment.Layout().Columns)
		if s.SegmentID != last {
			last, m.segments, m.bytes = s.SegmentID, m.segments+1, m.bytes+s.Segment.Size()
			if s.Tiered {
				m.tieredBytes += s.Segment.Size()
			}
		}
	}
	return m
}

func describeTable(b *rowBuilder, t *store.Table) {
	schema, m := t.Schema, measure(t)
	var timeColumn any
	if schema.TimeColumn != 0 {
		timeColumn = schema.Column(schema.TimeColumn).Name
	}
	o, method := schema.Storage(), "columnar"
	if schema.Heap {
		method = "heap"
	}
	b.add(schema.Name, m.rows, m.bytes, m.stripes, m.segments, m.headRows, m.deleted, schema.Inferred, timeColumn,
		nullUnless(len(schema.SortKey) > 0, strings.Join(schema.NamesOf(schema.SortKey), ", ")),
		cmp.Or(o.Compression, codec.Zstd.String()), nullUnless(o.CompressionLevel != 0, o.CompressionLevel),
		cmp.Or(o.StripeRows, segments.DefaultStripeRows), cmp.Or(o.ChunkGroupRows, segments.DefaultGroupRows),
		nullUnless(o.PartitionBy != vec.Span{}, o.PartitionBy), nullUnless(o.Retention != vec.Span{}, o.Retention), method,
		nullUnless(o.LocalRetention != vec.Span{}, o.LocalRetention), m.tieredBytes)
}

func describeFunctions(b *rowBuilder, _ *view) {
	for _, functions := range plan.Functions() {
		for _, name := range functions.Names {
			b.add(name, functions.Kind)
		}
	}
}

func describeIndexes(b *rowBuilder, t *store.Table) {
	for _, index := range t.Schema.Indexes {
		method := "btree"
		if index.Hash {
			method = "hash"
		}
		b.add(t.Schema.Name, index.Name, strings.Join(t.Schema.NamesOf(index.Columns), ", "), method, index.Unique, index.Primary)
	}
}

func describeColumns(b *rowBuilder, t *store.Table) {
	for i, c := range t.Schema.Columns {
		place := slices.Index(t.Schema.SortKey, c.ID)
		b.add(t.Schema.Name, c.Name, i+1, c.Type.String(), c.NotNull, nullUnless(place >= 0, place+1), storedBytes(t.Parts, c),
			nullUnless(c.Default != "", c.Default))
	}
}

func describeStripes(b *rowBuilder, t *store.Table) {
	numbers := map[store.SourceID]int{}
	for i, part := range t.Parts {
		if s, ok := store.StripeOf(part); ok {
			lo, hi, timed := part.TimeRange()
			b.add(t.Schema.Name, int64(s.SegmentID), numbers[s.SegmentID], part.Rows(), deletedRows(part), part.Groups(),
				storedBytes(t.Parts[i:i+1], t.Schema.Columns...), nullUnless(timed, lo), nullUnless(timed, hi), s.Tiered)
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
