package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
)

// Each unique index is searched by every write.
const (
	maxIndexes      = 64
	maxIndexColumns = 32
)

func (b *binder) createIndex(s *sql.CreateIndex) *AlterTable {
	a := &AlterTable{Command: CreateIndex}
	table := b.indexedTable(s.Table)
	if s.IfNotExists && b.tableWithIndex(s.Name) != nil {
		a.Notice = fmt.Sprintf("index %q already exists, skipping", s.Name.Name)
		return a
	}
	if method := s.Using.Name; method != "" && method != "btree" && method != "hash" {
		panic(unsupported(s.Using, "index method "+method).WithHint("use btree or hash"))
	}
	a.Table, a.Schema = table, table.Clone()
	b.addIndex(a.Schema, catalog.Index{Unique: s.Unique, Hash: s.Using.Name == "hash"}, s.Name, s.Columns, s)
	return a
}

// indexedTable finds a table that may be given an index.
func (b *binder) indexedTable(name sql.TableName) *catalog.Table {
	if t := b.table(name); t.IsMaterialized() {
		if !t.HoldsRows() {
			panic(unsupported(name, "an index on an incremental view").WithHint("its groups need none; a view WITH (incremental = false) takes indexes"))
		}
		return t
	}
	return b.userTable(name)
}

func (b *binder) addKey(t *catalog.Table, k *sql.Key) {
	if k.Primary && t.PrimaryKey() != nil {
		panic(errorAt(k, fault.InvalidTable, "table %q can have only one primary key", t.Name))
	}
	keepDefaultSortKey(t, func() {
		b.addIndex(t, catalog.Index{Unique: true, Constraint: true, Primary: k.Primary}, k.Name, k.Columns, k)
	})
	for _, id := range t.PrimaryKey() {
		t.Columns[t.Position(id)].NotNull = true
	}
}

func (b *binder) addIndex(t *catalog.Table, index catalog.Index, name sql.Ident, columns []sql.Ident, at sql.Node) {
	taken := func(name string) bool {
		id := exactName(name, 0)
		if indexNamed(t, id) >= 0 {
			return true
		}
		other := b.tableWithIndex(id)
		return other != nil && !strings.EqualFold(other.Name, t.Name)
	}
	switch index.Name, index.Columns = name.Name, columnIDs(namedColumns(t, columns)); {
	case len(t.Indexes) == maxIndexes || len(columns) > maxIndexColumns:
		panic(errorAt(at, fault.LimitExceeded, "a table can have %d indexes of %d columns each", maxIndexes, maxIndexColumns))
	case index.Unique && t.MergeSeries:
		panic(seriesTable(t, at, "have another unique key"))
	case index.Name == "":
		index.Name = t.IndexName(index, taken)
	case taken(index.Name):
		panic(errorAt(name, fault.DuplicateTable, "index %q already exists", index.Name))
	default:
		check(name, catalog.CheckName("index", index.Name))
	}
	t.Indexes = append(t.Indexes, index)
}

func indexNamed(t *catalog.Table, name sql.Ident) int {
	return slices.IndexFunc(t.Indexes, func(index catalog.Index) bool { return strings.EqualFold(index.Name, name.Name) })
}

func (b *binder) tableWithIndex(name sql.Ident) *catalog.Table {
	for _, table := range b.env.Catalog.TableNames(catalog.Public) {
		if t := b.env.Catalog.Schema(catalog.Public, table); t != nil && indexNamed(t, name) >= 0 {
			return t
		}
	}
	return nil
}

func unknownConstraint(t *catalog.Table, name sql.Ident) *fault.Error {
	err := errorAt(name, fault.UnknownObject, "table %q has no constraint %q", t.Name, name.Written)
	return suggest(err, name.Name, mapped(t.Indexes, func(index catalog.Index) string { return index.Name }))
}

func (b *binder) dropIndex(s *sql.DropIndex) *AlterTable {
	a, name := &AlterTable{Command: "DROP INDEX"}, s.Indexes[0]
	if len(s.Indexes) > 1 {
		a.Rest = &sql.DropIndex{Pos: s.Pos, Indexes: s.Indexes[1:], IfExists: s.IfExists}
	}
	if namespaceOf(name) == catalog.Public {
		a.Table = b.tableWithIndex(name.Name)
	}
	if a.Table == nil {
		return a.skip(s.IfExists, errorAt(name, fault.UnknownObject, "index %q does not exist", name.Name.Written))
	}
	i := indexNamed(a.Table, name.Name)
	if a.Table.Indexes[i].Constraint {
		panic(errorAt(name, fault.StillNeeded, "index %q belongs to a constraint of table %q", name.Name.Written, a.Table.Name).
			WithHint("use ALTER TABLE ... DROP CONSTRAINT"))
	}
	a.Schema = a.Table.Clone()
	a.Schema.Indexes = slices.Delete(a.Schema.Indexes, i, i+1)
	return a
}
