package codec

import (
	"bytes"
	"hash/maphash"
	"math/bits"

	"github.com/ingestd/ingestd/internal/vec"
)

// The sets number values in order of appearance, so the seeds, which keep
// senders from choosing collisions, leave no trace in a chunk.
var (
	stringSeed = maphash.MakeSeed()
	numberSeed = maphash.String(stringSeed, "")
)

// emptySlots returns an open-addressing table for n keys. A slot holds a
// key's code plus one.
func emptySlots(slots []uint32, n int) []uint32 {
	slots = resized(slots, 2<<bits.Len(uint(max(n, 1)-1)))
	clear(slots)
	return slots
}

// A numberSet finds the distinct values among integers.
type numberSet struct {
	slots    []uint32
	distinct []int64
}

// build fills codes and returns the values they stand for, or nil if there
// are more than limit.
func (s *numberSet) build(codes, xs []int64, limit int) []int64 {
	s.slots, s.distinct = emptySlots(s.slots, limit), resized(s.distinct, limit)
	slots, distinct, mask := s.slots, s.distinct[:0], uint64(len(s.slots)-1)
	for i, x := range xs {
		high, low := bits.Mul64(uint64(x)^numberSeed, 0x9e3779b97f4a7c15)
		at := (high ^ low) & mask
		for slots[at] != 0 && distinct[slots[at]-1] != x {
			at = (at + 1) & mask
		}
		if slots[at] == 0 {
			if len(distinct) == limit {
				return nil
			}
			distinct = append(distinct, x)
			slots[at] = uint32(len(distinct))
		}
		codes[i] = int64(slots[at] - 1)
	}
	return distinct
}

// A stringSet finds the distinct values among strings. NULL is one of them.
type stringSet struct {
	slots  []uint32
	firsts []uint32 // for each code, the row in which it first appears
	known  []uint32 // for each entry of a Dict vector, its code plus one
}

func (s *stringSet) reset(capacity int) {
	s.slots, s.firsts = emptySlots(s.slots, capacity), s.firsts[:0]
}

// build fills codes from a Flat or Dict vector, and returns the vector to
// which firsts refers. It gives up, with nil, on values that hardly repeat.
func (s *stringSet) build(codes []uint32, v *vec.Vector) *vec.Vector {
	s.reset(v.Len)
	if v.Form == vec.Dict {
		s.known = resized(s.known, v.Entries.Len)
		clear(s.known)
		for i, entry := range v.Index {
			if s.known[entry] == 0 {
				s.known[entry] = s.code(v.Entries, entry) + 1
			}
			codes[i] = s.known[entry] - 1
		}
		return v.Entries
	}
	checkpoint := max(v.Len/4, 256)
	for i := range codes {
		if i == checkpoint && len(s.firsts) > i-i/16 {
			return nil
		}
		codes[i] = s.code(v, uint32(i))
	}
	return v
}

// code returns the code of a row of the Flat vector v.
func (s *stringSet) code(v *vec.Vector, row uint32) uint32 {
	value, null, mask := v.BytesAt(int(row)), v.IsNull(int(row)), uint64(len(s.slots)-1)
	at := maphash.Bytes(stringSeed, value) & mask
	for ; s.slots[at] != 0; at = (at + 1) & mask {
		code := s.slots[at] - 1
		if first := int(s.firsts[code]); bytes.Equal(v.BytesAt(first), value) && v.IsNull(first) == null {
			return code
		}
	}
	s.firsts = append(s.firsts, row)
	s.slots[at] = uint32(len(s.firsts))
	return s.slots[at] - 1
}
