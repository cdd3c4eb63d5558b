package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

// placeholder stands in an expression for a value that nodes must compute. So
// the binder can group and compare such expressions like any others. None is
// left in the plans that Query.Run hands out.
type placeholder struct {
	// of is a *subquery or an *fn.TableFunc, which unnest turns into nodes, or a
	// *Shared: a subquery that reads no outer column, and so becomes a constant.
	of    any
	value Column // as the value is called; of a *Shared, the column that holds it
	args  []Expr
	// written is a subquery's text and within the FROM clause that it sees, if
	// the same text there is sure to mean the same.
	written sql.Node
	within  *relation
}

// Type implements Expr.
func (e *placeholder) Type() vec.Type { return e.value.Type }

func (e *placeholder) sameSource(other *placeholder) bool {
	f, isSet := e.of.(*fn.TableFunc)
	g, bothSets := other.of.(*fn.TableFunc)
	return e.of == other.of || isSet && bothSets && f.Name == g.Name ||
		e.within != nil && e.within == other.within && sql.Alike(e.written, other.written)
}

func (e *placeholder) String() string {
	switch of := e.of.(type) {
	case *fn.TableFunc:
		return of.Name + "(" + joinMapped(e.args, ", ", Format) + ")"
	case *Shared:
		return "(" + of.Name + ")"
	}
	return e.value.Name
}

// holds reports whether e has a placeholder of a T.
func holds[T any](e Expr) bool {
	if p, ok := e.(*placeholder); ok && is[T](p.of) {
		return true
	}
	return slices.ContainsFunc(Children(e), holds[T])
}

// subquery is a query within an expression. Its placeholder's arguments give
// the values of outer, and then those of operands.
type subquery struct {
	root     Node
	outer    []Column // the columns of enclosing queries that root reads
	operands []Column // stand for what is left of IN, ANY or ALL

	// value is the column of root that a scalar subquery gives. If its ID is 0,
	// the subquery asks whether test holds for some row.
	value Column
	test  Expr // over operands and root's output; nil for EXISTS
}
