package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// maxInlined bounds a predicate that grows as computed columns are written
// into it, since each level of subqueries can multiply its size.
const maxInlined = 256

// pushDown returns the rows of n that pass the predicates, with each predicate
// as near the scan as it can go and every expression simplified.
func (b *binder) pushDown(n Node, predicates []Expr) Node {
	if slices.ContainsFunc(predicates, neverTrue) {
		return noRows(n.Output())
	}
	switch n := n.(type) {
	case *Filter:
		return b.pushDown(n.Input, slices.Concat(b.conjuncts(n.Predicate), predicates))
	case *Scan:
		// A scan may evaluate a filter once for many rows.
		stable, volatile := partition(predicates, func(e Expr) bool { return !IsVolatile(e) })
		return filtered(&Scan{Table: n.Table, Columns: n.Columns, Filters: stable}, volatile)
	case *Project:
		exprs := mapped(n.Exprs, b.simplify)
		below, above := b.inline(predicates, n.Columns, exprs)
		return filtered(&Project{Input: b.pushDown(n.Input, below), Columns: n.Columns, Exprs: exprs}, above)
	case *Aggregate:
		return b.pushBelowAggregate(n, predicates)
	case *Join:
		return b.pushBelowJoin(n, predicates)
	case *Append:
		return b.pushBelowAppend(n, predicates)
	case *Recursive:
		return filtered(mapper{onInput: func(input Node) Node { return b.pushDown(input, nil) }}.copy(n), predicates)
	case *Expand:
		return b.pushBelowExpand(n, predicates)
	case *Sort:
		return withInput(n, b.pushDown(n.Input, predicates))
	case *DistinctOn:
		below, above := b.inline(predicates, n.Keys, mapped(n.Keys, func(c Column) Expr { return &ColumnRef{c} }))
		return filtered(withInput(n, b.pushDown(n.Input, below)), above)
	case *Window:
		return b.pushBelowPartitions(boundWindow(n, predicates), n.Partition, predicates)
	case *Gapfill:
		return b.pushBelowPartitions(n, n.Groups, predicates)
	case *Limit:
		if n.Count == 0 {
			return noRows(n.Output())
		}
		return filtered(withInput(n, b.pushDown(n.Input, nil)), predicates)
	}
	return filtered(n, predicates)
}

func neverTrue(e Expr) bool { return isBool(e, false) || isNullConst(e) }

func (b *binder) pushBelowAggregate(n *Aggregate, predicates []Expr) Node {
	out := &Aggregate{Keys: slices.Clone(n.Keys), Calls: slices.Clone(n.Calls)}
	exprs := make([]Expr, len(out.Keys))
	for i, key := range out.Keys {
		exprs[i] = b.simplify(key.Expr)
		out.Keys[i].Expr = exprs[i]
	}
	for i := range out.Calls {
		call := &out.Calls[i]
		if call.Args = mapped(call.Args, b.simplify); call.Filter != nil {
			call.Filter = b.simplify(call.Filter)
		}
	}
	// Without keys there is a row even for no input, so nothing may go below.
	var below []Expr
	if len(out.Keys) > 0 {
		below, predicates = b.inline(predicates, n.Output()[:len(exprs)], exprs)
	}
	out.Input = b.pushDown(n.Input, below)
	return filtered(b.bucketEpochs(out), predicates)
}

// inline rewrites the predicates that use only these columns in terms of the
// expressions behind them. It returns the other predicates as they are.
func (b *binder) inline(predicates []Expr, columns []Column, exprs []Expr) (inlined, others []Expr) {
	for _, p := range predicates {
		ok, growth := !IsVolatile(p), 0
		rewritten := Rewrite(p, func(e Expr) Expr {
			ref, isRef := e.(*ColumnRef)
			if !ok || !isRef {
				return nil
			}
			i := IndexOf(columns, ref.ID)
			if ok = i >= 0 && growth <= maxInlined && !IsVolatile(exprs[i]); !ok {
				return nil
			}
			growth += size(exprs[i]) - 1
			return exprs[i]
		})
		if ok && (growth == 0 || size(p)+growth <= maxInlined) {
			inlined = append(inlined, b.conjuncts(rewritten)...)
		} else {
			others = append(others, p)
		}
	}
	return inlined, others
}

// conjuncts simplifies a predicate and splits it into those that can fail.
func (b *binder) conjuncts(predicate Expr) []Expr {
	if predicate = b.simplify(predicate); isBool(predicate, true) {
		return nil
	}
	return Conjuncts(predicate)
}

func filtered(n Node, predicates []Expr) Node {
	if len(predicates) == 0 {
		return n
	}
	return &Filter{Input: n, Predicate: conjunction(predicates)}
}

func noRows(columns []Column) Node {
	return &Values{Columns: columns, Rows: vec.Batch{Columns: mapped(columns, func(c Column) *vec.Vector { return vec.New(c.Type) })}}
}

func partition[T any](items []T, test func(T) bool) (passed, failed []T) {
	for _, item := range items {
		if test(item) {
			passed = append(passed, item)
		} else {
			failed = append(failed, item)
		}
	}
	return passed, failed
}
