package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn/agg"
)

// ColumnID identifies a column within one statement. 0 is no column.
type ColumnID uint32

// Column is a value that a node produces for each row.
type Column struct {
	ID   ColumnID
	Name string // for people only
	Type vec.Type
}

// IndexOf returns where in columns the one with this ID is, or -1.
func IndexOf(columns []Column, id ColumnID) int {
	return slices.IndexFunc(columns, func(c Column) bool { return c.ID == id })
}

// Node is a relational operator, such as a *Scan or a *Join. Its expressions
// refer to its inputs' columns. Filter, Project, Expand, DistinctOn and Limit
// keep the order that a Sort below them made.
type Node interface {
	// Output returns the node's columns. There may be none, as below count(*).
	Output() []Column
	// Inputs returns the nodes that it reads.
	Inputs() []Node
}

// Scan reads the rows of a table for which every one of Filters is true.
type Scan struct {
	Table *catalog.Table
	// Columns are the columns to read: those that Filters or later nodes use.
	Columns []ScanColumn
	// Filters are boolean, and none is an And. They may be applied in any order.
	Filters []Expr
}

// ScanColumn is a table's column as a scan reads it.
type ScanColumn struct {
	Column
	Source catalog.Column
	// FilterOnly columns serve the scan's Filters and are not in its output.
	FilterOnly bool
}

// Values produces constant rows. A SELECT without FROM reads one row of no columns.
type Values struct {
	Columns []Column
	Rows    vec.Batch // Flat and read-only; of any length, 0 included
}

// Filter keeps the rows for which Predicate is true.
type Filter struct {
	Input     Node
	Predicate Expr
}

// Project computes Columns[i] as Exprs[i].
type Project struct {
	Input   Node
	Columns []Column // a column that is passed through may keep its ID
	Exprs   []Expr
}

// Aggregate produces a row for each distinct value of Keys: the keys, then the
// results of Calls. Without keys it produces exactly one row. SELECT DISTINCT
// is an Aggregate without calls.
type Aggregate struct {
	Input Node
	Keys  []GroupKey
	Calls []AggregateCall

	ofEdge bool // it is part of an answer from a view
}

// GroupKey is an expression of GROUP BY.
type GroupKey struct {
	Column Column
	Expr   Expr
}

// AggregateCall is one aggregate function with its arguments.
type AggregateCall struct {
	Column   Column
	Name     string
	Func     *agg.Func
	Args     []Expr // of the types Func.Args; none for count(*)
	Distinct bool   // Func was resolved for it
	Filter   Expr   // nil, or only the rows for which it is true count
	// Order holds the directions of the call's own ORDER BY. Func was resolved
	// for them, and the keys are among Args.
	Order []agg.Order
}

// SortKey is one level of an order.
type SortKey struct {
	Column     Column // of the input
	Descending bool
	NullsFirst bool
}

// NoLimit is the row count that stands for all rows.
const NoLimit = -1

// Sort orders its input.
type Sort struct {
	Input Node
	Keys  []SortKey
	// Bound is NoLimit, or else at least 1 and says that only so many of the first
	// rows are needed. A Limit above still applies, so more do no harm.
	Bound int64
}

// DistinctOn keeps one row for each distinct value of Keys: the first by
// Order, or any if Order is empty. It needs no order of its input; a Sort
// above it orders what is left.
type DistinctOn struct {
	Input Node
	Keys  []Column // of the input
	Order []SortKey
}

// Limit skips Offset rows and then passes on at most Count.
type Limit struct {
	Input  Node
	Count  int64 // or NoLimit
	Offset int64
}

// Output implements Node.
func (n *Scan) Output() []Column {
	var out []Column
	for _, c := range n.Columns {
		if !c.FilterOnly {
			out = append(out, c.Column)
		}
	}
	return out
}

// Output implements Node.
func (n *Aggregate) Output() []Column {
	out := make([]Column, 0, len(n.Keys)+len(n.Calls))
	for _, k := range n.Keys {
		out = append(out, k.Column)
	}
	for _, c := range n.Calls {
		out = append(out, c.Column)
	}
	return out
}

// Output implements Node.
func (n *Values) Output() []Column { return n.Columns }

// Output implements Node.
func (n *Filter) Output() []Column { return n.Input.Output() }

// Output implements Node.
func (n *Project) Output() []Column { return n.Columns }

// Output implements Node.
func (n *Sort) Output() []Column { return n.Input.Output() }

// Output implements Node.
func (n *DistinctOn) Output() []Column { return n.Input.Output() }

// Output implements Node.
func (n *Limit) Output() []Column { return n.Input.Output() }

// Inputs implements Node.
func (n *Scan) Inputs() []Node { return nil }

// Inputs implements Node.
func (n *Values) Inputs() []Node { return nil }

// Inputs implements Node.
func (n *Filter) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *Project) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *Aggregate) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *Sort) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *DistinctOn) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *Limit) Inputs() []Node { return []Node{n.Input} }
