package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

// boundItem puts a column that has no name in scope into a select list.
type boundItem struct {
	*sql.Default // makes it an sql.Expr, with a position
	value        Expr
}

func (b *binder) items(at sql.Node, columns ...Column) []sql.SelectItem {
	place := &sql.Default{Pos: sql.Pos(at.Position())}
	return mapped(columns, func(c Column) sql.SelectItem {
		return sql.SelectItem{Expr: &boundItem{place, b.reference(c, at)}}
	})
}

// changedRows are rows on their way into or out of a table.
type changedRows struct {
	at    sql.Node
	table *catalog.Table
	node  Node
	from  scope // the first relation is the table
	id    Column
}

// target binds the table of UPDATE or DELETE, and what it is joined with.
func (b *binder) target(t *sql.Target) *changedRows {
	rows := &changedRows{at: t, table: b.userTable(t.Table.TableName)}
	b.with(t.With)
	ref := t.Table
	ref.Namespace.Name = catalog.Public // never a WITH query
	rows.node, rows.from = b.from(append([]sql.FromItem{&ref}, t.From...))
	rows.id = b.newColumn(catalog.RowID.Name, catalog.RowID.Type)
	scan := rows.from[0].node.(*Scan)
	scan.Columns = append(scan.Columns, ScanColumn{Column: rows.id, Source: catalog.RowID})
	return rows
}

// selectOver binds a select list and a condition over the rows.
func (b *binder) selectOver(rows *changedRows, items []sql.SelectItem, where sql.Expr, into []catalog.Column) *relation {
	return b.selectFrom(rows.node, rows.from, &sql.Select{Pos: sql.Pos(rows.at.Position()), Items: items, Where: where}, nil, into)
}

// returning finishes a query for some columns of the rows and then a RETURNING list.
func (b *binder) returning(rows *changedRows, columns []Column, where sql.Expr, list []sql.SelectItem) (*Query, []Column) {
	q := b.finish(b.selectOver(rows, append(b.items(rows.at, columns...), list...), where, nil))
	if list == nil {
		return q, nil
	}
	return q, q.Columns[len(columns):]
}

func (b *binder) delete(s *sql.Delete) *Delete {
	rows := b.target(&s.Target)
	d := &Delete{Table: rows.table}
	d.Source, d.Returning = b.returning(rows, []Column{rows.id}, s.Where, s.Returning)
	return d
}

func (b *binder) update(s *sql.Update) *Update {
	rows := b.target(&s.Target)
	return b.finishUpdate(b.applySet(rows, s.Set, s.Where), rows, s.Returning)
}

func (b *binder) finishUpdate(u *Update, rows *changedRows, list []sql.SelectItem) *Update {
	u.Source, u.Returning = b.returning(rows, append([]Column{rows.id}, rows.from[0].columns...), nil, list)
	return u
}

// applySet filters the rows, and makes the table's names stand for the new values.
func (b *binder) applySet(rows *changedRows, set []sql.Assignment, where sql.Expr) *Update {
	u := &Update{Table: rows.table}
	assigned := columnsNamed(rows.table, mapped(set, func(a sql.Assignment) *sql.ColumnRef { return a.Column }))
	carried, seen := []Column{rows.id}, columnSet{}
	for _, r := range rows.from {
		for _, c := range r.columns {
			if !seen[c.ID] {
				carried, seen[c.ID] = append(carried, c), true
			}
		}
	}
	items := b.items(rows.at, carried...)
	for i, a := range set {
		if word, ok := a.Value.(*sql.Default); ok {
			a.Value = &boundItem{word, b.defaultOf(assigned[i], word)}
		}
		items = append(items, sql.SelectItem{Expr: a.Value})
	}
	computed := b.selectOver(rows, items, where, append(make([]catalog.Column, len(carried)), assigned...))

	p := passThrough(computed.node, computed.columns[:len(carried)])
	table := *rows.from[0]
	table.columns = slices.Clone(table.columns)
	for i, to := range assigned {
		value := b.assign(&ColumnRef{computed.columns[len(carried)+i]}, to, set[i].Value)
		table.columns[rows.table.Position(to.ID)] = b.addComputed(p, to.Name, value)
		u.SetsTime = u.SetsTime || to.ID == rows.table.TimeColumn
	}
	rows.node, rows.from = p, append(scope{&table}, rows.from[1:]...)
	return u
}

func columnsNamed(table *catalog.Table, names []*sql.ColumnRef) []catalog.Column {
	return namedColumns(table, mapped(names, func(ref *sql.ColumnRef) sql.Ident { return flatten(ref.Parts) }))
}

// namedColumns finds columns of a table, none of which may be named twice.
func namedColumns(table *catalog.Table, names []sql.Ident) []catalog.Column {
	nameOf := func(c catalog.Column) string { return c.Name }
	var columns []catalog.Column
	for _, id := range names {
		found := matching(id, table.Columns, nameOf)
		if len(found) == 0 {
			err := errorAt(id, fault.UnknownColumn, "column %q of table %q does not exist", id.Written, table.Name)
			panic(suggest(err, id.Name, mapped(table.Columns, nameOf)))
		}
		c := table.Columns[found[0]]
		if slices.Contains(columns, c) {
			panic(errorAt(id, fault.DuplicateColumn, "column %q is named more than once", id.Written))
		}
		columns = append(columns, c)
	}
	return columns
}

func columnIDs(columns []catalog.Column) []catalog.ColumnID {
	return mapped(columns, func(c catalog.Column) catalog.ColumnID { return c.ID })
}

// assign converts a value for a table's column.
func (b *binder) assign(e Expr, to catalog.Column, at sql.Node) Expr {
	if from := e.Type(); from.Kind != vec.Unknown && !b.isAssignable(from, to.Type) {
		panic(errorAt(at, fault.TypeMismatch, "column %q is of type %s but expression is of type %s", to.Name, to.Type, from).
			WithHint("rewrite or cast the expression"))
	}
	return b.convert(e, to.Type, fn.Assignment, at)
}

func (b *binder) isAssignable(from, to vec.Type) bool {
	if from == to {
		return true
	}
	_, err := fn.Cast(from, to, fn.Assignment, b.fnEnv)
	return err == nil
}
