package logictest

import (
	"strings"
	"testing"
)

func TestIndexesSkipGroups(t *testing.T) {
	db := openDatabase(t)
	// Every one of the 50 groups spans nearly all values of a and b.
	db.must(`CREATE TABLE t (id bigint PRIMARY KEY, a bigint, b float) WITH (chunk_group_row_limit = 100);
		INSERT INTO t SELECT g, g %% 100 * 50 + g / 100, g %% 100 * 50 + g / 100 FROM generate_series(0, 4999) g; CHECKPOINT`)
	check := func(condition, want string, groups int64) {
		t.Helper()
		r, err := db.query(oneWorker, "SELECT id FROM t WHERE "+condition)
		if got := strings.Join(r.lines(), " "); err != nil || got != want || r.Stats.GroupsRead != groups {
			t.Errorf("%s: got %q from %d groups (%v), want %q from %d", condition, got, r.Stats.GroupsRead, err, want, groups)
		}
	}
	check("a = 2507", "750", 50)
	db.must("CREATE INDEX ON t (a); CREATE INDEX ON t USING hash (b)")
	check("a = 2507", "750", 1)
	check("a BETWEEN 2507 AND 2509", "750 850 950", 3)
	check("b = 2507", "750", 1)
	check("b IN (2507, 2508)", "750 850", 2)
	db.must("DELETE FROM t WHERE a = 2508")
	check("a BETWEEN 2507 AND 2509", "750 950", 3)
}
