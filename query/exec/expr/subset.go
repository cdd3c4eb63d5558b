package expr

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// Subset cuts batches down to some of their rows, keeping each vector's form.
type Subset struct {
	wanted  []int
	copies  []*vec.Vector
	views   []vec.Vector
	columns []*vec.Vector
}

// NewSubset returns a Subset that fills in the columns at the wanted positions.
func NewSubset(wanted []int, arena *Arena) *Subset {
	s := &Subset{wanted: wanted, copies: make([]*vec.Vector, len(wanted)), views: make([]vec.Vector, len(wanted))}
	for i := range s.copies {
		s.copies[i] = arena.Vector()
	}
	return s
}

// Of returns the rows of b in a selection, which is not empty. nil selects all.
func (s *Subset) Of(b vec.Batch, rows []uint32) vec.Batch {
	if rows == nil || len(rows) == b.Len {
		return b
	}
	s.columns = resize(s.columns, len(b.Columns))
	lo, hi := int(rows[0]), int(rows[len(rows)-1])+1
	for i, position := range s.wanted {
		src, dst := b.Columns[position], s.copies[i]
		switch {
		case src.Form == vec.Runs:
			takeRuns(dst, src, rows)
		case hi-lo == len(rows):
			s.views[i] = src.Slice(lo, hi)
			dst = &s.views[i]
		case src.Form == vec.Dict:
			dst.Reset(src.Type)
			dst.Form, dst.Len, dst.Entries = vec.Dict, len(rows), src.Entries
			dst.Index = src.AppendEntriesOf(dst.Index, rows)
		default:
			dst.Reset(src.Type)
			dst.AppendRows(src, rows)
		}
		s.columns[position] = dst
	}
	return vec.Batch{Len: len(rows), Columns: s.columns}
}

func takeRuns(dst, src *vec.Vector, rows []uint32) {
	if src.IsConstant() {
		dst.SetConstant(src.Entries, len(rows))
		return
	}
	entries := dst.OwnEntries(src.Type, vec.Runs, len(rows))
	most := min(len(src.Index), len(rows))
	both := resize(dst.Index, 2*most)
	ends, kept := both[:0], both[most:most]
	for at, run := 0, 0; at < len(rows); {
		for src.Index[run] <= rows[at] {
			run++
		}
		reach := min(len(rows), at+int(src.Index[run]-rows[at]))
		taken, _ := slices.BinarySearch(rows[at:reach], src.Index[run])
		at += taken
		ends, kept = append(ends, uint32(at)), append(kept, uint32(run))
	}
	entries.AppendRows(src.Entries, kept)
	dst.Index = ends
}

// AppendSequence appends the numbers from lo up to hi.
func AppendSequence(dst []uint32, lo, hi int) []uint32 {
	dst = slices.Grow(dst, hi-lo)
	tail := dst[len(dst) : len(dst)+hi-lo]
	for i := range tail {
		tail[i] = uint32(lo + i)
	}
	return dst[:len(dst)+len(tail)]
}

// resize returns n arbitrary elements, in s's memory if they fit.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// count is 1 for true. It compiles without a branch.
func count(b bool) int {
	if b {
		return 1
	}
	return 0
}
