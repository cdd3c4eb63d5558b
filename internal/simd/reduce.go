package simd

import (
	"math"
	"math/bits"
	"slices"
)

// CountTrue returns how many of bs are true.
func CountTrue(bs []bool) int {
	n := 0
	for _, b := range bs {
		if b {
			n++
		}
	}
	return n
}

// SumInts returns the exact sum of xs, as the halves of a 128-bit integer.
func SumInts(xs []int64) (lo uint64, hi int64) {
	for _, x := range xs {
		var carry uint64
		lo, carry = bits.Add64(lo, uint64(x), 0)
		hi += x>>63 + int64(carry)
	}
	return lo, hi
}

// SumFloats returns the sum of xs and the rounding error to add to it. If the
// sum is not finite, it is what plain addition gives, and compensation is 0.
func SumFloats(xs []float64) (sum, compensation float64) {
	for _, x := range xs {
		t := sum + x
		v := t - sum
		compensation += (sum - (t - v)) + (x - v)
		sum = t
	}
	if math.IsNaN(compensation) {
		return sum, 0
	}
	return sum, compensation
}

// MinMaxInts returns the lowest and highest of xs, which must not be empty.
func MinMaxInts(xs []int64) (lo, hi int64) { return slices.Min(xs), slices.Max(xs) }

// MinMaxFloats returns the lowest and highest of xs, which must not be empty.
// NaN is above every number.
func MinMaxFloats(xs []float64) (lo, hi float64) {
	lo, hi = xs[0], xs[0]
	for _, x := range xs {
		if x < lo || math.IsNaN(lo) {
			lo = x
		}
		if x > hi || math.IsNaN(x) {
			hi = x
		}
	}
	return lo, hi
}
