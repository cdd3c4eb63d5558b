package order

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/ingestd/ingestd/internal/vec"
)

const (
	// maxParts bounds the work of splitting, in which each part searches each piece.
	maxParts = 512
	// samplesPerPart make the parts about equally large.
	samplesPerPart = 16
	// stretchRows are cheaper to move as one piece than to sort.
	stretchRows = 128
)

// Pile is a set of rows that lie in sorted pieces. Piles are joined by append.
type Pile []piece

// piece is the rows from lo up to hi of a run. It is not empty.
type piece struct {
	columns []*vec.Vector
	lo, hi  int
}

// Len returns the number of rows.
func (p Pile) Len() int {
	n := 0
	for _, piece := range p {
		n += piece.hi - piece.lo
	}
	return n
}

// stringBytes returns the length of all strings in a column.
func (p Pile) stringBytes(column int) int {
	n := 0
	for _, piece := range p {
		if offsets := piece.columns[column].Offsets; len(offsets) != 0 {
			n += int(offsets[piece.hi] - offsets[piece.lo])
		}
	}
	return n
}

// Size returns the bytes that the rows of a pile, which is not empty, take in one batch.
func (p Pile) Size() (int64, error) {
	size, rows := 0, p.Len()
	for i, v := range p[0].columns {
		bytes := p.stringBytes(i)
		if max(bytes, rows) > math.MaxInt32 {
			return 0, ErrTooLarge
		}
		size += bytes + rows*(v.Type.Layout().Width()+1)
	}
	return int64(size), nil
}

// Reserve makes room for the rows in a Flat vector for each column.
func (p Pile) Reserve(columns []*vec.Vector) {
	rows := p.Len()
	for i, v := range columns {
		v.Grow(rows, p.stringBytes(i))
	}
}

// arrange orders the pieces by their first rows, and reports whether all rows are then in order.
func (p Pile) arrange(keys []Key) bool {
	slices.SortStableFunc(p, func(a, b piece) int { return Compare(keys, a.columns, a.lo, b.columns, b.lo) })
	for i := 1; i < len(p); i++ {
		if Compare(keys, p[i-1].columns, p[i-1].hi-1, p[i].columns, p[i].lo) > 0 {
			return false
		}
	}
	return true
}

// cutAtChanges returns the rows in pieces that each tie on the keys, or nil if those would be short.
func (p Pile) cutAtChanges(keys []Key) Pile {
	var out Pile
	most := p.Len() / stretchRows
	for _, rest := range p {
		for rest.lo < rest.hi {
			if len(out) == most {
				return nil
			}
			end := rest.search(keys, rest.columns, rest.lo, true)
			out, rest.lo = append(out, piece{rest.columns, rest.lo, end}), end
		}
	}
	return out
}

// place is a row of a pile.
type place struct{ piece, row int }

// Split divides the rows into piles that follow one another in order, none
// empty and each fit for a core's cache. keys are the first, or all, of those
// by which the pieces are sorted. With keepTies, rows that tie on them stay together.
func (p Pile) Split(keys []Key, keepTies bool) []Pile {
	return p.splitInto(keys, keepTies, p.Len()/runRows+1)
}

func (p Pile) splitInto(keys []Key, keepTies bool, n int) []Pile {
	rest := slices.Clone(p)
	var parts []Pile
	for _, at := range p.splitters(keys, min(n, maxParts)) {
		var part Pile
		for i := range rest {
			r, end := &rest[i], at.row
			if keepTies || i != at.piece {
				// Among equal rows, those of earlier pieces come first.
				end = r.search(keys, p[at.piece].columns, at.row, !keepTies && i < at.piece)
			}
			if end > r.lo {
				part, r.lo = append(part, piece{r.columns, r.lo, end}), end
			}
		}
		parts = append(parts, part)
	}
	parts = append(parts, slices.DeleteFunc(rest, func(r piece) bool { return r.lo == r.hi }))
	return slices.DeleteFunc(parts, func(part Pile) bool { return len(part) == 0 })
}

// splitters returns the rows at which the parts after the first start.
func (p Pile) splitters(keys []Key, parts int) []place {
	rows := p.Len()
	if parts == 1 {
		return nil
	}
	var samples []place
	// An odd step, so that the samples fall on other rows of each piece.
	step, next := rows/(parts*samplesPerPart)|1, 0
	for i, piece := range p {
		for ; next < piece.hi-piece.lo; next += step {
			samples = append(samples, place{i, piece.lo + next})
		}
		next -= piece.hi - piece.lo
	}
	slices.SortFunc(samples, func(a, b place) int {
		return cmp.Or(Compare(keys, p[a.piece].columns, a.row, p[b.piece].columns, b.row), a.piece-b.piece, a.row-b.row)
	})
	splitters := make([]place, parts-1)
	for i := range splitters {
		splitters[i] = samples[(i+1)*len(samples)/parts]
	}
	return splitters
}

// search returns the piece's first row that comes after a row of columns or, unless after is set, ties with it.
func (p *piece) search(keys []Key, columns []*vec.Vector, row int, after bool) int {
	beyond := func(i int) bool {
		c := Compare(keys, p.columns, p.lo+i, columns, row)
		return c > 0 || c == 0 && !after
	}
	if p.lo == p.hi || beyond(0) {
		return p.lo
	}
	return p.lo + sort.Search(p.hi-p.lo, beyond)
}
