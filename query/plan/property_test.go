package plan

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/cockroachdb/datadriven"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/sql"
)

func pick[T any](r *rand.Rand, items []T) T { return items[r.IntN(len(items))] }

// corpus returns the statements of the data-driven tests.
func corpus(t *testing.T) []string {
	var texts []string
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, func(_ *testing.T, d *datadriven.TestData) string {
			if d.Cmd == "plan" {
				texts = append(texts, d.Input)
				return d.Expected
			}
			for line := range strings.SplitSeq(d.Input, "\n") {
				texts = append(texts, statementFor(d.Cmd, line))
			}
			return d.Expected
		})
	})
	return texts
}

// Whatever the text, the outcome is a sound plan or an error that points into it.
func TestMutatedStatements(t *testing.T) {
	piece := regexp.MustCompile(`'[^']*'|\w+|[<>=:|]+|\S`)
	statements := mapped(corpus(t), func(text string) []string { return piece.FindAllString(text, -1) })
	odd := strings.Fields(`' " E'\ $ $$ /* -- \ 1e999 -9223372036854775808 9223372036854775807 '' NULL é [ ] .`)
	env, r, bound := testEnv(t), rand.New(rand.NewPCG(1, 2)), 0
	const rounds = 30_000
	for range rounds {
		words := append([]string{}, pick(r, statements)...)
		for range 1 + r.IntN(2) {
			switch i, other := r.IntN(len(words)), pick(r, statements); r.IntN(6) {
			case 0:
				words[i] = ""
			case 1:
				words[i] = pick(r, odd)
			case 2:
				words = append(words[:i+1], other[r.IntN(len(other)):]...)
			case 3:
				words[i] += " " + pick(r, other)
			case 4:
				words[i] = pick(r, words)
			default:
				words[i] = pick(r, other)
			}
		}
		text := strings.ReplaceAll(strings.Join(words, " "), "$ ", "$")
		s, err := bindText(text, env)
		if err == nil {
			bound++
			if problem := checkStatement(s); problem != "" {
				t.Fatalf("%s: %s", text, problem)
			}
		} else if e := fault.From(err); e.Code.Class != fault.Invalid || e.Position < 1 || e.Position > utf8.RuneCountInString(text)+1 {
			t.Fatalf("%s: %v at %d", text, e, e.Position)
		}
	}
	if bound < rounds/50 {
		t.Errorf("only %d of %d mutations reached the optimiser", bound, rounds)
	}
}

// Short texts whose plans would grow exponentially are planned or refused, but not written out.
func TestExpansionIsBounded(t *testing.T) {
	const n = 100
	env, r := testEnv(t), strings.Repeat
	for _, e := range []string{
		r("(", n) + "ok" + r(" BETWEEN false AND true)", n),
		r("(", n) + "ok" + r(" IN (ok, NOT ok))", n),
		r("nullif(", n) + "n" + r(", 1)", n),
		r("CASE ", n) + "n" + r(" WHEN 1 THEN 2 WHEN 2 THEN 1 END", n),
	} {
		if _, err := bindText("SELECT "+e+" FROM cpu", env); !fault.TooComplex.Is(err) {
			t.Errorf("%.40s: got %v, want too_complex", e, err)
		}
	}
	doubling := "SELECT * FROM " + r("(SELECT n + n AS n FROM ", n) + "cpu" + r(")", n) + " WHERE n > 1"
	if text := describeStatement(mustBind(t, doubling, env)); len(text) > 1000*n {
		t.Errorf("the plan takes %d bytes to describe", len(text))
	}
}

func TestLongestChainsBind(t *testing.T) {
	env, r := testEnv(t), strings.Repeat
	for _, e := range []string{
		"n" + r(" + 1", sql.MaxDepth-10) + " > 0",
		"host = 'a'" + r(" OR host = 'b'", 20_000),
		"n IN (0" + r(", 1", 20_000) + ")",
	} {
		if problem := checkStatement(mustBind(t, "SELECT 1 FROM cpu WHERE "+e, env)); problem != "" {
			t.Errorf("%.40s: %s", e, problem)
		}
	}
}

// operands lists, for a family of types, expressions and the constants to compare them with.
var operands = []struct{ exprs, constants []string }{
	{
		[]string{"n", "n::float", "n + 1", "n / 3", "n * 2", "n * -2", "5 - n", "n % 3", "price", "price::bigint", "price * 3", "floor(price)", "value", "coalesce(n, 0)"},
		[]string{"0", "1", "-1", "2", "1.5", "-1.5", "1.005", "2.5::float", "'NaN'::float", "9007199254740992::float", "9223372036854775807", "1e30", "NULL"},
	},
	{
		[]string{"time", "local", "day", "time::date", "local::date", "time::timestamp", "date_trunc('day', time)", "date_trunc('hour', time)",
			"time_bucket('1 hour', time)", "time + interval '1 day'", "local + interval '1 month'", "day + 1"},
		[]string{"now()", "'2024-03-10'", "date '2024-03-10'", "timestamp '2024-03-10 02:30'", "timestamp '2024-11-03 01:30'",
			"timestamptz '2024-11-03 06:00Z'", "timestamp '2024-02-29 06:00'", "NULL"},
	},
}

// columnValues lie on both sides of the constants, and of New York's changes of clock.
var columnValues = map[string][]string{
	"n":     {"0", "1", "2", "3", "5", "-1", "-2", "-3", "9007199254740992", "9007199254740993", "9223372036854775807", "-9223372036854775808"},
	"price": {"0", "0.33", "0.5", "1", "1.01", "1.49", "1.5", "-1.5", "-0.5", "99999999.99"},
	"value": {"0", "1.5", "2", "NaN", "-Infinity"},
	"ok":    {"true", "false"},
	"day":   {"2024-03-09", "2024-03-10", "2024-03-11", "2024-11-03", "2024-11-04"},
	"time": {"2024-03-09 23:59:59.999999999Z", "2024-03-10 00:00Z", "2024-03-10 05:00Z", "2024-03-10 07:00Z", "2024-03-10 12:00Z",
		"2024-11-02 05:45Z", "2024-11-03 05:15Z", "2024-11-03 05:45Z", "2024-11-03 06:15Z", "2024-11-03 06:45Z"},
	"local": {"2024-01-29 12:00", "2024-01-30 01:00", "2024-01-31 12:00", "2024-03-10 00:00", "2024-03-10 02:30", "2024-03-10 02:45",
		"2024-03-10 03:15", "2024-03-10 12:00", "2024-11-03 01:30"},
}

func randomPredicate(r *rand.Rand, depth int) string {
	family := pick(r, operands)
	e, op := pick(r, family.exprs), pick(r, []string{"=", "<>", "<", "<=", ">", ">="})
	constant := func() string { return pick(r, family.constants) }
	inner := func() string { return "(" + randomPredicate(r, depth-1) + ")" }
	switch r.IntN(6 + min(depth, 1)*6) {
	case 0, 1:
		return fmt.Sprintf("%s %s %s", e, op, constant())
	case 2:
		return fmt.Sprintf("%s %s %s", constant(), op, e)
	case 3:
		return fmt.Sprintf("%s IN (%s, %s)", e, constant(), constant())
	case 4:
		return fmt.Sprintf("%s = %s OR %[1]s = %[3]s", e, constant(), constant())
	case 5:
		return pick(r, []string{"ok", "true", "false", "NULL::boolean", e + " IS NULL"})
	case 6, 7:
		return "NOT " + inner()
	case 8:
		return inner() + " AND " + inner()
	case 9:
		return inner() + " OR " + inner()
	case 10:
		return "coalesce(" + inner() + ", " + inner() + ")"
	default:
		return "CASE WHEN " + inner() + " THEN " + inner() + " ELSE " + inner() + " END"
	}
}

func TestSimplifyKeepsValues(t *testing.T) {
	newYork, err := time.LoadLocation("America/New_York")
	if err != nil {
		t.Fatal(err)
	}
	env, r := testEnv(t), rand.New(rand.NewPCG(3, 4))
	for range 6000 {
		env.Zone = pick(r, []*time.Location{time.UTC, newYork})
		text := randomPredicate(r, r.IntN(3))
		b := newBinder(env)
		statements, err := sql.Parse("SELECT " + text + " FROM cpu")
		if err != nil {
			t.Fatal(err)
		}
		written := b.query(statements[0].(*sql.Query), nil).node.(*Project).Exprs[0]
		simplified := b.simplify(written)
		for range 12 {
			row := randomRow(t, r, ColumnsOf(written))
			want, err := evaluateOn(written, row)
			if err != nil {
				continue // an overflow, which the simpler form may avoid
			}
			if got, err := evaluateOn(simplified, row); err != nil || !Equal(got, want) {
				values := joinMapped(ColumnsOf(written), ", ", func(c Column) string { return c.Name + " = " + Format(row[c.ID]) })
				t.Fatalf("in %s, %s became %s, which is not %s for %s (error: %v)", env.Zone, text, Format(simplified), Format(want), values, err)
			}
		}
	}
}

func randomRow(t *testing.T, r *rand.Rand, columns []Column) map[ColumnID]Expr {
	row := map[ColumnID]Expr{}
	for _, c := range columns {
		v := vec.New(c.Type)
		if r.IntN(8) == 0 {
			v.AppendNulls(1)
		} else if err := literal.Parse(v, []byte(pick(r, columnValues[c.Name])), nil); err != nil {
			t.Fatal(err)
		}
		row[c.ID] = &Const{Value: v}
	}
	return row
}

func evaluateOn(e Expr, row map[ColumnID]Expr) (*Const, error) {
	return evaluate(Rewrite(e, func(e Expr) Expr {
		if ref, ok := e.(*ColumnRef); ok {
			return row[ref.ID]
		}
		return nil
	}))
}
