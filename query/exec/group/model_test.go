package group

import (
	"math"
	"math/big"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// naive appends to out what an aggregate gives for some rows, computed the plainest way.
func naive(out *vec.Vector, c testCall, rows []int) {
	rows = slices.DeleteFunc(slices.Clone(rows), c.skips)
	if c.distinct {
		seen := map[string]bool{}
		rows = slices.DeleteFunc(rows, func(row int) bool {
			id := identity(c.args, row)
			defer func() { seen[id] = true }()
			return seen[id]
		})
	}
	switch {
	case c.name == "count" || c.name == "approx_count_distinct":
		out.AppendInt(int64(len(rows)))
	case len(rows) == 0:
		out.AppendNulls(1)
	default:
		naiveOfSome(out, c, c.args[0], rows)
	}
}

func (c testCall) skips(row int) bool {
	switch {
	case c.filter != nil && !c.filter[row]:
		return true
	case len(c.args) == 0 || c.name == "array_agg":
		return false
	case c.name == "first" || c.name == "last":
		return c.args[1].IsNull(row)
	default:
		return c.args[0].IsNull(row) || c.name == "covar_pop" && c.args[1].IsNull(row)
	}
}

func naiveOfSome(out *vec.Vector, c testCall, v *vec.Vector, rows []int) {
	sorted, n := sortedRows(v, rows), len(rows)
	if c.descending {
		slices.Reverse(sorted)
	}
	switch c.name {
	case "min", "bool_and":
		out.AppendRow(v, sorted[0])
	case "max", "bool_or":
		out.AppendRow(v, sorted[n-1])
	case "first":
		out.AppendRow(v, sortedRows(c.args[1], sorted)[0])
	case "last":
		out.AppendRow(v, sortedRows(c.args[1], sorted)[n-1])
	case "sum":
		naiveSum(out, v, rows, 1)
	case "avg":
		naiveSum(out, v, rows, n)
	case "var_pop":
		out.AppendFloat(naiveCovariance(v, v, rows))
	case "covar_pop":
		out.AppendFloat(naiveCovariance(v, c.args[1], rows))
	case "percentile_disc", "approx_percentile":
		out.AppendRow(v, sorted[max(0, int(math.Ceil(c.fraction*float64(n)))-1)])
	case "percentile_cont":
		place := c.fraction * float64(n-1)
		x, y := v.Floats[sorted[int(place)]], v.Floats[sorted[int(math.Ceil(place))]]
		if place != math.Floor(place) {
			x += (y - x) * (place - math.Floor(place))
		}
		out.AppendFloat(x)
	case "mode":
		counts := map[string]int{}
		for _, row := range rows {
			counts[identity(c.args, row)]++
		}
		out.AppendRow(v, slices.MaxFunc(sorted, func(a, b int) int { return counts[identity(c.args, a)] - counts[identity(c.args, b)] }))
	case "array_agg":
		for _, row := range sorted {
			out.Bytes = vec.AppendElement(out.Bytes, v, row)
		}
		out.EndBytes()
	case "string_agg":
		for _, row := range sorted {
			out.Bytes = append(append(out.Bytes, v.BytesAt(row)...), ',')
		}
		out.Bytes = out.Bytes[:len(out.Bytes)-1]
		out.EndBytes()
	}
}

func naiveSum(out, v *vec.Vector, rows []int, divisor int) {
	sum, plain := new(big.Rat), 0.0
	for _, row := range rows {
		switch v.Type.Layout() {
		case vec.LayoutFloat:
			if plain += v.Floats[row]; !math.IsInf(plain, 0) && !math.IsNaN(plain) {
				sum.Add(sum, new(big.Rat).SetFloat64(v.Floats[row]))
			}
		case vec.LayoutInt:
			sum.Add(sum, big.NewRat(v.Ints[row], 1))
		default:
			x := v.Wides[row]
			if v.Type.Kind == vec.Interval {
				x = x.Span().Length()
			}
			high := new(big.Int).Lsh(big.NewInt(x.Hi), 64)
			sum.Add(sum, new(big.Rat).SetInt(high.Add(high, new(big.Int).SetUint64(x.Lo))))
		}
	}
	sum.Quo(sum, big.NewRat(int64(divisor), 1))
	if out.Type.Kind == vec.Float {
		if !math.IsInf(plain, 0) && !math.IsNaN(plain) {
			plain, _ = sum.Float64()
		}
		out.AppendFloat(plain)
		return
	}
	for range out.Type.Scale - v.Type.Scale {
		sum.Mul(sum, big.NewRat(10, 1))
	}
	rounded, _ := new(big.Int).SetString(sum.FloatString(0), 10)
	if out.Type.Kind == vec.Interval {
		days, nanos := new(big.Int).QuoRem(rounded, big.NewInt(vec.NanosPerDay), new(big.Int))
		out.AppendWide(vec.Span{Days: int32(days.Int64()), Nanos: nanos.Int64()}.Pack())
		return
	}
	low := new(big.Int).And(rounded, new(big.Int).SetUint64(math.MaxUint64))
	out.AppendWide(vec.Int128{Lo: low.Uint64(), Hi: rounded.Rsh(rounded, 64).Int64()})
}

func naiveCovariance(y, x *vec.Vector, rows []int) float64 {
	var meanY, meanX, sum float64
	for _, row := range rows {
		meanY, meanX = meanY+y.Floats[row], meanX+x.Floats[row]
	}
	n := float64(len(rows))
	for _, row := range rows {
		sum += (y.Floats[row] - meanY/n) * (x.Floats[row] - meanX/n)
	}
	return sum / n
}
