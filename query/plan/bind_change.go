package plan

import (
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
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
		table.columns[rows.table.Position(to.ID)] = b.compute(p, to.Name, value)
		u.SetsTime = u.SetsTime || to.ID == rows.table.TimeColumn
	}
	rows.node, rows.from = p, append(scope{&table}, rows.from[1:]...)
	return u
}

func (b *binder) compute(p *Project, name string, e Expr) Column {
	c := b.newColumn(name, e.Type())
	p.add(c, e)
	return c
}

func columnsNamed(table *catalog.Table, names []*sql.ColumnRef) []catalog.Column {
	return namedColumns(table, mapped(names, func(ref *sql.ColumnRef) sql.Ident { return flatten(ref.Parts) }))
}

func (b *binder) insert(s *sql.Insert) *Insert {
	table := b.userTable(s.Table)
	b.with(s.With)
	into := table.Columns
	if s.Columns != nil {
		into = columnsNamed(table, s.Columns)
	}
	source := &relation{node: oneRow()}
	if s.Source != nil {
		source = b.query(s.Source, into)
	}
	switch n := len(source.columns); {
	case n > len(into):
		panic(errorAt(s.Source, fault.SyntaxError, "INSERT has more expressions than target columns"))
	case n < len(s.Columns):
		panic(errorAt(s.Columns[n], fault.SyntaxError, "INSERT has more target columns than expressions"))
	}
	insert, p := b.completeRows(table, into[:len(source.columns)], source, s)
	if s.OnConflict != nil {
		insert.OnConflict = b.onConflict(table, s)
	}
	stored := slices.Clone(p.Columns)
	if s.Returning == nil {
		insert.Source = b.finish(&relation{node: p, columns: stored})
		return insert
	}
	named := &relation{name: cmp.Or(s.Alias.Name, table.Name), node: p, columns: mapped(table.Columns, func(c catalog.Column) Column {
		if i := slices.Index(insert.Columns, c); i >= 0 {
			return Column{ID: stored[i].ID, Name: c.Name, Type: c.Type}
		}
		return b.compute(p, c.Name, nullConst(c.Type))
	})}
	insert.Source, insert.Returning = b.returning(&changedRows{at: s, node: p, from: scope{named}}, stored, nil, s.Returning)
	return insert
}

// insertFrom plans storing source's columns in some of a table's.
func (b *binder) insertFrom(table *catalog.Table, into []catalog.Column, source *relation, at sql.Node) *Insert {
	insert, p := b.completeRows(table, into, source, at)
	insert.Source = b.finish(&relation{node: p, columns: p.Columns})
	return insert
}

// completeRows converts source's columns, and adds the defaults. The Insert lacks its Source.
func (b *binder) completeRows(table *catalog.Table, into []catalog.Column, source *relation, at sql.Node) (*Insert, *Project) {
	insert, p := &Insert{Table: table, Columns: slices.Clone(into)}, &Project{Input: source.node}
	for i, c := range source.columns {
		if c.Type == into[i].Type {
			p.add(c, &ColumnRef{c})
		} else {
			b.compute(p, into[i].Name, b.assign(&ColumnRef{c}, into[i], at))
		}
	}
	for i, c := range table.Columns {
		// Rows need at least one column to be counted by.
		if c.Default != "" && !slices.Contains(into, c) || len(into) == 0 && i == 0 {
			insert.Columns = append(insert.Columns, c)
			b.compute(p, c.Name, b.defaultOf(c, at))
		}
	}
	return insert, p
}

func (b *binder) onConflict(table *catalog.Table, s *sql.Insert) *OnConflict {
	c := &OnConflict{Keys: arbiters(table, s.OnConflict)}
	if s.OnConflict.Set == nil {
		return c
	}
	c.Pairs = &catalog.Table{Name: table.Name}
	for _, column := range slices.Concat([]catalog.Column{catalog.RowID}, table.Columns, table.Columns) {
		c.Pairs.AddColumn(column.Name, column.Type)
	}
	bind := func() *Update {
		alone := newBinder(b.env)
		alone.params = b.params
		return alone.doUpdate(table, c.Pairs, s)
	}
	bind() // for its errors, and the types of its parameters
	c.Update = func() (_ *Update, err error) {
		defer fault.Catch(&err)
		return bind(), nil
	}
	return c
}

func (b *binder) doUpdate(table, pairs *catalog.Table, s *sql.Insert) *Update {
	b.with(s.With)
	scan := b.scanOf(pairs)
	columns, n := scan.Output(), len(table.Columns)
	rows := &changedRows{at: s.OnConflict, table: table, node: scan, id: columns[0], from: scope{
		{name: cmp.Or(s.Alias.Name, table.Name), node: scan, columns: columns[1 : 1+n]},
		{name: "excluded", node: scan, columns: columns[1+n:]},
	}}
	u := b.applySet(rows, s.OnConflict.Set, s.OnConflict.Where)
	rows.from = rows.from[:1]
	return b.finishUpdate(u, rows, s.Returning)
}

func (b *binder) scanOf(table *catalog.Table) *Scan {
	return &Scan{Table: table, Columns: mapped(table.Columns, func(c catalog.Column) ScanColumn {
		return ScanColumn{Column: b.newColumn(c.Name, c.Type), Source: c}
	})}
}

// arbiters returns the unique keys that ON CONFLICT watches.
func arbiters(table *catalog.Table, c *sql.OnConflict) [][]catalog.ColumnID {
	if c.Constraint.Name != "" {
		if i := indexNamed(table, c.Constraint); i >= 0 && table.Indexes[i].Unique {
			return [][]catalog.ColumnID{table.Indexes[i].Columns}
		}
		panic(unknownConstraint(table, c.Constraint))
	}
	if c.Columns == nil {
		return table.UniqueKeys()
	}
	named := slices.Sorted(slices.Values(columnIDs(columnsNamed(table, c.Columns))))
	for _, key := range table.UniqueKeys() {
		if slices.Equal(named, slices.Sorted(slices.Values(key))) {
			return [][]catalog.ColumnID{key}
		}
	}
	panic(errorAt(c, fault.InvalidReference, "table %q has no unique key on just these columns", table.Name).
		WithHint("add one with ALTER TABLE ... ADD UNIQUE"))
}

func columnIDs(columns []catalog.Column) []catalog.ColumnID {
	return mapped(columns, func(c catalog.Column) catalog.ColumnID { return c.ID })
}
