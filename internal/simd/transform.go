package simd

import "math"

// PrefixSum replaces each value by the wrapping sum of itself and those before it.
func PrefixSum(xs []int64) {
	var sum int64
	i := inBlocks(len(xs), 8)
	if i > 0 {
		prefixSumAVX2(xs[:i])
		sum = xs[i-1]
	}
	for ; i < len(xs); i++ {
		sum += xs[i]
		xs[i] = sum
	}
}

// Scale replaces each x by base + x×factor, with wrap-around.
func Scale(xs []int64, factor, base int64) {
	i := inBlocks(len(xs), 8)
	if i > 0 {
		scaleAVX2(xs[:i], factor, base)
	}
	for ; i < len(xs); i++ {
		xs[i] = base + xs[i]*factor
	}
}

// MaxDividend is the greatest magnitude that Divide converts correctly.
const MaxDividend = 1<<51 - 1

// Divide replaces each x by the bits of float64(x) / divisor.
func Divide(xs []int64, divisor float64) {
	i := inBlocks(len(xs), 8)
	if i > 0 {
		divideAVX2(xs[:i], divisor)
	}
	for ; i < len(xs); i++ {
		xs[i] = int64(math.Float64bits(float64(xs[i]) / divisor))
	}
}

// ExpandHex writes two of the digits to dst for each byte of src, the upper
// four bits first.
func ExpandHex(dst, src []byte, digits *[16]byte) {
	dst = dst[:2*len(src)]
	i := inBlocks(len(src), 16)
	if i > 0 {
		expandHexAVX2(dst, src[:i], digits)
	}
	for ; i < len(src); i++ {
		dst[2*i], dst[2*i+1] = digits[src[i]>>4], digits[src[i]&15]
	}
}
