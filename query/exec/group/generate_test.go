package group

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/vec"
)

var testTypes = []vec.Type{
	vec.Bool.Type(), vec.Int.Type(), vec.Int.Type(), vec.Float.Type(), vec.Text.Type(), vec.Text.Type(),
	vec.TimestampTZ.Type(), vec.Interval.Type(), vec.NumericType(18, 2), vec.NumericType(38, 20),
}

// generator makes random columns and cuts them up.
type generator struct{ *rand.Rand }

func newGenerator(seed int) generator { return generator{rand.New(rand.NewPCG(uint64(seed), 1))} }

func pick[T any](g generator, choices ...T) T { return choices[g.IntN(len(choices))] }

// column returns n values out of about distinct, in runs of about run rows.
func (g generator) column(t vec.Type, n, distinct, run int) *vec.Vector {
	v := vec.New(t)
	nulls, extremes := pick(g, 0, 0, 0.1, 0.9), pick(g, 0, 0, 0.01)
	base, stride := pick[int64](g, 0, -5, 1.7e18), pick[int64](g, 1, 1, -3, 60e9)
	drift := g.IntN(2) // values that keep growing outrun their fields
	for v.Len < n {
		k := int64(g.IntN(distinct))
		if drift == 1 {
			k = k * int64(v.Len) / int64(n)
		}
		switch {
		case g.Float64() < nulls:
			v.AppendNulls(1)
		case g.Float64() < extremes:
			g.appendExtreme(v)
		default:
			g.appendValue(v, k, base+k*stride)
		}
		if more := min(g.IntN(2*run-1), n-v.Len); more > 0 {
			last := v.Slice(v.Len-1, v.Len)
			v.AppendRepeated(last.Clone(), 0, more)
		}
	}
	return v
}

func (g generator) appendValue(v *vec.Vector, k, x int64) {
	switch {
	case v.Type.Kind == vec.Bool:
		v.AppendBool(k%2 == 0)
	case v.Type.Kind == vec.Float:
		v.AppendFloat(math.Copysign(float64(k)/10, pick(g, 1.0, -1.0)))
	case v.Type.Kind == vec.Interval:
		days := g.Int32N(2)
		v.AppendWide(vec.Span{Days: days, Nanos: (k - 24*int64(days)) * 3600e9 % 1e15}.Pack())
	case v.Type.Layout() == vec.LayoutWide:
		v.AppendWide(vec.Product(x, 1e10))
	case v.Type.Kind == vec.Numeric:
		v.AppendInt(x % 1e18)
	case v.Type.Layout() == vec.LayoutInt:
		v.AppendInt(x)
	case k == 0:
		v.AppendString("")
	default:
		v.AppendString(strings.Repeat("k", int(k%20)) + fmt.Sprint(k))
	}
}

func (g generator) appendExtreme(v *vec.Vector) {
	switch v.Type.Kind {
	case vec.Int, vec.TimestampTZ:
		v.AppendInt(pick(g, math.MinInt64, math.MaxInt64, int64(g.Uint64())))
	case vec.Float:
		v.AppendFloat(pick(g, math.NaN(), -math.NaN(), math.Inf(1), math.Inf(-1), 1e15))
	default:
		g.appendValue(v, 1, -1)
	}
}

// former gives slices of a column in random forms.
type former struct {
	column *vec.Vector
	shared *vec.Vector // a dictionary that all slices can share
}

func newFormer(column *vec.Vector) former {
	f := former{column, column.Clone()}
	f.shared.ID = vec.NewID()
	return f
}

func (g generator) slice(f former, lo, hi int, preferRuns bool) *vec.Vector {
	flat := f.column.Slice(lo, hi)
	v := new(vec.Vector)
	switch form := g.IntN(4); {
	case form == 0 || preferRuns:
		entries := v.OwnEntries(flat.Type, vec.Runs, flat.Len)
		for i := range flat.Len {
			if i+1 == flat.Len || spelling(&flat, i) != spelling(&flat, i+1) || g.IntN(100) == 0 {
				entries.AppendRow(&flat, i)
				v.Index = append(v.Index, uint32(i+1))
			}
		}
	case form == 1:
		entries, codes := v.OwnEntries(flat.Type, vec.Dict, flat.Len), map[string]int{}
		for i := range flat.Len {
			code, ok := codes[spelling(&flat, i)]
			if !ok {
				code, codes[spelling(&flat, i)] = entries.Len, entries.Len
				entries.AppendRow(&flat, i)
			}
			v.Index = append(v.Index, uint32(code))
		}
	case form == 2:
		*v = vec.Vector{Type: flat.Type, Form: vec.Dict, Len: flat.Len, Entries: f.shared, Index: appendSequence(nil, lo, hi)}
	default:
		return &flat
	}
	return v
}

// mask returns which of n rows pass a random filter.
func (g generator) mask(n int) []bool {
	mask, share, run := make([]bool, n), pick(g, 0.02, 0.5, 0.98), pick(g, 1, 200)
	for lo := 0; lo < n; lo += run {
		fill(mask[lo:min(lo+run, n)], g.Float64() < share)
	}
	return mask
}

func selectionOf(mask []bool) []uint32 {
	sel := []uint32{}
	for i, pass := range mask {
		if pass {
			sel = append(sel, uint32(i))
		}
	}
	return sel
}

// spelling is equal for values that are the same to the bit, or both NaN.
func spelling(v *vec.Vector, row int) string { return string(vec.AppendElement(nil, v, row)) }

// identity is equal for rows that are equal in SQL.
func identity(columns []*vec.Vector, row int) string {
	var b []byte
	for _, column := range columns {
		switch v, i := column.At(row); {
		case !v.IsNull(i) && v.Type.Kind == vec.Float:
			b = fmt.Append(b, vec.FloatRank(v.Floats[i]), ";")
		case !v.IsNull(i) && v.Type.Kind == vec.Interval:
			b = fmt.Append(b, v.Wides[i].Span().Length(), ";")
		default:
			b = vec.AppendElement(b, v, i)
		}
	}
	return string(b)
}

func sortedRows(v *vec.Vector, rows []int) []int {
	return slices.SortedStableFunc(slices.Values(rows), func(a, b int) int { return vec.Compare(v, a, v, b) })
}
