package plan

import (
	"slices"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/keep"
	"github.com/ingestd/ingestd/query/sql"
)

// isKept reports whether a text's plan, once it has been asked for twice, serves again after a change.
func isKept(t *testing.T, text string, change func(*Env)) bool {
	t.Helper()
	statements, err := sql.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	env, memo := testEnv(t), NewMemo(statements[0], keep.NewBudget(1<<20))
	env.Params, env.Rows = nil, func(*catalog.Table) int64 { return 1000 }
	var roots [3]Node
	for i := range roots {
		if i == 2 {
			change(&env)
		}
		bound, err := memo.Bind(env)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		roots[i] = bound.(*Query).Root
	}
	return roots[1] == roots[2]
}

func TestAPlanIsKeptOnlyIfItsTextMeansTheSameLater(t *testing.T) {
	for text, want := range map[string]bool{
		"SELECT host, avg(value) FROM cpu WHERE time > '2024-01-01' GROUP BY 1": true,
		"SELECT age(time, local) FROM cpu":                                      true,
		"SELECT age(time) FROM cpu":                                             false,
		"SELECT * FROM cpu WHERE time > now() - interval '1 hour'":              false,
		"SELECT * FROM cpu WHERE day = 'today'":                                 false,
		"SELECT date_trunc('day', 'now'::timestamptz)":                          false,
		"SELECT statement_timestamp()":                                          false,
		"SELECT host::date FROM cpu":                                            false,
		"SELECT ARRAY[host]::date[] FROM cpu":                                   false,
		"VALUES (random()), (1)":                                                false,
		"SELECT * FROM cpu WHERE n = (SELECT max(n) FROM cpu)":                  false,
		"SELECT repeat('x', 1000000)":                                           false,
	} {
		if got := isKept(t, text, func(*Env) {}); got != want {
			t.Errorf("%s: kept is %v", text, got)
		}
	}
}

func TestAPlanIsKeptOnlyWhileItsPremisesHold(t *testing.T) {
	rows := func(n int64) func(*Env) {
		return func(e *Env) { e.Rows = func(*catalog.Table) int64 { return n } }
	}
	alter := func(table int) func(*Env) {
		return func(e *Env) {
			tables := slices.Clone(e.Catalog.(tableList))
			tables[table], e.Catalog = tables[table].Clone(), tables
		}
	}
	for name, c := range map[string]struct {
		change func(*Env)
		want   bool
	}{
		"a few more rows":  {rows(1200), true},
		"many more rows":   {rows(2000), false},
		"many fewer rows":  {rows(0), false},
		"its table":        {alter(1), false},
		"another table":    {alter(2), true},
		"the zone":         {func(e *Env) { e.Zone = time.FixedZone("east", 3600) }, false},
		"the use of views": {func(e *Env) { e.Views = new(ViewCache) }, false},
	} {
		if got := isKept(t, "SELECT count(*) FROM cpu JOIN logs USING (time)", c.change); got != c.want {
			t.Errorf("after a change of %s, kept is %v", name, got)
		}
	}
}
