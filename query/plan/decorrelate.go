package plan

import (
	"math"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// decorrelator makes one plan compute a subquery for all outer rows at once,
// after Neumann and Kemper's "Unnesting Arbitrary Queries". The distinct outer
// values, the domain, are joined in where the plan first needs them, and every
// node above keeps the rows of different values apart.
type decorrelator struct {
	*binder
	outer  []Column
	domain *Shared // has a column for each of outer
}

// push returns a plan with the rows that node has for each row of the domain,
// and the columns that say for which.
func (d *decorrelator) push(node Node) (Node, []Column) {
	if plain, conditions, ok := d.pullUp(node, columnSet{}.with(d.outer...)); ok {
		domain := d.readDomain()
		if isOneRow(plain) && len(conditions) == 0 {
			return domain, domain.Columns
		}
		conditions = mapped(conditions, d.reading(domain.Columns))
		return &Join{Left: plain, Right: domain, Residual: conjunction(conditions)}, domain.Columns
	}
	switch n := node.(type) {
	case *Join:
		return d.pushJoin(n)
	case *Append:
		return d.pushAppend(n)
	case *Aggregate:
		return d.pushAggregate(n)
	case *Recursive:
		panic(fault.Unsupported.Errorf("WITH RECURSIVE that reads a column of an enclosing query is not supported"))
	case *Limit:
		return d.pushLimit(n)
	}
	input, values := d.push(node.Inputs()[0])
	switch n := (mapper{onInput: func(Node) Node { return input }, onExpr: d.reading(values)}).copy(node).(type) {
	case *Filter, *Expand:
		return n, values
	case *Sort:
		return input, values
	case *Project:
		return n.keeping(input, values), values
	case *DistinctOn:
		n.Keys = append(n.Keys, values...)
		return n, values
	case *Window:
		n.Partition = append(n.Partition, values...)
		return n, values
	}
	title, _ := Describe(node)
	title, _, _ = strings.Cut(title, ":")
	panic(fault.Unsupported.Errorf("the operator %q is not supported in a correlated subquery", title))
}

func (d *decorrelator) readDomain() *Reuse {
	sources := d.domain.Root.Output()
	return &Reuse{Shared: d.domain, Columns: d.newColumns(sources), Sources: sources}
}

// reading returns what makes an expression read the outer values from these columns.
func (d *decorrelator) reading(values []Column) func(Expr) Expr {
	return substitute(d.outer, references(values)).apply
}

// sameValues returns the conditions that two rows belong to the same row of a domain.
func (b *binder) sameValues(left, right []Expr) []Expr {
	conditions := make([]Expr, len(left))
	for i := range left {
		conditions[i] = &Not{Arg: b.comparison(left[i], distinctName, right[i])}
	}
	return conditions
}

func (d *decorrelator) pushJoin(n *Join) (Node, []Column) {
	out, outer := *n, columnSet{}.with(d.outer...)
	var values, others []Column
	switch {
	case n.lateral:
		out.Left, values = d.push(n.Left)
		out.Right = rewriteAll(n.Right, d.reading(values))
	case n.Kind != FullJoin && !d.isCorrelated(n.Right, outer):
		out.Left, values = d.push(n.Left)
	case n.Kind == InnerJoin && !d.isCorrelated(n.Left, outer):
		out.Right, values = d.push(n.Right)
	default:
		out.Left, values = d.push(n.Left)
		out.Right, others = d.push(n.Right)
	}
	conditions := mapped(termsOf(n.Residual), d.reading(values))
	out.Residual = conjunction(append(conditions, d.sameValues(references(others), references(values))...))
	if n.Kind != FullJoin {
		return &out, values
	}
	p := passThrough(&out, n.Output())
	either := d.newColumns(values)
	for i, c := range either {
		p.add(c, &Coalesce{Args: references([]Column{values[i], others[i]})})
	}
	return p, either
}

func (d *decorrelator) pushAppend(n *Append) (Node, []Column) {
	values := d.newColumns(d.outer)
	return &Append{Columns: slices.Concat(n.Columns, values), Branches: mapped(n.Branches, func(branch Branch) Branch {
		input, own := d.push(branch.Input)
		return Branch{Input: input, Columns: slices.Concat(branch.Columns, own)}
	})}, values
}

func (d *decorrelator) pushAggregate(n *Aggregate) (Node, []Column) {
	if len(n.Keys) > 0 {
		return d.groupByDomain(n)
	}
	// Without keys there is a row also for the values that have no input. The
	// calls get new columns, so that the old ones can hold the corrected results.
	inner := mapper{onColumn: d.newCloner(nil, nil).column}.aggregate(n)
	domain := d.readDomain()
	groups, conditions, ok := d.pullAggregate(inner, columnSet{}.with(d.outer...))
	if conditions = mapped(conditions, d.reading(domain.Columns)); !ok {
		var values []Column
		groups, values = d.groupByDomain(inner)
		conditions = d.sameValues(references(domain.Columns), references(values))
	}
	p := passThrough(&Join{Kind: LeftJoin, Left: domain, Right: groups, Residual: conjunction(conditions)}, domain.Columns)
	corrected := resultsForNoRows(inner)
	for i, call := range n.Calls {
		p.add(call.Column, corrected.apply(&ColumnRef{inner.Calls[i].Column}))
	}
	return p, domain.Columns
}

func (d *decorrelator) groupByDomain(n *Aggregate) (Node, []Column) {
	n = d.withOwnOrder(n)
	input, values := d.push(n.Input)
	out := mapper{onExpr: d.reading(values)}.aggregate(n)
	out.Input = input
	return out, d.groupBy(out, references(values))
}

// pushLimit counts the rows of each value by themselves.
func (d *decorrelator) pushLimit(n *Limit) (Node, []Column) {
	input, order := d.peelOrder(n.Input)
	input, values := d.push(input)
	if n.Count == 1 && n.Offset == 0 {
		return &DistinctOn{Input: input, Keys: values, Order: order}, values
	}
	count := vec.Int.Type()
	number := WindowCall{Column: d.newColumn("row_number()", count), Name: "row_number", Keys: len(order), Frame: defaultFrame}
	var conditions []Expr
	if n.Offset > 0 {
		conditions = append(conditions, d.comparison(&ColumnRef{number.Column}, ">", intConst(count, n.Offset)))
	}
	if n.Count != NoLimit && n.Count <= math.MaxInt64-n.Offset {
		conditions = append(conditions, d.comparison(&ColumnRef{number.Column}, "<=", intConst(count, n.Offset+n.Count)))
	}
	return filtered(&Window{Input: input, Partition: values, Order: order, Calls: []WindowCall{number}}, conditions), values
}
