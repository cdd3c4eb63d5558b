package simd

import "encoding/binary"

// Packed values lie back to back, least significant bit first. A value and
// the bits before it in its first byte must fit one load, which limits widths.
const (
	MaxIntWidth  = 56 // for Pack and UnpackInts, which also take 64
	MaxCodeWidth = 25 // for UnpackCodes
)

// PackedSize returns the bytes that n values of width bits take.
func PackedSize(n, width int) int { return (n*width + 7) / 8 }

// Pack fills dst, of PackedSize bytes, with each x-base, which must fit width bits.
func Pack(dst []byte, xs []int64, base int64, width int) {
	if w := uint(width) & 15; width <= 8 {
		for ; len(xs) >= 8 && len(dst) >= 8; xs, dst = xs[8:], dst[w:] {
			a, b := (xs[0]-base)|(xs[1]-base)<<w, (xs[2]-base)|(xs[3]-base)<<w
			c, d := (xs[4]-base)|(xs[5]-base)<<w, (xs[6]-base)|(xs[7]-base)<<w
			binary.LittleEndian.PutUint64(dst, uint64(a|b<<(2*w)|(c|d<<(2*w))<<(4*w)))
		}
	}
	var pending uint64
	filled := 0
	for _, x := range xs {
		bits := uint64(x - base)
		pending |= bits << (filled & 63)
		if filled += width; filled >= 64 {
			binary.LittleEndian.PutUint64(dst, pending)
			dst, filled = dst[8:], filled-64
			pending = bits >> 1 >> ((width - filled - 1) & 63)
		}
	}
	for i := range dst {
		dst[i] = byte(pending >> (8 * i))
	}
}

// UnpackInts fills dst with base plus each value in src, which must hold that many.
func UnpackInts(dst []int64, src []byte, base int64, width int) {
	n := unpackable(len(dst), src, width)
	if n > 0 {
		r := &intRoutes[width]
		unpackIntsAVX2(dst[:n], src, width, &r.shuffles, &r.shifts, 1<<width-1, uint64(base))
	}
	unpack(dst[n:], src[n/8*width:], base, width)
}

// UnpackCodes is UnpackInts for 32-bit values.
func UnpackCodes(dst []uint32, src []byte, base uint32, width int) {
	const bothHalves = 1<<32 | 1
	n := unpackable(len(dst), src, width)
	if n > 0 {
		r := &codeRoutes[width]
		unpackCodesAVX2(dst[:n], src, width, &r.shuffles, &r.shifts, (1<<width-1)*bothHalves, uint64(base)*bothHalves)
	}
	unpack(dst[n:], src[n/8*width:], base, width)
}

// unpackable returns how many of n values a kernel may take, given that it
// loads up to 16 bytes beyond a block.
func unpackable(n int, src []byte, width int) int {
	if width == 0 {
		return 0
	}
	return inBlocks(min(n, max(len(src)-16, 0)/width*8), 8)
}

func unpack[T int64 | uint32](dst []T, src []byte, base T, width int) {
	mask := uint64(1)<<width - 1
	for i := range dst {
		at := uint(i * width)
		var word uint64
		if rest := src[at/8:]; len(rest) >= 8 {
			word = binary.LittleEndian.Uint64(rest)
		} else {
			for j, b := range rest {
				word |= uint64(b) << (8 * j)
			}
		}
		dst[i] = base + T(word>>(at%8)&mask)
	}
}

// A route tells a kernel where the 8 values of a block lie: for each lane,
// its bytes within the 16 that were loaded, and its bit in the first of them.
type route struct{ shuffles, shifts [64]byte }

var intRoutes, codeRoutes = routes(8, 64), routes(4, MaxCodeWidth)

// routes returns a route for each width, to lanes of size bytes.
func routes(size, maxWidth int) []route {
	rs := make([]route, maxWidth+1)
	for width := range rs {
		for i := range 8 {
			loaded := (i - i%(16/size)) * width / 8
			for b := range size {
				rs[width].shuffles[i*size+b] = byte(i*width/8 - loaded + b)
			}
			rs[width].shifts[i*size] = byte(i * width % 8)
		}
	}
	return rs
}
