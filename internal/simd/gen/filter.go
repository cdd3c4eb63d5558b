package main

import (
	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A predicate emits the test of 8 values, and returns a bit for each.
type predicate func(at op.Mem) reg.GPVirtual

func filterKernels() {
	const selection = "(dst []uint32, positions *[256]uint64, "
	const mask = "(dst []bool, spread *[256]uint64, "

	kernel("selectInts", selection+"xs []int64, lo int64, span uint64) int")
	selectWhere(8, intsInRange())
	kernel("selectTrue", selection+"xs []bool) int")
	selectWhere(1, isTrue)
	kernel("selectCodes", selection+"xs []uint32, set *[8]uint32) int")
	selectWhere(4, codesInSet())

	kernel("maskInts", mask+"xs []int64, lo int64, span uint64)")
	maskWhere(intsInRange())
	kernel("maskFloats", mask+"xs []float64, lo, hi float64)")
	maskWhere(floatsInRange())
}

// selectWhere stores 8 row numbers for every block, the matches first, and
// keeps only those: there is no branch to mispredict.
func selectWhere(size int, matches predicate) {
	dst, positions, count := elements("dst"), pointee("positions"), asm.GP64()
	first, eight := zero(), repeated(8<<32|8)
	asm.XORQ(count, count)
	eachBlock("xs", size, 8, func(at op.Mem) {
		bits, rows := matches(at), asm.YMM()
		asm.VPMOVZXBD(positions.Idx(bits, 8), rows)
		asm.VPADDD(first, rows, rows)
		store(rows, dst.Idx(count, 4), 0)
		asm.POPCNTQ(bits, bits)
		asm.ADDQ(bits, count)
		asm.VPADDD(eight, first, first)
	})
	asm.Store(count, asm.ReturnIndex(0))
	finish()
}

func maskWhere(matches predicate) {
	dst, spread := elements("dst"), pointee("spread")
	eachBlock("xs", 8, 8, func(at op.Mem) {
		bits := matches(at)
		asm.MOVQ(spread.Idx(bits, 8), bits)
		asm.MOVQ(bits, dst)
		advance(dst, 8)
	})
	finish()
}

// signBits applies test to two vectors of 4 values, and gathers the 8 signs.
func signBits(at op.Mem, test func(v reg.VecVirtual)) reg.GPVirtual {
	bits := [2]reg.GPVirtual{asm.GP64(), asm.GP64()}
	for i, r := range bits {
		v := load(at, i)
		test(v)
		asm.VMOVMSKPD(v, r.As32())
	}
	asm.SHLQ(op.U8(4), bits[1])
	asm.ORQ(bits[1], bits[0])
	return bits[0]
}

// intsInRange tests x-lo <= span without sign. AVX2 compares with sign only,
// so both sides have their top bit flipped.
func intsInRange() predicate {
	lo, span, top := splat("lo"), splat("span"), repeated(1<<63)
	asm.VPXOR(top, lo, lo)
	asm.VPXOR(top, span, span)
	return func(at op.Mem) reg.GPVirtual {
		bits := signBits(at, func(v reg.VecVirtual) {
			asm.VPSUBQ(lo, v, v)
			asm.VPCMPGTQ(span, v, v)
		})
		asm.XORQ(op.U32(0xff), bits)
		return bits
	}
}

// Predicates of VCMPPD.
const (
	unordered = op.U8(0x03)
	atMost    = op.U8(0x12)
	atLeast   = op.U8(0x1d)
)

func floatsInRange() predicate {
	lo, hi := splat("lo"), splat("hi")
	return func(at op.Mem) reg.GPVirtual {
		return signBits(at, func(v reg.VecVirtual) {
			above := asm.YMM()
			asm.VCMPPD(atLeast, lo, v, above)
			asm.VCMPPD(atMost, hi, v, v)
			asm.VANDPD(above, v, v)
		})
	}
}

func isTrue(at op.Mem) reg.GPVirtual {
	v, bits := asm.XMM(), asm.GP64()
	asm.VMOVQ(at, v)
	asm.VPSLLQ(op.U8(7), v, v)
	asm.VPMOVMSKB(v, bits.As32())
	return bits
}

// codesInSet looks codes up in a set of 256 bits that stays in a register.
func codesInSet() predicate {
	set, low := load(pointee("set"), 0), repeated(31<<32|31)
	return func(at op.Mem) reg.GPVirtual {
		codes, words, bits := load(at, 0), asm.YMM(), asm.GP64()
		asm.VPSRLD(op.U8(5), codes, words)
		asm.VPERMD(set, words, words)
		asm.VPANDN(low, codes, codes) // how far each code's bit is below the sign
		asm.VPSLLVD(codes, words, words)
		asm.VMOVMSKPS(words, bits.As32())
		return bits
	}
}
