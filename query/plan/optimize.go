package plan

import (
	"math"
	"slices"
)

// optimize returns a cheaper plan whose output is exactly columns. No pass
// changes a node that it is given.
func (b *binder) optimize(root Node, columns []Column) Node {
	root = b.pushDown(root, nil)
	root = boundSorts(root)
	root = prune(root, columnSet{}.with(columns...))
	if slices.EqualFunc(root.Output(), columns, func(a, b Column) bool { return a.ID == b.ID }) {
		return root
	}
	return reorder(root, columns)
}

// reorder makes n's output the given columns of it.
func reorder(n Node, columns []Column) Node {
	output := n.Output()
	p := &Project{Input: n}
	for _, c := range columns {
		c = output[IndexOf(output, c.ID)]
		p.Columns, p.Exprs = append(p.Columns, c), append(p.Exprs, &ColumnRef{c})
	}
	return p
}

// withInput returns a copy of n, which has one input, that reads another.
func withInput(n, input Node) Node {
	switch n := n.(type) {
	case *Filter:
		return &Filter{Input: input, Predicate: n.Predicate}
	case *Project:
		return &Project{Input: input, Columns: n.Columns, Exprs: n.Exprs}
	case *Aggregate:
		return &Aggregate{Input: input, Keys: n.Keys, Calls: n.Calls}
	case *Sort:
		return &Sort{Input: input, Keys: n.Keys, Bound: n.Bound}
	case *DistinctOn:
		return &DistinctOn{Input: input, Keys: n.Keys, Order: n.Order}
	case *Limit:
		return &Limit{Input: input, Count: n.Count, Offset: n.Offset}
	}
	return n
}

// boundSorts tells each Sort below a Limit how many rows are needed, and
// delays what is computed for the output until those rows are known.
func boundSorts(n Node) Node {
	inputs := n.Inputs()
	if len(inputs) == 0 {
		return n
	}
	input := boundSorts(inputs[0])
	if limit, ok := n.(*Limit); ok && limit.Count != NoLimit && limit.Count <= math.MaxInt64-limit.Offset {
		return limited(limit, input)
	}
	return withInput(n, input)
}

// limited applies limit to input.
func limited(limit *Limit, input Node) Node {
	switch n := input.(type) {
	case *Project:
		return withInput(n, limited(limit, n.Input))
	case *Sort:
		if p, ok := n.Input.(*Project); ok && passesThrough(p, n.Keys) {
			return withInput(p, limited(limit, withInput(n, p.Input)))
		}
		input = &Sort{Input: n.Input, Keys: n.Keys, Bound: limit.Count + limit.Offset}
	}
	return withInput(limit, input)
}

// passesThrough reports whether all the keys exist below p as well.
func passesThrough(p *Project, keys []SortKey) bool {
	below := columnSet{}.with(p.Input.Output()...)
	return !slices.ContainsFunc(keys, func(k SortKey) bool { return !below[k.Column.ID] })
}
