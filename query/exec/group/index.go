package group

import (
	"math/bits"
	"math/rand/v2"
	"sync"

	"github.com/ingestd/ingestd/internal/vec"
)

const (
	// probeRows is the number of keys that are hashed, fetched and looked up
	// together: few enough for their slots to stay in the first-level cache.
	probeRows = 512
	// cachedSlots is the size up to which an index is expected to be in cache.
	cachedSlots = 1 << 15
)

// wordSeed keeps data from being chosen to collide.
var wordSeed = rand.Uint64()

// mix folds a word into a hash.
func mix(hash, word uint64) uint64 {
	hi, lo := bits.Mul64(hash^word, 0x9E37_79B9_7F4A_7C15)
	return (hi ^ lo) * 0xD6E8_FEB8_6659_FD93
}

// index is an open-addressing hash table, with linear probing, of the numbers
// of keys that lie elsewhere. A slot is 0, or 32 bits of a hash above the
// number plus one. The hash's top bits choose the slot, so that growing reads
// and writes in order and needs no key.
type index struct {
	slots []uint64
	shift uint8
}

func slotOf(hash, number uint32) uint64 { return uint64(hash)<<32 | uint64(number+1) }

func hashIn(slot uint64) uint32 { return uint32(slot >> 32) }

func numberIn(slot uint64) uint32 { return uint32(slot) - 1 }

func (x *index) home(hash uint32) uint32 { return hash >> (x.shift & 31) }

func (x *index) mask() uint32 { return uint32(len(x.slots) - 1) }

// reserve makes room for n keys. A small index stays sparse, since there a
// collision's mispredicted branch costs more than the memory.
func (x *index) reserve(n int) {
	want := n + n/2
	if 4*n <= cachedSlots {
		want = 4 * n
	}
	if want <= len(x.slots) {
		return
	}
	old, size := x.slots, bits.Len(uint(want-1))
	x.slots, x.shift = make([]uint64, 1<<size), uint8(32-size)
	clear(x.slots) // a fresh page that is read before it is written faults twice
	for _, slot := range old {
		if slot != 0 {
			x.put(slot)
		}
	}
}

// put adds a slot whose key is known to be new.
func (x *index) put(slot uint64) {
	at := x.home(hashIn(slot))
	for x.slots[at] != 0 {
		at = (at + 1) & x.mask()
	}
	x.slots[at] = slot
}

// fetch reads the home slots of hashes into homes. No load waits for another,
// so their cache misses overlap, which those of the probing loop cannot.
func (x *index) fetch(homes []uint64, hashes []uint32) {
	homes = homes[:len(hashes)]
	for i, hash := range hashes {
		homes[i] = x.slots[x.home(hash)]
	}
}

func (x *index) isLarge() bool { return len(x.slots) > cachedSlots }

func (x *index) size() int64 { return 8 * int64(len(x.slots)) }

// probe is the scratch of one goroutine's look-ups in an index.
type probe struct {
	hashes [probeRows]uint32
	homes  [probeRows]uint64
	sink   uint64 // keeps loads that only warm the cache from being optimised away

	readers []columnReader
	packing packing
}

var probes = sync.Pool{New: func() any { return new(probe) }}

// resize returns s with length n and arbitrary content.
func resize[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, max(n, 2*cap(s)))
	}
	return s[:n]
}

func fill[T any](s []T, x T) {
	for i := range s {
		s[i] = x
	}
}

// appendSequence appends the numbers from lo up to hi.
func appendSequence(dst []uint32, lo, hi int) []uint32 {
	dst = vec.Reserve(dst, hi-lo)
	for i := lo; i < hi; i++ {
		dst = append(dst, uint32(i))
	}
	return dst
}
