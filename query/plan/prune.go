package plan

import (
	"maps"
)

// with returns a set that holds these columns too.
func (s columnSet) with(columns ...Column) columnSet {
	out := maps.Clone(s)
	for _, c := range columns {
		out[c.ID] = true
	}
	return out
}

func usedBy(exprs ...Expr) columnSet { return columnSet{}.with(ColumnsOf(exprs...)...) }

func sortColumns(keys []SortKey) []Column {
	return mapped(keys, func(k SortKey) Column { return k.Column })
}

// prune drops what n reads or computes for other columns than the needed ones.
// The result has at least those, in any order.
func prune(n Node, needed columnSet) Node {
	switch n := n.(type) {
	case *Scan:
		return pruneScan(n, needed)
	case *Values:
		return pruneValues(n, needed)
	case *Project:
		return pruneProject(n, needed)
	case *Aggregate:
		return pruneAggregate(n, needed)
	case *Join:
		return pruneJoin(n, needed)
	case *Append:
		return pruneAppend(n, needed)
	case *Expand:
		return pruneExpand(n, needed)
	case *Recursive:
		return pruneRecursive(n)
	case *Previous:
		return n
	case *Reuse:
		return pruneReuse(n, needed)
	case *Window:
		return pruneWindow(n, needed)
	case *Gapfill:
		needed = needed.with(n.Groups...).with(n.Bucket)
	case *Filter:
		needed = needed.with(ColumnsOf(n.Predicate)...)
	case *Sort:
		needed = needed.with(sortColumns(n.Keys)...)
	case *DistinctOn:
		needed = needed.with(n.Keys...).with(sortColumns(n.Order)...)
	}
	return withInput(n, prune(n.Inputs()[0], needed))
}

func pruneScan(n *Scan, needed columnSet) Node {
	out := &Scan{Table: n.Table, Filters: n.Filters}
	filtering := usedBy(n.Filters...)
	for _, c := range n.Columns {
		if needed[c.ID] || filtering[c.ID] {
			c.FilterOnly = !needed[c.ID]
			out.Columns = append(out.Columns, c)
		}
	}
	return out
}

// pruneProject drops the node itself if it computes nothing.
func pruneProject(n *Project, needed columnSet) Node {
	out := &Project{}
	computes := false
	for i, c := range n.Columns {
		if needed[c.ID] {
			out.Columns, out.Exprs = append(out.Columns, c), append(out.Exprs, n.Exprs[i])
			ref, ok := n.Exprs[i].(*ColumnRef)
			computes = computes || !ok || ref.ID != c.ID
		}
	}
	if out.Input = prune(n.Input, usedBy(out.Exprs...)); !computes {
		return out.Input
	}
	return out
}

func pruneAggregate(n *Aggregate, needed columnSet) Node {
	out := &Aggregate{Keys: n.Keys}
	used := mapped(n.Keys, func(k GroupKey) Expr { return k.Expr })
	for _, call := range n.Calls {
		if needed[call.Column.ID] {
			out.Calls = append(out.Calls, call)
			used = append(append(used, call.Args...), call.Filter)
		}
	}
	if len(out.Keys)+len(out.Calls) == 0 {
		return oneRow()
	}
	out.Input = prune(n.Input, usedBy(used...))
	return out
}
