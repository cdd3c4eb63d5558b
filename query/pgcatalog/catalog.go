// Package pgcatalog describes the tables as PostgreSQL does: in the tables of
// pg_catalog and information_schema, and through the functions that read them.
//
// Invariants: everything is computed from one snapshot's schemas, when a
// statement first asks. The OID of a user's table never changes and is never
// reused. What the daemon lacks, such as triggers, is a table without rows.
package pgcatalog

import (
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
)

// The namespaces of this package's tables.
const (
	Namespace         = "pg_catalog"
	informationSchema = "information_schema"
)

// The version of PostgreSQL whose catalog this one follows.
const (
	Version       = "15.0 (ingestd)"
	VersionNumber = "150000"
)

const (
	userOID       = 10
	databaseOID   = 5
	firstFixedOID = 13000
	firstTableOID = 16384
	// oidsPerTable leaves room behind a table's OID for those of its indexes and constraints.
	oidsPerTable = 4096
)

var (
	namespaceOIDs = map[string]int64{Namespace: 11, catalog.Public: 2200, informationSchema: 12000, catalog.System: 12001}
	methodOIDs    = map[string]int64{"heap": 2, "btree": 403, "hash": 405, "columnar": 12002}
)

// Setting is a session's setting.
type Setting struct{ Name, Value, Description string }

// Source is what a Catalog describes.
type Source struct {
	User, Database string
	ProcessID      uint32
	Settings       []Setting
	Tables         []*catalog.Table // in every namespace but this package's
	// Size returns what a table holds on disk.
	Size func(*catalog.Table) (bytes int64)
}

// Catalog is the catalog as one statement sees it. It is safe for concurrent use.
type Catalog struct {
	Source
	once      sync.Once
	relations []*relation
	byOID     map[int64]*relation
}

// relation is a table, a view or an index.
type relation struct {
	oid   int64
	table *catalog.Table
	index *catalog.Index // nil unless it is an index of table
}

func (c *Catalog) all() []*relation {
	c.once.Do(func() {
		c.byOID = map[int64]*relation{}
		add := func(r relation) { c.relations, c.byOID[r.oid] = append(c.relations, &r), &r }
		for i, t := range slices.Concat(schemas(), c.Tables) {
			oid := firstTableOID + int64(t.ID)*oidsPerTable
			if t.ID == 0 {
				oid = firstFixedOID + int64(i)
			}
			add(relation{oid: oid, table: t})
			for j := range t.Indexes {
				add(relation{oid: oid + 1 + int64(j), table: t, index: &t.Indexes[j]})
			}
		}
	})
	return c.relations
}

// relation returns nil for an unknown OID.
func (c *Catalog) relation(oid int64) *relation {
	c.all()
	return c.byOID[oid]
}

// findRelation reads a name as SQL does, or an OID in digits.
func (c *Catalog) findRelation(name string) (oid int64, err error) {
	if oid, err := strconv.ParseInt(name, 10, 64); err == nil {
		return oid, nil
	}
	parts, err := sql.ParseQualifiedName(name)
	if err != nil {
		return 0, err
	}
	path := []string{catalog.Public, Namespace}
	if len(parts) > 1 {
		path, parts = parts[:1], parts[1:]
	}
	for _, namespace := range path {
		for _, r := range c.all() {
			if len(parts) == 1 && r.table.Namespace == namespace && strings.EqualFold(r.name(), parts[0]) {
				return r.oid, nil
			}
		}
	}
	return 0, fault.UnknownTable.Errorf("relation %q does not exist", name)
}

func (r *relation) name() string {
	if r.index != nil {
		return r.index.Name
	}
	return r.table.Name
}

func (r *relation) visible() bool {
	return r.table.Namespace == catalog.Public || r.table.Namespace == Namespace
}

func (r *relation) isView() bool { return r.index == nil && r.table.View != nil }

func (r *relation) isPlainView() bool { return r.isView() && !r.table.IsMaterialized() }

func (r *relation) isMaterialized() bool { return r.isView() && r.table.IsMaterialized() }

func (r *relation) isTable() bool { return r.index == nil && !r.isView() }

func (r *relation) isConstraint() bool { return r.index != nil && r.index.Constraint }

func (r *relation) tableOID() int64 { return r.oid - (r.oid-firstTableOID)%oidsPerTable }

// constraintOID is that of the constraint which an index enforces.
func (r *relation) constraintOID() int64 { return r.oid + oidsPerTable/2 }

func (r *relation) kind() string {
	switch {
	case r.index != nil:
		return "i"
	case r.isMaterialized():
		return "m"
	case r.isView():
		return "v"
	default:
		return "r"
	}
}

// method is empty for a view.
func (r *relation) method() string {
	switch {
	case r.index != nil && r.index.Hash:
		return "hash"
	case r.index != nil:
		return "btree"
	case r.isView():
		return ""
	case r.table.Heap:
		return "heap"
	default:
		return "columnar"
	}
}

func (r *relation) columns() []catalog.Column {
	if r.index != nil {
		return r.table.ColumnsOf(r.index.Columns)
	}
	return r.table.Columns
}

// key returns the numbers of an index's columns in its table.
func (r *relation) key() (numbers []any) {
	for _, id := range r.index.Columns {
		numbers = append(numbers, r.table.Position(id)+1)
	}
	return numbers
}

func (r *relation) constraintType() string {
	if r.index.Primary {
		return "PRIMARY KEY"
	}
	return "UNIQUE"
}

func (r *relation) indexDefinition() string {
	unique := ""
	if r.index.Unique {
		unique = "UNIQUE "
	}
	return "CREATE " + unique + "INDEX " + sql.QuoteName(r.name()) + " ON " + r.table.Namespace + "." + sql.QuoteName(r.table.Name) +
		" USING " + r.method() + " (" + columnList(r.columns()) + ")"
}

func (r *relation) viewDefinition() string { return r.table.View.SQL }

// options returns the sort key and the options that differ from their defaults, or nil.
func (r *relation) options() any {
	if !r.isTable() {
		return nil
	}
	var options []any
	o := r.table.Options
	for _, option := range [][2]string{
		{"sort_key", columnList(r.table.ColumnsOf(r.table.SortKey))},
		{"compression", o.Compression}, {"compression_level", strconv.Itoa(o.CompressionLevel)},
		{"stripe_row_limit", strconv.Itoa(o.StripeRows)}, {"chunk_group_row_limit", strconv.Itoa(o.ChunkGroupRows)},
		{"partition_by", formatSpan(o.PartitionBy)}, {"retention", formatSpan(o.Retention)}, {"local_retention", formatSpan(o.LocalRetention)},
	} {
		if option[1] != "" && option[1] != "0" {
			options = append(options, option[0]+"="+option[1])
		}
	}
	return nullUnless(options != nil, options)
}

func columnList(columns []catalog.Column) string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = sql.QuoteName(column.Name)
	}
	return strings.Join(names, ", ")
}

func nullUnless(known bool, value any) any {
	if known {
		return value
	}
	return nil
}
