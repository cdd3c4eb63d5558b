package plan

import (
	"slices"
)

// fromJoinedView answers an aggregate of a join by joining a view's groups in
// place of one table's rows. It returns nil if no table has a view for that.
func (b *binder) fromJoinedView(a *Aggregate) Node {
	if !is[*Join](a.Input) || !isSettled(a) {
		return nil
	}
	for _, fact := range factsOf(a.Input) {
		if len(b.rollupsOver(fact.Table)) == 0 {
			continue
		}
		if answer := b.overGroupsOf(a, fact); answer != nil {
			return answer
		}
	}
	return nil
}

// factsOf returns the scans below some joins whose rows with equal keys have equal partners, and are never padded.
func factsOf(node Node) []*Scan {
	switch n := node.(type) {
	case *Scan:
		return []*Scan{n}
	case *Join:
		switch {
		case n.Kind == FullJoin || !isSettled(n):
		case n.Kind == InnerJoin:
			return append(factsOf(n.Left), factsOf(n.Right)...)
		default:
			return factsOf(n.Left)
		}
	}
	return nil
}

func (b *binder) overGroupsOf(a *Aggregate, fact *Scan) Node {
	d := &division{binder: b, own: outputOf(fact), rollup: &Rollup{}}
	merged := &Aggregate{Keys: mapped(a.Keys, func(key GroupKey) GroupKey { key.Expr = d.overKeys(key.Expr); return key })}
	groups := &Aggregate{Input: fact}
	for _, c := range a.Calls {
		call, states, ok := d.call(c)
		if !ok {
			return nil
		}
		if merged.Calls = append(merged.Calls, call); len(states) > 0 {
			kept := d.rollup.Calls[len(groups.Calls)]
			kept.Column = states[0]
			groups.Calls = append(groups.Calls, kept)
		}
	}
	// Only the joins on the way to the table read its columns.
	joins := exchange(a.Input, fact, groups, d.overKeys)
	for i, key := range d.rollup.Keys {
		// Anything else could fail on a row that the join drops.
		if _, subject := b.stepsOf(key); !is[*ColumnRef](key) && !is[*ColumnRef](subject) || key.Type().EqualsMayDiffer() {
			return nil
		}
		groups.Keys = append(groups.Keys, GroupKey{Expr: key, Column: d.keys[i]})
	}
	if len(groups.Keys) == 0 { // there would be a group even for no rows
		return nil
	}
	m := b.cheapestMatch(groups)
	if m == nil {
		return nil
	}
	for i := range m.merge.Calls {
		m.merge.Calls[i].Func = m.merge.Calls[i].Func.Partial()
	}
	merged.Input = b.useViews(exchange(joins, groups, m.plan(), nil))
	merged.ofEdge = true
	return merged
}

// exchange returns joins with one leaf in place of another, and the expressions of those above it rewritten.
func exchange(node, old, leaf Node, rewrite func(Expr) Expr) Node {
	if node == old {
		return leaf
	}
	join, ok := node.(*Join)
	if !ok {
		return node
	}
	inputs := mapped(join.Inputs(), func(input Node) Node { return exchange(input, old, leaf, rewrite) })
	if slices.Equal(inputs, join.Inputs()) {
		return node
	}
	out := mapper{onExpr: rewrite}.copy(join).(*Join)
	out.Left, out.Right = inputs[0], inputs[1]
	return out
}
