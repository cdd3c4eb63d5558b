package simd

import (
	"math"
	"math/bits"
	"slices"
)

// SumInts returns the exact sum of fewer than 2^31 values, as the halves of a
// 128-bit integer.
func SumInts(xs []int64) (lo uint64, hi int64) {
	n := inBlocks(len(xs), 8)
	if n > 0 {
		var wrapped, uppers [8]uint64
		sumIntsAVX2(xs[:n], &wrapped, &uppers)
		upper := -int64(n) << 31 // the kernel added 2^31 to each upper half
		for lane := range wrapped {
			lo += wrapped[lane]
			upper += int64(uppers[lane])
		}
		// The sum is upper × 2^32 plus the lower halves, which fit 64 bits.
		hi = upper>>32 + int64(one(lo < uint64(upper)<<32))
	}
	for _, x := range xs[n:] {
		var carry uint64
		lo, carry = bits.Add64(lo, uint64(x), 0)
		hi += x>>63 + int64(carry)
	}
	return lo, hi
}

// SumFloats returns the sum of xs and the rounding error to add to it. If the
// sum is not finite, it is what plain addition gives, and compensation is 0.
func SumFloats(xs []float64) (sum, compensation float64) {
	// The twin keeps the kernel's lanes, so that both round alike.
	const lanes = 8
	n := len(xs) - len(xs)%lanes
	if n > 0 {
		var sums, errs [lanes]float64
		if kernelsRun() {
			sumFloatsAVX2(xs[:n], &sums, &errs)
		} else {
			for i, x := range xs[:n] {
				sums[i%lanes], errs[i%lanes] = addExactly(sums[i%lanes], errs[i%lanes], x)
			}
		}
		for lane, x := range sums {
			sum, compensation = addExactly(sum, compensation+errs[lane], x)
		}
	}
	if math.IsNaN(compensation) { // lanes may overflow where a single sum does not
		n, sum, compensation = 0, 0, 0
	}
	for _, x := range xs[n:] {
		sum, compensation = addExactly(sum, compensation, x)
	}
	if math.IsNaN(compensation) {
		return sum, 0
	}
	return sum, compensation
}

// addExactly adds x to sum, and what that rounds away to lost. Once the sum
// is not finite, lost is NaN.
func addExactly(sum, lost, x float64) (float64, float64) {
	total := sum + x
	added := total - sum
	return total, lost + ((sum - (total - added)) + (x - added))
}

// MinMaxInts returns the lowest and highest of xs, which must not be empty.
func MinMaxInts(xs []int64) (lo, hi int64) {
	lo, hi = xs[0], xs[0]
	n := inBlocks(len(xs), 16)
	if n > 0 {
		var lows, highs [16]int64
		minMaxIntsAVX2(xs[:n], &lows, &highs)
		lo, hi = slices.Min(lows[:]), slices.Max(highs[:])
	}
	for _, x := range xs[n:] {
		lo, hi = min(lo, x), max(hi, x)
	}
	return lo, hi
}

// MinMaxFloats returns the lowest and highest of xs, which must not be empty.
// NaN is above every number. Of 0 and -0, either may stand for both.
func MinMaxFloats(xs []float64) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	n, anyNaN := inBlocks(len(xs), 8), false
	if n > 0 {
		var lows, highs [8]float64
		anyNaN = minMaxFloatsAVX2(xs[:n], &lows, &highs) != 0
		lo, hi = slices.Min(lows[:]), slices.Max(highs[:])
	}
	for _, x := range xs[n:] {
		if x < lo {
			lo = x
		}
		if x > hi {
			hi = x
		}
		anyNaN = anyNaN || math.IsNaN(x)
	}
	if lo > hi {
		lo = math.NaN()
	}
	if anyNaN {
		hi = math.NaN()
	}
	return lo, hi
}

// MaxCode returns the highest of codes, or 0 if there are none.
func MaxCode(codes []uint32) (hi uint32) {
	n := inBlocks(len(codes), 16)
	if n > 0 {
		var highs [16]uint32
		maxCodeAVX2(codes[:n], &highs)
		hi = slices.Max(highs[:])
	}
	for _, code := range codes[n:] {
		hi = max(hi, code)
	}
	return hi
}
