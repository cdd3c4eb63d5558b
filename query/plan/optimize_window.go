package plan

import "slices"

// pushBelowPartitions applies below n, whose partitions have these keys, the
// predicates that keep or drop whole partitions.
func (b *binder) pushBelowPartitions(n Node, keys []Column, predicates []Expr) Node {
	keys = slices.DeleteFunc(slices.Clone(keys), func(c Column) bool { return c.Type.EqualsMayDiffer() })
	below, above := b.inline(predicates, keys, references(keys))
	return filtered(withInput(n, b.pushDown(n.Inputs()[0], below)), above)
}

// maxWindowBound is how many leading rows of each partition are cheap to keep track of.
const maxWindowBound = 100

// boundWindow returns n with the Bound that predicates such as row_number() <= 3 give it.
func boundWindow(n *Window, predicates []Expr) *Window {
	// Every call must be blind to the rows that come later.
	if slices.ContainsFunc(n.Calls, func(c WindowCall) bool {
		return c.Keys == 0 || c.Name != "row_number" && c.Name != "rank" && c.Name != "dense_rank"
	}) {
		return n
	}
	out := *n
	for _, call := range n.Calls {
		for _, p := range predicates {
			c, ok := AsComparison(p)
			if !ok || call.Name == "dense_rank" || !Equal(c.Left, &ColumnRef{call.Column}) || c.Op != "=" && c.Op != "<" && c.Op != "<=" {
				continue
			}
			if bound := c.Value.Ints[0]; bound > 0 && bound <= maxWindowBound {
				out.Bound = int(bound)
			}
		}
	}
	return &out
}

// pruneWindow drops the node itself if none of its calls is needed.
func pruneWindow(n *Window, needed columnSet) Node {
	out, keys := &Window{Partition: n.Partition, Bound: n.Bound}, 0
	for _, call := range n.Calls {
		if needed[call.Column.ID] {
			out.Calls, keys = append(out.Calls, call), max(keys, call.Keys)
		}
	}
	if len(out.Calls) == 0 {
		return prune(n.Input, needed)
	}
	out.Order = n.Order[:keys]
	out.Input = prune(n.Input, needed.with(slices.Concat(out.Partition, sortColumns(out.Order), ColumnsOf(expressionsOf(out)...))...))
	return out
}
