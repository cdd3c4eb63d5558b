package vec

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

var testTypes = []Type{Bool.Type(), Int.Type(), Float.Type(), Text.Type(), NumericType(38, 0)}

func randomFlat(random *rand.Rand, t Type, n int) *Vector {
	v, hasNulls := New(t), random.IntN(2) == 0
	for range n {
		switch x := random.Int64N(50); {
		case hasNulls && x < 15:
			v.AppendNulls(1)
		case t.Kind == Bool:
			v.AppendBool(x%2 == 0)
		case t.Kind == Int:
			v.AppendInt(x)
		case t.Kind == Float:
			v.AppendFloat(float64(x))
		case t.Kind == Text:
			v.AppendString(fmt.Sprint(x)[1:])
		default:
			v.AppendWide(Widen(x))
		}
	}
	return v
}

func randomVector(random *rand.Rand, t Type) *Vector {
	entries := randomFlat(random, t, 1+random.IntN(20))
	v := &Vector{Type: t, Form: Form(random.IntN(3)), Entries: entries}
	for range entries.Len {
		switch v.Form {
		case Dict:
			v.Len, v.Index = v.Len+1, append(v.Index, random.Uint32N(uint32(entries.Len)))
		case Runs:
			v.Len += 1 + random.IntN(4)
			v.Index = append(v.Index, uint32(v.Len))
		default:
			return entries
		}
	}
	return v
}

func values(v *Vector) (all []any) {
	for row := range v.Len {
		flat, i := v.At(row)
		var x any
		switch layout := v.Type.Layout(); {
		case flat.IsNull(i):
		case layout == LayoutBool:
			x = flat.Bools[i]
		case layout == LayoutInt:
			x = flat.Ints[i]
		case layout == LayoutFloat:
			x = flat.Floats[i]
		case layout == LayoutWide:
			x = flat.Wides[i]
		default:
			x = string(flat.BytesAt(i))
		}
		all = append(all, x)
	}
	return all
}

func TestAppendingAndSlicingKeepTheValues(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	dst := new(Vector)
	for range 2000 {
		typ := testTypes[random.IntN(len(testTypes))]
		dst.Reset(typ)
		var want []any
		for range 4 {
			src := randomVector(random, typ)
			all, lo := values(src), random.IntN(src.Len)
			hi := lo + random.IntN(src.Len-lo+1)
			switch random.IntN(3) {
			case 0:
				dst.AppendRange(src, lo, hi)
				want = append(want, all[lo:hi]...)
			case 1:
				slice := src.Slice(lo, hi)
				dst.AppendRange(slice.Clone(), 0, slice.Len)
				slice.Reset(typ)
				slice.AppendNulls(3) // must not write through to src
				want = append(want, values(src)[lo:hi]...)
			default:
				var rows []uint32
				for range hi {
					row := random.IntN(src.Len)
					rows, want = append(rows, uint32(row)), append(want, all[row])
				}
				dst.AppendRows(src, rows)
			}
			if !slices.Equal(values(src), all) || !slices.Equal(values(dst), want) {
				t.Fatalf("got %v, want %v", values(dst), want)
			}
		}
	}
}

func TestInt128AgreesWithBigInt(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	toBig := func(x Int128) *big.Int {
		hi := big.NewInt(x.Hi)
		return hi.Add(hi.Lsh(hi, 64), new(big.Int).SetUint64(x.Lo))
	}
	next := func() int64 { return int64(random.Uint64()) >> random.IntN(64) }
	for range 20000 {
		a, b, c := next(), next(), next()
		x, want := Product(a, b).Sub(Widen(c)), big.NewInt(a)
		want.Sub(want.Mul(want, big.NewInt(b)), big.NewInt(c))
		nearest, _ := want.Float64()
		if toBig(x).Cmp(want) != 0 || x.Float64() != nearest || x.Compare(Widen(c)) != want.Cmp(big.NewInt(c)) || x.Add(x.Neg()) != (Int128{}) {
			t.Fatalf("%d × %d - %d = %v, want %v", a, b, c, toBig(x), want)
		}
	}
}

func TestNaNIsHighestAndNullIsLast(t *testing.T) {
	v := New(Float.Type())
	for _, x := range []float64{math.Inf(-1), -1, math.Copysign(0, -1), 0, 5e-324, math.Inf(1), math.NaN(), -math.NaN()} {
		v.AppendFloat(x)
	}
	v.AppendNulls(1)
	ranks := []int{0, 1, 2, 2, 3, 4, 5, 5, 6}
	for i := range ranks {
		for j := range ranks {
			if got := Compare(v, i, v, j); got != cmp.Compare(ranks[i], ranks[j]) {
				t.Errorf("Compare(%d, %d) = %d", i, j, got)
			}
		}
	}
}
