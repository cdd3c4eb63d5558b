package fn

import (
	"math"
	"math/bits"
)

// divisor divides by a fixed positive number with two multiplications.
type divisor struct{ d, reciprocal uint64 }

func newDivisor(d int64) divisor { return divisor{uint64(d), math.MaxUint64 / uint64(d)} }

func (v divisor) quoRem(x uint64) (q, r uint64) {
	q, _ = bits.Mul64(x, v.reciprocal) // too small by at most one
	r = x - q*v.d
	_, exact := bits.Sub64(r, v.d, 0)
	return q + 1 - exact, r - v.d&(exact-1)
}

// grid is the set of integers origin + k × width.
type grid struct {
	divisor
	phase uint64 // how far the lowest int64 lies past a point of the grid
}

func newGrid(width, origin int64) grid {
	g := grid{divisor: newDivisor(width)}
	g.phase = (g.d - fromLowest(origin)%g.d) % g.d
	return g
}

func fromLowest(x int64) uint64 { return uint64(x) ^ 1<<63 }

// past returns how far x lies past the nearest point at or below it.
func (g grid) past(x int64) uint64 {
	_, r := g.quoRem(fromLowest(x))
	r += g.phase
	return min(r, r-g.d)
}

// floor moves each value down to the grid, and reports whether all fit.
func (g grid) floor(out, in []int64) bool {
	out = out[:len(in)]
	point := int64(math.MaxInt64)
	for i, x := range in {
		// Neighbouring rows mostly share a point.
		if x <= point || uint64(x-point) >= g.d {
			if point = x - int64(g.past(x)); point > x {
				return false
			}
		}
		out[i] = point
	}
	return true
}
