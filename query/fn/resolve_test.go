package fn

import (
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// resolveCall resolves a call whose arguments are constant expressions, or
// columns of the type of the expression after "column ".
func resolveCall(t testing.TB, env Env, name string, exprs ...string) (*Func, []Arg, error) {
	args := make([]Arg, len(exprs))
	for i, expr := range exprs {
		expr, column := strings.CutPrefix(expr, "column ")
		v := must(evaluate(t, env, expr))
		if args[i].Type = v.Type; !column {
			args[i].Const = v
		}
	}
	f, err := Resolve(name, args, env)
	return f, args, err
}

const (
	bigintColumn = "column 0"
	floatColumn  = "column 0::float8"
	priceColumn  = "column 0::numeric(10,2)"
	textColumn   = "column ''::text"
	timeColumn   = "column now()"
)

func TestResolvedTypesAndMonotonicity(t *testing.T) {
	for _, c := range []struct {
		zone      string
		call      []string
		signature string
		monotonic int
	}{
		{"UTC", []string{">", bigintColumn, "90.0"}, "[bigint bigint] boolean", -1},
		{"UTC", []string{">", priceColumn, "100"}, "[numeric(10,2) numeric(10,2)] boolean", -1},
		{"UTC", []string{"<", timeColumn, "'2024-01-01'"}, "[timestamptz timestamptz] boolean", -1},
		{"UTC", []string{"*", priceColumn, "3"}, "[numeric(10,2) numeric(1,0)] numeric(11,2)", 0},
		{"UTC", []string{"*", "1.5", bigintColumn}, "[numeric(2,1) bigint] numeric(21,1)", 1},
		{"UTC", []string{"*", bigintColumn, "-2"}, "[bigint bigint] bigint", -1},
		{"UTC", []string{"/", "60", bigintColumn}, "[bigint bigint] bigint", -1},
		{"UTC", []string{"+", bigintColumn, bigintColumn}, "[bigint bigint] bigint", -1},
		{"UTC", []string{"+", floatColumn, "'inf'"}, "[double precision double precision] double precision", -1},
		{"UTC", []string{"-", timeColumn, "'1 day'"}, "[timestamptz interval] timestamptz", 0},
		{"UTC", []string{"+", timeColumn, "'1 month'"}, "[timestamptz interval] timestamptz", -1},
		{"Europe/Berlin", []string{"+", timeColumn, "'1 day'"}, "[timestamptz interval] timestamptz", -1},
		{"UTC", []string{"date_trunc", "'month'", timeColumn}, "[text timestamptz] timestamptz", 1},
		{"Europe/Berlin", []string{"date_trunc", "'hour'", timeColumn}, "[text timestamptz] timestamptz", -1},
		{"Europe/Berlin", []string{"time_bucket", "'1 hour'", timeColumn}, "[interval timestamptz] timestamptz", 1},
		{"UTC", []string{"extract", "'minute'", timeColumn}, "[text timestamptz] numeric(12,0)", -1},
		// The steps of Grafana's floor(extract(epoch from time)/60)*60.
		{"Europe/Berlin", []string{"extract", "'epoch'", timeColumn}, "[text timestamptz] numeric(19,9)", 1},
		{"UTC", []string{"/", "column 0::numeric(19,9)", "60"}, "[numeric(19,9) numeric(2,0)] numeric(28,18)", 0},
		{"UTC", []string{"floor", "column 0::numeric(28,18)"}, "[numeric(28,18)] numeric(11,0)", 0},
		{"UTC", []string{"*", "column 0::numeric(11,0)", "60"}, "[numeric(11,0) numeric(2,0)] numeric(13,0)", 0},
	} {
		f, _, err := resolveCall(t, testEnv(t, c.zone), c.call[0], c.call[1:]...)
		if err != nil {
			t.Errorf("%q: %v", c.call, err)
		} else if got := fmt.Sprint(f.Args, " ", f.Result); got != c.signature || f.Monotonic != c.monotonic {
			t.Errorf("%q is %s, monotonic in %d; want %s and %d", c.call, got, f.Monotonic, c.signature, c.monotonic)
		}
	}
}

func TestErrorsSayWhatExists(t *testing.T) {
	for want, call := range map[string][]string{
		"function nope(bigint) does not exist":                                           {"nope", "1"},
		"function lpad(bigint) does not exist (lpad takes (text, bigint[, text]))":       {"lpad", "1"},
		"operator does not exist: text = bigint (cast one side so that the types match)": {"=", textColumn, "1"},
		`invalid input for type bigint: "x"`:                                             {"+", bigintColumn, "'x'"},
		`type date has no field "hour"`:                                                  {"extract", "'hour'", "current_date"},
	} {
		if _, _, err := resolveCall(t, Env{}, call[0], call[1:]...); err == nil || err.Error() != want {
			t.Errorf("%q: got %v, want %s", call, err, want)
		}
	}
}

func TestCastContexts(t *testing.T) {
	for _, c := range []struct {
		from, to vec.Kind
		least    CastContext
	}{
		{vec.Unknown, vec.Interval, Implicit}, {vec.Int, vec.Float, Implicit}, {vec.Date, vec.TimestampTZ, Implicit},
		{vec.Float, vec.Int, Assignment}, {vec.Int, vec.Text, Assignment}, {vec.TimestampTZ, vec.Date, Assignment},
		{vec.Text, vec.Int, Explicit}, {vec.Int, vec.Bool, Explicit}, {vec.JSONB, vec.Float, Explicit},
		{vec.Int, vec.TimestampTZ, Explicit + 1},
	} {
		for context := Implicit; context <= Explicit; context++ {
			if _, err := Cast(c.from.Type(), c.to.Type(), context, Env{}); (err == nil) != (context >= c.least) {
				t.Errorf("%s to %s in context %d: %v", c.from, c.to, context, err)
			}
		}
	}
}

func TestCommonType(t *testing.T) {
	for want, types := range map[vec.Type][]vec.Type{
		vec.Text.Type():               {{}, {}},
		vec.NumericType(21, 2):        {vec.Int.Type(), {}, vec.NumericType(4, 2)},
		vec.Float.Type():              {vec.NumericType(4, 2), vec.Float.Type(), vec.Int.Type()},
		vec.TimestampTZ.Type():        {vec.Date.Type(), vec.TimestampTZ.Type(), vec.Timestamp.Type()},
		vec.ArrayOf(vec.Float.Type()): {vec.ArrayOf(vec.Int.Type()), vec.ArrayOf(vec.Float.Type())},
	} {
		if got, err := CommonType(types...); got != want || err != nil {
			t.Errorf("%v meet in %s, %v; want %s", types, got, err, want)
		}
	}
	if _, err := CommonType(vec.Text.Type(), vec.Int.Type()); !fault.TypeMismatch.Is(err) {
		t.Errorf("text and bigint: %v", err)
	}
}

func TestManualListsEverything(t *testing.T) {
	manual := strings.ReplaceAll(string(must(os.ReadFile("../../docs/functions.md"))), `\|`, "|")
	var listed []string
	for _, row := range regexp.MustCompile("(?m)^\\| (`.*?`) \\| ").FindAllStringSubmatch(manual, -1) {
		for _, form := range regexp.MustCompile("`(.*?)`").FindAllStringSubmatch(row[1], -1) {
			listed = append(listed, strings.ToLower(form[1]))
		}
	}
	spelled := map[string]string{"[]": "a[i]", "[:]": "a[i:j]", "array": "array[a, ...]", "is not distinct from": "a is not distinct from b"}
	all := maps.Clone(overloads)
	maps.Copy(all, tableOverloads)
	for name := range all {
		_, quantifier, _ := strings.Cut(name, " ")
		isListed := func(form string) bool {
			if quantifier == "any" || quantifier == "all" {
				return strings.Contains(form, " "+quantifier+"(")
			}
			return form == name || form == spelled[name] || strings.HasPrefix(form, name+"(") || isOperator(name) && strings.Contains(" "+form, " "+name+" ")
		}
		if !slices.ContainsFunc(listed, isListed) {
			t.Errorf("the manual lacks %s", name)
		}
	}
	for _, form := range listed {
		if name, _, isCall := strings.Cut(form, "("); isCall && !isOperator(name) && all[name] == nil {
			t.Errorf("the manual lists %s, which does not exist", form)
		}
	}
}
