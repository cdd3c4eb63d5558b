//go:build interop

package fn

import (
	"encoding/hex"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/pgtest"
)

var (
	rewriteCases = flag.Bool("rewrite", false, "write PostgreSQL's outcomes into testdata/postgres")
	randomCases  = flag.Int("cases", 3000, "the number of random expressions")
)

// oracle is a PostgreSQL cluster, run in single-user mode so that it opens no socket.
type oracle struct{ *pgtest.Cluster }

func newOracle(t *testing.T) *oracle { return &oracle{pgtest.New(t)} }

const outcomeFunction = `CREATE OR REPLACE FUNCTION outcome(zone text, expr text) RETURNS text LANGUAGE plpgsql AS $f$
DECLARE result text; BEGIN
PERFORM set_config('timezone', zone, false);
EXECUTE 'SELECT CASE WHEN x IS NULL THEN $$NULL$$ ELSE CASE pg_typeof(x)::text
	WHEN $$integer$$ THEN $$bigint$$ WHEN $$double precision$$ THEN $$double$$
	WHEN $$timestamp with time zone$$ THEN $$timestamptz$$ WHEN $$timestamp without time zone$$ THEN $$timestamp$$
	ELSE regexp_replace(pg_typeof(x)::text, $$.*\[]$$, $$array$$) END || $$ $$ || format($$%s$$, x) END FROM (SELECT ' || expr || ') s(x)' INTO result;
RETURN replace(result, chr(10), '\n');
EXCEPTION WHEN OTHERS THEN RETURN 'error ' || SQLSTATE;
END $f$`

// outcomes asks PostgreSQL for the outcome of each case.
func (o *oracle) outcomes(t *testing.T, cases []testCase) []string {
	script := []string{strings.ReplaceAll(outcomeFunction, "\n", " "), "CREATE TEMP TABLE outcomes (n int, outcome text)"}
	for i, c := range cases {
		script = append(script, fmt.Sprintf("INSERT INTO outcomes VALUES (%d, outcome('%s', $case$%s$case$))", i, c.zone, c.expr))
	}
	path := filepath.Join(o.Dir, "outcomes")
	script = append(script, fmt.Sprintf("COPY (SELECT encode(convert_to(outcome, 'UTF8'), 'hex') FROM outcomes ORDER BY n) TO '%s'\n", path))
	o.Run(t, strings.Join(script, "\n"), "postgres", "--single", "-F", "-D", "data", "-c", "exit_on_error=off", "postgres")
	outcomes := strings.Fields(string(must(os.ReadFile(path))))
	if len(outcomes) != len(cases) {
		t.Fatalf("PostgreSQL gave %d outcomes for %d cases", len(outcomes), len(cases))
	}
	for i, encoded := range outcomes {
		outcomes[i] = string(must(hex.DecodeString(encoded)))
	}
	return outcomes
}

func TestInteropCasesArePostgreSQLs(t *testing.T) {
	o := newOracle(t)
	eachFile(t, "testdata/postgres/*.txt", func(t *testing.T, path string) {
		cases, lines := readCases(t, path)
		for i, got := range o.outcomes(t, cases) {
			c := cases[i]
			if lines[c.line-1] = c.expr + arrow + got; got != c.want && !*rewriteCases {
				t.Errorf("%s:%d: %s\nPostgreSQL gives %s\n  the file has %s", path, c.line, c.expr, got, c.want)
			}
		}
		if *rewriteCases {
			if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o644); err != nil {
				t.Fatal(err)
			}
		}
	})
}

// TestInteropRandomExpressions expands the rules of testdata/grammar, in which
// <name> stands for one of that rule's alternatives, and {n} for a number below n.
func TestInteropRandomExpressions(t *testing.T) {
	rules := map[string][]string{}
	for line := range strings.Lines(string(must(os.ReadFile("testdata/grammar")))) {
		if name, alternatives, ok := strings.Cut(strings.TrimSuffix(line, "\n"), " = "); ok && name[0] != '#' {
			rules[name] = append(rules[name], strings.Split(alternatives, " ; ")...)
		}
	}
	random, hole := rand.New(rand.NewPCG(1, 2)), regexp.MustCompile(`<[a-z]+>|\{\d+}`)
	var expand func(string) string
	expand = func(name string) string {
		if name = name[1 : len(name)-1]; isDigit(name[0]) {
			return strconv.Itoa(random.IntN(must(strconv.Atoi(name))))
		}
		return hole.ReplaceAllStringFunc(rules[name][random.IntN(len(rules[name]))], expand)
	}
	cases := make([]testCase, *randomCases)
	for i := range cases {
		cases[i] = testCase{zone: expand("<zone>"), expr: expand("<expr>")}
	}
	for i, want := range newOracle(t).outcomes(t, cases) {
		if got := outcome(t, testEnv(t, cases[i].zone), cases[i].expr); !sameOutcome(got, want) {
			t.Errorf("in %s: %s\n got %s\nwant %s", cases[i].zone, cases[i].expr, got, want)
		}
	}
}
