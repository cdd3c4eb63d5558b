package plan

import (
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

// splitter replaces the aggregates of a view's bound query by scans of rollups.
// What it cannot split stays as it is, and so is computed when the view is read.
type splitter struct {
	*binder
	view *catalog.Table
	seen map[*Shared]bool
}

// split is an aggregate that a rollup has taken over.
type split struct {
	original *Aggregate
	rollup   *Rollup
}

func (s *splitter) node(node Node) Node {
	switch n := node.(type) {
	case *Reuse:
		if !s.seen[n.Shared] {
			s.seen[n.Shared], n.Shared.Root = true, s.node(n.Shared.Root)
		}
	case *Aggregate:
		if _, done := s.views.splits[n]; done {
			return n // by a view that this one reads
		}
		return s.aggregate(withInput(n, s.node(n.Input)).(*Aggregate))
	}
	return mapper{onInput: s.node}.copy(node)
}

// block is an aggregate over an inner join of some leaves, with the projections between them written in.
type block struct {
	*Aggregate // without Input
	leaves     []Node
	predicates []Expr
}

func (s *splitter) blockOf(a *Aggregate) *block {
	k := &block{}
	values := s.flatten(k, a.Input)
	k.Aggregate = mapper{onExpr: func(e Expr) Expr { return s.written(e, values) }}.aggregate(a)
	return k
}

func (s *splitter) written(e Expr, values substitution) Expr {
	e = values.apply(e)
	s.spend(size(e))
	return s.simplify(e)
}

// flatten adds a node to a block, and returns what its columns are in terms of the leaves.
func (s *splitter) flatten(k *block, node Node) substitution {
	values := substitution{}
	require := func(condition Expr) {
		if condition != nil {
			k.predicates = append(k.predicates, s.conjuncts(s.written(condition, values))...)
		}
	}
	switch n := node.(type) {
	case *Filter:
		values = s.flatten(k, n.Input)
		require(n.Predicate)
		return values
	case *Project:
		if !slices.ContainsFunc(n.Exprs, holdsPlaceholder) {
			values = s.flatten(k, n.Input)
			return substitute(n.Columns, mapped(n.Exprs, func(e Expr) Expr { return s.written(e, values) }))
		}
	case *Join:
		if n.Kind == InnerJoin && !n.lateral && len(n.Keys) == 0 {
			values = s.flatten(k, n.Left)
			for id, value := range s.flatten(k, n.Right) {
				values[id] = value
			}
			require(n.Residual)
			return values
		}
	case *Reuse:
		return s.flatten(k, s.newCloner(n.Sources, n.Columns).node(n.Shared.Root))
	}
	k.leaves = append(k.leaves, node)
	return values
}

func holdsPlaceholder(e Expr) bool { return holds[any](e) }

func (s *splitter) aggregate(a *Aggregate) Node {
	if len(s.freeColumns(a)) > 0 {
		return a
	}
	k := s.blockOf(a)
	if merged := s.overInnerView(k); merged != nil {
		return merged
	}
	var facts []*Scan
	for _, leaf := range k.leaves {
		if scan, ok := leaf.(*Scan); ok && scan.Table.HoldsRows() {
			facts = append(facts, scan)
		}
	}
	slices.SortStableFunc(facts, func(x, y *Scan) int { return cmp.Compare(s.estimate(y).rows, s.estimate(x).rows) })
	for _, fact := range facts {
		if merged, r := s.over(k, fact); merged != nil {
			s.views.splits[merged], s.views.rollups = split{a, r}, append(s.views.rollups, r)
			return merged
		}
	}
	return a
}

// division parts a block into a rollup of one of its tables, and what is done with its groups.
type division struct {
	*binder
	own    columnSet // the table's
	rollup *Rollup
	keys   []Column // what the plan calls the rollup's
}

// isOwn reports whether e can be computed from a row of the table.
func (d *division) isOwn(e Expr) bool { return e == nil || d.own.covers(e) && !holdsPlaceholder(e) }

// overKeys rewrites e to read the rollup's keys in place of the table's columns, and adds those that it needs.
func (d *division) overKeys(e Expr) Expr {
	if e == nil {
		return nil
	}
	return Rewrite(e, func(e Expr) Expr {
		if !d.own.touches(e) || !d.isOwn(e) {
			return nil
		}
		if time, bucket := d.epochBucket(e); bucket != nil { // as queries group
			return replacing(e, time, d.key(bucket))
		}
		return d.key(e)
	})
}

func (d *division) key(e Expr) Expr {
	i := slices.IndexFunc(d.rollup.Keys, func(key Expr) bool { return Equal(key, e) })
	if i < 0 {
		i = len(d.keys)
		d.rollup.Keys, d.keys = append(d.rollup.Keys, e), append(d.keys, d.newColumn(shorten(Format(e)), e.Type()))
	}
	return &ColumnRef{d.keys[i]}
}

// call returns what gives a call's result from the groups, or false if nothing does.
func (d *division) call(c AggregateCall) (_ AggregateCall, states []Column, ok bool) {
	if c.Func.Distinct || slices.ContainsFunc(c.Args, func(e Expr) bool { return !d.isOwn(e) }) {
		// The groups do not tell how often a row was there.
		c.Args, c.Filter = mapped(c.Args, d.overKeys), d.overKeys(c.Filter)
		return c, nil, c.Func.Distinct || c.Func.IgnoresRepeats()
	}
	state := d.newColumn(shorten(c.String()), vec.Bytea.Type())
	merged := c.merging(&ColumnRef{state})
	if !d.isOwn(c.Filter) {
		merged.Filter, c.Filter = d.overKeys(c.Filter), nil
	}
	d.rollup.Calls = append(d.rollup.Calls, c)
	return merged, []Column{state}, true
}

// over returns the block as an aggregate over a rollup of fact, or nil.
func (s *splitter) over(k *block, fact *Scan) (*Aggregate, *Rollup) {
	d := &division{binder: s.binder, own: outputOf(fact)}
	filters, others := partition(k.predicates, d.isOwn)
	d.rollup = &Rollup{View: s.view, Source: &Scan{Table: fact.Table, Columns: fact.Columns, Filters: filters}}
	merged := &Aggregate{Keys: mapped(k.Keys, func(key GroupKey) GroupKey { key.Expr = d.overKeys(key.Expr); return key })}
	var states []Column
	for _, c := range k.Calls {
		call, more, ok := d.call(c)
		if !ok {
			return nil, nil
		}
		merged.Calls, states = append(merged.Calls, call), append(states, more...)
	}
	others = mapped(others, d.overKeys)
	// Without keys there would be a group even for no rows, which only a lone table can bear.
	if len(d.keys) == 0 && (len(k.leaves) > 1 || len(k.Keys) > 0 || len(others) > 0 || len(states) < len(k.Calls) || len(states) == 0) {
		d.key(intConst(vec.Int.Type(), 0))
	}
	if slices.ContainsFunc(d.keys, func(c Column) bool { return !c.Type.Storable() }) {
		return nil, nil
	}
	r := s.newRollup(d.rollup)
	groups := &Scan{Table: r.Table}
	for i, c := range slices.Concat(d.keys, states) {
		groups.Columns = append(groups.Columns, ScanColumn{Column: c, Source: r.Table.Columns[i]})
	}
	merged.Input = groups
	for _, leaf := range k.leaves {
		if leaf != fact {
			merged.Input = &Join{Kind: InnerJoin, Left: merged.Input, Right: leaf}
		}
	}
	merged.Input = filtered(merged.Input, others)
	return merged, r
}

// rollsUp lists, for an aggregate over the results of others, those whose coarser groups give the same.
var rollsUp = map[string][]string{"sum": {"sum", "count"}, "min": {"min"}, "max": {"max"}, "bool_and": {"bool_and"}, "bool_or": {"bool_or"}}

// overInnerView turns an aggregate of an aggregate, such as a sum by day of
// sums by hour, into one over the rows. It returns nil if that would differ.
func (s *splitter) overInnerView(k *block) Node {
	leaf, _ := k.leaves[0].(*Aggregate)
	inner, isSplit := s.views.splits[leaf]
	if !isSplit || len(k.leaves) > 1 || len(k.Keys) == 0 || len(leaf.Keys) == 0 || inner.rollup.WithHistory || s.view.HasHistory() {
		return nil
	}
	rows, keys := inner.original, mapped(k.Keys, func(key GroupKey) Expr { return key.Expr })
	innerKeys := rows.Output()[:len(rows.Keys)]
	if !(columnSet{}).with(innerKeys...).covers(slices.Concat(keys, k.predicates)...) || inner.rollup.Zone.String() != s.fnEnv.Zone.String() {
		return nil
	}
	values := substitute(innerKeys, mapped(rows.Keys, func(key GroupKey) Expr { return key.Expr }))
	coarse := &Aggregate{
		Input: filtered(rows.Input, mapped(k.predicates, values.apply)),
		Keys:  mapped(k.Keys, func(key GroupKey) GroupKey { key.Expr = values.apply(key.Expr); return key }),
	}
	out := passThrough(nil, coarse.Output())
	for _, c := range k.Calls {
		call, ok := callBelow(c, rows)
		if !ok {
			return nil
		}
		call.Column = s.newColumn(call.Column.Name, call.Column.Type)
		coarse.Calls = append(coarse.Calls, call)
		out.add(c.Column, s.convertTo(&ColumnRef{call.Column}, c.Column.Type))
	}
	inner.rollup.superseded, out.Input = true, s.aggregate(coarse)
	return out
}

// callBelow returns the call of inner whose results c rolls up.
func callBelow(c AggregateCall, inner *Aggregate) (AggregateCall, bool) {
	if len(c.Args) != 1 || c.Filter != nil || c.Distinct {
		return c, false
	}
	arg := c.Args[0]
	if cast, ok := arg.(*Call); ok && cast.Name == CastName && cast.Args[0].Type().Kind == vec.Int && cast.Type() == c.Column.Type && c.Name == "sum" {
		arg = cast.Args[0]
	}
	for _, call := range inner.Calls {
		if Equal(arg, &ColumnRef{call.Column}) {
			return call, !call.Distinct && slices.Contains(rollsUp[c.Name], call.Name)
		}
	}
	return c, false
}
