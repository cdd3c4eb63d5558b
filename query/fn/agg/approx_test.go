package agg

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// estimate aggregates v at once, and demands the same from random parts that are merged or encoded.
func estimate(t *testing.T, random *rand.Rand, name string, v *vec.Vector, more ...fn.Arg) *vec.Vector {
	t.Helper()
	f, err := Resolve(name, append([]fn.Arg{{Type: v.Type}}, more...), false)
	if err != nil {
		t.Fatal(err)
	}
	columns := []*vec.Vector{v}
	whole, parts := statesOf(f, columns, 0, v.Len), f.NewStates()
	parts.Grow(2)
	for lo := 0; lo < v.Len; {
		hi := lo + 1 + random.IntN(v.Len-lo)
		if part := statesOf(f, columns, lo, hi); random.IntN(2) == 0 {
			parts.Merge([]uint32{1}, part, []uint32{1})
		} else if err := parts.MergeEncoded(1, part.Encode(nil, 1)); err != nil {
			t.Fatal(err)
		}
		lo = hi
	}
	if resultOf(whole) != resultOf(parts) {
		t.Fatalf("%s gives %s at once and %s in parts", name, resultOf(whole), resultOf(parts))
	}
	out := new(vec.Vector)
	if err := whole.Emit(out, 1, 2); err != nil {
		t.Fatal(err)
	}
	return out
}

func TestApproxPercentileBound(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for name, draw := range map[string]func() float64{
		"normal":          random.NormFloat64,
		"latency":         func() float64 { return math.Exp(3 * random.NormFloat64()) },
		"small integers":  func() float64 { return float64(random.IntN(5) - 1) },
		"every magnitude": func() float64 { return math.Ldexp(random.Float64()-0.5, random.IntN(1900)-900) },
		"not finite":      func() float64 { return []float64{math.Inf(-1), 1, math.Inf(1), math.NaN()}[random.IntN(4)] },
	} {
		for _, n := range []int{exactValues, exactValues + 1, 5000} {
			v := vec.New(vec.Float.Type())
			for range n {
				v.AppendFloat(draw())
			}
			ranks := slices.Sorted(slices.Values(new(reader).ranksOf(v)))
			for _, p := range []float64{0, 0.01, 0.3, 0.5, 0.6, 0.9, 0.999, 1} {
				constant := vec.New(v.Type)
				constant.AppendFloat(p)
				got := estimate(t, random, "approx_percentile", v, fn.Arg{Type: v.Type, Const: constant}).Floats[0]
				want := floatOfRank(ranks[discretePlace(p, n)])
				inexact := n > exactValues && p != 0 && p != 1 && isFinite(want)
				if vec.FloatRank(got) != vec.FloatRank(want) && (!inexact || !(math.Abs(got-want) <= math.Abs(want)/128)) {
					t.Errorf("%s, %d values, at %g: got %g, want %g", name, n, p, got, want)
				}
			}
		}
	}
}

func TestApproxCountDistinctBound(t *testing.T) {
	const standardError = 0.0081
	random := rand.New(rand.NewPCG(7, 8))
	var squares, trials float64
	for _, distinct := range []int{1, exactHashes, exactHashes + 1, 3000, 20_000, 50_000, 200_000} {
		for range 6 {
			v, base := vec.New(vec.Int.Type()), random.Int64()/2
			for i := range distinct + distinct/2 {
				v.AppendInt(base + int64(i%distinct))
			}
			miss := float64(estimate(t, random, "approx_count_distinct", v).Ints[0])/float64(distinct) - 1
			if distinct <= exactHashes && miss != 0 || math.Abs(miss) > 3*standardError {
				t.Errorf("%d values: off by %.2f%%", distinct, 100*miss)
			}
			if distinct > exactHashes {
				squares, trials = squares+miss*miss, trials+1
			}
		}
	}
	if got := math.Sqrt(squares / trials); got > standardError {
		t.Errorf("the standard error is %.2f%%", 100*got)
	}
}
