package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// without returns the columns that are not in the set.
func (s columnSet) without(columns []Column) columnSet {
	return columnSet{}.with(slices.DeleteFunc(slices.Clone(columns), func(c Column) bool { return s[c.ID] })...)
}

func (s columnSet) hasAny(columns []Column) bool {
	return slices.ContainsFunc(columns, func(c Column) bool { return s[c.ID] })
}

// pruneJoin drops the join itself if it is that of a subquery whose value nothing uses.
func pruneJoin(n *Join, needed columnSet) Node {
	if n.Kind == MarkJoin && !needed[n.Mark.ID] || n.Kind == SingleJoin && !needed.hasAny(n.Right.Output()) {
		return prune(n.Left, needed)
	}
	out := *n
	below := needed.with(ColumnsOf(expressionsOf(n)...)...)
	out.Left, out.Right = prune(n.Left, below), prune(n.Right, below)
	out.unused = needed.without(out.Output())
	return &out
}

func pruneExpand(n *Expand, needed columnSet) Node {
	out := &Expand{Input: prune(n.Input, needed.with(ColumnsOf(expressionsOf(n)...)...)), Calls: n.Calls}
	if out.unused = needed.without(out.Input.Output()); needed[n.Ordinality.ID] {
		out.Ordinality = n.Ordinality
	}
	return out
}

func pruneAppend(n *Append, needed columnSet) Node {
	return &Append{Columns: neededOf(n.Columns, n.Columns, needed), Branches: mapped(n.Branches, func(b Branch) Branch {
		columns := neededOf(b.Columns, n.Columns, needed)
		return Branch{Input: prune(b.Input, columnSet{}.with(columns...)), Columns: columns}
	})}
}

func pruneReuse(n *Reuse, needed columnSet) Node {
	return &Reuse{Shared: n.Shared, Columns: neededOf(n.Columns, n.Columns, needed), Sources: neededOf(n.Sources, n.Columns, needed)}
}

func pruneValues(n *Values, needed columnSet) Node {
	return &Values{Columns: neededOf(n.Columns, n.Columns, needed), Rows: vec.Batch{Len: n.Rows.Len, Columns: neededOf(n.Rows.Columns, n.Columns, needed)}}
}

// neededOf returns the items at whose positions the columns are needed.
func neededOf[T any](items []T, columns []Column, needed columnSet) []T {
	var out []T
	for i, c := range columns {
		if needed[c.ID] {
			out = append(out, items[i])
		}
	}
	return out
}
