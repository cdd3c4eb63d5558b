package logictest

import (
	"strings"
	"testing"
)

func openReadingsAndHosts(t *testing.T) *database {
	db := openReadings(t)
	db.must(`CREATE TABLE hosts (host text, rack bigint, first bigint, hour timestamptz);
		INSERT INTO hosts VALUES ('h1', 1, 105, '1970-01-01 01:00'), ('h3', 2, 795, '1970-01-01 01:00'), (NULL, 3, NULL, NULL)`)
	return db
}

func TestJoinKeysPruneTheOtherSide(t *testing.T) {
	db := openReadingsAndHosts(t)
	for _, c := range []struct {
		sql, want string
		groups    int64 // of readings
	}{
		{"SELECT max(n) FROM readings JOIN hosts USING (host) WHERE rack = 1", "599", 20},
		{"SELECT max(n) FROM readings JOIN hosts USING (host) WHERE rack = 3", "NULL", 0},
		{"SELECT max(n) FROM hosts LEFT JOIN readings USING (host)", "799", 40},
		{"SELECT max(n) FROM readings LEFT JOIN hosts USING (host) WHERE rack IS NULL", "699", 80},
		{"SELECT max(n) FROM readings r JOIN hosts h ON upper(r.host) = upper(h.host)", "799", 40},
		{"SELECT max(note) FROM readings WHERE n IN (SELECT first FROM hosts)", "note 795", 2},
		{"SELECT min(n) FROM readings JOIN hosts ON date_trunc('hour', time) = hour", "400", 40},
		{"SELECT min(n) FROM readings JOIN generate_series(760, 810) i ON n = i", "760", 4},
		{"SELECT max(m) FROM (SELECT host, max(n + 1) AS m FROM readings GROUP BY host) r JOIN hosts USING (host) WHERE rack = 1", "600", 20},
		{"SELECT max(m) FROM (SELECT date_trunc('hour', time) AS hour, min(n + 1) AS m FROM readings GROUP BY 1) r JOIN hosts USING (hour)", "401", 40},
		{"SELECT (SELECT max(n + 1) FROM readings r WHERE r.host = h.host) FROM hosts h WHERE rack = 2", "800", 20},
	} {
		for setting, groups := range map[int]int64{oneWorker: c.groups, noPruning: 80} {
			r, err := db.query(setting, c.sql)
			if err != nil {
				t.Fatalf("%s: %v", c.sql, err)
			}
			// hosts is one chunk group, which a plan may read twice.
			if got, more := strings.Join(r.lines(), " "), r.Stats.GroupsRead-groups; got != c.want || more < 0 || more > 2 {
				t.Errorf("%s; %s:\ngot %q with %+v\nwant %q from %d groups", settings[setting], c.sql, got, r.Stats, c.want, groups)
			}
		}
	}
}

func TestExplainAnalyzeShowsJoinFilters(t *testing.T) {
	got := strings.Join(openReadingsAndHosts(t).must("EXPLAIN ANALYZE SELECT n FROM readings JOIN hosts USING (host)").lines(), "\n")
	for _, want := range []string{"Held: 3 rows with 2 keys", "Join filter: host IN ('h1', 'h3')", "Chunk groups: 40 read, 40 skipped"} {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in\n%s", want, got)
		}
	}
}

func TestLargeJoins(t *testing.T) {
	db := openDatabase(t)
	for sql, want := range map[string]string{
		// Scattered keys, enough for the table to split while it is built.
		`SELECT count(*), count(a), count(b), sum(a - b) FROM generate_series(1, 600000) a
			FULL JOIN generate_series(50001, 650000) b ON a * a * 7 = b * b * 7`: "650000|600000|600000|0",
		"SELECT count(*), sum(a * b) FROM generate_series(1, 9000) a, generate_series(1, 100) b":                     "900000|204547725000",
		"SELECT count(*) FROM (SELECT 1 FROM generate_series(1, 1e15::bigint) a, generate_series(1, 9) b LIMIT 5) s": "5",
	} {
		for setting := range settings {
			if r, err := db.query(setting, sql); err != nil || r.lines()[0] != want {
				t.Errorf("%s; %s: got %v, %v; want %s", settings[setting], sql, r.lines(), err, want)
			}
		}
	}
}

func TestSeriesFollowTheSessionsClock(t *testing.T) {
	r := openDatabase(t).must(`SET TIME ZONE 'Europe/Berlin';
		SELECT * FROM generate_series(TIMESTAMPTZ '2024-03-30 12:00', '2024-04-01 12:00', '1 day')`)
	if got, want := strings.Join(r.lines(), ", "), "2024-03-30 11:00:00+00, 2024-03-31 10:00:00+00, 2024-04-01 10:00:00+00"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
