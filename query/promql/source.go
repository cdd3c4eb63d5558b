package promql

import (
	"encoding/binary"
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

// appendOrder appends bytes that sort a field's series as its stripes do.
// labels are in the order of the tags.
func (s *source) appendOrder(dst []byte, labels []schema.Label) []byte {
	dst = append(append(dst, s.name...), 0)
	for position, tag := range s.tags {
		if len(labels) > 0 && string(labels[0].Name) == tag.Name {
			dst = binary.BigEndian.AppendUint16(dst, uint16(position))
			dst, labels = append(append(dst, labels[0].Value...), 0), labels[1:]
		}
	}
	return append(dst, 0xff) // NULL sorts last
}
