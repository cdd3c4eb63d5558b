package engine

import (
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
)

// view is what one statement sees: a snapshot, and the system tables that
// describe it. It is the statement's plan.Catalog.
type view struct {
	engine   *Engine
	snapshot *store.Snapshot
	lease    *lease // notes what is read, unless nil
}

func (v *view) Schema(namespace, name string) *catalog.Table {
	if system := findSystemTable(namespace, name); system != nil {
		return system.schema
	}
	if table := v.snapshot.Table(namespace, name); table != nil {
		return table.Schema
	}
	return nil
}

func (v *view) TableNames(namespace string) []string {
	var names []string
	add := func(schema *catalog.Table) {
		if schema.Namespace == catalog.Fold(namespace) {
			names = append(names, schema.Name)
		}
	}
	for _, system := range systemTables {
		add(system.schema)
	}
	for _, table := range v.snapshot.Tables() {
		add(table.Schema)
	}
	return names
}

// table returns the rows behind a schema that Schema returned.
func (v *view) table(schema *catalog.Table) *store.Table {
	if system := findSystemTable(schema.Namespace, schema.Name); system != nil {
		return system.compute(v.snapshot)
	}
	if v.lease != nil {
		v.lease.noteRead(schema)
	}
	return v.snapshot.Table(schema.Namespace, schema.Name)
}
