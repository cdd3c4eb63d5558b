package engine

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
)

func TestLargeResultsOfFunctionsAreRefused(t *testing.T) {
	const rows = " FROM generate_series(1, 8192) g(n)"
	var wide []string
	for i := range 16 {
		wide = append(wide, fmt.Sprintf("max(lpad(n::text, %d))", 200+i))
	}
	script(t, open(t, Config{MemoryLimit: 64 << 20}).NewSession(false),
		"SELECT max(length(repeat(n::text, 1000)))"+rows, "limit_exceeded",
		"SELECT length(repeat('x', 20000000))", "limit_exceeded",
		"SELECT "+strings.Join(wide, ", ")+rows, "out_of_memory",
		"SELECT max(length(lpad(n::text, 200)))"+rows, "200",
	)
}

func TestLongStatementsAreCharged(t *testing.T) {
	e := open(t, Config{MemoryLimit: 32 << 20})
	s := e.NewSession(false)
	either := func(terms int) string {
		return "SELECT count(*) FROM t WHERE " + strings.Repeat("a = b OR ", terms) + "a < 0"
	}
	script(t, s, "CREATE TABLE t AS SELECT n AS a, -n AS b FROM generate_series(1, 8192) g(n); SELECT 1", "1", either(100), "0")
	if _, err := s.Parse(either(100_000)); !fault.OutOfMemory.Is(err) {
		t.Errorf("the tree: %v", err)
	}
	statements, err := s.Parse(either(10_000))
	succeed(t, err)
	if _, err := s.Describe(statements[0], nil); !fault.OutOfMemory.Is(err) {
		t.Errorf("the plan: %v", err)
	}
	script(t, s,
		either(3000), "out_of_memory", // the compiled nodes
		"SELECT max(greatest("+strings.Repeat("a + b, ", 500)+"a)) FROM t", "out_of_memory", // their vectors
	)
	if used := e.memory.Used(); used != 0 {
		t.Errorf("%d bytes are still charged", used)
	}
}

func TestEverNewSeriesStayWithinTheirShare(t *testing.T) {
	const limit, rounds, series = 4 << 20, 20, 5000
	e := open(t, Config{MemoryLimit: limit})
	s := e.NewSession(false)
	// All at one time, so that each write must rule out every segment. The second pass replaces every row.
	for pass := range 2 {
		for round := range rounds {
			var body []byte
			for i := range series {
				body = fmt.Appendf(body, "m,id=%d v=%di 1700000000000000000\n", i*rounds+round, pass)
			}
			if _, err := e.WriteLines(t.Context(), body, LineOptions{}); err != nil {
				t.Fatal(err)
			}
			if pass == 0 {
				script(t, s, "CHECKPOINT; SELECT 1", "1")
			}
			// One stretch of all the series may be kept beyond the share, which is a sixteenth.
			if kept := e.Metrics().Store.KeptBytes; pass == 0 && kept > limit/16+4*rounds*series || kept > 32*rounds*series {
				t.Fatalf("segments keep %d bytes in round %d of pass %d", kept, round, pass)
			}
		}
	}
	script(t, s, "SELECT count(*), sum(v) FROM m", fmt.Sprint(rounds*series, rounds*series))
}
