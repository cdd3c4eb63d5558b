package main

import (
	"math"

	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func decodeKernels() {
	const packed = "src []byte, width int, shuffles, shifts *[64]byte, mask, base uint64)"
	kernel("unpackInts", "(dst []int64, "+packed)
	unpack(8, asm.VPSRLVQ, asm.VPADDQ)
	kernel("unpackCodes", "(dst []uint32, "+packed)
	unpack(4, asm.VPSRLVD, asm.VPADDD)
	prefixSum()
	scale()
	divide()
	expandHex()
}

// unpack turns width bytes into 8 values of size bytes. Each half of a
// vector loads the 16 bytes from its first value on; a shuffle then brings
// every value's bytes to its lane, and a shift drops the bits before it.
func unpack(size int, shiftRight, add func(...op.Op)) {
	src, width := elements("src"), integer("width")
	mask, base := splat("mask"), splat("base")
	type vector struct {
		halves         [2]op.Mem
		shuffle, shift reg.VecVirtual
	}
	vectors := make([]vector, 8*size/vectorBytes)
	for i := range vectors {
		v := &vectors[i]
		v.shuffle, v.shift = load(pointee("shuffles"), i), load(pointee("shifts"), i)
		for h := range v.halves {
			start := asm.GP64()
			asm.IMUL3Q(op.U8((2*i+h)*16/size), width, start)
			asm.SHRQ(op.U8(3), start)
			v.halves[h] = src.Idx(start, 1)
		}
	}
	eachBlock("dst", size, 8, func(at op.Mem) {
		for i, v := range vectors {
			x := asm.YMM()
			asm.VMOVDQU(v.halves[0], x.AsX())
			asm.VINSERTI128(op.U8(1), v.halves[1], x, x)
			asm.VPSHUFB(v.shuffle, x, x)
			shiftRight(v.shift, x, x)
			asm.VPAND(mask, x, x)
			add(base, x, x)
			store(x, at, i)
		}
		asm.ADDQ(width, src.Base)
	})
	finish()
}

// inPlace emits a loop that applies change to every vector of xs.
func inPlace(change func(v reg.VecVirtual)) {
	eachBlock("xs", 8, 8, func(at op.Mem) {
		for i := range 2 {
			v := load(at, i)
			change(v)
			store(v, at, i)
		}
	})
	finish()
}

// prefixSum adds to each value the three before it, and then the sum that
// lies four places back, so only one addition a vector waits for the last.
func prefixSum() {
	kernel("prefixSum", "(xs []int64)")
	lastValues, lastPairs, sums := zero(), zero(), zero()
	inPlace(func(v reg.VecVirtual) {
		pairs, earlier := asm.YMM(), asm.YMM()
		asm.VPERM2I128(op.U8(0x21), v, lastValues, earlier)
		asm.VPALIGNR(op.U8(8), earlier, v, earlier)
		asm.VPADDQ(earlier, v, pairs)
		asm.VMOVDQA(v, lastValues)
		asm.VPERM2I128(op.U8(0x21), pairs, lastPairs, earlier)
		asm.VMOVDQA(pairs, lastPairs)
		asm.VPADDQ(earlier, pairs, v)
		asm.VPADDQ(v, sums, sums)
		asm.VMOVDQA(sums, v)
	})
}

// scale builds a 64-bit product from three of 32 bits, as AVX2 has no other.
func scale() {
	kernel("scale", "(xs []int64, factor, base int64)")
	factor, base, upper := splat("factor"), splat("base"), asm.YMM()
	asm.VPSRLQ(op.U8(32), factor, upper)
	inPlace(func(v reg.VecVirtual) {
		a, b := asm.YMM(), asm.YMM()
		asm.VPSRLQ(op.U8(32), v, a)
		asm.VPMULUDQ(factor, a, a)
		asm.VPMULUDQ(upper, v, b)
		asm.VPADDQ(a, b, a)
		asm.VPSLLQ(op.U8(32), a, a)
		asm.VPMULUDQ(factor, v, v)
		asm.VPADDQ(base, a, a)
		asm.VPADDQ(a, v, v)
	})
}

// divide converts by adding to the bits of 1.5 × 2^52, as AVX2 has no
// conversion from 64-bit integers.
func divide() {
	kernel("divide", "(xs []int64, divisor float64)")
	divisor, bias := splat("divisor"), repeated(math.Float64bits(3<<51))
	inPlace(func(v reg.VecVirtual) {
		asm.VPADDQ(bias, v, v)
		asm.VSUBPD(bias, v, v)
		asm.VDIVPD(divisor, v, v)
	})
}

func expandHex() {
	kernel("expandHex", "(dst, src []byte, digits *[16]byte)")
	dst, digits, nibbles := elements("dst"), asm.YMM(), repeated(0x0f0f0f0f0f0f0f0f)
	asm.VBROADCASTI128(pointee("digits"), digits)
	eachBlock("src", 1, 16, func(at op.Mem) {
		v, high := asm.YMM(), asm.YMM()
		asm.VPMOVZXBW(at, v)
		asm.VPSRLW(op.U8(4), v, high)
		asm.VPSLLW(op.U8(8), v, v)
		asm.VPOR(high, v, v)
		asm.VPAND(nibbles, v, v)
		asm.VPSHUFB(v, digits, v)
		store(v, dst, 0)
		advance(dst, vectorBytes)
	})
	finish()
}
