package agg

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/fn"
)

// arg is a column of values split by "|", or a constant.
type arg struct {
	typ      vec.Type
	values   string
	constant bool
}

func ints(values string) arg      { return arg{typ: vec.Int.Type(), values: values} }
func floats(values string) arg    { return arg{typ: vec.Float.Type(), values: values} }
func texts(values string) arg     { return arg{typ: vec.Text.Type(), values: values} }
func bools(values string) arg     { return arg{typ: vec.Bool.Type(), values: values} }
func intervals(values string) arg { return arg{typ: vec.Interval.Type(), values: values} }
func wides(values string) arg     { return arg{typ: vec.NumericType(38, 0), values: values} }
func fraction(value string) arg   { return arg{vec.NumericType(5, 3), value, true} }

type example struct {
	name string // with " desc" for a descending WITHIN GROUP
	args []arg
	want string // the result as text, or the name of an error
}

func ex(want, name string, args ...arg) example { return example{name, args, want} }

const nines = "99999999999999999999999999999999999999"

var examples = []example{
	ex("2", "count", texts("a|NULL|")),
	ex("0", "count", ints("NULL")),
	ex("NULL", "sum", ints("NULL|NULL")),
	ex("18446744073709551614", "sum", ints("9223372036854775807|9223372036854775807")),
	ex("-18446744073709551616", "sum", ints("-9223372036854775808|-9223372036854775808")),
	ex("9.223372036854776e+18", "avg", ints("9223372036854775807|9223372036854775807")),
	ex("1.5", "avg", ints("1|NULL|2")),
	ex("1", "sum", floats("1e100|1|-1e100")),
	ex("Infinity", "sum", floats("1|Infinity|2")),
	ex("NaN", "sum", floats("Infinity|-Infinity")),
	ex("-0.6666666666666667", "avg", arg{typ: vec.NumericType(10, 2), values: "-1|-0.5|-0.5"}),
	ex(nines, "sum", wides(nines+"|"+nines+"|-"+nines)),
	ex("out_of_range", "sum", wides(nines+"|1")),
	ex("out_of_range", "sum", wides(strings.Repeat(nines+"|", 3)+nines)),
	ex("1 mon 1 day 25:00:00", "sum", intervals("1 month|1 day|25 hours")),
	ex("10 days 16:20:00", "avg", intervals("1 month|1 day|25 hours")),
	ex("time_out_of_range", "sum", intervals("2000000000 days|2000000000 days")),
	ex("NaN", "max", floats("Infinity|NaN|1")),
	ex("-Infinity", "min", floats("NaN|-Infinity|1")),
	ex("9223372036854775807", "min", ints("9223372036854775807")),
	ex("-9223372036854775808", "max", ints("NULL|-9223372036854775808")),
	ex("", "min", texts("b||NULL")),
	ex("25:00:00", "max", intervals("1 day|25 hours")),
	ex("b", "first", texts("a|b|c"), ints("NULL|1|2")),
	ex("NULL", "last", texts("a|NULL"), ints("1|2")),
	ex("c", "last", texts("b|c|a"), ints("1|1|1")),
	ex("f", "bool_and", bools("t|NULL|f")),
	ex("t", "every", bools("t|NULL")),
	ex("t", "bool_or", bools("f|t")),
	ex("NULL", "var_samp", floats("1")),
	ex("0", "var_pop", floats("1")),
	ex("NaN", "var_pop", floats("Infinity")),
	ex("30", "variance", floats("1000000004|1000000007|1000000013|1000000016")),
	ex("2", "stddev_pop", floats("2|6")),
	ex("2", "stddev", floats("2|4|6")),
	ex("2", "stddev_samp", floats("2|4|6")),
	ex("1", "covar_pop", floats("1|3|NULL|9"), floats("5|7|1|NULL")),
	ex("2", "covar_samp", floats("1|3"), floats("5|7")),
	ex("-1", "corr", floats("1|1|3|3"), floats("9|9|5|5")),
	ex("NULL", "corr", floats("1|2"), floats("5|5")),
	ex("2", "regr_slope", floats("5|9"), floats("1|3")),
	ex("3", "regr_intercept", floats("5|9"), floats("1|3")),
	ex("a+bc", "string_agg", texts("NULL|a|b|c"), texts("?|-|+|NULL")),
	ex("{2,NULL,1}", "array_agg", ints("2|NULL|1")),
	ex("17.5", "percentile_cont", ints("40|10|NULL|30|20"), fraction("0.25")),
	ex("32.5", "percentile_cont desc", ints("40|10|30|20"), fraction("0.25")),
	ex("NULL", "percentile_cont", ints("1"), fraction("NULL")),
	ex("{1,NULL,1.5}", "percentile_cont", floats("1|2"), arg{vec.ArrayOf(vec.Float.Type()), "{0,NULL,0.5}", true}),
	ex("8 days 06:00:00", "percentile_cont", intervals("1 day|1 month"), fraction("0.25")),
	ex("out_of_range", "percentile_cont", ints("1"), fraction("1.5")),
	ex("unsupported", "percentile_cont", ints("1"), floats("0.5")),
	ex("b", "percentile_disc", texts("d|b|a|c"), fraction("0.5")),
	ex("30", "percentile_disc desc", ints("40|10|30|20"), fraction("0.5")),
	ex("1", "mode", ints("3|3|2|1|1")),
	ex("c", "mode desc", texts("c|c|b|a|a")),
	ex("20", "approx_percentile", floats("40|10|30|20"), fraction("0.5")),
	ex("2", "approx_count_distinct", floats("0|-0|NaN|NULL|NaN")),
	ex("unknown_function", "sum", texts("a")),
	ex("unknown_function", "bool_or", ints("1")),
	ex("unknown_function", "corr", floats("1")),
	ex("unknown_function", "string_agg", ints("1"), texts(",")),
}

func (e example) resolve(t testing.TB) (f *Func, columns []*vec.Vector, err error) {
	var args []fn.Arg
	for _, a := range e.args {
		v := vec.New(a.typ)
		for value := range strings.SplitSeq(a.values, "|") {
			if value == "NULL" {
				v.AppendNulls(1)
			} else if err := literal.Parse(v, []byte(value), time.UTC); err != nil {
				t.Fatal(err)
			}
		}
		if args = append(args, fn.Arg{Type: a.typ}); a.constant {
			args[len(args)-1].Const, v = v, vec.Constant(v, columns[0].Len)
		}
		columns = append(columns, v)
	}
	if name, descending := strings.CutSuffix(e.name, " desc"); IsWithinGroup(name) {
		f, err = ResolveWithinGroup(name, args, descending)
	} else {
		f, err = Resolve(name, args, false)
	}
	return f, columns, err
}

// statesOf returns two groups, of which the second has the rows from lo up to hi.
func statesOf(f *Func, columns []*vec.Vector, lo, hi int) States {
	s := f.NewStates()
	s.Grow(2)
	s.AddRanges([]Range{{1, uint32(lo), uint32(hi)}}, columns)
	return s
}

func resultOf(s States) string {
	var out vec.Vector
	if err := s.Emit(&out, 1, 2); err != nil {
		return fault.From(err).Code.Name
	}
	if out.IsNull(0) {
		return "NULL"
	}
	return string(literal.AppendText(nil, &out, 0, time.UTC))
}

func TestExamples(t *testing.T) {
	untested := Names()
	for _, e := range examples {
		untested = slices.DeleteFunc(untested, func(name string) bool { return name == e.name })
		f, columns, err := e.resolve(t)
		if err != nil {
			if fault.From(err).Code.Name != e.want {
				t.Errorf("%v: %v", e, err)
			}
			continue
		}
		n := columns[0].Len
		byRows, merged, decoded := f.NewStates(), f.NewStates(), f.NewStates()
		for _, s := range []States{byRows, merged, decoded} {
			s.Grow(2)
		}
		byRows.AddRows(slices.Repeat([]uint32{1}, n), columns)
		for row := range n {
			part := statesOf(f, columns, row, row+1)
			merged.Merge([]uint32{1, 1}, part, []uint32{0, 1})
			resultOf(merged) // a running window emits between rows
			for group := range uint32(2) {
				if err := decoded.MergeEncoded(1, part.Encode(nil, group)); err != nil {
					t.Errorf("%v: %v", e, err)
				}
			}
		}
		for way, s := range map[string]States{"range": statesOf(f, columns, 0, n), "rows": byRows, "merged": merged, "decoded": decoded} {
			if got := resultOf(s); got != e.want {
				t.Errorf("%v: %s gives %s", e, way, got)
			}
		}
	}
	if len(untested) != 0 {
		t.Errorf("no example for %v", untested)
	}
}

func TestOnlyCountsHaveAResultForNoRows(t *testing.T) {
	for _, e := range examples {
		f, _, err := e.resolve(t)
		if err != nil {
			continue
		}
		s := f.NewStates()
		s.Grow(2)
		if got := resultOf(s); got != map[bool]string{true: "0", false: "NULL"}[f.Counts] {
			t.Errorf("%s gives %s, and Counts is %t", e.name, got, f.Counts)
		}
	}
}

func TestDamagedStates(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	many := floats(strings.Repeat("1.5|-7|1e9|", 100) + "0")
	for _, e := range append(slices.Clone(examples), ex("", "approx_percentile", many, fraction("0.5"))) {
		f, columns, err := e.resolve(t)
		if err != nil {
			continue
		}
		s := statesOf(f, columns, 0, columns[0].Len)
		state, want := s.Encode(nil, 1), resultOf(s)
		for n := range len(state) + 1 {
			cut := state[:n:n]
			if n == len(state) {
				cut = append(cut, 0)
			}
			if err := s.MergeEncoded(1, cut); !fault.Damaged.Is(err) || resultOf(s) != want {
				t.Errorf("%s: %d of %d bytes give %v and %s", e.name, len(cut), len(state), err, resultOf(s))
			}
		}
		for range 200 { // a changed byte may pass for another state, but must not panic
			changed := slices.Clone(state)
			changed[random.IntN(len(changed))] = byte(random.Uint32())
			s = statesOf(f, columns, 0, 1)
			if err := s.MergeEncoded(1, changed); err != nil && !fault.Damaged.Is(err) {
				t.Errorf("%s: %v", e.name, err)
			}
			resultOf(s)
		}
	}
}

func TestOrderedBy(t *testing.T) {
	f, columns, err := ex("", "array_agg", texts("a|b|c|d")).resolve(t)
	if err != nil || !f.OrderSensitive {
		t.Fatalf("got %+v, %v", f, err)
	}
	_, keys, _ := ex("", "count", ints("2|NULL|1|2")).resolve(t)
	for order, want := range map[Order]string{
		{}: "{c,a,d,b}", {NullsFirst: true}: "{b,c,a,d}",
		{Descending: true}: "{a,d,c,b}", {Descending: true, NullsFirst: true}: "{b,a,d,c}",
	} {
		order.Type = keys[0].Type
		if got := resultOf(statesOf(f.OrderedBy([]Order{order}), slices.Concat(columns, keys), 0, 4)); got != want {
			t.Errorf("%+v gives %s, want %s", order, got, want)
		}
	}
}

func TestNth(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		xs := make([]int64, 1+random.IntN([]int{30, 300, 5000}[random.IntN(3)]))
		distinct, top := []int64{1, 3, 50, 1 << 40}[random.IntN(4)], []int64{0, 1<<63 - 1}[random.IntN(2)]
		for i := range xs {
			xs[i] = top - random.Int64N(distinct)
		}
		sorted := slices.Sorted(slices.Values(xs))
		for _, k := range []int{random.IntN(len(xs)), 0, len(xs) / 2, len(xs) - 1, random.IntN(len(xs))} {
			if x, next := nth(xs, k); x != sorted[k] || next != sorted[min(k+1, len(xs)-1)] {
				t.Fatalf("value %d of %d: got %d and %d, want %d and the next", k, len(xs), x, next, sorted[k])
			}
		}
		if slices.Sort(xs); !slices.Equal(xs, sorted) {
			t.Fatal("values were lost")
		}
	}
}
