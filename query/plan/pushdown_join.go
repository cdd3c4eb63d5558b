package plan

import "slices"

// pushBelowJoin is pushDown for a join. It also finds the keys and the side to build.
func (b *binder) pushBelowJoin(n *Join, predicates []Expr) Node {
	left, right := outputOf(n.Left), outputOf(n.Right)
	if n = reduced(n, predicates, left, right); n.Kind == InnerJoin {
		return b.orderJoins(n, predicates)
	}
	left, right = outputOf(n.Left), outputOf(n.Right)
	var on, toLeft, toRight []Expr
	if n.Residual != nil {
		on = b.conjuncts(n.Residual)
	}
	if n.Kind != FullJoin {
		toLeft, predicates = partition(predicates, left.decides)
		toRight, on = partition(on, right.decides)
		known := slices.Concat(toLeft, on, b.knownOf(n.Left))
		toRight = append(toRight, slices.DeleteFunc(b.implied(known), func(e Expr) bool { return !right.covers(e) })...)
	}
	if n.Kind == SemiJoin {
		own, rest := partition(on, left.decides)
		toLeft, on = append(toLeft, own...), rest
	}
	out := &Join{Kind: n.Kind, Left: b.pushDown(n.Left, toLeft), Right: b.pushDown(n.Right, toRight), Mark: n.Mark}
	if n.Test != nil {
		out.Test = b.simplify(n.Test)
	}
	return filtered(b.completeJoin(out, on), predicates)
}

// decides reports whether a predicate may be applied where only these columns are known.
func (s columnSet) decides(predicate Expr) bool { return s.covers(predicate) && !IsVolatile(predicate) }

// knownOf returns conditions that all rows of a plan meet.
func (b *binder) knownOf(n Node) []Expr {
	if f, ok := n.(*Filter); ok {
		return b.conjuncts(f.Predicate)
	}
	return nil
}

// completeJoin gives a join its conditions, as keys where it can, and picks the side to build.
func (b *binder) completeJoin(n *Join, conditions []Expr) *Join {
	left, right := outputOf(n.Left), outputOf(n.Right)
	var rest []Expr
	for _, condition := range conditions {
		if key, ok := asJoinKey(condition, left, right); ok {
			n.Keys = append(n.Keys, key)
		} else {
			rest = append(rest, condition)
		}
	}
	if len(rest) > 0 {
		n.Residual = conjunction(rest)
	}
	n.BuildLeft = b.estimate(n.Left).rows < b.estimate(n.Right).rows
	return n
}

// reduced returns a join that leaves out the padded rows that the predicates above would drop.
func reduced(n *Join, predicates []Expr, left, right columnSet) *Join {
	if n.Kind != LeftJoin && n.Kind != FullJoin {
		return n
	}
	padsRight := !slices.ContainsFunc(predicates, right.nullsFail)
	padsLeft := n.Kind == FullJoin && !slices.ContainsFunc(predicates, left.nullsFail)
	out := *n
	switch {
	case padsLeft && padsRight:
	case padsRight:
		out.Kind = LeftJoin
	case padsLeft:
		out.Kind, out.Left, out.Right = LeftJoin, n.Right, n.Left
	default:
		out.Kind = InnerJoin
	}
	return &out
}

// nullsFail reports whether a predicate cannot be true when all these columns are NULL.
func (s columnSet) nullsFail(predicate Expr) bool {
	switch e := predicate.(type) {
	case *And:
		return slices.ContainsFunc(e.Args, s.nullsFail)
	case *Or:
		return !slices.ContainsFunc(e.Args, func(arg Expr) bool { return !s.nullsFail(arg) })
	case *IsNull:
		return e.Negated && s.nullsSpread(e.Arg)
	}
	return s.nullsSpread(predicate)
}

// nullsSpread reports whether e is NULL when all these columns are.
func (s columnSet) nullsSpread(e Expr) bool {
	switch e := e.(type) {
	case *ColumnRef:
		return s[e.ID]
	case *Call:
		return e.Func.Strict && slices.ContainsFunc(e.Args, s.nullsSpread)
	case *In, *Not:
		return s.nullsSpread(Children(e)[0])
	}
	return false
}

// implied returns what follows from some predicates through their equalities:
// a bound on one column holds for the columns that equal it.
func (b *binder) implied(predicates []Expr) []Expr {
	equals := map[ColumnID][]*ColumnRef{}
	for _, p := range predicates {
		if call, ok := p.(*Call); ok && call.Name == "=" {
			x, first := call.Args[0].(*ColumnRef)
			if y, second := call.Args[1].(*ColumnRef); first && second && x.Type() == y.Type() {
				equals[x.ID], equals[y.ID] = append(equals[x.ID], y), append(equals[y.ID], x)
			}
		}
	}
	all := slices.Clip(predicates)
	for i := 0; i < len(all); i++ {
		column := boundedColumn(all[i])
		for _, other := range equals[column] {
			b.spend(len(all))
			if p := (substitution{column: other}).apply(all[i]); !slices.ContainsFunc(all, func(e Expr) bool { return Equal(e, p) }) {
				all = append(all, p)
			}
		}
	}
	return all[len(predicates):]
}

// boundedColumn returns the column that e compares with fixed values, or 0.
func boundedColumn(e Expr) ColumnID {
	if call, ok := e.(*Call); !is[*In](e) && (!ok || mirrored[call.Name] == "" || IsVolatile(e)) {
		return 0
	}
	args := Children(e)
	if ref, ok := args[0].(*ColumnRef); ok && len(ColumnsOf(args[1:]...)) == 0 {
		return ref.ID
	}
	return 0
}

// factored returns the conjuncts of a predicate, with those that all arms of an OR share taken out of it.
func (b *binder) factored(predicate Expr) []Expr {
	or, ok := predicate.(*Or)
	if !ok || IsVolatile(or) {
		return []Expr{predicate}
	}
	among := func(terms []Expr, term Expr) bool {
		b.spend(len(terms))
		return slices.ContainsFunc(terms, func(e Expr) bool { return Equal(e, term) })
	}
	common := slices.Clone(Conjuncts(or.Args[0]))
	for _, arm := range or.Args[1:] {
		common = slices.DeleteFunc(common, func(term Expr) bool { return !among(Conjuncts(arm), term) })
	}
	rest := disjunction(mapped(or.Args, func(arm Expr) Expr {
		return conjunction(slices.DeleteFunc(slices.Clone(Conjuncts(arm)), func(term Expr) bool { return among(common, term) }))
	}))
	return append(common, termsOf(rest)...)
}

func (b *binder) pushBelowAppend(n *Append, predicates []Expr) Node {
	stable, volatile := partition(predicates, func(e Expr) bool { return !IsVolatile(e) })
	return filtered(&Append{Columns: n.Columns, Branches: mapped(n.Branches, func(branch Branch) Branch {
		b.spend(len(stable))
		own := mapped(stable, substitute(n.Columns, references(branch.Columns)).apply)
		return Branch{Input: b.pushDown(branch.Input, own), Columns: branch.Columns}
	})}, volatile)
}

func (b *binder) pushBelowExpand(n *Expand, predicates []Expr) Node {
	below, above := partition(predicates, outputOf(n.Input).decides)
	input := b.pushDown(n.Input, below)
	return filtered(mapper{onInput: func(Node) Node { return input }, onExpr: b.simplify}.copy(n), above)
}
