package plan

import (
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
)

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
		return b.addComputed(p, c.Name, nullConst(c.Type))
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
			b.addComputed(p, into[i].Name, b.assign(&ColumnRef{c}, into[i], at))
		}
	}
	for i, c := range table.Columns {
		// Rows need at least one column to be counted by.
		if c.Default != "" && !slices.Contains(into, c) || len(into) == 0 && i == 0 {
			insert.Columns = append(insert.Columns, c)
			b.addComputed(p, c.Name, b.defaultOf(c, at))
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
