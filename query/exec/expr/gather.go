package expr

import "github.com/ingestd/ingestd/internal/vec"

const (
	// maxSharedEntries bounds the dictionaries that Gather makes, since whoever
	// reads one may keep something for each entry.
	maxSharedEntries = 1 << 16
	// maxRepeatedBytes bounds the strings of a column of repeated rows.
	maxRepeatedBytes = 32 << 20
)

// Picks name rows in any order, and perhaps more than once.
type Picks struct {
	Rows []uint32
	// Ends, unless empty, make each of Rows a run that ends before this position.
	Ends []uint32
}

// Len returns the number of rows picked, repeats included.
func (p Picks) Len() int {
	if len(p.Ends) == 0 {
		return len(p.Rows)
	}
	return int(p.Ends[len(p.Ends)-1])
}

// Condense returns picks of these rows: as runs in p's memory if those are long.
func (p *Picks) Condense(rows []uint32) Picks {
	const meanRun, grace = 8, 4
	p.Rows, p.Ends = p.Rows[:0], p.Ends[:0]
	for lo, hi := 0, 0; lo < len(rows); lo = hi {
		for hi < len(rows) && rows[hi] == rows[lo] {
			hi++
		}
		if p.Rows, p.Ends = append(p.Rows, rows[lo]), append(p.Ends, uint32(hi)); len(p.Ends) > hi/meanRun+grace {
			return Picks{Rows: rows}
		}
	}
	return *p
}

// Gather takes picked rows out of one column, and copies as little as it can.
type Gather struct {
	copied *vec.Vector
	codes  *[]uint32
	view   vec.Vector
}

// NewGather returns a Gather that works in an arena's memory.
func NewGather(arena *Arena) *Gather { return &Gather{copied: arena.Vector(), codes: arena.Rows()} }

// Of returns the picked rows of src, at least one. It may alias both.
func (g *Gather) Of(src *vec.Vector, picks Picks) *vec.Vector {
	rows := picks.Rows
	switch {
	case src.IsConstant():
		g.copied.SetConstant(src.Entries, picks.Len())
		return g.copied
	case src.Form != vec.Flat:
		*g.codes = src.AppendEntriesOf((*g.codes)[:0], rows)
		src, rows = src.Entries, *g.codes
	}
	g.view = vec.Vector{Type: src.Type, Form: vec.Dict, Len: picks.Len(), Index: rows, Entries: src}
	// Numbers are worth sharing only if work on them can serve later batches.
	if len(picks.Ends) == 0 && src.Len <= maxSharedEntries && (src.ID != 0 || src.Type.Layout() == vec.LayoutBytes) {
		return &g.view
	}
	g.copied.Reset(src.Type)
	g.copied.AppendRows(src, rows)
	if len(picks.Ends) == 0 {
		return g.copied
	}
	g.view.Form, g.view.Index, g.view.Entries = vec.Runs, picks.Ends, g.copied
	return &g.view
}

// RepeatLimit returns how many rows, up to most, may be picked from a vector at
// once, so that copying them stays safe even if each is its longest string.
func RepeatLimit(v *vec.Vector, most int) int {
	if v.Form != vec.Flat {
		v = v.Entries
	}
	if len(v.Bytes) <= maxRepeatedBytes/most {
		return most
	}
	longest := uint32(1)
	for i, end := range v.Offsets[1:] {
		longest = max(longest, end-v.Offsets[i])
	}
	return max(min(maxRepeatedBytes/int(longest), most), 1)
}
