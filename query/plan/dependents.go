package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
)

// protectViews refuses a change of a name or a column that a view needs, unless it drops that view too.
func (a *alteration) protectViews(action sql.Node) {
	var name sql.Ident
	var cascade bool
	switch s := action.(type) {
	case *sql.DropColumn:
		name, cascade = s.Ident, s.Cascade
	case *sql.RenameColumn:
		name, cascade = s.Ident, s.Cascade
	case *sql.SetType:
		name, cascade = s.Ident, s.Cascade
	case *sql.RenameTable:
		a.Drops = a.withDependents([]*catalog.Table{a.Table}, s.Cascade, s)[1:]
		return
	}
	for _, view := range a.viewsOf(a.Table) {
		if view.HasHistory() && a.Schema.TimeColumn != a.Table.TimeColumn && name.Name == "" {
			panic(errorAt(action, fault.StillNeeded, "the retention of view %q needs the time column of %q", view.Name, a.Table.Name))
		}
		if name.Name == "" {
			continue
		}
		column := namedColumns(a.Table, []sql.Ident{name})[0]
		if !a.needs(view, column) {
			continue
		}
		if !cascade {
			panic(errorAt(action, fault.StillNeeded, "view %q needs column %q of %q", view.Name, column.Name, a.Table.Name).
				WithHint("add CASCADE to drop the view too"))
		}
		a.Drops = append(a.Drops, view)
	}
	a.Drops = a.withDependents(a.Drops, true, action)
}

// needs reports whether a view reads a column, or its text would mean something else after the change.
func (a *alteration) needs(view *catalog.Table, column catalog.Column) bool {
	before, err := planOfView(view, a.env.Catalog, a.env)
	if err != nil {
		return true
	}
	reads := false
	Visit(before.Root, func(n Node) {
		if scan, ok := n.(*Scan); ok && scan.Table == a.Table {
			reads = reads || slices.ContainsFunc(scan.Columns, func(c ScanColumn) bool { return c.Source.ID == column.ID })
		}
	})
	after, err := planOfView(view, changedCatalog{a.env.Catalog, a.Table, a.Schema.Clone()}, a.env)
	return reads || err != nil || !slices.Equal(before.Lines(nil), after.Lines(nil))
}

func planOfView(view *catalog.Table, c Catalog, env Env) (_ *Query, err error) {
	defer fault.Catch(&err)
	b := newBinder(Env{Catalog: c, Now: env.Now, Zone: env.Zone, PGCatalog: env.PGCatalog})
	return b.finish(b.readView(view, sql.Pos(0))), nil
}

// changedCatalog shows a table with another schema.
type changedCatalog struct {
	Catalog
	old, changed *catalog.Table
}

func (c changedCatalog) Schema(namespace, name string) *catalog.Table {
	if t := c.Catalog.Schema(namespace, name); t != c.old {
		return t
	}
	return c.changed
}

// withDependents adds to some tables that are dropped the views that read them, if it may.
func (b *binder) withDependents(tables []*catalog.Table, cascade bool, at sql.Node) []*catalog.Table {
	for i := 0; i < len(tables); i++ {
		for _, view := range b.viewsOf(tables[i]) {
			if slices.Contains(tables, view) {
				continue
			}
			if !cascade {
				panic(errorAt(at, fault.StillNeeded, "view %q reads %q", view.Name, tables[i].Name).WithHint("add CASCADE to drop the view too"))
			}
			tables = append(tables, view)
		}
	}
	return tables
}
