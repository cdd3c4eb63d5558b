package engine

import (
	"fmt"
	"strings"
	"testing"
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
