package order

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
)

var types = []vec.Type{
	vec.Bool.Type(), vec.Int.Type(), vec.Float.Type(), vec.Text.Type(), vec.Interval.Type(), vec.NumericType(vec.MaxPrecision, 0),
}

// randomVector has many ties, and values that share their rank with others or with NULL.
func randomVector(rng *rand.Rand, t vec.Type, rows int) *vec.Vector {
	v := vec.New(t)
	for range rows {
		x := []int64{math.MinInt64, math.MaxInt64, rng.Int64N(5) - 2, int64(rng.Uint64())}[rng.IntN(4)]
		switch {
		case rng.IntN(10) == 0:
			v.AppendNulls(1)
		case t.Kind == vec.Bool:
			v.AppendBool(x > 0)
		case t.Kind == vec.Int:
			v.AppendInt(x)
		case t.Kind == vec.Float:
			v.AppendFloat(math.Float64frombits(uint64(x)))
		case t.Kind == vec.Text:
			v.AppendString(strings.Repeat("\xff", []int{0, 6, 7, 8, maxOffset + 3}[rng.IntN(5)]) + "\x00\x00a\xff"[rng.IntN(3):2+rng.IntN(3)])
		case t.Kind == vec.Interval:
			v.AppendWide(vec.Span{Months: rng.Int32N(2), Days: 30 * rng.Int32N(2), Nanos: x}.Pack())
		default:
			v.AppendWide(vec.Product(x, rng.Int64N(3)))
		}
	}
	return v
}

func TestSortAgreesWithCompare(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var sorter Sorter
	for round := range 240 {
		b := vec.Batch{Len: rng.IntN(300)}
		if round < len(types) {
			b.Len = 6 * checkRows
		}
		var keys []Key
		for i := range 1 + rng.IntN(3) {
			b.Columns = append(b.Columns, randomVector(rng, types[(round+i*rng.IntN(6))%len(types)], b.Len))
			keys = append(keys, Key{Column: i, Descending: rng.IntN(2) == 0, NullsFirst: rng.IntN(2) == 0})
		}
		rows, err := sorter.Sort(t.Context(), keys, b)
		if err != nil {
			t.Fatal(err)
		}
		if !slices.IsSortedFunc(rows, func(i, j uint32) int { return Compare(keys, b.Columns, int(i), b.Columns, int(j)) }) {
			t.Fatalf("round %d: the rows are not in the order %+v", round, keys)
		}
		if slices.Sort(rows); len(slices.Compact(rows)) != b.Len {
			t.Fatalf("round %d: rows were lost", round)
		}
	}
}
