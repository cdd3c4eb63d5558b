package agg

import (
	"encoding/hex"
	"strings"
	"testing"
)

// A view's history keeps states for good, so these bytes never change. docs/format.md specifies them.
func TestEncodedStatesStayAsSpecified(t *testing.T) {
	const zero, one, two = " 0000000000000000", " 000000000000f03f", " 0000000000000040"
	for _, e := range []example{
		ex("02", "count", texts("a|NULL|")),
		ex("06 00 02", "sum", ints("1|2")),
		ex("06 00 01 00", "sum", wides("3")),
		ex(one+zero+" 01", "avg", floats("1")),
		ex("00 00 01 02 04", "sum", intervals("1 month 2 days")),
		ex("00", "min", ints("NULL")),
		ex("01 0a", "min", ints("5")),
		ex("01 0b", "max", ints("5")),
		ex("01 01", "min", floats("-0")),
		ex("01 03", "bool_or", bools("t")),
		ex("01 02 6162", "min", texts("ab")),
		ex("01 01 61 01 02", "last", texts("a"), ints("1")),
		ex(two+two+two, "var_pop", floats("1|3")),
		ex(one+one+zero+two+zero+zero, "covar_pop", floats("1"), floats("2")),
		ex("01 01 01 61 01 01 2c", "string_agg", texts("a"), texts(",")),
		ex("02 01 04 00", "array_agg", ints("2|NULL")),
		ex("02 06 02", "mode", ints("3|1")),
		ex("01 01 01 61", "mode", texts("a")),
		ex("01 00", "approx_percentile", floats("0"), fraction("0.5")),
		ex("8101 00 00 00 8101", "approx_percentile", floats(strings.Repeat("0|", 128)+"0"), fraction("0.5")),
		ex("00 01 c294d3380580062d", "approx_count_distinct", texts("")),
	} {
		f, columns, err := e.resolve(t)
		if err != nil {
			t.Fatal(err)
		}
		got := hex.EncodeToString(statesOf(f, columns, 0, columns[0].Len).Encode(nil, 1))
		if got != strings.ReplaceAll(e.want, " ", "") {
			t.Errorf("%s of %.20s is %s, want %s", e.name, e.args[0].values, got, e.want)
		}
	}
}
