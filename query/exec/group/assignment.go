package group

import (
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn/agg"
)

// assignment gives the selected rows of a batch to groups, by ranges or one
// by one. Both count positions in the selection.
type assignment struct {
	sel      []uint32
	byRanges bool
	ranges   []agg.Range
	groups   []uint32

	rows    []uint32  // the memory of a narrowed sel
	gathers []*gather // the first gathered are in use
	used    int
	args    []*vec.Vector
}

// gather holds the selected rows of an argument, for all the calls that share it.
type gather struct {
	source     *vec.Vector
	rows, view vec.Vector
	places     []uint32
}

// assign looks up the groups of the selected rows, of which there is at least one.
func (a *assignment) assign(k *Keys, columns []*vec.Vector, n int, sel []uint32) {
	a.sel, a.used = sel, 0
	count := selected(n, sel)
	if a.byRanges = inLongRuns(columns, count); a.byRanges {
		a.ranges = append(a.ranges[:0], k.in.lookUpRuns(columns, n, sel, true)...)
		return
	}
	a.groups = resize(a.groups, count)
	k.in.lookUp(a.groups, columns, sel, true)
	a.ranges, a.byRanges = appendRuns(a.ranges[:0], a.groups)
}

// narrow makes a the rows of whole that are also in filter.
func (a *assignment) narrow(whole *assignment, filter []uint32) {
	a.rows, a.groups = intersect(a.rows[:0], a.groups[:0], whole.sel, filter)
	a.sel, a.used, a.byRanges, a.ranges = a.rows, 0, whole.byRanges, a.ranges[:0]
	positions := a.groups
	if !a.byRanges {
		for i, position := range positions {
			a.groups[i] = whole.groups[position]
		}
		return
	}
	lo := uint32(0)
	for _, r := range whole.ranges {
		if int(lo) < len(positions) && positions[lo] < r.Hi {
			hi := lo + countBelow(positions[lo:], r.Hi)
			a.ranges, lo = append(a.ranges, agg.Range{Group: r.Group, Lo: lo, Hi: hi}), hi
		}
	}
}

// intersect appends the rows that are in both sel and filter, and their positions in sel.
func intersect(rows, positions, sel, filter []uint32) (_, _ []uint32) {
	if sel == nil {
		return append(rows, filter...), append(positions, filter...)
	}
	position := 0
	for _, row := range filter {
		for position < len(sel) && sel[position] < row {
			position++
		}
		if position < len(sel) && sel[position] == row {
			rows, positions = append(rows, row), append(positions, uint32(position))
		}
	}
	return rows, positions
}

// dropSelection turns ranges of positions into ranges of rows, if no range
// has a gap. The arguments then need no gathering.
func (a *assignment) dropSelection() {
	if a.sel == nil || !a.byRanges {
		return
	}
	for _, r := range a.ranges {
		if a.sel[r.Hi-1]-a.sel[r.Lo] != r.Hi-1-r.Lo {
			return
		}
	}
	for i, r := range a.ranges {
		a.ranges[i].Lo, a.ranges[i].Hi = a.sel[r.Lo], a.sel[r.Hi-1]+1
	}
	a.sel = nil
}

// addTo adds the rows of a call's arguments to their groups' states.
func (a *assignment) addTo(states agg.States, args []*vec.Vector) {
	if a.sel != nil {
		a.args = a.args[:0]
		for _, arg := range args {
			a.args = append(a.args, a.gathered(arg))
		}
		args = a.args
	}
	if a.byRanges {
		states.AddRanges(a.ranges, args)
	} else {
		states.AddRows(a.groups, args)
	}
}

// gathered returns the selected rows of v. It copies no strings.
func (a *assignment) gathered(v *vec.Vector) *vec.Vector {
	for _, g := range a.gathers[:a.used] {
		if g.source == v {
			return &g.view
		}
	}
	if a.used == len(a.gathers) {
		a.gathers = append(a.gathers, new(gather))
	}
	g := a.gathers[a.used]
	a.used++
	g.source, g.view = v, vec.Vector{Type: v.Type, Form: vec.Dict, Len: len(a.sel), Entries: v.Entries}
	switch {
	case v.IsConstant():
		g.rows.SetConstant(v.Entries, len(a.sel))
		g.view = g.rows
	case v.Form != vec.Flat:
		g.view.Index = placesOf(&g.places, v, a.sel)
	case v.Type.Layout() == vec.LayoutBytes:
		g.view.Index, g.view.Entries = a.sel, v
	default:
		g.rows.Reset(v.Type)
		g.rows.AppendRows(v, a.sel)
		g.view = g.rows
	}
	return &g.view
}
