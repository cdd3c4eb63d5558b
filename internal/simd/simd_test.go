package simd

import (
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

var processorHasAVX2 = useAVX2

// eachCase runs check on every length around the block sizes, once with the
// Go twins and once with the kernels, on the same random numbers.
func eachCase(t *testing.T, check func(t *testing.T, r *rand.Rand, n int)) {
	defer func() { useAVX2 = processorHasAVX2 }()
	for _, useAVX2 = range slices.Compact([]bool{false, processorHasAVX2}) {
		t.Run(fmt.Sprint("avx2=", useAVX2), func(t *testing.T) {
			r := rand.New(rand.NewPCG(1, 2))
			for n := range 150 {
				check(t, r, n)
				check(t, r, n%20)
			}
			check(t, r, 8192)
			check(t, r, 8191)
		})
	}
}

func generate[T any](n int, next func() T) []T {
	xs := make([]T, n+1)[1:] // off the allocator's alignment
	for i := range xs {
		xs[i] = next()
	}
	return xs
}

func anyInt(r *rand.Rand) int64 {
	if r.IntN(8) == 0 {
		return []int64{math.MinInt64, math.MaxInt64, 0, -1}[r.IntN(4)]
	}
	return int64(r.Uint64()) >> r.IntN(64)
}

func randomInts(r *rand.Rand, n int) []int64 { return generate(n, func() int64 { return anyInt(r) }) }

// anyFloat returns a special value once in so many calls.
func anyFloat(r *rand.Rand, rarity int) float64 {
	if r.IntN(rarity) == 0 {
		return []float64{math.NaN(), math.Inf(1), math.Inf(-1), 0, math.Copysign(0, -1)}[r.IntN(5)]
	}
	return math.Ldexp(r.NormFloat64(), r.IntN(60))
}

func randomFloats(r *rand.Rand, n int) []float64 {
	rarity := 1 << r.IntN(16)
	return generate(n, func() float64 { return anyFloat(r, rarity) })
}

func expect[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func mapped[T, U any](xs []T, f func(T) U) []U {
	out := make([]U, len(xs))
	for i, x := range xs {
		out[i] = f(x)
	}
	return out
}

func sameFloat(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }

// expectSelection checks rows that were appended to prefix().
func expectSelection(t *testing.T, what string, got []uint32, mask []bool) {
	t.Helper()
	want := prefix()
	for i, m := range mask {
		if m {
			want = append(want, uint32(i))
		}
	}
	expect(t, what, got, want)
}

func prefix() []uint32 { return []uint32{77} }

func TestIntFilters(t *testing.T) {
	eachCase(t, func(t *testing.T, r *rand.Rand, n int) {
		xs, lo, hi := randomInts(r, n), anyInt(r), anyInt(r)
		want, got := mapped(xs, func(x int64) bool { return lo <= x && x <= hi }), slices.Repeat([]bool{true}, n)
		MaskIntRange(got, xs, lo, hi)
		expect(t, "MaskIntRange", got, want)
		expectSelection(t, "SelectIntRange", SelectIntRange(prefix(), xs, lo, hi), want)
		if lo > hi {
			outside := mapped(xs, func(x int64) bool { return lo <= x || x <= hi })
			expectSelection(t, "SelectIntSpan", SelectIntSpan(prefix(), xs, lo, uint64(hi-lo)), outside)
		}
	})
}

func TestFloatFilters(t *testing.T) {
	eachCase(t, func(t *testing.T, r *rand.Rand, n int) {
		xs, lo, hi := randomFloats(r, n), anyFloat(r, 2), anyFloat(r, 2)
		want, got := mapped(xs, func(x float64) bool { return lo <= x && x <= hi }), slices.Repeat([]bool{true}, n)
		MaskFloatRange(got, xs, lo, hi)
		expect(t, "MaskFloatRange", got, want)
	})
}

func TestCodesAndBools(t *testing.T) {
	eachCase(t, func(t *testing.T, r *rand.Rand, n int) {
		match := generate([]int{1, 5, 33, 256, 257, 1000}[r.IntN(6)], func() bool { return r.IntN(2) == 0 })
		codes := generate(n, func() uint32 { return r.Uint32N(uint32(len(match))) })
		want := mapped(codes, func(code uint32) bool { return match[code] })
		expectSelection(t, "SelectCodes", SelectCodes(prefix(), codes, match), want)
		expectSelection(t, "SelectTrue", SelectTrue(prefix(), want), want)
		expect(t, "CountTrue", []int{CountTrue(want)}, []int{len(SelectTrue(nil, want))})
		codes = generate(n, r.Uint32)
		expect(t, "MaxCode", []uint32{MaxCode(codes)}, []uint32{slices.Max(append(codes, 0))})
	})
}

func TestSumInts(t *testing.T) {
	eachCase(t, func(t *testing.T, r *rand.Rand, n int) {
		for _, xs := range [][]int64{randomInts(r, n), slices.Repeat([]int64{anyInt(r)}, n)} {
			want := new(big.Int)
			for _, x := range xs {
				want.Add(want, big.NewInt(x))
			}
			lo, hi := SumInts(xs)
			got := big.NewInt(hi)
			if got.Lsh(got, 64).Add(got, new(big.Int).SetUint64(lo)); got.Cmp(want) != 0 {
				t.Fatalf("sum of %v is %v, want %v", xs, got, want)
			}
		}
	})
}

func TestSumFloats(t *testing.T) {
	var results [][2]float64
	eachCase(t, func(t *testing.T, r *rand.Rand, n int) {
		xs := randomFloats(r, n)
		sum, compensation := SumFloats(xs)
		results = append(results, [2]float64{sum, compensation})
		var want float64
		for _, x := range xs {
			want += x
		}
		if want-want == 0 {
			exact := new(big.Float).SetPrec(300)
			for _, x := range xs {
				exact.Add(exact, big.NewFloat(x))
			}
			want, _ = exact.Float64()
		}
		if !sameFloat(sum+compensation, want) {
			t.Fatalf("sum of %v is %v + %v, want %v", xs, sum, compensation, want)
		}
	})
	if half := len(results) / 2; processorHasAVX2 {
		for i, twin := range results[:half] {
			if kernel := results[half+i]; !sameFloat(twin[0], kernel[0]) || twin[1] != kernel[1] {
				t.Fatalf("case %d: the twin gives %v, the kernel %v", i, twin, kernel)
			}
		}
	}
	if sum, _ := SumFloats(slices.Repeat([]float64{math.MaxFloat64, -math.MaxFloat64}, 16)); sum != 0 {
		t.Fatalf("values that cancel in order sum to %v", sum)
	}
}

func TestMinMax(t *testing.T) {
	eachCase(t, func(t *testing.T, r *rand.Rand, n int) {
		xs := generate(n+1, func() int64 { return int64(r.Uint64()) })
		lo, hi := MinMaxInts(xs)
		expect(t, "MinMaxInts", []int64{lo, hi}, []int64{slices.Min(xs), slices.Max(xs)})

		for _, fs := range [][]float64{randomFloats(r, n+1), slices.Repeat([]float64{anyFloat(r, 1)}, n+1)} {
			wantLo, wantHi := math.NaN(), slices.Max(fs)
			if numbers := slices.DeleteFunc(slices.Clone(fs), math.IsNaN); len(numbers) > 0 {
				wantLo = slices.Min(numbers)
			}
			if lo, hi := MinMaxFloats(fs); !sameFloat(lo, wantLo) || !sameFloat(hi, wantHi) {
				t.Fatalf("%v spans %v to %v, want %v to %v", fs, lo, hi, wantLo, wantHi)
			}
		}
	})
}

func TestPacking(t *testing.T) {
	eachCase(t, func(t *testing.T, r *rand.Rand, n int) {
		for width := range MaxIntWidth + 2 {
			if width > MaxIntWidth {
				width = 64
			}
			base := anyInt(r)
			xs := generate(n, func() int64 { return base + int64(r.Uint64()>>(64-width)) })
			want := make([]byte, PackedSize(n, width))
			for bit := range n * width {
				want[bit/8] |= byte((xs[bit/width]-base)>>(bit%width)&1) << (bit % 8)
			}
			packed := slices.Repeat([]byte{0xff}, len(want))
			Pack(packed, xs, base, width)
			expect(t, fmt.Sprint("Pack at width ", width), packed, want)

			ints := make([]int64, n)
			UnpackInts(ints, packed, base, width)
			expect(t, fmt.Sprint("UnpackInts at width ", width), ints, xs)
			if width <= MaxCodeWidth {
				codes := make([]uint32, n)
				UnpackCodes(codes, packed, uint32(base), width)
				expect(t, fmt.Sprint("UnpackCodes at width ", width), codes, mapped(xs, func(x int64) uint32 { return uint32(x) }))
			}
			if width == 1 {
				bools := make([]bool, n)
				UnpackBools(bools, packed)
				expect(t, "UnpackBools", bools, mapped(xs, func(x int64) bool { return x != base }))
			}
		}
	})
}

func TestTransforms(t *testing.T) {
	eachCase(t, func(t *testing.T, r *rand.Rand, n int) {
		xs, sum := randomInts(r, n), int64(0)
		want := mapped(xs, func(x int64) int64 { sum += x; return sum })
		PrefixSum(xs)
		expect(t, "PrefixSum", xs, want)

		factor, base := anyInt(r), anyInt(r)
		want = mapped(xs, func(x int64) int64 { return base + x*factor })
		Scale(xs, factor, base)
		expect(t, "Scale", xs, want)

		divisor := math.Pow10(r.IntN(23))
		xs = generate(n, func() int64 { return min(max(anyInt(r), -MaxDividend), MaxDividend) })
		want = mapped(xs, func(x int64) int64 { return int64(math.Float64bits(float64(x) / divisor)) })
		Divide(xs, divisor)
		expect(t, "Divide", xs, want)

		src, text := generate(n, func() byte { return byte(r.Uint32()) }), make([]byte, 2*n)
		ExpandHex(text, src, (*[16]byte)([]byte("0123456789abcdef")))
		expect(t, "ExpandHex", text, hex.AppendEncode(nil, src))
	})
}

func BenchmarkKernels(b *testing.B) {
	const n = 8192
	r := rand.New(rand.NewPCG(3, 4))
	ints, floats := generate(n, func() int64 { return r.Int64N(100) }), generate(n, r.Float64)
	codes, bools := generate(n, func() uint32 { return r.Uint32N(100) }), generate(n, func() bool { return r.IntN(2) == 0 })
	rows, scratch, packed := make([]uint32, n), make([]int64, n), make([]byte, PackedSize(n, 7))
	kernels := []struct {
		name string
		run  func()
	}{
		{"SelectIntRange", func() { SelectIntRange(rows[:0], ints, 20, 70) }},
		{"SelectTrue", func() { SelectTrue(rows[:0], bools) }},
		{"SelectCodes", func() { SelectCodes(rows[:0], codes, bools[:100]) }},
		{"MaskIntRange", func() { MaskIntRange(bools, ints, 20, 70) }},
		{"SumInts", func() { SumInts(ints) }},
		{"SumFloats", func() { SumFloats(floats) }},
		{"MinMaxInts", func() { MinMaxInts(ints) }},
		{"MinMaxFloats", func() { MinMaxFloats(floats) }},
		{"Pack", func() { Pack(packed, ints, 0, 7) }},
		{"UnpackInts", func() { UnpackInts(scratch, packed, 0, 7) }},
		{"UnpackCodes", func() { UnpackCodes(rows, packed, 0, 7) }},
		{"PrefixSum", func() { PrefixSum(scratch) }},
		{"Scale", func() { Scale(scratch, 1001, 5) }},
		{"Divide", func() { copy(scratch, ints); Divide(scratch, 100) }},
	}
	defer func() { useAVX2 = processorHasAVX2 }()
	for _, k := range kernels {
		for _, useAVX2 = range slices.Compact([]bool{false, processorHasAVX2}) {
			b.Run(fmt.Sprintf("%s/avx2=%t", k.name, useAVX2), func(b *testing.B) {
				for b.Loop() {
					k.run()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/value")
			})
		}
	}
}

func TestSuspendHoldsUntilTheLastResume(t *testing.T) {
	first, second := Suspend(), Suspend()
	if first(); inBlocks(64, 8) != 0 {
		t.Error("a kernel runs during a suspension")
	}
	if second(); (inBlocks(64, 8) == 64) != processorHasAVX2 {
		t.Error("the kernels stay off")
	}
}

func TestBoolsByTheWord(t *testing.T) {
	eachCase(t, func(t *testing.T, r *rand.Rand, n int) {
		rarity := 1 + r.IntN(20)
		bs := generate(n, func() bool { return r.IntN(rarity) == 0 })
		expect(t, "CountChanges", []int{CountChanges(bs)}, []int{max(len(slices.Compact(slices.Clone(bs)))-1, 0)})

		got, want := slices.Repeat([]byte{0xff}, PackedSize(n, 1)), make([]byte, PackedSize(n, 1))
		PackBools(got, bs)
		Pack(want, mapped(bs, func(b bool) int64 { return int64(one(b)) }), 0, 1)
		expect(t, "PackBools", got, want)

		opposites, apart := mapped(bs, func(b bool) bool { return !b }), make([]bool, n+1)
		Negate(apart, bs)
		expect(t, "Negate", apart, append(slices.Clone(opposites), false))
		Negate(bs, bs)
		expect(t, "Negate in place", bs, opposites)
	})
}
