package main

import (
	"math"

	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Reductions keep several accumulators, to hide the instructions' latency,
// and leave their lanes for Go to combine.
func reduceKernels() {
	sumInts()
	sumFloats()
	minMaxInts()
	minMaxFloats()
	maxCode()
}

func accumulators(n int, initial func() reg.VecVirtual) []reg.VecVirtual {
	vs := make([]reg.VecVirtual, n)
	for i := range vs {
		vs[i] = initial()
	}
	return vs
}

func storeAll(param string, vs []reg.VecVirtual) {
	at := pointee(param)
	for i, v := range vs {
		store(v, at, i)
	}
}

// sumInts adds the values with wrap-around, and apart from that the upper
// halves of x + 2^63. Together they give the exact sum.
func sumInts() {
	kernel("sumInts", "(xs []int64, wrapped, uppers *[8]uint64)")
	wrapped, uppers, top := accumulators(2, zero), accumulators(2, zero), repeated(1<<63)
	eachBlock("xs", 8, 8, func(at op.Mem) {
		for i := range wrapped {
			v := load(at, i)
			asm.VPADDQ(v, wrapped[i], wrapped[i])
			asm.VPXOR(top, v, v)
			asm.VPSRLQ(op.U8(32), v, v)
			asm.VPADDQ(v, uppers[i], uppers[i])
		}
	})
	storeAll("wrapped", wrapped)
	storeAll("uppers", uppers)
	finish()
}

// sumFloats is Knuth's two-sum in each of 8 lanes.
func sumFloats() {
	kernel("sumFloats", "(xs []float64, sums, errs *[8]float64)")
	sums, errs := accumulators(2, zero), accumulators(2, zero)
	eachBlock("xs", 8, 8, func(at op.Mem) {
		for i, sum := range sums {
			x, total, added, lost := load(at, i), asm.YMM(), asm.YMM(), asm.YMM()
			asm.VADDPD(x, sum, total)
			asm.VSUBPD(sum, total, added)
			asm.VSUBPD(added, total, lost)
			asm.VSUBPD(lost, sum, lost)
			asm.VSUBPD(added, x, x)
			asm.VADDPD(x, lost, lost)
			asm.VADDPD(lost, errs[i], errs[i])
			asm.VMOVAPD(total, sum)
		}
	})
	storeAll("sums", sums)
	storeAll("errs", errs)
	finish()
}

func minMaxInts() {
	kernel("minMaxInts", "(xs []int64, lows, highs *[16]int64)")
	first := func() reg.VecVirtual { return load(elements("xs"), 0) }
	lows, highs := accumulators(4, first), accumulators(4, first)
	eachBlock("xs", 8, 16, func(at op.Mem) {
		for i := range lows {
			v, beyond := load(at, i), asm.YMM()
			asm.VPCMPGTQ(v, lows[i], beyond)
			asm.VBLENDVPD(beyond, v, lows[i], lows[i])
			asm.VPCMPGTQ(highs[i], v, beyond)
			asm.VBLENDVPD(beyond, v, highs[i], highs[i])
		}
	})
	storeAll("lows", lows)
	storeAll("highs", highs)
	finish()
}

// minMaxFloats passes over NaNs: given one, VMINPD and VMAXPD return their
// second source, which is the accumulator.
func minMaxFloats() {
	kernel("minMaxFloats", "(xs []float64, lows, highs *[8]float64) (nans uint32)")
	infinity := func(sign int) func() reg.VecVirtual {
		return func() reg.VecVirtual { return repeated(math.Float64bits(math.Inf(sign))) }
	}
	lows, highs, nans := accumulators(2, infinity(1)), accumulators(2, infinity(-1)), zero()
	eachBlock("xs", 8, 8, func(at op.Mem) {
		vs := []reg.VecVirtual{load(at, 0), load(at, 1)}
		for i, v := range vs {
			asm.VMINPD(lows[i], v, lows[i])
			asm.VMAXPD(highs[i], v, highs[i])
		}
		asm.VCMPPD(unordered, vs[0], vs[1], vs[0])
		asm.VORPD(vs[0], nans, nans)
	})
	storeAll("lows", lows)
	storeAll("highs", highs)
	bits := asm.GP32()
	asm.VMOVMSKPD(nans, bits)
	asm.Store(bits, asm.ReturnIndex(0))
	finish()
}

func maxCode() {
	kernel("maxCode", "(xs []uint32, highs *[16]uint32)")
	highs := accumulators(2, zero)
	eachBlock("xs", 4, 16, func(at op.Mem) {
		for i, high := range highs {
			asm.VPMAXUD(load(at, i), high, high)
		}
	})
	storeAll("highs", highs)
	finish()
}
