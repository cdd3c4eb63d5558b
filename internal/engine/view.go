package engine

import (
	"cmp"
	"sync"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/query/pgcatalog"
)

// view is what one statement sees: a snapshot, and the system tables that
// describe it. It is the statement's plan.Catalog.
type view struct {
	engine    *Engine
	snapshot  *store.Snapshot
	lease     *lease       // notes what is read, unless nil
	input     *store.Table // the batch of a Load, or nil
	pgCatalog func() *pgcatalog.Catalog
	views     func() []*catalog.Table
	groups    map[*catalog.Table]*store.Table // of the rollups that the plan scans
}

func (s *Session) newView(snapshot *store.Snapshot, l *lease) *view {
	v, settings := &view{engine: s.engine, snapshot: snapshot, lease: l, input: s.input, groups: map[*catalog.Table]*store.Table{}}, s.visibleSettings()
	v.views = sync.OnceValue(snapshot.Views)
	v.pgCatalog = sync.OnceValue(func() *pgcatalog.Catalog { return v.newPGCatalog(settings) })
	return v
}

func (v *view) Schema(namespace, name string) *catalog.Table {
	if system := findSystemTable(namespace, name); system != nil {
		return system.schema
	}
	if schema := pgcatalog.Schema(namespace, name); schema != nil {
		return schema
	}
	if v.input != nil && namespace == v.input.Schema.Namespace && name == v.input.Schema.Name {
		return v.input.Schema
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

func (v *view) Views() []*catalog.Table { return v.views() }

// rows counts a stored table's rows, deleted ones included. The others are small.
func (v *view) rows(schema *catalog.Table) int64 {
	const usualRows = 100
	table := cmp.Or(v.groups[schema], v.snapshot.Table(schema.Namespace, schema.Name))
	if table == nil {
		return usualRows
	}
	return table.Rows()
}

// table returns the rows behind a schema that Schema returned.
func (v *view) table(schema *catalog.Table) *store.Table {
	if groups := v.groups[schema]; groups != nil {
		return groups
	}
	if system := findSystemTable(schema.Namespace, schema.Name); system != nil {
		return system.compute(v)
	}
	if pgcatalog.Schema(schema.Namespace, schema.Name) != nil {
		return store.MemoryTable(schema, v.pgCatalog().Rows(schema))
	}
	if v.input != nil && schema == v.input.Schema {
		return v.input
	}
	if v.lease != nil {
		v.lease.noteRead(schema)
	}
	return v.snapshot.Table(schema.Namespace, schema.Name)
}
