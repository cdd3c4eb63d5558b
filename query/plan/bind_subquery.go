package plan

import (
	"slices"
	"strconv"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/sql"
)

// nested binds a query that sees the columns that b sees.
func (b *exprBinder) nested(q *sql.Query) *relation {
	if b.clause == defaultClause {
		panic(unsupported(q, "a subquery in DEFAULT"))
	}
	b.outer = append(b.outer, b)
	r := b.query(q, nil)
	b.outer = b.outer[:len(b.outer)-1]
	return r
}

// lookUp finds a column in the innermost query that has it.
func (b *exprBinder) lookUp(ref *sql.ColumnRef) Column {
	scopes := []scope{b.scope}
	for _, outer := range slices.Backward(b.outer) {
		scopes = append(scopes, outer.scope)
	}
	for _, s := range scopes {
		if c, ok := s.find(ref); ok {
			return c
		}
		if _, rest := s.qualifier(ref.Parts); len(rest) > 0 {
			panic(s.unknownColumn(ref))
		}
	}
	panic(slices.Concat(scopes...).unknownColumn(ref))
}

// column binds a name. Where tables meet, a plan shows it as it was written.
func (b *exprBinder) column(ref *sql.ColumnRef) Expr {
	c := b.lookUp(ref)
	if len(ref.Parts) > 1 && len(b.scope)+len(b.outer) > 1 {
		c.Name = flatten(ref.Parts).Name
	}
	return b.reference(c, ref)
}

// outerAggregate binds an aggregate for the enclosing query if it reads only
// outer columns, since it then belongs there. Otherwise it returns nil.
func (b *exprBinder) outerAggregate(e *sql.Call, call AggregateCall) Expr {
	columns := ColumnsOf(append(slices.Clip(call.Args), call.Filter)...)
	if len(b.outer) == 0 || len(columns) == 0 || slices.ContainsFunc(columns, b.scope.has) {
		return nil
	}
	enclosing := b.outer
	b.outer = slices.Clip(enclosing[:len(enclosing)-1])
	result := enclosing[len(b.outer)].aggregateCall(e)
	b.outer = enclosing
	return result
}

// singleColumn binds a subquery that must have one column.
func (b *exprBinder) singleColumn(q *sql.Query) (Node, Column) {
	r := b.nested(q)
	if len(r.columns) != 1 {
		panic(errorAt(q, fault.SyntaxError, "subquery must return only one column"))
	}
	b.subqueryNames[q] = r.columns[0].Name
	return r.node, r.columns[0]
}

func (b *exprBinder) scalarSubquery(e *sql.Subquery) Expr {
	root, value := b.singleColumn(e.Query)
	return b.subquery(e, &subquery{root: root, value: value})
}

func (b *exprBinder) arraySubquery(e *sql.Array) Expr {
	root, value := b.singleColumn(e.Query)
	root, order := b.peelOrder(root)
	call := AggregateCall{Name: "array_agg", Args: []Expr{&ColumnRef{value}}}
	var err error
	call.Func, err = agg.Resolve(call.Name, describeArgs(call.Args), false)
	check(e, err)
	call.Args = b.convertArgs(call.Args, call.Func.Args, nil, e)
	a := &Aggregate{Input: root}
	array := b.addCall(a, call.orderedBy(order))
	empty := b.convert(untypedConst("{}"), array.Type(), fn.Explicit, e)
	p := &Project{Input: a}
	return b.subquery(e, &subquery{root: p, value: b.computed(p, "array", &Coalesce{Args: []Expr{array, empty}})})
}

// orderedBy returns the call as one that takes its rows in this order, if it has none and that matters.
func (c AggregateCall) orderedBy(keys []SortKey) AggregateCall {
	if len(keys) == 0 || !c.Func.OrderSensitive || len(c.Order) > 0 || c.Distinct {
		return c
	}
	c.Order = mapped(keys, func(k SortKey) agg.Order {
		return agg.Order{Type: k.Column.Type, Descending: k.Descending, NullsFirst: k.NullsFirst}
	})
	c.Func, c.Args = c.Func.OrderedBy(c.Order), slices.Concat(c.Args, references(sortColumns(keys)))
	return c
}

func (b *exprBinder) exists(e *sql.Exists) Expr {
	root := withoutDetail(b.nested(e.Query).node)
	if len(b.freeColumns(root)) > 0 {
		return b.subquery(e, &subquery{root: root})
	}
	p := &Project{Input: &Limit{Input: root, Count: 1}}
	found := b.subquery(e, &subquery{root: p, value: b.computed(p, "exists", boolConst(true))})
	return &IsNull{Arg: found, Negated: true}
}

// withoutDetail drops the top of a plan as far as that cannot change whether it has a row.
func withoutDetail(node Node) Node {
	switch n := node.(type) {
	case *Project:
		if slices.ContainsFunc(n.Exprs, holds[*fn.TableFunc]) {
			return n
		}
	case *Limit:
		if n.Count == 0 || n.Offset > 0 {
			return n
		}
	case *Sort, *DistinctOn:
	default:
		return n
	}
	return withoutDetail(node.Inputs()[0])
}

// quantifiedSubquery binds IN, ANY or ALL with a subquery. ALL holds unless ANY row fails.
func (b *exprBinder) quantifiedSubquery(e *sql.Quantified, q *sql.Query) Expr {
	s, operands := b.comparedWith(e, e.Left, e.Symbol, q)
	if !e.All {
		return b.subquery(e, s, operands...)
	}
	s.test = &Not{Arg: s.test}
	return &Not{Arg: b.subquery(e, s, operands...)}
}

// comparedWith returns a subquery whose test compares a value or a row with each of its rows.
func (b *exprBinder) comparedWith(at sql.Node, left sql.Expr, op string, q *sql.Query) (_ *subquery, operands []Expr) {
	values := b.rowItems(left)
	r := b.nested(q)
	if len(r.columns) != len(values) {
		panic(errorAt(at, fault.SyntaxError, "the subquery has %d columns, but is compared with %d", len(r.columns), len(values)))
	}
	s := &subquery{root: r.node}
	for i, value := range values {
		if !is[*Const](value) {
			c := b.columnFor(value)
			s.operands, operands, values[i] = append(s.operands, c), append(operands, value), &ColumnRef{c}
		}
	}
	if s.test = b.compareRows(at, op, values, references(r.columns)); s.test.Type() != boolType {
		panic(errorAt(at, fault.TypeMismatch, "operator %s gives type %s, not boolean", op, s.test.Type()))
	}
	return s, operands
}

// rowWithSubquery compares a row with the only row of a subquery.
func (b *exprBinder) rowWithSubquery(e *sql.Operator, q *sql.Query) Expr {
	s, operands := b.comparedWith(e, e.Left, e.Symbol, q)
	p := &Project{Input: s.root}
	value := b.computed(p, "comparison", s.test)
	return substitute(s.operands, operands).apply(b.subquery(e, &subquery{root: p, value: value}))
}

// subquery completes s, and returns the expression that stands for it.
func (b *exprBinder) subquery(at sql.Node, s *subquery, operands ...Expr) Expr {
	b.refuseRecursion(s.root, at)
	b.subqueries++
	name := "subquery " + strconv.Itoa(b.subqueries)
	s.outer = b.freeColumns(s.root)
	p := &placeholder{of: s, value: Column{Name: "(" + name + ")", Type: s.value.Type}, written: at}
	if len(b.scope) > 0 && !callsVolatile(s.root) {
		p.within = b.scope[0]
	}
	if s.value.ID != 0 && len(s.outer) == 0 {
		// A second row is enough to fail.
		p.of, p.value = &Shared{Name: name, Root: &Limit{Input: s.root, Count: 2}}, s.value
		return p
	}
	if s.value.ID == 0 {
		p.value.Type = vec.Bool.Type()
	}
	p.args = append(mapped(s.outer, func(c Column) Expr { return b.reference(c, at) }), operands...)
	return p
}
