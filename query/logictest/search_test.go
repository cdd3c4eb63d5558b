package logictest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestSearchesSkipGroupsAndKeepTheirAnswers(t *testing.T) {
	db := openDatabase(t)
	db.must("CREATE TABLE logs (n bigint, message text, path text, SORT KEY (n)) WITH (chunk_group_row_limit = 1000)")
	db.must(`INSERT INTO logs SELECT n, 'Request ' || n * 7919 %% 20000 || ' ended' || CASE n WHEN 4321 THEN ': Größe too BIG, retry_later' ELSE '' END,
		'/item/' || n * 7919 %% 20000 FROM generate_series(0, 19999) n; CHECKPOINT`)
	for condition, groups := range map[string]int64{
		"match(message, 'big GRÖSSE')":                      0,
		"match(message, 'later, größe')":                    1,
		"message = 'Request 7919 ended'":                    1,
		"message LIKE '% too BIG,%'":                        1,
		"message ILIKE 'request 7919 %'":                    1,
		"message ~ 'e too [A-Z]+,'":                         1,
		"message ~* '^request 7919 '":                       1,
		"path IN ('/item/7919', '/item/0')":                 1,
		"path = '/item/7919' OR match(message, 'retry')":    2,
		"message LIKE '%BIG%'":                              20,
		"path = '/item/7919' OR message NOT LIKE '% too %'": 20,
	} {
		sql := "SELECT count(*), sum(n) FROM logs WHERE " + condition
		got, err := db.query(oneWorker, sql)
		want, wantErr := db.query(noPruning, sql)
		if err != nil || wantErr != nil {
			t.Fatal(condition, err, wantErr)
		}
		if got.lines()[0] != want.lines()[0] || got.Stats.GroupsRead != groups || strings.HasPrefix(got.lines()[0], "0|") != (groups == 0) {
			t.Errorf("%s: %v from %d groups, want %v from %d", condition, got.lines(), got.Stats.GroupsRead, want.lines(), groups)
		}
	}
}

func TestNoPatternLosesARowToAFilter(t *testing.T) {
	r, db := rand.New(rand.NewPCG(1, 9)), openDatabase(t)
	pieces := []string{"a", "k", "Ab", "\u212a", "é", "É", "超", "7", " ", " ", "-", "—"}
	text := func(extra ...string) (s string) {
		for range 1 + r.IntN(5) {
			choices := slices.Concat(pieces, extra)
			s += choices[r.IntN(len(choices))]
		}
		return s
	}
	// Each group has few distinct texts, so that the filters have much to rule out.
	var rows []string
	for group := range 60 {
		rows = append(rows, fmt.Sprintf("(%d, '%s', 'x %[1]d')", group, text()))
	}
	db.must("CREATE TABLE t (n bigint, s text, SORT KEY (n)) WITH (chunk_group_row_limit = 1000)")
	db.must("INSERT INTO t SELECT n, CASE i WHEN 500 THEN s ELSE filler END FROM (VALUES %s) v(n, s, filler), generate_series(1, 1000) i; CHECKPOINT", strings.Join(rows, ", "))
	var skipped, matched int64
	for range 120 {
		for _, condition := range []string{
			fmt.Sprintf("match(s, '%s')", text()), fmt.Sprintf("s = '%s'", text()),
			fmt.Sprintf("s LIKE '%s'", text("%", "%", "%", "_")), fmt.Sprintf("s ILIKE '%%%s%%'", text("%", "_")),
			fmt.Sprintf("s ~ '%s'", text("^", "$", ".", "|", "(a )?")), fmt.Sprintf("s ~* '%s'", text("^", "$", ".")),
		} {
			got, err := db.query(oneWorker, "SELECT count(*) FROM t WHERE "+condition)
			want, wantErr := db.query(noPruning, "SELECT count(*) FROM t WHERE "+condition)
			if err != nil || wantErr != nil || got.lines()[0] != want.lines()[0] {
				t.Fatalf("%s: %v (%v), want %v (%v)", condition, got.lines(), err, want.lines(), wantErr)
			}
			if got.Stats.GroupsSkipped > 0 && got.lines()[0] != "0" {
				skipped, matched = skipped+got.Stats.GroupsSkipped, matched+1
			}
		}
	}
	if matched < 20 {
		t.Errorf("only %d searches both skipped groups (%d) and found rows", matched, skipped)
	}
}
