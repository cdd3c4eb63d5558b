package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
)

// maxViewDepth bounds views that read views, each of which may nest deeply itself.
const maxViewDepth = 64

// CreateView creates a view, or with Replace gives one another query.
type CreateView struct {
	Schema   *catalog.Table // uncommitted
	Replaces *catalog.Table // or nil
}

func (*CreateView) statement() {}

// viewContext is what the binder knows while it is within the text of a view.
type viewContext struct {
	defining *catalog.Table   // nil unless the statement is CREATE VIEW
	within   []*catalog.Table // the views being written out, the innermost last

	maintained bool                 // the text is, or is read by, that of an incremental view
	splits     map[*Aggregate]split // nil unless aggregates are being replaced by rollups
	rollups    []*Rollup            // those of splits, in order
}

func (b *binder) createView(s *sql.CreateView) *CreateView {
	view := newTable(s.View)
	view.View = &catalog.View{SQL: s.Text}
	existing := b.env.Catalog.Schema(view.Namespace, view.Name)
	switch {
	case existing != nil && !s.Replace:
		panic(errorAt(s.View, fault.DuplicateTable, "table or view %q already exists", existing.Name))
	case existing != nil && (existing.View == nil || existing.IsMaterialized()):
		panic(errorAt(s.View, fault.WrongObject, "%q is not a view", existing.Name))
	}
	b.views.defining = view
	r := b.query(s.Query, nil).renamed(sql.Alias{Name: s.View.Name, Columns: s.Columns})
	b.finish(r) // to refuse what cannot be planned
	for _, c := range r.columns {
		addViewColumn(view, c, s.View.Pos)
	}
	if existing != nil {
		view.Name = existing.Name
		b.requireNoMaterializedViews(existing, s.View)
		b.checkReplacement(existing, r.columns, s.View)
	}
	return &CreateView{Schema: view, Replaces: existing}
}

// addViewColumn adds a column that is never stored, and so may have any type.
func addViewColumn(view *catalog.Table, c Column, at sql.Pos) {
	checkNewColumn(view, exactName(c.Name, at))
	view.AddColumn(c.Name, c.Type)
}

// checkReplacement lets a view only gain columns, since other views may read those that it has.
func (b *binder) checkReplacement(old *catalog.Table, columns []Column, at sql.Node) {
	b.views.defining = nil
	for i, c := range b.readView(old, at).columns {
		if i >= len(columns) || columns[i].Name != c.Name || columns[i].Type != c.Type {
			panic(errorAt(at, fault.InvalidView, "column %d of view %q must stay %q of type %s", i+1, old.Name, c.Name, c.Type).
				WithHint("drop the view and create it again"))
		}
	}
}

// visibleColumns counts the columns that a query sees of a table. The text of
// a view sees only those that the table had when the view was made.
func (b *binder) visibleColumns(table *catalog.Table, at sql.Node) int {
	defining, within := b.views.defining, b.views.within
	if defining != nil && table.Namespace == defining.Namespace && catalog.Fold(table.Name) == catalog.Fold(defining.Name) {
		panic(errorAt(at, fault.InvalidView, "view %q would read itself", table.Name))
	}
	if len(within) == 0 {
		if defining != nil && table.Namespace == catalog.Public && defining.View.Source(table.Name) == nil {
			defining.View.Reads = append(defining.View.Reads, catalog.ViewSource{Table: table.Name, LastColumn: table.LastColumn})
		}
		return len(table.Columns)
	}
	source := within[len(within)-1].View.Source(table.Name)
	if source != nil && table.Namespace == catalog.Public {
		if i := slices.IndexFunc(table.Columns, func(c catalog.Column) bool { return c.ID > source.LastColumn }); i >= 0 {
			return i
		}
	}
	return len(table.Columns)
}

// readView binds a view's text, which sees nothing of the query that names it.
func (b *binder) readView(view *catalog.Table, at sql.Node) *relation {
	if len(b.views.within) >= maxViewDepth {
		panic(errorAt(at, fault.TooComplex, "views are nested more than %d deep", maxViewDepth))
	}
	b.spend(len(view.View.SQL))
	ctes, outer := b.ctes, b.outer
	b.ctes, b.outer, b.views.within = nil, nil, append(b.views.within, view)
	r, err := b.viewText(view)
	b.ctes, b.outer, b.views.within = ctes, outer, b.views.within[:len(b.views.within)-1]
	if err == nil && len(r.columns) != len(view.Columns) {
		err = fault.InvalidView.Errorf("its query has %d columns, not %d", len(r.columns), len(view.Columns))
	}
	if err != nil {
		// The cause's position is in another text.
		cause := fault.From(err)
		panic(errorAt(at, cause.Code, "view %q: %s", view.Name, cause.Message).WithHint("%s", cause.Hint))
	}
	columns := slices.Clone(r.columns)
	for i := range columns {
		columns[i].Name = view.Columns[i].Name
	}
	return &relation{namespace: view.Namespace, name: view.Name, node: r.node, columns: columns}
}

func (b *binder) viewQuery(text string) (_ *relation, err error) {
	defer fault.Catch(&err)
	q, err := sql.ParseQuery(text)
	if err != nil {
		return nil, err
	}
	return b.query(q, nil), nil
}

// viewsOf returns the views whose text names a table.
func (b *binder) viewsOf(table *catalog.Table) (views []*catalog.Table) {
	for _, view := range b.env.Catalog.Views() {
		if view.View.Source(table.Name) != nil {
			views = append(views, view)
		}
	}
	return views
}

// requireNoMaterializedViews refuses to give a view another query under a materialized one.
func (b *binder) requireNoMaterializedViews(table *catalog.Table, at sql.Node) {
	for _, view := range b.viewsOf(table) {
		if b.spend(1); view.IsMaterialized() {
			panic(errorAt(at, fault.StillNeeded, "materialized view %q reads %q", view.Name, table.Name).WithHint("drop the view first"))
		}
		b.requireNoMaterializedViews(view, at)
	}
}

// objectOf returns a table or view, if it is of the kind that the statement says.
func (b *binder) objectOf(name sql.TableName, object sql.Object) *catalog.Table {
	switch t := b.table(name); {
	case object == sql.TableObject:
		return b.userTable(name)
	case object == sql.MaterializedViewObject && !t.IsMaterialized():
		panic(errorAt(name, fault.WrongObject, "%q is not a materialized view", t.Name))
	case object == sql.ViewObject && t.IsMaterialized():
		panic(errorAt(name, fault.WrongObject, "%q is not a view", t.Name).WithHint("say MATERIALIZED VIEW"))
	case t.View == nil:
		panic(errorAt(name, fault.WrongObject, "%q is not a view", t.Name))
	default:
		return t
	}
}

func (b *binder) dropTable(s *sql.DropTable) *DropTable {
	d := &DropTable{Object: s.Object}
	for _, name := range s.Tables {
		if s.IfExists && b.findTable(name) == nil {
			continue
		}
		if t := b.objectOf(name, s.Object); !slices.Contains(d.Tables, t) {
			d.Tables = append(d.Tables, t)
		}
	}
	d.Tables = b.withDependents(d.Tables, s.Cascade, s)
	return d
}
