// Package schema says how Prometheus data lies in tables. Remote write and
// PromQL both go by it.
//
// Invariants: a series is a name and its other labels as normalised jsonb, so
// equal series have equal bytes. A sample has a value or a histogram, and a
// stale marker has neither. Times are whole milliseconds.
package schema

import (
	"math"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

// The names of the tables, in the public namespace.
const (
	MetricsTable   = "metrics"
	ExemplarsTable = "metric_exemplars"
	MetadataTable  = "metric_metadata"
)

// The columns of the metrics table. The exemplars table has the first four too.
var (
	Name      = catalog.Column{ID: 1, Name: "name", Type: vec.Text.Type()}
	Labels    = catalog.Column{ID: 2, Name: "labels", Type: vec.JSONB.Type()}
	Time      = catalog.Column{ID: 3, Name: "time", Type: vec.TimestampTZ.Type()}
	Value     = catalog.Column{ID: 4, Name: "value", Type: vec.Float.Type()}
	Histogram = catalog.Column{ID: 5, Name: "histogram", Type: vec.Bytea.Type()}
)

// ExemplarLabels holds an exemplar's own labels. It is part of the key,
// because one series may have several exemplars in a millisecond.
var ExemplarLabels = catalog.Column{ID: 5, Name: "exemplar_labels", Type: vec.JSONB.Type()}

// The columns of the metadata table besides Name and Time. None is NULL, and
// a type is spelled as in the text format: "counter", "unknown".
var (
	Type = catalog.Column{ID: 2, Name: "type", Type: vec.Text.Type()}
	Help = catalog.Column{ID: 4, Name: "help", Type: vec.Text.Type()}
	Unit = catalog.Column{ID: 5, Name: "unit", Type: vec.Text.Type()}
)

// MetadataPeriod is what the time of a metadata row is rounded down to, so
// that metadata which is sent again and again takes a row a day.
const MetadataPeriod = 24 * time.Hour

// The milliseconds that a timestamp column can hold.
const (
	MinMillis = math.MinInt64 / int64(time.Millisecond)
	MaxMillis = math.MaxInt64 / int64(time.Millisecond)
)

// Metrics returns a new schema for the table of samples.
func Metrics() *catalog.Table {
	return newTable(MetricsTable, []catalog.Column{Name, Labels, Time, Value, Histogram}, Name, Labels)
}

// Exemplars returns a new schema for the table of exemplars.
func Exemplars() *catalog.Table {
	return newTable(ExemplarsTable, []catalog.Column{Name, Labels, Time, Value, ExemplarLabels}, Name, Labels, ExemplarLabels)
}

// Metadata returns a new schema for the table that describes metric families.
func Metadata() *catalog.Table {
	return newTable(MetadataTable, []catalog.Column{Name, Type, Time, Help, Unit}, Name, Type, Help, Unit)
}

func newTable(name string, columns []catalog.Column, tags ...catalog.Column) *catalog.Table {
	t := &catalog.Table{
		Namespace: catalog.Public, Name: name, Columns: columns, LastColumn: columns[len(columns)-1].ID,
		TimeColumn: Time.ID, MergeSeries: true, Overwrite: true,
	}
	for _, tag := range tags {
		t.SortKey = append(t.SortKey, tag.ID)
	}
	t.SortKey = append(t.SortKey, Time.ID)
	return t
}

// Fits reports whether t has the columns and the key of want, which is one of
// this package's schemas. A user's own table may have taken its name.
func Fits(t, want *catalog.Table) bool {
	lacks := func(c catalog.Column) bool {
		at := t.Position(c.ID)
		return at < 0 || t.Columns[at].Name != c.Name || t.Columns[at].Type != c.Type
	}
	return t.MergeSeries && slices.Equal(t.SortKey, want.SortKey) && !slices.ContainsFunc(want.Columns, lacks)
}
