package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/sql"
)

func (b *binder) createTable(s *sql.CreateTable) *CreateTable {
	t := newTable(s.Table)
	t.Heap = isHeap(s.Using)
	var keys []*sql.Key
	for _, def := range s.Columns {
		if def.Like != nil {
			b.copyColumns(t, def.Like)
		} else {
			b.declareColumn(t, def)
		}
		if keys = append(keys, def.Keys...); len(t.Columns) > catalog.MaxColumns {
			break
		}
	}
	if len(t.Columns) == 0 || len(t.Columns) > catalog.MaxColumns {
		panic(errorAt(s.Table, fault.LimitExceeded, "a table has from 1 to %d columns", catalog.MaxColumns))
	}
	setTimeColumn(t, firstTimestamp(t), s)
	for _, def := range s.Columns {
		if def.Like != nil {
			b.copyLayout(t, def.Like)
		}
	}
	for _, k := range append(keys, s.Keys...) {
		b.addKey(t, k)
	}
	if b.setOptions(t, s.Options, false); s.SortKey != nil {
		if i := slices.IndexFunc(s.Options, func(o sql.Option) bool { return o.Name == "sort_key" }); i >= 0 {
			panic(errorAt(s.Options[i], fault.InvalidParameter, "the table has both SORT KEY and sort_key"))
		}
		setSortKey(t, s.SortKey, s.SortKey[0])
	}
	return &CreateTable{Schema: t, IfNotExists: s.IfNotExists}
}

// newTable returns a table without columns.
func newTable(name sql.TableName) *catalog.Table {
	if namespaceOf(name) != catalog.Public {
		panic(errorAt(name, fault.InvalidName, "tables can be created only in %s, not in %q", catalog.Public, name.Namespace.Written))
	}
	check(name, catalog.CheckName("table", name.Name.Name))
	return &catalog.Table{Namespace: catalog.Public, Name: name.Name.Name}
}

func isHeap(method sql.Ident) bool {
	if method.Name != "" && method.Name != "columnar" && method.Name != "heap" {
		panic(errorAt(method, fault.UnknownObject, "access method %q does not exist", method.Name).WithHint("use columnar or heap"))
	}
	return method.Name == "heap"
}

// declareColumn adds a column, but not its keys.
func (b *binder) declareColumn(t *catalog.Table, def sql.ColumnDef) {
	checkNewColumn(t, def.Name)
	t.AddColumn(def.Name.Name, columnType(def.Type))
	c := &t.Columns[len(t.Columns)-1]
	c.NotNull = def.NotNull
	b.setDefault(c, def.Default)
}

func checkNewColumn(t *catalog.Table, name sql.Ident) {
	check(name, catalog.CheckName("column", name.Name))
	if i := t.Find(name.Name); i >= 0 && t.Columns[i].Name == name.Name {
		panic(errorAt(name, fault.DuplicateColumn, "column %q is named more than once", name.Name))
	}
}

func columnType(name sql.TypeName) vec.Type {
	typ := resolveType(name)
	if !typ.Storable() {
		panic(unsupported(name, "a column of type "+typ.String()).WithHint("use jsonb"))
	}
	if name.Field != "" {
		panic(unsupported(name, "an interval column with a field"))
	}
	return typ
}
