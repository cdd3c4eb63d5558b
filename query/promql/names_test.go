package promql

import (
	"testing"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/storage"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// storeNames writes so many rows of each name, in stripes of 200. SQL can store a name that is empty or NULL.
func storeNames(t *testing.T, rowsByName map[string]int) (*database, []store.Part) {
	db := newDatabase(t)
	db.flushes = true
	a, names := appender{db}, vec.New(vec.Text.Type())
	for name, rows := range rowsByName {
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
	return db, db.reader().snapshot.Table(catalog.Public, schema.MetricsTable).Parts
}

func TestANameIsFoundAmongTheStripesOfASegment(t *testing.T) {
	db, parts := storeNames(t, map[string]int{"": 200, "b": 200, "d": 1, "f": 400, "h": 199, "NULL": 3000})
	for name, want := range map[string]int{"a": 0, "b": 1, "c": 0, "d": 1, "e": 1, "f": 3, "h": 1, "i": 0} {
		if kept, err := db.engine.partsWithName(t.Context(), parts, []byte(name)); err != nil || len(kept) != want {
			t.Errorf("%q may be in %d stripes (%v), want %d", name, len(kept), err, want)
		}
	}
}

func TestANameIsFoundBetweenAnEmptyOneAndNull(t *testing.T) {
	_, parts := storeNames(t, map[string]int{"": 2, "up": 1, "NULL": 100})
	list, _, err := readNames(parts[0], new(segments.Scanner))
	must(t, err)
	if runs := list.runs; len(runs) != 3 || string(runs[1].name) != "up" || runs[1].lo != 2 || runs[1].hi != 3 {
		t.Errorf("the names are %+v, want up in row 2, between two others", runs)
	}
}
