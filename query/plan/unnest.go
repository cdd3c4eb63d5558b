package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/fn"
)

// unnest turns the subqueries, lateral joins and set-returning functions of a
// plan that reads no outer column into joins and Expand nodes. It works from
// the outermost query inwards, so what it joins to is never correlated.
func (b *binder) unnest(node Node) Node {
	b.spend(1)
	switch n := node.(type) {
	case *Reuse:
		return b.unnestReuse(n)
	case *Join:
		return b.unnestJoin(n)
	case *Filter:
		return b.unnestFilter(b.unnest(n.Input), n.Predicate)
	}
	if len(node.Inputs()) != 1 {
		return mapper{onInput: b.unnest}.copy(node)
	}
	node = b.withExpands(node)
	l := b.newLifter(b.unnest(node.Inputs()[0]))
	if a, ok := node.(*Aggregate); ok {
		node = l.liftAggregate(a)
	} else {
		node = mapper{onExpr: func(e Expr) Expr { return l.lift(e, nil) }}.copy(node)
	}
	return withInput(node, l.node)
}

// prepare unnests a shared plan, once.
func (b *binder) prepare(s *Shared) {
	if !s.unnested {
		s.Root, s.unnested = b.unnest(s.Root), true
	}
}

// unnestReuse puts a WITH query in its reader's place if that changes nothing
// and costs little, so that the reader's conditions reach its scans.
func (b *binder) unnestReuse(n *Reuse) Node {
	s := n.Shared
	b.prepare(s)
	switch {
	case !isRepeatable(s.Root) && (s.readers != 1 || callsVolatile(s.Root)):
		return n
	case slices.EqualFunc(n.Columns, n.Sources, sameColumn):
		return s.Root
	}
	return b.newCloner(n.Sources, n.Columns).node(s.Root)
}

// isRepeatable reports whether running a plan again gives the same rows, and is better than keeping them.
func isRepeatable(n Node) bool {
	switch n.(type) {
	case *Scan, *Values, *Reuse, *Previous:
		return true
	case *Filter, *Project:
		return !slices.ContainsFunc(expressionsOf(n), IsVolatile) && isRepeatable(n.Inputs()[0])
	}
	return false
}

func callsVolatile(root Node) (found bool) {
	walkNodes(root, func(n Node) { found = found || slices.ContainsFunc(expressionsOf(n), IsVolatile) })
	return found
}

// repeatable returns a plan with n's rows and columns that may be cloned.
func repeatable(n Node, name string) Node {
	if isRepeatable(n) {
		return n
	}
	return &Reuse{Shared: &Shared{Name: name, Root: n, unnested: true}, Columns: n.Output(), Sources: n.Output()}
}

// unnestFilter applies the plain conditions first, so that the subqueries see few rows.
func (b *binder) unnestFilter(input Node, predicate Expr) Node {
	nested, plain := partition(flattenLogic[*And]([]Expr{predicate}, false), holds[*subquery])
	if len(nested) == 0 {
		return &Filter{Input: input, Predicate: predicate}
	}
	l := b.newLifter(filtered(input, plain))
	for _, term := range nested {
		l.filter(term)
	}
	return l.node
}

func (b *binder) unnestJoin(n *Join) Node {
	if n.lateral {
		return b.unnestLateral(n)
	}
	out := *n
	out.Left, out.Right = b.unnest(n.Left), b.unnest(n.Right)
	if !holds[*subquery](n.Residual) {
		return &out
	}
	if n.Kind == InnerJoin {
		out.Residual = nil
		return b.unnestFilter(&out, n.Residual)
	}
	// A subquery that reads one side is computed there.
	left, right := b.newLifter(out.Left), b.newLifter(out.Right)
	onLeft, onRight := outputOf(out.Left), outputOf(out.Right)
	out.Residual = Rewrite(n.Residual, func(e Expr) Expr {
		switch {
		case onLeft.covers(e):
			return left.lift(e, nil)
		case onRight.covers(e):
			return right.lift(e, nil)
		}
		return nil
	})
	out.Left, out.Right = left.node, right.node
	switch {
	case !holds[*subquery](out.Residual):
		return &out
	case n.Kind == FullJoin:
		panic(fault.Unsupported.Errorf("a subquery that reads both sides of a FULL JOIN is not supported in its condition"))
	}
	return b.unnestLateral(&out)
}

func (b *binder) unnestLateral(n *Join) Node {
	if expand, ok := n.Right.(*Expand); ok && n.Kind == InnerJoin && isOneRow(expand.Input) {
		return b.unnest(filtered(withInput(expand, n.Left), termsOf(n.Residual)))
	}
	l := b.newLifter(b.unnest(n.Left))
	right := filtered(n.Right, termsOf(n.Residual))
	outer := b.freeColumns(right)
	l.join(&Join{Kind: n.Kind}, right, outer, references(outer), nil)
	return l.node
}

// termsOf returns the conjuncts of a condition that may be nil.
func termsOf(condition Expr) []Expr {
	if condition == nil {
		return nil
	}
	return flattenLogic[*And]([]Expr{condition}, false)
}

// withExpands moves the set-returning functions of a node's expressions into
// Expand nodes below it: the innermost first, and those of one depth side by side.
func (b *binder) withExpands(n Node) Node {
	for slices.ContainsFunc(expressionsOf(n), holds[*fn.TableFunc]) {
		expand := &Expand{Input: n.Inputs()[0]}
		var calls []Expr
		replace := func(e Expr) Expr {
			b.spend(1 + len(calls))
			p, ok := e.(*placeholder)
			if !ok || !is[*fn.TableFunc](p.of) || slices.ContainsFunc(p.args, holds[*fn.TableFunc]) {
				return nil
			}
			i := slices.IndexFunc(calls, func(call Expr) bool { return Equal(call, p) })
			if i < 0 {
				i, calls = len(calls), append(calls, p)
				expand.Calls = append(expand.Calls, SetCall{Func: p.of.(*fn.TableFunc), Args: p.args, Columns: b.newColumns([]Column{p.value})})
			}
			return &ColumnRef{expand.Calls[i].Columns[0]}
		}
		n = withInput(mapper{onExpr: func(e Expr) Expr { return Rewrite(e, replace) }}.copy(n), expand)
	}
	return n
}
