package vec

import (
	"bytes"
	"cmp"
	"math"
	"testing"
)

func TestArrayElementsReadBackAndKeepTheirOrder(t *testing.T) {
	for _, ascending := range []*Vector{
		{Type: Bool.Type(), Len: 2, Bools: []bool{false, true}},
		{Type: Int.Type(), Len: 4, Ints: []int64{math.MinInt64, -1, 0, 256}},
		{Type: Float.Type(), Len: 5, Floats: []float64{math.Inf(-1), -1.5, 0, math.Inf(1), -math.NaN()}},
		{Type: NumericType(38, 0), Len: 3, Wides: []Int128{Widen(-1), Widen(1), {Hi: 1}}},
		{Type: Text.Type(), Len: 4, Offsets: []uint32{0, 0, 1, 3, 4}, Bytes: []byte("\x00\x00\x00\xff")},
	} {
		ascending.AppendNulls(1)
		var array []byte
		for i := range ascending.Len {
			array = AppendElement(array, ascending, i)
		}
		back := New(ascending.Type)
		back.AppendElements(array)
		for i := range ascending.Len {
			if back.Len != ascending.Len || Compare(back, i, ascending, i) != 0 {
				t.Fatalf("element %d of %s does not read back", i, ArrayOf(ascending.Type))
			}
			for j := range ascending.Len {
				if bytes.Compare(AppendElement(nil, ascending, i), AppendElement(nil, ascending, j)) != cmp.Compare(i, j) {
					t.Errorf("elements %d and %d of %s are out of order", i, j, ArrayOf(ascending.Type))
				}
			}
		}
	}
}
