package promql

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

var metricsSchema = schema.Metrics()

// source is a column that PromQL sees as series: the values of the metrics
// table, or a field of a line-protocol table.
type source struct {
	table       *store.Table
	time, value catalog.Column
	// name is a field's metric name, and tags are its labels, in sort-key
	// order. The metrics table has neither: each of its series has its own.
	name []byte
	tags []catalog.Column
	// tagNames changes when the same stripe would give other labels.
	tagNames string
}

func (s *source) isField() bool { return s.name != nil }

// metricsSource returns nil for any table but that of metrics, and for none.
func metricsSource(table *store.Table) *source {
	if table == nil {
		return nil
	}
	if t := table.Schema; t.Namespace != catalog.Public || t.Name != schema.MetricsTable || !t.MergeSeries || !schema.Fits(t, metricsSchema) {
		return nil
	}
	return &source{table: table, time: schema.Time, value: schema.Value}
}

// findSources returns the sources that may have series for a selector.
func findSources(snapshot *store.Snapshot, sel *selector) []*source {
	var sources []*source
	for _, table := range snapshot.Tables() {
		switch t, metrics := table.Schema, metricsSource(table); {
		case metrics != nil:
			sources = append(sources, metrics)
		case t.Namespace != catalog.Public || !t.MergeSeries:
		case t.Inferred && (sel.name == nil || strings.HasPrefix(string(sel.name), t.Name)):
			sources = appendFields(sources, table, sel)
		}
	}
	return sources
}

func appendFields(sources []*source, table *store.Table, sel *selector) []*source {
	t := table.Schema
	shared := source{table: table, time: t.Column(t.TimeColumn)}
	var tagNames strings.Builder
	for _, id := range t.SeriesColumns() {
		shared.tags = append(shared.tags, t.Column(id))
		tagNames.WriteString(t.Column(id).Name + "\x00")
	}
	shared.tagNames = tagNames.String()
	for _, column := range t.Columns {
		if column.Type.Kind != vec.Float && column.Type.Kind != vec.Int {
			continue
		}
		field := shared
		field.value, field.name = column, []byte(t.Name+"_"+column.Name)
		if sel.matchesName(field.name) {
			sources = append(sources, &field)
		}
	}
	return sources
}

// appendKey appends bytes that a series has in every source, and no other series has. It may reorder labels.
func (s *source) appendKey(dst, name []byte, labels []schema.Label) []byte {
	if s.isField() { // into the order of a jsonb's members
		slices.SortFunc(labels, func(a, b schema.Label) int {
			return cmp.Or(cmp.Compare(len(a.Name), len(b.Name)), bytes.Compare(a.Name, b.Name))
		})
	}
	dst = appendCounted(dst, name)
	for i := range labels {
		dst = appendCounted(appendCounted(dst, labels[i].Name), labels[i].Value)
	}
	return dst
}

func appendCounted(dst, text []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

// appendOrder appends bytes that sort series as the source's stripes do. A
// field's labels are in the order of the tags.
func (s *source) appendOrder(dst, name []byte, labels []schema.Label) []byte {
	if dst = append(append(dst, name...), 0); !s.isField() {
		return schema.AppendLabels(dst, labels)
	}
	for position, tag := range s.tags {
		if len(labels) > 0 && string(labels[0].Name) == tag.Name {
			dst = binary.BigEndian.AppendUint16(dst, uint16(position))
			dst, labels = append(append(dst, labels[0].Value...), 0), labels[1:]
		}
	}
	return append(dst, 0xff) // NULL sorts last
}
