package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
)

// rowTest binds a test of rows, which are no values here, as tests of their
// items. It returns nil for any other expression.
func (b *exprBinder) rowTest(e sql.Expr) Expr {
	switch e := e.(type) {
	case *sql.Operator:
		if q, ok := e.Right.(*sql.Subquery); ok && is[*sql.Row](e.Left) {
			return b.rowWithSubquery(e, q.Query)
		}
		if is[*sql.Row](e.Left) && is[*sql.Row](e.Right) {
			return b.compareRows(e, e.Symbol, b.rowItems(e.Left), b.rowItems(e.Right))
		}
	case *sql.IsDistinct:
		if is[*sql.Row](e.Left) && is[*sql.Row](e.Right) {
			return b.compareRows(e, distinctName, b.rowItems(e.Left), b.rowItems(e.Right))
		}
	case *sql.InList:
		if is[*sql.Row](e.Arg) {
			return b.rowIn(e)
		}
	case *sql.Is:
		return b.rowIsNull(e, false)
	case *sql.Not:
		if test, ok := e.Arg.(*sql.Is); ok && test.Negated {
			return b.rowIsNull(test, true)
		}
	}
	return nil
}

// rowItems binds the items of a row, or else e alone.
func (b *exprBinder) rowItems(e sql.Expr) []Expr {
	if row, ok := e.(*sql.Row); ok {
		return mapped(row.Items, b.bind)
	}
	return []Expr{b.bind(e)}
}

// rowIsNull asks whether all items are NULL, or if negated whether none is.
func (b *exprBinder) rowIsNull(e *sql.Is, negated bool) Expr {
	if !is[*sql.Row](e.Arg) || e.Test != "null" {
		return nil
	}
	return conjunction(mapped(b.rowItems(e.Arg), func(item Expr) Expr { return fold(&IsNull{Arg: b.typed(item, e), Negated: negated}) }))
}

func (b *exprBinder) rowIn(e *sql.InList) Expr {
	left := b.rowItems(e.Arg)
	return disjunction(mapped(e.List, func(row sql.Expr) Expr {
		for _, item := range left {
			requireStable(b.reuse(item, e), e, "IN with a list of rows")
		}
		return b.compareRows(row, "=", left, b.rowItems(row))
	}))
}

const distinctName = "is distinct from"

// compareRows applies a comparison to two rows, in which the first unequal pair decides.
func (b *binder) compareRows(at sql.Node, op string, left, right []Expr) Expr {
	if len(left) != len(right) || len(left) == 0 {
		panic(errorAt(at, fault.SyntaxError, "a row of %d values cannot be compared with one of %d", len(left), len(right)))
	}
	pair := func(op string, i int) Expr { return b.call(at, op, []Expr{left[i], right[i]}) }
	last := len(left) - 1
	var terms []Expr
	switch {
	case last == 0:
		return pair(op, 0)
	case op == "=" || op == "<>" || op == distinctName:
		for i := range left {
			terms = append(terms, pair(op, i))
		}
		if op == "=" {
			return conjunction(terms)
		}
		return disjunction(terms)
	case mirrored[op] == "":
		panic(unsupported(at, "operator "+op+" between rows"))
	case last >= sql.MaxDepth:
		panic(errorAt(at, fault.TooComplex, "%s can compare rows of at most %d values", op, sql.MaxDepth))
	}
	result := pair(op, last)
	for i := range slices.Backward(left[:last]) {
		requireStable(b.reuse(left[i], at), at, op+" between rows")
		requireStable(b.reuse(right[i], at), at, op+" between rows")
		// With the bound as a term of its own, a scan can prune by the first item.
		result = conjunction([]Expr{pair(op[:1]+"=", i), disjunction([]Expr{pair(op[:1], i), result})})
	}
	return result
}
