package agg

import (
	"encoding/binary"

	"github.com/ingestd/ingestd/internal/vec"
)

// firstListRoom is the room that a list starts with. Small lists are cut from
// slabs, so that millions of tiny groups cost few allocations.
const (
	firstListRoom = 4
	slabRoom      = 4096
)

// rankLists keep the ranks of each group's values together, in no order, for
// the ordered-set aggregates. It is the fast counterpart of rowLog.
type rankLists struct {
	cells[[]int64]
	in     reader
	slab   []int64
	bytes  int64
	result vec.Type
	// finish appends the result for a list that is not empty, and may reorder it.
	finish func(out *vec.Vector, ranks []int64)
}

func (s *rankLists) Reset() {
	s.cells.Reset()
	s.bytes = 0
}

func (s *rankLists) Size() int64 { return s.cells.Size() + s.bytes }

// enlarge makes room for n more ranks in a list.
func (s *rankLists) enlarge(list *[]int64, n int) {
	room := max(len(*list)+n, 2*cap(*list), firstListRoom)
	s.bytes += 8 * int64(room)
	if room > slabRoom/16 {
		s.bytes -= 8 * int64(cap(*list))
		*list = append(make([]int64, 0, room), *list...)
		return
	}
	if len(s.slab) < room {
		s.slab = make([]int64, slabRoom)
	}
	*list, s.slab = append(s.slab[:0:room], *list...), s.slab[room:]
}

func (s *rankLists) add(group uint32, ranks []int64) {
	list := &s.at[group]
	if len(ranks) > cap(*list)-len(*list) {
		s.enlarge(list, len(ranks))
	}
	*list = append(*list, ranks...)
}

func (s *rankLists) AddRows(groups []uint32, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	at, ranks := s.at, s.in.ranksOf(v)[:len(groups)]
	for i, g := range groups {
		if v.IsNull(i) {
			continue
		}
		list := &at[g]
		if len(*list) == cap(*list) {
			s.enlarge(list, 1)
		}
		*list = append(*list, ranks[i])
	}
}

func (s *rankLists) AddRanges(ranges []Range, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	ranks := s.in.ranksOf(v)
	for _, r := range ranges {
		lo := r.Lo
		for i := r.Lo; i < r.Hi && len(v.Nulls) != 0; i++ {
			if v.Nulls[i] {
				s.add(r.Group, ranks[lo:i])
				lo = i + 1
			}
		}
		s.add(r.Group, ranks[lo:r.Hi])
	}
}

func (s *rankLists) Merge(to []uint32, src States, from []uint32) {
	other := src.(*rankLists).at
	for i, g := range to {
		s.add(g, other[from[i]])
	}
}

func (s *rankLists) Emit(out *vec.Vector, lo, hi int) error {
	out.Reset(s.result)
	for _, list := range s.at[lo:hi] {
		if len(list) == 0 {
			out.AppendNulls(1)
		} else {
			s.finish(out, list)
		}
	}
	return nil
}

func (s *rankLists) Encode(dst []byte, group uint32) []byte {
	dst = appendCount(dst, int64(len(s.at[group])))
	for _, rank := range s.at[group] {
		dst = binary.AppendVarint(dst, rank)
	}
	return dst
}

func (s *rankLists) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	ranks := s.in.ranks[:0]
	for n := d.count(); n > 0 && !d.damaged; n-- {
		ranks = append(ranks, d.int())
	}
	s.in.ranks = ranks
	if err := d.close(); err != nil {
		return err
	}
	s.add(group, ranks)
	return nil
}
