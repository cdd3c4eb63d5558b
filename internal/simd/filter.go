package simd

import "slices"

// The Select functions append row numbers in ascending order. They make room
// in dst for every row, and may overwrite all of it.

// room returns dst with capacity for n more rows, and that spare part.
func room(dst []uint32, n int) (grown, spare []uint32) {
	dst = slices.Grow(dst, n)
	return dst, dst[len(dst) : len(dst)+n]
}

// SelectIntRange appends to dst each i with lo <= xs[i] <= hi.
func SelectIntRange(dst []uint32, xs []int64, lo, hi int64) []uint32 {
	if lo > hi {
		return dst
	}
	return SelectIntSpan(dst, xs, lo, uint64(hi-lo))
}

// SelectIntSpan appends to dst each i with uint64(xs[i]-lo) <= span. The span
// may wrap around, and so select what lies outside a range.
func SelectIntSpan(dst []uint32, xs []int64, lo int64, span uint64) []uint32 {
	dst, out := room(dst, len(xs))
	i, n := inBlocks(len(xs), 8), 0
	if i > 0 {
		n = selectIntsAVX2(out, &positions, xs[:i], lo, span)
	}
	for ; i < len(xs); i++ {
		out[n] = uint32(i)
		n += one(uint64(xs[i]-lo) <= span)
	}
	return dst[:len(dst)+n]
}

// SelectTrue appends to dst each i with bs[i].
func SelectTrue(dst []uint32, bs []bool) []uint32 {
	dst, out := room(dst, len(bs))
	i, n := inBlocks(len(bs), 8), 0
	if i > 0 {
		n = selectTrueAVX2(out, &positions, bs[:i])
	}
	for ; i < len(bs); i++ {
		out[n] = uint32(i)
		n += one(bs[i])
	}
	return dst[:len(dst)+n]
}

// SelectCodes appends to dst each i with match[codes[i]]. Every code must be
// below len(match).
func SelectCodes(dst []uint32, codes []uint32, match []bool) []uint32 {
	dst, out := room(dst, len(codes))
	var set [8]uint32
	i, n := 0, 0
	if blocks := inBlocks(len(codes), 8); blocks > 0 && len(match) <= 32*len(set) {
		for code, m := range match {
			set[code>>5] |= uint32(one(m)) << (code & 31)
		}
		i, n = blocks, selectCodesAVX2(out, &positions, codes[:blocks], &set)
	}
	for ; i < len(codes); i++ {
		out[n] = uint32(i)
		n += one(match[codes[i]])
	}
	return dst[:len(dst)+n]
}

// MaskIntRange sets dst[i] to whether lo <= xs[i] <= hi.
func MaskIntRange(dst []bool, xs []int64, lo, hi int64) {
	dst = dst[:len(xs)]
	if lo > hi {
		clear(dst)
		return
	}
	i, span := inBlocks(len(xs), 8), uint64(hi-lo)
	if i > 0 {
		maskIntsAVX2(dst, &spread, xs[:i], lo, span)
	}
	for ; i < len(xs); i++ {
		dst[i] = uint64(xs[i]-lo) <= span
	}
}

// MaskFloatRange sets dst[i] to whether lo <= xs[i] <= hi; false for a NaN.
func MaskFloatRange(dst []bool, xs []float64, lo, hi float64) {
	dst = dst[:len(xs)]
	i := inBlocks(len(xs), 8)
	if i > 0 {
		maskFloatsAVX2(dst, &spread, xs[:i], lo, hi)
	}
	for ; i < len(xs); i++ {
		dst[i] = one(lo <= xs[i])&one(xs[i] <= hi) != 0
	}
}
