package promql

import (
	"testing"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/storage"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

func TestANameIsFoundAmongTheStripesOfASegment(t *testing.T) {
	db := newDatabase(t)
	db.flushes = true
	a, names := appender{db}, vec.New(vec.Text.Type())
	// In stripes of 200 rows. SQL can store a name that is empty or NULL.
	for name, rows := range map[string]int{"": 200, "b": 200, "d": 1, "f": 400, "h": 199, "NULL": 3000} {
		for at := range rows {
			_, err := a.Append(0, labels.FromStrings(nameLabel, name), 0, int64(at), 1, nil, nil, storage.AppendV2Options{})
			if must(t, err); name == "NULL" {
				names.AppendNulls(1)
			} else {
				names.AppendString(name)
			}
		}
	}
	db.rows[0] = names
	must(t, a.Commit())
	parts := db.reader().snapshot.Table(catalog.Public, schema.MetricsTable).Parts
	for name, want := range map[string]int{"a": 0, "b": 1, "c": 0, "d": 1, "e": 1, "f": 3, "h": 1, "i": 0} {
		if kept, err := db.engine.partsWithName(t.Context(), parts, []byte(name)); err != nil || len(kept) != want {
			t.Errorf("%q may be in %d stripes (%v), want %d", name, len(kept), err, want)
		}
	}
}
