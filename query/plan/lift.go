package plan

import (
	"slices"

	"github.com/ingestd/ingestd/query/fn"
)

// lifter takes the placeholders out of one node's expressions, and stacks
// what computes them on the node's input.
type lifter struct {
	*binder
	node Node
	// base is node or a plan below it, and has at least its rows.
	base   Node
	lifted []lifted
	joins  int
}

// lifted is a subquery that has been joined for the rows that pass guard.
type lifted struct{ subquery, guard, result Expr }

func (b *binder) newLifter(input Node) *lifter { return &lifter{binder: b, node: input, base: input} }

// lift returns e without subqueries. Its value counts only where guard, unless
// nil, is true: for other rows no subquery runs, since it might fail on them.
func (l *lifter) lift(e, guard Expr) Expr {
	if !holds[*subquery](e) {
		return e
	}
	switch e := e.(type) {
	case *Case:
		out := &Case{}
		for _, w := range e.Whens {
			cond := l.liftStable(w.Cond, guard)
			out.Whens = append(out.Whens, When{Cond: cond, Result: l.lift(w.Result, l.narrow(guard, cond))})
			guard = l.narrow(guard, notTrue(cond))
		}
		out.Else = l.lift(e.Else, guard)
		return out
	case *Coalesce:
		return withChildren(e, l.liftInTurn(e.Args, guard, func(arg Expr) Expr { return &IsNull{Arg: arg} }))
	case *Or:
		return withChildren(e, l.liftInTurn(e.Args, guard, notTrue))
	case *And:
		return withChildren(e, l.liftInTurn(e.Args, guard, func(arg Expr) Expr { return notTrue(&Not{Arg: arg}) }))
	case *placeholder:
		if s, ok := e.of.(*subquery); ok {
			return l.liftSubquery(e, s, guard)
		}
	}
	return withChildren(e, mapped(Children(e), func(arg Expr) Expr { return l.lift(arg, guard) }))
}

// liftInTurn lifts operands each of which matters only if those before leave the result open.
func (l *lifter) liftInTurn(args []Expr, guard Expr, open func(Expr) Expr) []Expr {
	out := slices.Clone(args)
	last := len(args) - 1
	for !holds[*subquery](args[last]) {
		last--
	}
	for i, arg := range args[:last] {
		out[i] = l.liftStable(arg, guard)
		guard = l.narrow(guard, open(out[i]))
	}
	out[last] = l.lift(args[last], guard)
	return out
}

// liftStable is lift for a value that will be evaluated more than once.
func (l *lifter) liftStable(e, guard Expr) Expr {
	if e = l.lift(e, guard); !IsVolatile(e) {
		return e
	}
	p := passThrough(l.node, l.node.Output())
	l.node = p
	return &ColumnRef{l.computed(p, shorten(Format(e)), guarded(e, guard))}
}

func (l *lifter) liftAggregate(a *Aggregate) *Aggregate {
	a = mapper{}.aggregate(a)
	for i, k := range a.Keys {
		a.Keys[i].Expr = l.lift(k.Expr, nil)
	}
	for i := range a.Calls {
		call := &a.Calls[i]
		call.Filter = l.lift(call.Filter, nil)
		if slices.ContainsFunc(call.Args, holds[*subquery]) {
			call.Filter = l.liftStable(call.Filter, nil)
			call.Args = mapped(call.Args, func(arg Expr) Expr { return l.lift(arg, call.Filter) })
		}
	}
	return a
}

// narrow returns a guard that holds where guard and then cond do.
func (l *lifter) narrow(guard, cond Expr) Expr {
	cond = guarded(cond, guard)
	l.spend(size(cond))
	return cond
}

// guarded returns e where guard is true or nil, and NULL elsewhere.
func guarded(e, guard Expr) Expr {
	if guard == nil {
		return e
	}
	return &Case{Whens: []When{{Cond: guard, Result: e}}, Else: nullConst(e.Type())}
}

func notTrue(e Expr) Expr { return &Not{Arg: &Coalesce{Args: []Expr{e, boolConst(false)}}} }

// filter keeps the rows for which a condition is true. Since NULL then counts
// as false, IN and EXISTS need no mark.
func (l *lifter) filter(condition Expr) {
	e, kind := condition, SemiJoin
	if not, ok := e.(*Not); ok {
		e, kind = not.Arg, AntiJoin
	}
	if p, ok := e.(*placeholder); ok {
		if s, ok := p.of.(*subquery); ok && s.value.ID == 0 && (kind == SemiJoin || s.test == nil) {
			s, args := l.instantiate(p, s, nil)
			l.join(&Join{Kind: kind, Residual: s.test}, s.root, s.outer, args, nil)
			return
		}
	}
	condition = l.lift(condition, nil)
	l.node = &Filter{Input: l.node, Predicate: condition}
}

// instantiate returns a copy of a subquery whose test reads the operands
// themselves, and the values of its outer columns.
func (l *lifter) instantiate(p *placeholder, s *subquery, guard Expr) (_ *subquery, args []Expr) {
	args = mapped(p.args, func(arg Expr) Expr {
		if arg = l.liftStable(arg, guard); is[*ColumnRef](arg) {
			return arg
		}
		return guarded(arg, guard)
	})
	c := l.newCloner(nil, nil)
	m := mapper{onExpr: c.expr, onColumn: c.column}
	out := &subquery{outer: m.columns(s.outer), root: c.node(s.root), value: m.column(s.value)}
	if s.test != nil {
		out.test = substitute(s.operands, args[len(s.outer):]).apply(c.expr(s.test))
	}
	return out, args[:len(s.outer)]
}

func (l *lifter) liftSubquery(p *placeholder, s *subquery, guard Expr) Expr {
	l.spend(len(l.lifted))
	for _, done := range l.lifted {
		if Equal(done.subquery, p) && (done.guard == nil || Equal(done.guard, guard)) {
			return done.result
		}
	}
	s, args := l.instantiate(p, s, guard)
	var result Expr
	if s.value.ID != 0 {
		result = l.joinScalar(s, args, guard)
	} else {
		mark := l.newColumn(p.value.Name, boolType)
		l.join(&Join{Kind: MarkJoin, Mark: mark, Test: s.test}, s.root, s.outer, args, guard)
		result = &ColumnRef{mark}
	}
	l.lifted = append(l.lifted, lifted{subquery: p, guard: guard, result: result})
	return result
}

// joinScalar joins a subquery that gives a value, and returns that.
func (l *lifter) joinScalar(s *subquery, args []Expr, guard Expr) Expr {
	if p, ok := s.root.(*Project); ok && !slices.ContainsFunc(p.Exprs, holds[*fn.TableFunc]) {
		// With exactly one row below it, the select list can move to the outer query.
		value := p.Exprs[IndexOf(p.Columns, s.value.ID)]
		if a, ok := p.Input.(*Aggregate); ok && len(a.Keys) == 0 {
			if groups, conditions, ok := l.pullAggregate(a, columnSet{}.with(s.outer...)); ok && guard == nil {
				l.joinOn(&Join{Kind: LeftJoin}, groups, mapped(conditions, substitute(s.outer, args).apply))
				return l.lift(substitute(s.outer, args).apply(resultsForNoRows(a).apply(value)), nil)
			}
		}
		if isOneRow(p.Input) {
			return l.lift(substitute(s.outer, args).apply(value), guard)
		}
	}
	l.join(&Join{Kind: SingleJoin}, s.root, s.outer, args, guard)
	return &ColumnRef{s.value}
}

// join completes j with right as its right side, for which the outer columns have the values args.
func (l *lifter) join(j *Join, right Node, outer []Column, args []Expr, guard Expr) {
	if len(outer) == 0 {
		l.joinOn(j, right, nil)
		return
	}
	if plain, conditions, ok := l.pullUp(right, columnSet{}.with(outer...)); ok && guard == nil {
		l.joinOn(j, plain, mapped(conditions, substitute(outer, args).apply))
		return
	}
	d := &decorrelator{binder: l.binder, outer: outer, domain: l.domain(args, guard)}
	right, values := d.push(right)
	l.joinOn(j, right, l.sameValues(args, references(values)))
}

func (l *lifter) joinOn(j *Join, right Node, conditions []Expr) {
	j.Left, j.Right, j.Residual = l.node, l.unnest(right), conjunction(append(conditions, termsOf(j.Residual)...))
	l.node = j
	l.joins++
	l.spend(l.joins + len(j.Output()))
}

// domain returns the distinct values that args take where guard holds.
func (l *lifter) domain(args []Expr, guard Expr) *Shared {
	if !isRepeatable(l.base) || !outputOf(l.base).covers(append(slices.Clip(args), guard)...) {
		l.node = repeatable(l.node, "outer rows")
		l.base = l.node
	}
	c := l.newCloner(nil, nil)
	a := &Aggregate{Input: c.node(l.base)}
	if guard != nil {
		a.Input = &Filter{Input: a.Input, Predicate: c.expr(guard)}
	}
	l.groupBy(a, mapped(args, c.expr))
	return &Shared{Name: "outer values", Root: a, unnested: true}
}
