package literal

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

// Agreement with PostgreSQL is tested through SQL casts, in query/fn.

var spellings = []struct {
	of                vec.Type
	input, text, json string
}{
	{vec.Bool.Type(), " On ", "t", "true"},
	{vec.Int.Type(), "-9223372036854775808", "-9223372036854775808", "-9223372036854775808"},
	{vec.Float.Type(), "12.50", "12.5", "12.5"},
	{vec.Float.Type(), "1e15", "1e+15", "1e+15"},
	{vec.Float.Type(), "-inf", "-Infinity", `"-Infinity"`},
	{vec.Float.Type(), "nan", "NaN", `"NaN"`},
	{vec.NumericType(4, 2), "-.055", "-0.06", "-0.06"},
	{vec.NumericType(38, 2), "1.5e30", "1500000000000000000000000000000.00", "1500000000000000000000000000000.00"},
	{vec.Text.Type(), "a\"\x00\n\xffé", "a\"\x00\n\xffé", "\"a\\\"\\u0000\\n\uFFFDé\""},
	{vec.Bytea.Type(), `a\000\\`, `\x61005c`, `"\\x61005c"`},
	{vec.TimestampTZ.Type(), "2024-03-05T01:02:03.000000001+01:00", "2024-03-05 00:02:03.000000001+00", `"2024-03-05T00:02:03.000000001Z"`},
	{vec.Timestamp.Type(), "Tue Mar 5 1:02 pm 2024 PST", "2024-03-05 13:02:00", `"2024-03-05T13:02:00Z"`},
	{vec.Date.Type(), "5-Mar-0987", "0987-03-05", `"0987-03-05"`},
	{vec.Interval.Type(), "1-2 3 4:05:06.7 ago", "-1 years -2 mons -3 days -04:05:06.7", `"-1 years -2 mons -3 days -04:05:06.7"`},
	{vec.Interval.Type(), "P1.5MT1S", "1 mon 15 days 00:00:01", `"1 mon 15 days 00:00:01"`},
	{vec.JSONB.Type(), `{"bb":[1e2,"\u00e9\n"],"a":{},"a":null}`, `{"a": null, "bb": [100, "é\n"]}`, `{"a": null, "bb": [100, "é\n"]}`},
	{vec.ArrayOf(vec.Text.Type()), `{ a, "b\"",null}`, `{a,"b\"",NULL}`, `["a","b\"",null]`},
}

func TestSpellings(t *testing.T) {
	for _, s := range spellings {
		v := vec.New(s.of)
		v.AppendNulls(1)
		if err := Parse(v, []byte(s.input), nil); err != nil {
			t.Fatal(err)
		}
		got := string(AppendJSON(AppendJSON(AppendText([]byte(">"), v, 1, nil), v, 1), v, 0))
		if want := ">" + s.text + s.json + "null"; got != want {
			t.Errorf("%s %q gives %s, want %s", s.of, s.input, got, want)
		}
	}
}

func checkRoundTrip(t *testing.T, v *vec.Vector, zone *time.Location) {
	t.Helper()
	text, back := AppendText(nil, v, 0, zone), vec.New(v.Type)
	if err := Parse(back, text, zone); err != nil || vec.Compare(v, 0, back, 0) != 0 || !bytes.Equal(text, AppendText(nil, back, 0, zone)) {
		t.Fatalf("%s %q does not read back: %v", v.Type, text, err)
	}
	if encoded := AppendJSON(nil, v, 0); !json.Valid(encoded) || !utf8.Valid(encoded) {
		t.Fatalf("%s %q is %q in JSON", v.Type, text, encoded)
	}
}

func TestValuesReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	zone, err := calendar.LoadZone("Europe/Amsterdam")
	if err != nil {
		t.Fatal(err)
	}
	word := func() int64 { return int64(random.Uint64()) >> random.IntN(64) }
	for range 10_000 {
		span := vec.Span{Months: int32(word() >> 33), Days: int32(word() >> 33), Nanos: word()}
		for _, v := range []vec.Vector{
			{Type: vec.TimestampTZ.Type(), Ints: []int64{int64(random.Uint64())}},
			{Type: vec.Timestamp.Type(), Ints: []int64{word()}},
			{Type: vec.Float.Type(), Floats: []float64{math.Float64frombits(random.Uint64())}},
			{Type: vec.NumericType(38, 20), Wides: []vec.Int128{vec.Product(word(), word())}},
			{Type: vec.Interval.Type(), Wides: []vec.Int128{span.Pack()}},
		} {
			v.Len = 1
			checkRoundTrip(t, &v, zone)
		}
	}
}

func TestOutputAgreesWithStandardLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 100_000 {
		nanos := int64(random.Uint64())
		nanos -= nanos % int64(decimal.Pow10(random.IntN(11)).Lo)
		if got, want := string(AppendRFC3339(nil, nanos)), time.Unix(0, nanos).UTC().Format(time.RFC3339Nano); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
		x := float64(nanos>>(14+random.IntN(50))) / math.Pow10(random.IntN(5))
		if got, want := string(appendFloat(nil, x)), strconv.FormatFloat(x, 'f', -1, 64); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}

func mutate(random *rand.Rand, text string) []byte {
	pieces := []string{"", "", "-", "+", ":", ".", ",", " ", `"`, `\`, "{", "}", "[", "]", "0", "9", "e", "T", "\x00", "\xff", `\ud83d`, "99999999999999999999"}
	for range 1 + random.IntN(3) {
		at := random.IntN(len(text) + 1)
		text = text[:at] + pieces[random.IntN(len(pieces))] + text[min(at+random.IntN(3), len(text)):]
	}
	return []byte(text)
}

func TestDamagedInputIsRefusedOrReadsBack(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 5000 {
		for _, s := range spellings {
			input, v := mutate(random, s.input), vec.New(s.of)
			err := Parse(v, input, nil)
			if err == nil {
				checkRoundTrip(t, v, nil)
			} else if v.Len+len(v.Bytes) != 0 || fault.From(err).Code.Class != fault.Invalid {
				t.Fatalf("%s %q: %v, leaving %+v", s.of, input, err, v)
			}
			var before, after any
			if s.of.Kind == vec.JSONB && json.Valid(input) != (err == nil) && (err == nil || !strings.Contains(err.Error(), "exponents")) {
				t.Fatalf("jsonb %q: %v, unlike encoding/json", input, err)
			}
			if s.of.Kind == vec.JSONB && err == nil && json.Unmarshal(input, &before) == nil &&
				(json.Unmarshal(v.BytesAt(0), &after) != nil || !reflect.DeepEqual(before, after)) {
				t.Fatalf("jsonb %q became %q", input, v.BytesAt(0))
			}
		}
	}
}

func TestJSONIsBounded(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	for input, fits := range map[string]bool{
		nested(maxJSONDepth): true, nested(maxJSONDepth + 1): false, nested(1e6): false,
		"[" + strings.Repeat("1e400,", 100) + "0]":  true,
		"[" + strings.Repeat("1e400,", 1e4) + "0]":  false,
		"[" + strings.Repeat("1.5e-5,", 3e5) + "0]": true,
	} {
		if _, err := NormalizeJSON(nil, []byte(input)); (err == nil) != fits {
			t.Errorf("%.20s of %d bytes: %v", input, len(input), err)
		}
	}
}

func BenchmarkAppendJSON(b *testing.B) {
	for _, c := range []struct {
		of   vec.Kind
		text string
	}{
		{vec.Int, "57"}, {vec.Float, "57.25"}, {vec.Float, "57.33333333333333"}, {vec.TimestampTZ, "2024-03-05T01:02:03Z"},
		{vec.Text, "request served from the upstream cache after 12 ms"},
	} {
		b.Run(c.of.String(), func(b *testing.B) {
			v := vec.New(c.of.Type())
			if err := Parse(v, []byte(c.text), nil); err != nil {
				b.Fatal(err)
			}
			var out []byte
			for b.Loop() {
				out = AppendJSON(out[:0], v, 0)
			}
		})
	}
}
