package plan

import (
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/sql"
)

// CreateTableAs creates a table and fills it.
type CreateTableAs struct {
	*CreateTable
	Source *Query // has the table's columns; nil for WITH NO DATA
}

func (b *binder) createTableAs(s *sql.CreateTableAs) *CreateTableAs {
	source := b.query(s.Query, nil).renamed(sql.Alias{Name: s.Table.Name, Columns: s.Names})
	declared := *s.CreateTable
	declared.Columns = mapped(source.columns, func(c Column) sql.ColumnDef { return declaration(c.Name, c.Type, s.Table.Pos) })
	out := &CreateTableAs{CreateTable: b.createTable(&declared)}
	if !s.NoData {
		out.Source = b.finish(source)
	}
	return out
}

// declaration spells a column as CREATE TABLE would, so that it meets the same checks.
func declaration(name string, t vec.Type, at sql.Pos) sql.ColumnDef {
	written, err := sql.ParseType(t.String())
	check(at, err)
	written.Pos = at
	return sql.ColumnDef{Name: exactName(name, at), Type: written}
}

// exactName returns a name as if it had been written in quotes.
func exactName(name string, at sql.Pos) sql.Ident {
	return sql.Ident{Pos: at, Name: name, Written: name}
}

func (b *binder) copyColumns(t *catalog.Table, like *sql.TableLike) {
	for _, c := range b.table(like.Table).Columns {
		b.declareColumn(t, declaration(c.Name, c.Type, like.Table.Pos))
		added := &t.Columns[len(t.Columns)-1]
		if added.NotNull = c.NotNull; like.Defaults {
			added.Default = c.Default
		}
	}
}

// copyLayout gives a table the indexes and the storage of the one that it is like, as far as asked.
func (b *binder) copyLayout(t *catalog.Table, like *sql.TableLike) {
	source, at := b.table(like.Table), like.Table.Pos
	names := func(ids ...catalog.ColumnID) []sql.Ident {
		return mapped(source.ColumnsOf(ids), func(c catalog.Column) sql.Ident { return exactName(c.Name, at) })
	}
	for _, index := range source.Indexes {
		switch {
		case !like.Indexes:
		case index.Constraint:
			b.addKey(t, &sql.Key{Pos: at, Primary: index.Primary, Columns: names(index.Columns...)})
		default:
			b.addIndex(t, index, sql.Ident{}, names(index.Columns...), at)
		}
	}
	if !like.Storage || t.Heap {
		return
	}
	if t.Options = source.Options; source.TimeColumn != 0 {
		setTimeColumn(t, namedColumns(t, names(source.TimeColumn))[0].ID, at)
	}
	if len(source.SortKey) > 0 {
		setSortKey(t, names(source.SortKey...), at)
	}
}
