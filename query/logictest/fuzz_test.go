package logictest

import (
	"context"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/fuzztest"
	"github.com/ingestd/ingestd/query/plan"
)

// FuzzFunctions reaches the parsers that run with a query: of patterns, templates, paths and encodings.
func FuzzFunctions(f *testing.F) {
	calls := [][3]string{
		{"$1 LIKE $2, $1 ILIKE $2 ESCAPE '!'", "é_a%", `%\_a_`},
		{"$1 SIMILAR TO $2", "abc", "%(b|d){1,2}[c-e]"},
		{`$1 ~* $2, regexp_replace($1, $2, '\1\&', 'g'), substring($1 FROM $2)`, "a1 b", `\m([[:alpha:]])\d{1,2}`},
		{"regexp_replace('abc', '(b)', $1, $2)", `\1\\`, "gi"},
		{"to_timestamp($1, $2), to_date($1, $2)", "05 Mar 2024 01:02:03.5 PM +01", "DD Mon YYYY HH12:MI:SS.US AM TZH"},
		{"to_char($1::timestamptz, $2)", "2024-03-05 01:02", `FMDay, "the" DDth IYYY-IW OF`},
		{"to_char($1::interval, $2)", "1 day 02:03", "DD HH24:MI"},
		{"to_char($1::numeric, $2), to_char($1::float8, $2)", "-1234.5", "FM9,990.00S"},
		{"format($1, $2, 2)", "%1$-5s %2$L %I %%", "a"},
		{"decode($1, $2), encode($1::bytea, $2)", "YWI=", "base64"},
		{"$1::jsonb #> $2::text[], $1::jsonb @> $1::jsonb, $1::jsonb ->> $2", `{"a": [1, {"b": "c"}]}`, "{a,1,b}"},
		{"match($1, $2)", "Timeout from é-upstream", "timeout UPSTREAM"},
		{"date_trunc($1, now(), $2), date_part($1, now() AT TIME ZONE $2)", "week", "Europe/Paris"},
		{"time_bucket($1::interval, $2::timestamptz), $2::timestamptz + $1::interval", "1 month", "2024-03-05"},
		{"parse_ident($1), string_to_array($1, $2), to_regclass($1), quote_ident($1)", `a."B""c"`, "."},
	}
	for i, c := range calls {
		f.Add(uint8(i), c[1], c[2])
	}
	session := openDatabase(f).sessions[1]
	f.Fuzz(func(t *testing.T, call uint8, a, b string) {
		fuzztest.Frugal(t)
		_, err := session.Exec(t.Context(), "SELECT "+fuzztest.Pick(call, calls)[0], []plan.Param{plan.TextParam(a), plan.TextParam(b)}, new(result))
		fuzztest.Refused(t, err)
	})
}

// FuzzQuery runs any statement that only reads. It must not fail by the daemon's fault, and must heed its timeout.
func FuzzQuery(f *testing.F) {
	db := openDatabase(f)
	for _, script := range []string{"standard/aggregate", "standard/subquery", "standard/window", "standard/set_functions", "extensions/gapfill"} {
		for _, c := range fuzztest.Cases(f, "testdata/"+script) {
			if c.Command == "query" {
				f.Add(c.Input)
			} else if _, err := db.query(0, c.Input); err != nil && fault.From(err).Code.Class != fault.Invalid { // scripts reuse names
				f.Fatal(err)
			}
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
		defer cancel()
		session := db.engine.NewSession(true)
		defer session.Close()
		_, err := session.Exec(ctx, text, nil, engine.Discard)
		fuzztest.Refused(t, err)
	})
}
