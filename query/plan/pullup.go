package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// pullUp splits a correlated plan, if it can, into one that reads no outer
// column and the conditions that pick an outer row's part of it.
//
// The plan then works on rows that no outer row asks for. So it must compute
// nothing after those conditions, since that could fail on such rows.
func (b *binder) pullUp(node Node, outer columnSet) (plain Node, conditions []Expr, ok bool) {
	if !b.isCorrelated(node, outer) {
		return node, nil, true
	}
	switch n := node.(type) {
	case *Filter:
		if plain, conditions, ok = b.pullUp(n.Input, outer); ok {
			return pullTerms(plain, termsOf(n.Predicate), conditions, outer)
		}
	case *Project:
		if plain, conditions, ok = b.pullUp(n.Input, outer); ok && computesNothing(n.Exprs, outer) {
			inner := slices.DeleteFunc(ColumnsOf(conditions...), func(c Column) bool { return outer[c.ID] })
			return n.keeping(plain, inner), conditions, true
		}
	case *Sort:
		return b.pullUp(n.Input, outer)
	case *Join:
		if n.Kind == InnerJoin && !n.lateral {
			left, leftConditions, leftOK := b.pullUp(n.Left, outer)
			right, rightConditions, rightOK := b.pullUp(n.Right, outer)
			if leftOK && rightOK {
				return pullTerms(&Join{Left: left, Right: right}, termsOf(n.Residual), slices.Concat(leftConditions, rightConditions), outer)
			}
		}
	case *Aggregate:
		if len(n.Keys) > 0 {
			return b.pullAggregate(n, outer)
		}
	case *Limit:
		if n.Count == 1 && n.Offset == 0 {
			input, order := b.peelOrder(n.Input)
			return b.pullFirst(input, order, outer)
		}
	}
	return nil, nil, false
}

func (b *binder) isCorrelated(n Node, outer columnSet) bool {
	return slices.ContainsFunc(b.freeColumns(n), func(c Column) bool { return outer[c.ID] })
}

// touches reports whether e reads a column of the set.
func (s columnSet) touches(e Expr) bool {
	return slices.ContainsFunc(ColumnsOf(e), func(c Column) bool { return s[c.ID] })
}

func computesNothing(exprs []Expr, outer columnSet) bool {
	return !slices.ContainsFunc(exprs, func(e Expr) bool {
		return e != nil && !is[*Const](e) && (!is[*ColumnRef](e) || outer.touches(e))
	})
}

// pullTerms filters input by the terms that are not correlated, and adds the others to conditions.
func pullTerms(input Node, terms, conditions []Expr, outer columnSet) (Node, []Expr, bool) {
	if slices.ContainsFunc(terms, func(e Expr) bool { return IsVolatile(e) || holds[*subquery](e) }) {
		return nil, nil, false
	}
	correlated, plain := partition(terms, outer.touches)
	return filtered(input, plain), slices.Concat(conditions, correlated), true
}

// pullEqualities is pullUp for a plan whose conditions all equate an inner value with an outer one.
func (b *binder) pullEqualities(n Node, outer columnSet) (plain Node, inner, values []Expr, ok bool) {
	plain, conditions, ok := b.pullUp(n, outer)
	if !ok || len(conditions) == 0 {
		return nil, nil, nil, false
	}
	for _, condition := range conditions {
		key, ok := asJoinKey(condition, outputOf(plain), outer)
		if !ok || key.NullsEqual {
			return nil, nil, nil, false
		}
		inner, values = append(inner, key.Left), append(values, key.Right)
	}
	return plain, inner, values, true
}

func (b *binder) equalities(columns []Column, values []Expr) []Expr {
	out := make([]Expr, len(values))
	for i, value := range values {
		out[i] = b.comparison(&ColumnRef{columns[i]}, "=", value)
	}
	return out
}

// pullAggregate also groups by the values that the outer row picks. An outer
// row that picks none finds no group, even if n has no keys.
func (b *binder) pullAggregate(n *Aggregate, outer columnSet) (Node, []Expr, bool) {
	n = b.withOwnOrder(n)
	plain, inner, values, ok := b.pullEqualities(n.Input, outer)
	if !ok || !computesNothing(expressionsOf(n), outer) {
		return nil, nil, false
	}
	n.Input = plain
	return n, b.equalities(b.groupBy(n, inner), values), true
}

// pullFirst plans the first row by some order for each outer row.
func (b *binder) pullFirst(input Node, order []SortKey, outer columnSet) (Node, []Expr, bool) {
	plain, inner, values, ok := b.pullEqualities(input, outer)
	if !ok {
		return nil, nil, false
	}
	p := passThrough(plain, plain.Output())
	keys := mapped(inner, func(e Expr) Column { return b.computed(p, shorten(Format(e)), e) })
	return &DistinctOn{Input: p, Keys: keys, Order: order}, b.equalities(keys, values), true
}

// withOwnOrder returns a copy of n whose calls do not rely on its input's order, which a join would lose.
func (b *binder) withOwnOrder(n *Aggregate) *Aggregate {
	input, order := b.peelOrder(n.Input)
	return &Aggregate{Input: input, Keys: n.Keys, Calls: mapped(n.Calls, func(c AggregateCall) AggregateCall { return c.orderedBy(order) })}
}

// peelOrder returns a plan with n's rows, and the columns of it by which n orders them.
func (b *binder) peelOrder(node Node) (Node, []SortKey) {
	switch n := node.(type) {
	case *Sort:
		return n.Input, n.Keys
	case *Filter:
		input, order := b.peelOrder(n.Input)
		return withInput(n, input), order
	case *Project:
		if slices.ContainsFunc(n.Exprs, holds[*fn.TableFunc]) {
			return b.peelOrder(b.withExpands(n))
		}
		input, order := b.peelOrder(n.Input)
		return n.keeping(input, sortColumns(order)), order
	case *Limit:
		if input, order := b.peelOrder(n.Input); order != nil {
			return withInput(n, &Sort{Input: input, Keys: order, Bound: NoLimit}), order
		}
	case *Expand:
		input, order := b.peelOrder(n.Input)
		if order == nil && !isOneRow(input) {
			break
		}
		out := &Expand{Input: input, Calls: n.Calls, Ordinality: n.Ordinality}
		if out.Ordinality.ID == 0 {
			out.Ordinality = b.newColumn("ordinality", vec.Int.Type())
		}
		return out, append(slices.Clip(order), SortKey{Column: out.Ordinality})
	}
	return node, nil
}

// resultsForNoRows makes the results of a's calls right for an outer row that found no group.
func resultsForNoRows(a *Aggregate) substitution {
	s := substitution{}
	for _, call := range a.Calls {
		if call.Func.Counts {
			s[call.Column.ID] = &Coalesce{Args: []Expr{&ColumnRef{call.Column}, intConst(call.Column.Type, 0)}}
		}
	}
	return s
}
