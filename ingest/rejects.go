package ingest

import (
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

// RejectsSchema returns a new schema for system.rejects, which keeps the rows
// that were not stored.
func RejectsSchema() *catalog.Table {
	t := &catalog.Table{Namespace: catalog.System, Name: "rejects"}
	t.TimeColumn = t.AddColumn("time", vec.TimestampTZ.Type()).ID
	t.SortKey = []catalog.ColumnID{t.TimeColumn}
	for _, name := range []string{"table_name", "reason", "payload"} {
		t.AddColumn(name, vec.Text.Type())
	}
	return t
}
