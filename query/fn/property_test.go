package fn

import (
	"maps"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

var sampleTimes = []string{
	"1677-09-21 00:12:43.145224192Z", "1969-12-31 23:59:59.999999999Z", "2024-01-30 23:00Z", "2024-01-31 01:00Z", "2024-03-31 00:59Z", "2024-03-31 01:00Z",
	"2024-10-26 00:50Z", "2024-10-27 00:50Z", "2024-10-27 01:10Z", "2024-12-31 23:30Z", "2262-04-11 23:47:16.854775807Z",
}

// samples holds ordinary and extreme values of each type.
var samples = map[vec.Type][]string{
	vec.Bool.Type():         {"f", "t"},
	vec.Int.Type():          {"-9223372036854775808", "-4294967296", "-7", "-1", "0", "1", "2", "3", "12", "60", "2024", "9223372036854775807"},
	vec.Float.Type():        {"-inf", "-1e308", "-2.5", "-0", "0", "1e-300", "0.5", "1", "60", "1.7e9", "1e308", "inf", "NaN"},
	vec.NumericType(4, 2):   {"-99.99", "-0.5", "0", "0.01", "2.5", "99.99"},
	vec.NumericType(18, 0):  {"-999999999999999999", "0", "5", "999999999999999999"},
	vec.NumericType(18, 18): {"-0.999999999999999999", "0", "0.000000000000000001", "0.5"},
	vec.NumericType(38, 9):  {"-99999999999999999999999999999.999999999", "-1.5", "0", "100", "99999999999999999999999999999.5"},
	vec.NumericType(38, 38): {"-0.5", "0", "1e-38", "0.99999999999999999999999999999999999999"},
	vec.Text.Type(): {
		"", "a", "ab", "é\xff", "%a_%", "%b%", `\`, "(a)|b*", "hour", "day", "month", "year", "epoch", "minute", "Europe/Berlin", "UTC+3", "g", "hex",
		"YYYY-MM-DD HH12 am TZH", "2024-01-02", "FM990.9", "%s%2$L", "1",
	},
	vec.Bytea.Type():             {"", `\x00ff`, "a"},
	vec.TimestampTZ.Type():       sampleTimes,
	vec.Timestamp.Type():         sampleTimes,
	vec.Date.Type():              {"0001-01-01", "1969-12-31", "2024-01-31", "2024-03-31", "9999-12-31"},
	vec.Interval.Type():          {"-178000000 years", "-1 hour", "0", "1 ns", "25 min", "1 day", "30 days", "1 month", "1 month -1 day", "2147483647 days", "2562047 hours"},
	vec.JSONB.Type():             {"null", "1", `"a"`, "[]", "{}", `[1, "a", [2]]`, `{"a": {"b": null}, "1": 2}`},
	vec.ArrayOf(vec.Text.Type()): {"{}", "{a}", "{a,b}", "{1,NULL}"},
	vec.ArrayOf(vec.Int.Type()):  {"{}", "{1}", "{3,NULL,-1}"},
}

var sampleTypes = slices.SortedFunc(maps.Keys(samples), func(a, b vec.Type) int { return strings.Compare(a.String(), b.String()) })

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

func sampleColumn(t *testing.T, random *rand.Rand, of vec.Type, rows int) *vec.Vector {
	v := vec.New(of)
	for range rows {
		if random.IntN(12) == 0 {
			v.AppendNulls(1)
		} else if err := literal.Parse(v, []byte(pick(random, samples[of])), nil); err != nil {
			t.Fatal(err)
		}
	}
	return v
}

// sampleCall draws arguments for an overload: each a constant or a column.
func sampleCall(t *testing.T, random *rand.Rand, o *overload, rows int) (args []Arg, vectors []*vec.Vector) {
	count := o.required + random.IntN(len(o.params)-o.required+1)
	if o.repeats {
		count += random.IntN(3)
	}
	same, column := pick(random, sampleTypes), random.IntN(count+1)
	for i := range count {
		of := pick(random, sampleTypes)
		for kind := o.param(i); kind != anyValue && kind != anySame && !isOfKind(of.Kind, kind); {
			of = pick(random, sampleTypes)
		}
		if o.param(i) == anySame && random.IntN(4) > 0 {
			of = same
		}
		if i == column || column == count && random.IntN(3) > 0 {
			args, vectors = append(args, Arg{Type: of}), append(vectors, sampleColumn(t, random, of, rows))
		} else {
			value := sampleColumn(t, random, of, 1)
			args, vectors = append(args, Arg{Type: of, Const: value}), append(vectors, vec.Constant(value, rows))
		}
	}
	return args, vectors
}

// checkRows compares a batch with its rows taken one by one, and tests a claim to be monotonic.
func checkRows(t *testing.T, f *Func, vectors []*vec.Vector, rows int, env Env) {
	var good []uint32
	singles := vec.New(f.Result)
	for i := range rows {
		row := make([]*vec.Vector, len(vectors))
		for j, v := range vectors {
			row[j] = vec.New(v.Type)
			row[j].AppendRow(v, i)
		}
		out, err := apply(f, row, 1, env)
		if err == nil {
			good = append(good, uint32(i))
			singles.AppendRow(out, 0)
		} else if fault.From(err).Code.Class == fault.Internal {
			t.Fatalf("%s%v: %v", f.Name, f.Args, err)
		}
	}
	if _, err := apply(f, vectors, rows, env); err == nil && len(good) < rows {
		t.Fatalf("%s%v fails on a row, but not on its batch", f.Name, f.Args)
	}
	if len(good) == 0 {
		return
	}
	kept := make([]*vec.Vector, len(vectors))
	for j, v := range vectors {
		if kept[j] = vec.New(v.Type); v.IsConstant() {
			kept[j].SetConstant(v.Entries, len(good))
		} else {
			kept[j].AppendRows(v, good)
		}
	}
	batch, err := apply(f, kept, len(good), env)
	if err == nil {
		err = wellFormed(batch, f.Result, len(good))
	}
	if err != nil {
		t.Fatalf("%s%v: %v", f.Name, f.Args, err)
	}
	for i := range good {
		if got, want := describe(batch, i, nil, env), describe(singles, i, nil, env); got != want && !f.Volatile {
			t.Fatalf("%s%v gives %s in a batch, but %s alone", f.Name, f.Args, got, want)
		}
	}
	if f.Monotonic >= 0 {
		checkRises(t, f, kept[f.Monotonic], batch, env)
	}
}

func checkRises(t *testing.T, f *Func, in, out *vec.Vector, env Env) {
	for i := range in.Len {
		for j := range in.Len {
			if vec.Compare(in, i, in, j) <= 0 && vec.Compare(out, i, out, j) > 0 {
				t.Fatalf("%s%v is not monotonic: %s gives %s, and %s gives %s", f.Name, f.Args,
					describe(in, i, nil, env), describe(out, i, nil, env), describe(in, j, nil, env), describe(out, j, nil, env))
			}
		}
	}
}

func TestEveryOverloadTreatsBatchesAsRows(t *testing.T) {
	const rows, draws = 12, 40
	random := rand.New(rand.NewPCG(1, 2))
	envs := []Env{testEnv(t, "UTC"), testEnv(t, "Europe/Berlin")}
	for _, name := range slices.Sorted(maps.Keys(overloads)) {
		for _, o := range overloads[name] {
			resolved := 0
			for attempt := 0; attempt < 50*draws && resolved < draws; attempt++ {
				env := pick(random, envs)
				args, vectors := sampleCall(t, random, o, rows)
				if f, err := Resolve(name, args, env); err == nil {
					resolved++
					checkRows(t, f, vectors, rows, env)
				}
			}
			if resolved == 0 {
				t.Errorf("%s%s never resolves", name, o)
			}
		}
	}
}

func TestEveryCastTreatsBatchesAsRows(t *testing.T) {
	const rows = 40
	random := rand.New(rand.NewPCG(3, 4))
	for _, env := range []Env{testEnv(t, "UTC"), testEnv(t, "Europe/Berlin")} {
		for _, from := range sampleTypes {
			for _, to := range sampleTypes {
				if f, err := Cast(from, to, Explicit, env); err == nil {
					checkRows(t, f, []*vec.Vector{sampleColumn(t, random, from, rows)}, rows, env)
				}
			}
		}
	}
}

func TestGridAndDivisorAgreeWithDivision(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	draw := func() int64 { return int64(random.Uint64()) >> random.IntN(64) }
	for range 100_000 {
		x, width, origin := draw(), max(draw(), 1), draw()
		if q, r := newDivisor(width).quoRem(uint64(x)); q != uint64(x)/uint64(width) || r != uint64(x)%uint64(width) {
			t.Fatalf("%d / %d = %d, remainder %d", uint64(x), width, q, r)
		}
		want := new(big.Int).Sub(big.NewInt(x), big.NewInt(origin))
		if got := newGrid(width, origin).past(x); got != want.Mod(want, big.NewInt(width)).Uint64() {
			t.Fatalf("%d lies %d past the grid %d + k × %d, want %d", x, got, origin, width, want)
		}
	}
}
