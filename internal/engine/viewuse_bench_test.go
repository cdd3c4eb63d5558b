package engine

import (
	"fmt"
	"testing"
)

// BenchmarkAnswerFromView shows the fixed cost of a dashboard's query, on a table with three views.
func BenchmarkAnswerFromView(b *testing.B) {
	const query = "SELECT time_bucket('1 hour', time), %s, avg(n), max(n) FROM t GROUP BY 1, 2"
	e, err := Open(Config{Dir: b.TempDir()})
	if err != nil {
		b.Fatal(err)
	}
	s := e.NewSession(false)
	run := func(sql string) {
		if _, err := s.Exec(b.Context(), sql, nil, Discard); err != nil {
			b.Fatal(err)
		}
	}
	run(usedTable + "CHECKPOINT; DELETE FROM t WHERE time > '2024-03-30 12:00Z'")
	for _, key := range []string{"region", "host", "x"} {
		run("CREATE MATERIALIZED VIEW by_" + key + " AS " + fmt.Sprintf(query, key))
	}
	b.ReportAllocs()
	for b.Loop() {
		run(fmt.Sprintf(query, "region") + " ORDER BY 1, 2")
	}
	if err := e.Close(); err != nil {
		b.Fatal(err)
	}
}
