// Package simd holds the loops over flat arrays that bound a query's speed.
package simd

import "slices"

// SelectIntRange appends to dst each i with lo <= xs[i] <= hi.
func SelectIntRange(dst []uint32, xs []int64, lo, hi int64) []uint32 {
	dst = slices.Grow(dst, len(xs))
	for i, x := range xs {
		if lo <= x && x <= hi {
			dst = append(dst, uint32(i))
		}
	}
	return dst
}

// SelectFloatRange appends to dst each i with lo <= xs[i] <= hi; never a NaN.
func SelectFloatRange(dst []uint32, xs []float64, lo, hi float64) []uint32 {
	for i, x := range xs {
		if lo <= x && x <= hi {
			dst = append(dst, uint32(i))
		}
	}
	return dst
}

// SelectTrue appends to dst each i with bs[i].
func SelectTrue(dst []uint32, bs []bool) []uint32 {
	for i, b := range bs {
		if b {
			dst = append(dst, uint32(i))
		}
	}
	return dst
}

// SelectCodes appends to dst each i with match[codes[i]].
func SelectCodes(dst []uint32, codes []uint32, match []bool) []uint32 {
	for i, c := range codes {
		if match[c] {
			dst = append(dst, uint32(i))
		}
	}
	return dst
}

// MaskIntRange sets dst[i] to whether lo <= xs[i] <= hi.
func MaskIntRange(dst []bool, xs []int64, lo, hi int64) {
	for i, x := range xs {
		dst[i] = lo <= x && x <= hi
	}
}

// MaskFloatRange sets dst[i] to whether lo <= xs[i] <= hi.
func MaskFloatRange(dst []bool, xs []float64, lo, hi float64) {
	for i, x := range xs {
		dst[i] = lo <= x && x <= hi
	}
}
