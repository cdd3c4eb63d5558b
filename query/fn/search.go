package fn

import (
	"bytes"
	endian "encoding/binary"
	"math/bits"

	"github.com/ingestd/ingestd/internal/vec"
)

// markHolders marks the rows that hold a needle, which is not empty. It
// searches all rows at once, as they lie side by side.
func markHolders(marks []bool, v *vec.Vector, needle []byte) {
	ends := v.Offsets[1 : len(marks)+1]
	all := v.Bytes[:ends[len(ends)-1]]
	for row := 0; row < len(marks); row++ {
		found := index(all[v.Offsets[row]:], needle)
		if found < 0 {
			return
		}
		at := v.Offsets[row] + uint32(found)
		for ends[row] <= at {
			row++
		}
		if at+uint32(len(needle)) <= ends[row] {
			marks[row] = true
		}
	}
}

// index is bytes.Index, which stops at every occurrence of the needle's first
// byte and so crawls through prose. This stops only where the last byte fits too.
func index(s, needle []byte) int {
	const longest = 64 // bounds what a false stop costs
	last, at := len(needle)-1, 0
	for last > 0 && last < longest && len(s)-at >= last+pairBlock {
		skipped, found := findPair(s[at:], s[at+last:], needle[0], needle[last])
		if at += skipped; !found {
			break
		}
		if bytes.HasPrefix(s[at:], needle) {
			return at
		}
		at++
	}
	if found := bytes.Index(s[at:], needle); found >= 0 {
		return at + found
	}
	return -1
}

const pairBlock = 32

// findPair returns the first i with a[i] == x and b[i] == y, where a is at
// least as long as b. Otherwise it returns how many whole blocks' bytes it has passed.
func findPair(a, b []byte, x, y byte) (i int, found bool) {
	xs, ys := uint64(x)*eachByte, uint64(y)*eachByte
	// The lowest high bit that this sets is that of the first pair that fits.
	fits := func(a, b []byte) uint64 {
		differs := (endian.LittleEndian.Uint64(a) ^ xs) | (endian.LittleEndian.Uint64(b) ^ ys)
		return (differs - eachByte) &^ differs
	}
	for a = a[:len(b)]; i+pairBlock <= len(b); i += pairBlock {
		p, q := (*[pairBlock]byte)(a[i:i+pairBlock]), (*[pairBlock]byte)(b[i:i+pairBlock])
		if (fits(p[:], q[:])|fits(p[8:], q[8:])|fits(p[16:], q[16:])|fits(p[24:], q[24:]))&highBits == 0 {
			continue
		}
		for word := 0; ; word += 8 {
			if hits := fits(p[word:], q[word:]) & highBits; hits != 0 {
				return i + word + bits.TrailingZeros64(hits)/8, true
			}
		}
	}
	return i, false
}
