// Package plan turns a parsed statement into one that can be run: it resolves
// names, gives every expression a type, and arranges a query as a tree of
// relational nodes that reads as little as it can.
//
// Invariants: a column is named by an ID that is unique in its statement, never
// by a position, so nodes can be moved without renumbering. Every conversion is
// an explicit cast, and no expression of a finished plan has the type unknown.
// Expressions are immutable and may be shared. Their depth is bounded, so they
// may be walked recursively. Within Bind, a *fault.Error travels as a panic.
package plan

import (
	"context"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/pgcatalog"
	"github.com/ingestd/ingestd/query/sql"
)

// Catalog shows the binder the tables of one snapshot.
type Catalog interface {
	// Schema finds a table in any letter case, or returns nil.
	Schema(namespace, name string) *catalog.Table
	// TableNames lists a namespace.
	TableNames(namespace string) []string
	// Views returns the views of all kinds, by name. The caller only reads them.
	Views() []*catalog.Table
}

// Param is the value of a $n. The zero Param is NULL.
type Param struct {
	// Value is one Flat row. If its type is vec.Unknown, it is text that takes
	// its type from its context, as a quoted literal does.
	Value *vec.Vector
}

// TextParam returns a parameter that takes its type from its context.
func TextParam(text string) Param {
	v := vec.New(vec.Unknown.Type())
	v.AppendString(text)
	return Param{Value: v}
}

// Env is what a statement's meaning depends on, besides its text.
type Env struct {
	// Context, unless nil, can interrupt the binding of a long statement.
	Context context.Context
	// Hold, unless nil, is told the size of a large plan as it grows. An error of it ends the binding.
	Hold    func(bytes int64) error
	Catalog Catalog
	Params  []Param
	Now     time.Time      // when the transaction began
	Zone    *time.Location // nil is UTC
	// StatementStart is Now if it is zero.
	StatementStart time.Time
	// MinRowLimit, unless 0, lets stripes and chunk groups be as small as this.
	MinRowLimit int
	// BatchBytes is as in fn.Env.
	BatchBytes int64
	// HasLake allows the table options that need one.
	HasLake bool
	// PGCatalog serves functions such as current_user. If nil, they are refused.
	PGCatalog func() *pgcatalog.Catalog
	// Rows, unless nil, tells about how many rows a table has, for the order of joins.
	Rows func(*catalog.Table) int64
	// Groups makes the rows of a rollup's Table ready to be scanned. If nil, an
	// incremental view is planned as its query.
	Groups func(*Rollup) error
	// Views, unless nil, lets incremental views answer aggregates of their tables. That needs Groups.
	Views *ViewCache
	// GroupCount, unless nil, tells about how many rows Groups would make ready.
	GroupCount func(*Rollup) int64
	// RowsBetween, unless nil, tells about how many rows have a time from first to last.
	RowsBetween func(table *catalog.Table, first, last int64) float64
}

// Statement is a bound statement: a *Query, or a command such as *Insert.
type Statement interface{ statement() }

// Query is a statement that returns rows. Its plan is complete only within Run.
type Query struct {
	Root Node
	// Columns are Root's output, in the same order, under the names that the
	// user sees. Names may repeat; IDs do not.
	Columns []Column

	subplans []*Shared // each after those that it reads
	binder   *binder
}

// Explain describes a query's plan, and with Analyze runs it too.
type Explain struct {
	Query   *Query
	Analyze bool
}

// CreateTable creates a table. Whoever runs it checks that the name is free.
type CreateTable struct {
	Schema      *catalog.Table // uncommitted
	IfNotExists bool
}

// DropTable drops tables. With IF EXISTS there may be none.
type DropTable struct {
	Object sql.Object
	Tables []*catalog.Table
}

// Checkpoint turns every head into stripes.
type Checkpoint struct{}

// Vacuum merges the segments of tables.
type Vacuum struct {
	Tables        []*catalog.Table // nil is every table
	Full, Verbose bool
	Stripes       int // to read at most, or 0
}

// Set changes a setting. The session knows the settings, and checks both fields.
type Set struct {
	Name  string // in lower case; SET TIME ZONE is "timezone", and RESET ALL is "all"
	Value string // without quotes; a list is joined by ", "
	Reset bool   // RESET, or SET ... TO DEFAULT
	Local bool   // until the transaction ends
}

// Show returns a setting.
type Show struct {
	Name string // as in Set; SHOW ALL is "all"
}

func (*Query) statement()       {}
func (*Explain) statement()     {}
func (*CreateTable) statement() {}
func (*DropTable) statement()   {}
func (*Checkpoint) statement()  {}
func (*Vacuum) statement()      {}
func (*Set) statement()         {}
func (*Show) statement()        {}
