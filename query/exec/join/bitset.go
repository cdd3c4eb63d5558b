package join

import "sync/atomic"

// bitset is a set of small numbers to which many goroutines add.
type bitset []atomic.Uint32

func newBitset(n int) bitset { return make(bitset, n/32+1) }

func (s bitset) has(i uint32) bool { return s[i/32].Load()>>(i%32)&1 != 0 }

// add reports whether i was there before. Reading first keeps a word that no
// longer changes in the caches of all cores.
func (s bitset) add(i uint32) bool { return s.has(i) || s[i/32].Or(1<<(i%32))>>(i%32)&1 != 0 }
