package engine

import (
	"fmt"
	"sync"
	"testing"
)

func TestARepeatedQuerySeesEveryChange(t *testing.T) {
	s := open(t, Config{}).NewSession(false)
	const query = "SELECT k, sum(n) FROM t GROUP BY k ORDER BY k"
	for _, step := range []struct{ change, want, view string }{
		{"CREATE TABLE t (k text, n int); INSERT INTO t VALUES ('a', 1)", "a 1", ""},
		{"INSERT INTO t VALUES ('a', 2)", "a 3", ""},
		{"CREATE MATERIALIZED VIEW v AS SELECT k, sum(n) FROM t GROUP BY k", "a 3", "v"},
		{"INSERT INTO t VALUES ('a', 4)", "a 7", "v"},
		{"SET enable_view_rewrite = off", "a 7", ""},
		{"RESET ALL; BEGIN; UPDATE t SET n = 0 WHERE n = 4", "a 3", "v"},
		{"ROLLBACK; CHECKPOINT", "a 7", "v"},
		{"REFRESH MATERIALIZED VIEW v WITH NO DATA", "a 7", ""},
		{"DROP TABLE t CASCADE; CREATE TABLE t (n float, k int); INSERT INTO t VALUES (0.5, 9)", "9 0.5", ""},
	} {
		_, err := s.Exec(t.Context(), step.change, nil, Discard)
		succeed(t, err)
		for range 3 {
			script(t, s, query, step.want)
		}
		if outcome, err := s.Exec(t.Context(), query, nil, Discard); err != nil || outcome.View != step.view {
			t.Errorf("after %s: answered by %q (%v), want %q", step.change, outcome.View, err, step.view)
		}
	}
	script(t, s, "DROP TABLE t", "DROP TABLE 0", query, "unknown_table")
}

func TestSessionsShareAPlan(t *testing.T) {
	e := open(t, Config{})
	script(t, e.NewSession(false), "CREATE TABLE t AS SELECT n, n % 3 AS k FROM generate_series(1, 99) n; SELECT 1", "1")
	const query = `SELECT k, max(r), count(DISTINCT n) FROM (SELECT a.k, a.n, rank() OVER (PARTITION BY a.k ORDER BY a.n) r
		FROM t a JOIN t b ON a.n = b.n + 3 WHERE b.n::text ~ '^[0-9]' AND b.k IN (0, 1)) x GROUP BY k ORDER BY k LIMIT 5`
	var sessions sync.WaitGroup
	for range 4 {
		sessions.Go(func() {
			for range 20 {
				script(t, e.NewSession(true), query, "0 32 32; 1 32 32")
			}
		})
	}
	sessions.Wait()
}

func TestKnownTextsKeepToTheirBudget(t *testing.T) {
	const limit = 64 << 20
	e := open(t, Config{MemoryLimit: limit})
	for i := range 2000 {
		script(t, e.NewSession(true), fmt.Sprint("SELECT ", i/3), fmt.Sprint(i/3))
	}
	texts := 0
	e.known.byText.Range(func(_, _ any) bool { texts++; return true })
	if bytes := e.known.budget.Bytes(); bytes > limit/knownShare || texts == 0 || texts > 100 {
		t.Errorf("%d texts and their plans take %d bytes", texts, bytes)
	}
}
