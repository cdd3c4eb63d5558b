package ingest

import (
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
)

var arrival = time.Date(2025, 6, 1, 12, 0, 0, 0, time.UTC)

// schemaMap is Schemas for tests that look at writes and do not store them.
type schemaMap map[string]*catalog.Table

func (m schemaMap) Schema(namespace, name string) *catalog.Table {
	if namespace != catalog.Public {
		return nil
	}
	return m[catalog.Fold(name)]
}

func (m schemaMap) commit(writes []store.Write) {
	for _, w := range writes {
		if w.Schema == w.Base || w.Schema.Namespace != catalog.Public {
			continue
		}
		if w.Base == nil {
			w.Schema.ID = catalog.TableID(len(m) + 1)
		}
		w.Schema.Version++
		m[catalog.Fold(w.Schema.Name)] = w.Schema
	}
}
