package vfs

import (
	"maps"
	"math/rand/v2"
	"slices"
)

// sectors are contents that the disk has, by sector number, where reads give newer ones.
type sectors map[int][]byte

// overwrite replaces bytes that the file has, and remembers the synced ones.
func (n *inode) overwrite(p []byte, offset int) {
	for lo := offset / sectorBytes * sectorBytes; lo < min(offset+len(p), n.synced); lo += sectorBytes {
		if n.former == nil {
			n.former = sectors{}
		}
		if n.former[lo/sectorBytes] == nil {
			n.former[lo/sectorBytes] = slices.Clone(n.data[lo:min(lo+sectorBytes, n.synced)])
		}
	}
	copy(n.data[offset:], p)
}

// restore puts a random part of the sectors into data, or all if random is nil.
func (s sectors) restore(data []byte, random *rand.Rand) {
	for _, number := range slices.Sorted(maps.Keys(s)) {
		if random == nil || random.IntN(2) == 0 {
			copy(data[min(number*sectorBytes, len(data)):], s[number])
		}
	}
}
