package plan

import (
	"math"
	"slices"
)

// finish turns a bound query into a cheap plan whose output is exactly its
// columns. No pass changes a node that it is given.
func (b *binder) finish(r *relation) *Query {
	root := b.unnest(r.node)
	shared := subplans(root, b.prepare)
	for _, s := range shared {
		s.Root = b.arrange(s.Root)
	}
	root = prune(b.arrange(root), columnSet{}.with(r.columns...))
	if !slices.EqualFunc(root.Output(), r.columns, sameColumn) {
		root = reorder(root, r.columns)
	}

	// A shared plan is pruned once all its readers are.
	needed := map[*Shared][]Column{}
	read := func(s *Shared, columns []Column) { needed[s] = append(needed[s], columns...) }
	eachRead(root, read)
	for _, s := range slices.Backward(shared) {
		if columns, used := needed[s]; used {
			s.Root = prune(s.Root, columnSet{}.with(columns...))
			eachRead(s.Root, read)
			s.Root = b.useViews(s.Root)
		}
	}
	root = b.useViews(root)
	return &Query{Root: root, Columns: r.columns, subplans: subplans(root, nil), binder: b}
}

// arrange puts conditions, joins and limits where they cost least.
func (b *binder) arrange(n Node) Node { return boundSorts(b.pushDown(n, nil)) }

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

// boundSorts tells each Sort below a Limit how many rows are needed, and
// delays what is computed for the output until those rows are known.
func boundSorts(n Node) Node {
	n = mapper{onInput: boundSorts}.copy(n)
	if limit, ok := n.(*Limit); ok && limit.Count != NoLimit && limit.Count <= math.MaxInt64-limit.Offset {
		return limited(limit, limit.Input)
	}
	return n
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
