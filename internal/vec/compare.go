package vec

import (
	"bytes"
	"cmp"
	"math"
)

// Compare orders row i of a against row j of b, which have one type and any
// form. It returns -1, 0 or 1. NULL equals NULL and comes last.
func Compare(a *Vector, i int, b *Vector, j int) int {
	a, i = a.At(i)
	b, j = b.At(j)
	if aNull, bNull := a.IsNull(i), b.IsNull(j); aNull || bNull {
		return compareBools(aNull, bNull)
	}
	switch a.Type.Layout() {
	case LayoutBool:
		return compareBools(a.Bools[i], b.Bools[j])
	case LayoutInt:
		return cmp.Compare(a.Ints[i], b.Ints[j])
	case LayoutFloat:
		return cmp.Compare(FloatRank(a.Floats[i]), FloatRank(b.Floats[j]))
	case LayoutWide:
		if a.Type.Kind == Interval {
			return a.Wides[i].Span().Length().Compare(b.Wides[j].Span().Length())
		}
		return a.Wides[i].Compare(b.Wides[j])
	default:
		return bytes.Compare(a.BytesAt(i), b.BytesAt(j))
	}
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	default:
		return 1
	}
}

// FloatRank returns an integer that orders as SQL orders x: the two zeros
// are equal, and so are all NaNs, which lie above infinity.
func FloatRank(x float64) int64 {
	if math.IsNaN(x) {
		return math.MaxInt64
	}
	rank := int64(math.Float64bits(x))
	if rank < 0 {
		return math.MinInt64 - rank
	}
	return rank
}
