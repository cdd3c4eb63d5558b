package order

import (
	"context"
	"math/bits"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

const (
	// BytesPerRow is the memory that a Sorter needs.
	BytesPerRow = 2*16 + 4

	radixBits     = 8
	insertionRows = 24   // so few are sorted by insertion
	checkRows     = 4096 // so many are worth a look at the context
	// maxOffset is how far into strings ranks go. It bounds the recursion.
	maxOffset = 32 * wordBytes
)

// Sorter sorts by radix on the first key's ranks, then each stretch of equal
// ranks on the next bytes of a string or on the next key. The zero value is ready.
type Sorter struct {
	ctx          context.Context
	keys         []Key
	columns      []*vec.Vector
	items, spare []item
	rows         []uint32
}

type item struct {
	rank uint64
	row  uint32
}

// level is the part of the keys that the ranks of some items stand for.
type level struct{ key, offset int }

// Sort returns the rows of a batch of Flat vectors in order, until the next call.
func (s *Sorter) Sort(ctx context.Context, keys []Key, b vec.Batch) ([]uint32, error) {
	s.ctx, s.keys, s.columns = ctx, keys, b.Columns
	s.items, s.spare = slices.Grow(s.items[:0], b.Len)[:b.Len], slices.Grow(s.spare[:0], b.Len)[:b.Len]
	for i := range s.items {
		s.items[i].row = uint32(i)
	}
	s.sortAt(s.items, s.spare, level{})
	s.rows = slices.Grow(s.rows[:0], b.Len)
	for _, it := range s.items {
		s.rows = append(s.rows, it.row)
	}
	return s.rows, context.Cause(ctx)
}

// sortAt sorts items that are equal before a level.
func (s *Sorter) sortAt(items, spare []item, at level) {
	if len(items) < 2 || at.key == len(s.keys) {
		return
	}
	k := s.keys[at.key]
	v := s.columns[k.Column]
	switch flip := k.flip(); {
	case isPlainInts(v):
		for i, it := range items {
			items[i].rank = uint64(v.Ints[it.row]) ^ signBit ^ flip
		}
	case at.offset > 0:
		for i, it := range items {
			items[i].rank = stringRank(v.BytesAt(int(it.row))[at.offset:]) ^ flip
		}
	default:
		for i, it := range items {
			items[i].rank = k.Rank(v, int(it.row))
		}
	}
	s.sortRanks(items, spare, at)
}

func (s *Sorter) sortRanks(items, spare []item, at level) {
	if len(items) <= insertionRows {
		s.sortFew(items, spare, at)
		return
	}
	if len(items) >= checkRows && s.ctx.Err() != nil {
		return
	}
	lo, hi := Last, First
	for _, it := range items {
		lo, hi = min(lo, it.rank), max(hi, it.rank)
	}
	if lo == hi {
		s.sortTies(items, spare, at)
		return
	}
	start := uint32(0)
	for _, end := range distribute(items, spare, lo, max(bits.Len64(hi-lo)-radixBits, 0)) {
		if end-start > 1 {
			s.sortRanks(items[start:end], spare[start:end], at)
		}
		start = end
	}
}

// distribute orders items by one digit of their ranks, and returns where each digit's end.
func distribute(items, spare []item, base uint64, shift int) (ends [1 << radixBits]uint32) {
	for _, it := range items {
		ends[uint8((it.rank-base)>>shift)]++
	}
	start := uint32(0)
	for digit, n := range ends {
		ends[digit] = start
		start += n
	}
	for _, it := range items {
		digit := uint8((it.rank - base) >> shift)
		spare[ends[digit]] = it
		ends[digit]++
	}
	copy(items, spare)
	return ends
}

func (s *Sorter) sortFew(items, spare []item, at level) {
	for i, it := range items {
		for ; i > 0 && items[i-1].rank > it.rank; i-- {
			items[i] = items[i-1]
		}
		items[i] = it
	}
	for start, end := 0, 1; start < len(items); start, end = end, end+1 {
		for end < len(items) && items[end].rank == items[start].rank {
			end++
		}
		if end-start > 1 {
			s.sortTies(items[start:end], spare[start:end], at)
		}
	}
}

// sortTies sorts items of equal rank.
func (s *Sorter) sortTies(items, spare []item, at level) {
	k := s.keys[at.key]
	v := s.columns[k.Column]
	switch {
	case k.Settles(v.Type, items[0].rank), !slices.ContainsFunc(items, func(it item) bool { return !v.IsNull(int(it.row)) }):
		s.sortAt(items, spare, level{key: at.key + 1})
	case v.Type.Layout() == vec.LayoutBytes && at.offset < maxOffset:
		s.sortAt(items, spare, level{key: at.key, offset: at.offset + wordBytes})
	default:
		slices.SortFunc(items, func(a, b item) int {
			return Compare(s.keys[at.key:], s.columns, int(a.row), s.columns, int(b.row))
		})
	}
}
