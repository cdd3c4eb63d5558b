package plan

import (
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/sql"
)

// tableStatement returns nil for another kind of statement.
func (b *binder) tableStatement(s sql.Statement) Statement {
	switch s := s.(type) {
	case *sql.Update:
		return b.update(s)
	case *sql.Delete:
		return b.delete(s)
	case *sql.AlterTable:
		return b.alterTable(s)
	case *sql.CreateIndex:
		return b.createIndex(s)
	case *sql.DropIndex:
		return b.dropIndex(s)
	case *sql.Truncate:
		return &Truncate{Tables: mapped(s.Tables, b.tableToEmpty)}
	case *sql.Publish:
		return b.publish(s)
	case *sql.Analyze:
		for _, t := range s.Tables {
			namedColumns(b.table(t.Table), t.Columns)
		}
		return &Analyze{}
	}
	return nil
}

// tableToEmpty also allows the daemon's own stored tables, which users must be able to clear.
func (b *binder) tableToEmpty(name sql.TableName) *catalog.Table {
	if t := b.table(name); t.Namespace == catalog.System && t.ID != 0 {
		return t
	}
	return b.userTable(name)
}

// skip makes a change do nothing if IF [NOT] EXISTS allows that, and fails otherwise.
func (a *AlterTable) skip(allowed bool, err *fault.Error) *AlterTable {
	if !allowed {
		panic(err)
	}
	a.Table, a.Notice = nil, err.Message+", skipping"
	return a
}

// alteration binds one action of ALTER TABLE.
type alteration struct {
	*binder
	*AlterTable
	rewrites bool
	// values say how a rewrite computes a column from the old row, where it is not copied.
	values map[catalog.ColumnID]sql.Expr
}

func (b *binder) alterTable(s *sql.AlterTable) *AlterTable {
	a := &alteration{binder: b, AlterTable: &AlterTable{Command: "ALTER " + string(s.Object)}, values: map[catalog.ColumnID]sql.Expr{}}
	if b.findTable(s.Table) == nil {
		return a.skip(s.IfExists, b.unknownTable(s.Table, nil))
	}
	if len(s.Actions) > 1 {
		a.Rest = &sql.AlterTable{Pos: s.Pos, Object: s.Object, Table: s.Table, Actions: s.Actions[1:]}
	}
	if s.Object == sql.TableObject {
		a.Table = b.userTable(s.Table)
	} else {
		a.Table = a.alteredView(s)
	}
	a.Schema = a.Table.Clone()
	if a.apply(s.Actions[0]); a.Table != nil {
		a.protectViews(s.Actions[0])
	}
	// A segment records its span of time, which another column's would not fit.
	if a.Table != nil && (a.rewrites || a.Schema.TimeColumn != a.Table.TimeColumn) {
		a.rewrite(s.Actions[0])
	}
	a.Schema = a.Schema.Clone() // forgets the names that were looked up
	return a.AlterTable
}

func (a *alteration) apply(action sql.Node) {
	switch t := a.Schema; s := action.(type) {
	case *sql.AddColumn:
		a.addColumn(s)
	case *sql.DropColumn:
		a.dropColumn(s)
	case *sql.RenameColumn:
		c := a.column(s.Ident)
		checkNewColumn(t, s.To)
		c.Name = s.To.Name
	case *sql.RenameTable:
		if s.Name == t.Name {
			panic(errorAt(s, fault.DuplicateTable, "table %q already exists", s.Name))
		}
		t.Name = s.Name
	case *sql.SetDefault:
		a.setDefault(a.field(s.Ident, s.Default != nil), s.Default)
	case *sql.SetNotNull:
		c := a.field(s.Ident, s.NotNull)
		if c.NotNull = s.NotNull; !c.NotNull && slices.Contains(t.PrimaryKey(), c.ID) {
			panic(errorAt(s, fault.InvalidTable, "column %q is in the primary key", c.Name))
		}
	case *sql.SetType:
		a.setType(s)
	case *sql.Key:
		a.addKey(t, s)
	case *sql.DropConstraint:
		if i := indexNamed(t, s.Ident); i >= 0 && t.Indexes[i].Constraint {
			keepDefaultSortKey(t, func() { t.Indexes = slices.Delete(t.Indexes, i, i+1) })
		} else {
			a.skip(s.IfExists, unknownConstraint(t, s.Ident))
		}
	case *sql.SetOptions:
		if t.HoldsRows() {
			a.setOptions(t, s.Options, s.Reset)
		} else {
			a.setRetention(s)
		}
	case *sql.SetSortKey:
		setSortKey(t, s.Columns, s)
	case *sql.SetAccessMethod:
		if heap := isHeap(s.Ident); heap != t.Heap {
			if t.MergeSeries {
				panic(seriesTable(t, s, "be a row table"))
			}
			t.Heap, a.rewrites = heap, true
			t.SortKey = defaultSortKey(t)
		}
	}
}

// column returns a column of the new schema, to be changed.
func (a *alteration) column(name sql.Ident) *catalog.Column {
	return &a.Schema.Columns[a.Schema.Position(namedColumns(a.Schema, []sql.Ident{name})[0].ID)]
}

// field is column for a rule that tags cannot follow, since they come apart from their rows.
func (a *alteration) field(name sql.Ident, addsRule bool) *catalog.Column {
	c := a.column(name)
	if addsRule && a.Schema.MergeSeries && slices.Contains(a.Schema.SeriesColumns(), c.ID) {
		panic(seriesTable(a.Schema, name, "have a default or NOT NULL on a tag"))
	}
	return c
}

func hasColumn(t *catalog.Table, name sql.Ident) bool {
	return slices.ContainsFunc(t.Columns, func(c catalog.Column) bool { return strings.EqualFold(c.Name, name.Name) })
}

func (a *alteration) addColumn(s *sql.AddColumn) {
	t, def := a.Schema, s.Column
	if hasColumn(t, def.Name) {
		a.skip(s.IfNotExists, errorAt(def.Name, fault.DuplicateColumn, "column %q of table %q already exists", def.Name.Name, t.Name))
		return
	}
	a.declareColumn(t, def)
	for _, k := range def.Keys {
		a.addKey(t, k)
	}
	c := &t.Columns[len(t.Columns)-1]
	value := a.defaultOf(*c, s)
	if IsVolatile(value) {
		a.rewrites = true
		return
	}
	constant, err := evaluate(value)
	if check(s, err); !constant.IsNull() {
		c.Backfill = new(textInUTC(constant))
		c.BeyondFloat = t.Inferred && c.Type.Kind == vec.Int && !vec.FitsFloat(constant.Value.Ints[0])
	}
}

func (a *alteration) dropColumn(s *sql.DropColumn) {
	t := a.Schema
	if !hasColumn(t, s.Ident) {
		a.skip(s.IfExists, errorAt(s, fault.UnknownColumn, "column %q of table %q does not exist", s.Written, t.Name))
		return
	}
	id := a.column(s.Ident).ID
	if len(t.Columns) == 1 {
		panic(errorAt(s, fault.InvalidTable, "a table must keep at least one column"))
	}
	// Series that differed only in a tag may now repeat each other's times, which a rewrite finds out.
	a.rewrites = t.MergeSeries && slices.Contains(t.SortKey, id)
	keepDefaultSortKey(t, func() {
		t.Columns = slices.DeleteFunc(t.Columns, func(c catalog.Column) bool { return c.ID == id })
		t.Indexes = slices.DeleteFunc(t.Indexes, func(index catalog.Index) bool { return slices.Contains(index.Columns, id) })
	})
	if id == t.TimeColumn {
		setTimeColumn(t, 0, s)
	}
	t.SortKey = slices.DeleteFunc(t.SortKey, func(key catalog.ColumnID) bool { return key == id })
}

func (a *alteration) setType(s *sql.SetType) {
	t, c, typ := a.Schema, a.column(s.Ident), columnType(s.Type)
	if typ == c.Type && s.Using == nil {
		return
	}
	switch {
	case t.MergeSeries && slices.Contains(t.SeriesColumns(), c.ID) && typ != c.Type:
		panic(seriesTable(t, s, "have a tag of another type"))
	case c.ID == t.TimeColumn && !typ.Kind.IsTimestamp():
		setTimeColumn(t, 0, s)
	}
	c.Type, a.rewrites = typ, true
	a.defaultOf(*c, s)
	if s.Using != nil {
		a.values[c.ID] = s.Using
	}
}

// rewrite plans the query for the rows under the new schema.
func (a *alteration) rewrite(at sql.Node) {
	scan := a.scanOf(a.Table)
	old := &relation{name: a.Table.Name, node: scan, columns: scan.Output()}
	var items []sql.SelectItem
	for i := range a.Schema.Columns {
		c := &a.Schema.Columns[i]
		c.Backfill, c.BeyondFloat = nil, false
		switch position := a.Table.Position(c.ID); {
		case a.values[c.ID] != nil:
			items = append(items, sql.SelectItem{Expr: a.values[c.ID]})
		case position >= 0:
			items = append(items, a.items(at, old.columns[position])...)
		default:
			items = append(items, sql.SelectItem{Expr: &boundItem{&sql.Default{}, a.defaultOf(*c, at)}})
		}
	}
	source := a.selectOver(&changedRows{at: at, node: scan, from: scope{old}}, items, nil, a.Schema.Columns)
	for i, c := range a.Schema.Columns {
		if from := source.columns[i].Type; a.values[c.ID] == nil && !a.isAssignable(from, c.Type) {
			panic(errorAt(at, fault.TypeMismatch, "column %q cannot be cast from %s to %s unasked", c.Name, from, c.Type).
				WithHint("add USING %q::%s", c.Name, c.Type))
		}
	}
	a.Rows = a.insertFrom(a.Schema, a.Schema.Columns, source, at).Source
}
