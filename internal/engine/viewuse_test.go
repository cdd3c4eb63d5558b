package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
)

// answerOf returns a query's columns and then its rows in order, or its error's code, and the view that answered.
func answerOf(t *testing.T, s *Session, sql string) (lines []string, view string) {
	t.Helper()
	var result recorder
	outcome, err := s.Exec(t.Context(), sql, nil, &result)
	if err != nil {
		return []string{fault.From(err).Code.Name}, ""
	}
	slices.Sort(result.rows)
	return append([]string{fmt.Sprint(result.columns)}, result.rows...), outcome.View
}

// sameButForRounding compares two rows.
func sameButForRounding(a, b string) bool {
	return a == b || slices.EqualFunc(strings.Fields(a), strings.Fields(b), func(a, b string) bool {
		x, errX := strconv.ParseFloat(a, 64)
		y, errY := strconv.ParseFloat(b, 64)
		return a == b || errX == nil && errY == nil && math.Abs(x-y) <= 1e-9*max(1, math.Abs(x))
	})
}

// withAndWithoutViews runs a query both ways, and returns its answer and the view that gave it.
func withAndWithoutViews(t *testing.T, s *Session, sql string) (lines []string, view string) {
	t.Helper()
	want, unwanted := answerOf(t, s, "SET enable_view_rewrite = off; "+sql)
	got, view := answerOf(t, s, "SET enable_view_rewrite = on; "+sql)
	if unwanted != "" || !slices.EqualFunc(got, want, sameButForRounding) {
		plan, _ := answerOf(t, s, "EXPLAIN "+sql)
		t.Fatalf("%s\nfrom %q: %.1500q\nfrom %q: %.1500q\n%s", sql, view, strings.Join(got, "; "), unwanted, strings.Join(want, "; "), strings.Join(plan, "\n"))
	}
	return got, view
}

func mustRun(t *testing.T, s *Session, sql string) {
	t.Helper()
	if _, err := s.Exec(t.Context(), sql, nil, Discard); err != nil {
		t.Fatalf("%.300s: %v", sql, err)
	}
}

const (
	usedTable = `CREATE TABLE t (time timestamptz NOT NULL, region text, host text, n bigint, x double precision);
		INSERT INTO t SELECT '2024-03-29'::timestamptz + i * interval '7 minutes', 'r' || i % 3, 'h' || i % 5, nullif(i % 7, 6), i % 11 - 5
		FROM generate_series(0, 999) i;`
	hourlyView = `CREATE MATERIALIZED VIEW hourly AS SELECT time_bucket('1 hour', time) AS hour, region,
		count(*) AS rows, avg(n) AS mean, sum(x) AS total, max(x) AS peak, stddev(x) AS spread, approx_percentile(x, 0.5) AS median FROM t GROUP BY 1, 2;`
)

func TestWhichViewAnswers(t *testing.T) {
	const within = " FROM t WHERE time >= '2024-03-29 03:20Z' AND time <= '2024-04-01 10:05Z'"
	for name, c := range map[string]struct {
		setup        string
		used, unused []string
	}{
		"hourly": {hourlyView, []string{
			"SELECT count(*) FROM t",
			"SELECT DISTINCT region FROM t",
			"SELECT sum(n), count(n), avg(x), count(x), var_pop(x), approx_percentile(x, 0.9), count(time), count(1)" + within,
			"SELECT date_trunc('month', time), upper(region), max(x)" + within + " AND region <> 'r1' GROUP BY 1, 2 HAVING count(*) > 1",
			"SELECT floor(extract(epoch FROM time) / 7200) * 7200, avg(n)" + within + " GROUP BY 1",
			"SELECT to_timestamp(floor(extract(epoch FROM time) / 7200) * 7200), avg(n)" + within + " GROUP BY 1",
			"SELECT time::date, extract(hour FROM time), count(*) FROM t GROUP BY 1, 2",
			"SELECT date_trunc('day', time, 'Europe/Berlin'), count(*) FROM t GROUP BY 1",
			"SELECT count(DISTINCT region), min(region), count(*) FILTER (WHERE region = 'r1')" + within,
			"SELECT count(*) FILTER (WHERE time < '2024-03-30Z') FROM t",
			"SELECT r, sum(y) FROM (SELECT region AS r, x AS y FROM t) s GROUP BY r",
			"WITH g AS (SELECT region, count(*) c FROM t GROUP BY 1) SELECT * FROM g a JOIN g b USING (c)",
			"SELECT count(*) FROM t WHERE time > (SELECT max(time) - interval '30 hours' FROM t)",
			"SELECT time_bucket_gapfill('2 hours', time), max(x)" + within + " GROUP BY 1",
			"SELECT count(*), max(x) FROM t WHERE region = 'none'",
		}, []string{
			"SELECT host, count(*) FROM t GROUP BY 1",
			"SELECT min(x) FROM t",
			"SELECT sum(x + 1) FROM t",
			"SELECT count(*) FROM t WHERE x > 0",
			"SELECT count(*) FILTER (WHERE x > 0) FROM t",
			"SELECT count(region) FROM t",
			"SELECT sum(DISTINCT x) FROM t",
			"SELECT max(time) FROM t",
			"SELECT count(*) FROM t WHERE random() < 2",
			"SELECT count(*) FROM t WHERE time >= '2024-03-29 03:20Z' AND time < '2024-03-29 04:50Z'",
			"SELECT count(*) FILTER (WHERE time < '2024-03-30 00:30Z') FROM t",
			"SELECT time_bucket('90 minutes', time), count(*) FROM t GROUP BY 1",
			"SELECT time_bucket('2 hours', time, interval '10 minutes'), count(*) FROM t GROUP BY 1",
			"SELECT date_trunc('day', time, 'Asia/Kolkata'), count(*) FROM t GROUP BY 1",
			"SELECT region, x FROM t",
		}},
		"filtered": {"CREATE MATERIALIZED VIEW filtered AS SELECT n, count(*) FROM t WHERE n > 1 AND host <> 'h1' GROUP BY 1", []string{
			"SELECT count(*) FROM t WHERE host <> 'h1' AND n >= 2",
			"SELECT count(*) FROM t WHERE host <> 'h1' AND n IN (2, 4)",
		}, []string{
			"SELECT count(*) FROM t WHERE host <> 'h1' AND n >= 1",
			"SELECT count(*) FROM t WHERE host = 'h2' AND n > 1",
			"SELECT count(*) FROM t WHERE n > 1",
		}},
		"signs": {"UPDATE t SET x = '-0' WHERE x = 0 AND n = 1; CREATE MATERIALIZED VIEW signs AS SELECT x, count(*) FROM t GROUP BY 1",
			[]string{"SELECT count(*) FROM t WHERE x >= 0"}, []string{"SELECT x::text, count(*) FROM t GROUP BY 1"}},
		"berlin": {"SET TIME ZONE 'Europe/Berlin'; CREATE MATERIALIZED VIEW berlin AS SELECT date_trunc('day', time), count(*) FROM t GROUP BY 1; RESET timezone",
			[]string{"SELECT count(*) FROM t WHERE time > '2024-03-29 12:00Z'", "SELECT date_trunc('month', time, 'Europe/Berlin'), count(*) FROM t GROUP BY 1"},
			[]string{"SELECT date_trunc('day', time), count(*) FROM t GROUP BY 1", "SELECT time::date, count(*) FROM t GROUP BY 1"}},
		"fragile": {"CREATE MATERIALIZED VIEW fragile AS SELECT region, count(*), sum(1 / (n + 1)) FROM t GROUP BY 1; INSERT INTO t (time, n) VALUES (now(), -1)",
			nil, []string{"SELECT count(*) FROM t", "SELECT sum(1 / (n + 1)) FROM t"}},
		"joined": {"CREATE TABLE d AS SELECT 'r' || i % 2 AS r, i AS w FROM generate_series(0, 2) i; " + strings.Replace(hourlyView, "hourly", "joined", 1), []string{
			"SELECT w, count(*), avg(n), max(x) FROM t JOIN d ON region = r GROUP BY 1",
			"SELECT date_trunc('day', time), r, sum(x), max(w), count(DISTINCT w) FROM d JOIN t ON region = r WHERE time > '2024-03-29 03:20Z' AND time < '2024-04-01 10:05Z' GROUP BY 1, 2",
			"SELECT w, count(*) FILTER (WHERE w > 0) FROM t LEFT JOIN d ON region = r GROUP BY 1",
			"SELECT count(*), sum(x) FROM t JOIN d ON region = r JOIN d e ON e.w >= d.w",
			"SELECT count(*), sum(x) FROM t JOIN d ON region = r || '0'",
			"SELECT count(*) FROM t WHERE region IN (SELECT r FROM d)",
		}, []string{
			"SELECT sum(w) FROM t JOIN d ON region = r",
			"SELECT sum(x * w) FROM t JOIN d ON region = r",
			"SELECT count(*) FROM t JOIN d ON host = r",
			"SELECT count(*) FROM d LEFT JOIN t ON region = r || w",
			"SELECT count(*) FROM d FULL JOIN t ON region = r",
			"SELECT 2 / (2 - right(region, 1)::int), count(*) FROM t JOIN d ON region = r GROUP BY 1",
		}},
		"labels": {`ALTER TABLE t ADD j jsonb; UPDATE t SET j = ('{"a": ' || CASE WHEN x > 0 THEN '1.0' ELSE '1' END || '}')::jsonb;
			CREATE MATERIALIZED VIEW labels AS SELECT j, count(*) FROM t GROUP BY 1`, []string{"SELECT j ->> 'a', count(*) FROM t GROUP BY 1"}, nil},
		"paused":   {hourlyView + "REFRESH MATERIALIZED VIEW hourly WITH NO DATA", nil, []string{"SELECT count(*) FROM t"}},
		"snapshot": {"CREATE MATERIALIZED VIEW snapshot WITH (incremental = false) AS SELECT count(*) FROM t", nil, []string{"SELECT count(*) FROM t"}},
		"coarse": {hourlyView + "CREATE MATERIALIZED VIEW coarse AS SELECT region, count(*) FROM t GROUP BY 1",
			[]string{"SELECT region, count(*) FROM t GROUP BY 1"}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t, Config{}).NewSession(false)
			mustRun(t, s, usedTable+c.setup)
			for i, sql := range slices.Concat(c.used, c.unused) {
				want := name
				if i >= len(c.used) {
					want = ""
				}
				if answer, view := withAndWithoutViews(t, s, sql); view != want || len(answer) < 2 && name != "fragile" {
					t.Errorf("%s\nanswered by %q, not %q: %.200q", sql, view, want, answer)
				}
			}
		})
	}
}

func TestUseOfViewsIsShown(t *testing.T) {
	s := open(t, Config{}).NewSession(false)
	mustRun(t, s, usedTable+hourlyView)
	if plan, _ := answerOf(t, s, "EXPLAIN SELECT count(*) FROM t"); !strings.Contains(strings.Join(plan, "\n"), "hourly") {
		t.Errorf("the plan does not name the view: %q", plan)
	}
	script(t, s,
		"SELECT answered FROM system.views", "0",
		"SELECT count(*) FROM t; SELECT max(x) FROM t; SELECT min(x) FROM t; SELECT answered FROM system.views", "2",
	)
}

// randomUse makes views, writes and queries that are likely to fit each other.
type randomUse struct {
	*rand.Rand
	// The rows lie around these times, at which some of the zones jump.
	moments []time.Time
}

var (
	useZones   = []string{"UTC", "UTC", "UTC", "Europe/Berlin", "Europe/Berlin", "Asia/Kolkata", "America/Havana", "Australia/Lord_Howe", "America/St_Johns", "UTC+3"}
	useBuckets = []string{
		"time_bucket('15 minutes', time)", "time_bucket('30 minutes', time)", "time_bucket('1 hour', time)", "date_trunc('hour', time)",
		"floor(extract(epoch FROM time) / 1800) * 1800", "date_trunc('day', time)", "time_bucket('1 hour', time, interval '15 minutes')",
		"time_bucket('1 hour', time, 'Europe/Berlin')", "date_trunc('month', time)",
		"time_bucket('1 day', time)", "time_bucket('7 hours', time)", "floor(extract(epoch FROM time) / 25200) * 25200", "date_trunc('week', time)",
		"time_bucket('3 months', time)", "time_bucket('1 day', time, 'America/Havana')", "date_bin('90 minutes', time, '2001-01-01 00:30Z')",
		"time::date", "extract(hour FROM time)", "extract(dow FROM time)", "date_trunc('year', time)",
	}
	useKeys    = []string{"region", "host", "n", "n % 2", "upper(region)", "time_bucket(2, n)"}
	useFilters = []string{
		"region = 'r1'", "region IN ('r0', 'r1')", "region <> 'r2'", "n > 1", "n >= 1", "n < 4", "n IS NOT NULL",
		"region IS NULL", "x > 0", "(host = 'h1' OR region = 'r0')", "host NOT IN ('h1', 'h2')", "n = 2", "time IS NOT NULL", "n <= 4",
	}
	// The calls in one list can mostly be had from the first.
	useCalls = [][]string{
		{"count(*)", "count(1)", "count(*) FILTER (WHERE region = 'r1')"},
		{"avg(n)", "sum(n)", "count(n)", "sum(12 / n) FILTER (WHERE n <> 0)"},
		{"sum(x)", "avg(x)", "count(x)", "avg(x) FILTER (WHERE host > 'h1')"},
		{"stddev(x)", "var_pop(x)", "count(x)"},
		{"max(x)", "max(region)", "count(DISTINCT region)", "sum(DISTINCT n) FILTER (WHERE region <> 'r0')"},
		{"count(DISTINCT host)", "approx_count_distinct(host)", "min(host)"},
		{"last(x, time)"},
		{"approx_percentile(x, 0.5)", "approx_percentile(x, 0.9)"},
		{"sum(n) FILTER (WHERE x > 0)", "count(n) FILTER (WHERE x > 0)"},
	}
)

// aggregateQuery is the parts of a query.
type aggregateQuery struct {
	keys, filters []string
	calls         [][]string
}

func (r randomUse) one(of []string) string { return of[r.IntN(len(of))] }

func someOf[T any](r randomUse, of []T, chance float64) []T {
	return slices.DeleteFunc(slices.Clone(of), func(T) bool { return r.Float64() >= chance })
}

func (r randomUse) time() string {
	unit := []time.Duration{time.Second, 15 * time.Minute, time.Hour}[r.IntN(3)]
	reach := []time.Duration{3 * time.Hour, 50 * time.Hour}[r.IntN(2)]
	at := r.moments[r.IntN(len(r.moments))].Add(time.Duration(r.Int64N(int64(2*reach))) - reach)
	return "'" + at.Truncate(unit).Format(time.RFC3339) + "'"
}

func (r randomUse) orNull(value any) string {
	if r.IntN(12) == 0 {
		return "NULL"
	}
	return fmt.Sprint(value)
}

func (r randomUse) write() string {
	switch r.IntN(8) {
	case 0:
		return fmt.Sprintf("DELETE FROM t WHERE %s AND time < %s", r.one(useFilters), r.time())
	case 1:
		return fmt.Sprintf("UPDATE t SET x = x + 1, region = 'r%d', time = time + interval '20 minutes' WHERE %s", r.IntN(3), r.one(useFilters))
	}
	rows := make([]string, 60)
	for i := range rows {
		rows[i] = fmt.Sprintf("(%s, %s, 'h%d', %s, %s)", r.orNull(r.time()), r.orNull(fmt.Sprintf("'r%d'", r.IntN(3))), r.IntN(4), r.orNull(r.IntN(6)), r.orNull(float64(r.IntN(80)-20)/4))
	}
	return "INSERT INTO t VALUES " + strings.Join(rows, ", ")
}

func (r randomUse) view() aggregateQuery {
	v := aggregateQuery{keys: someOf(r, useKeys, 0.4), filters: someOf(r, useFilters, 0.04), calls: append(someOf(r, useCalls[1:], 0.5), useCalls[0])}
	if r.IntN(8) > 0 {
		v.keys = append(v.keys, r.one(useBuckets[:9]))
	}
	return v
}

// near returns a query that a view can often answer, and often just cannot.
func (r randomUse) near(view aggregateQuery) aggregateQuery {
	q := aggregateQuery{
		keys:    slices.Concat(someOf(r, view.keys, 0.3), someOf(r, useKeys, 0.03), someOf(r, useBuckets, 0.04)),
		filters: slices.Concat(someOf(r, view.filters, 0.8), someOf(r, useFilters, 0.04)),
	}
	for _, calls := range slices.Concat(someOf(r, view.calls, 0.3), someOf(r, useCalls, 0.02)) {
		q.calls = append(q.calls, []string{r.one(calls)})
	}
	for _, op := range someOf(r, []string{">=", ">", "<", "<="}, 0.25) {
		q.filters = append(q.filters, "time "+op+" "+r.time())
	}
	if len(q.keys)+len(q.calls) == 0 {
		q.calls = useCalls[:1]
	}
	return q
}

func (q aggregateQuery) String() string {
	items := slices.Clone(q.keys)
	for _, calls := range q.calls {
		items = append(items, calls[0])
	}
	for i := range items {
		items[i] += fmt.Sprint(" AS c", i)
	}
	sql := "SELECT " + strings.Join(items, ", ") + " FROM t WHERE " + strings.Join(append([]string{"true"}, q.filters...), " AND ")
	if len(q.keys) > 0 {
		sql += " GROUP BY " + strings.Join(q.keys, ", ")
	}
	return sql
}

func TestAnOrOfRangesSelectsAsAnyOtherOr(t *testing.T) {
	s := open(t, Config{}).NewSession(false)
	mustRun(t, s, usedTable+"CHECKPOINT; INSERT INTO t SELECT * FROM t")
	for _, or := range []string{
		"n >= 4 OR n < 1", "n < 3 OR n > 1", "n = 5 OR n > 0 AND n < 3 OR n = 0", "n > 3 AND n < 2 OR n = 1",
		"time > '2024-04-01' OR time >= '2024-03-29 03:00Z' AND time < '2024-03-30'",
	} {
		const query = "SELECT count(*), string_agg(x::text, '') FROM t WHERE x <> 2 AND (%s)"
		got, _ := answerOf(t, s, fmt.Sprintf(query, or))
		if want, _ := answerOf(t, s, fmt.Sprintf(query, or+" OR x > 99")); !slices.Equal(got, want) || len(got) != 2 {
			t.Errorf("%s: got %.200q, want %.200q", or, got, want)
		}
	}
}

func TestViewsNeverChangeAnAnswer(t *testing.T) {
	const seeds, steps, queriesPerStep = 12, 8, 25
	var moments []time.Time
	for _, text := range strings.Fields("2024-03-31T01 2024-10-27T01 2024-11-03T05 2024-10-05T15 2006-10-29T02 1893-03-31T23 1970-01-01T00") {
		at, err := time.Parse("2006-01-02T15", text)
		if err != nil {
			t.Fatal(err)
		}
		moments = append(moments, at)
	}
	var answered, withEdges int
	for seed := range uint64(seeds) {
		r, s := randomUse{rand.New(rand.NewPCG(seed, 6)), moments}, open(t, Config{}).NewSession(false)
		zone := r.one(useZones)
		mustRun(t, s, "CREATE TABLE t (time timestamptz, region text, host text, n bigint, x double precision); SET TIME ZONE '"+zone+"'")
		var views []aggregateQuery
		for step := range steps {
			if step%2 == 0 {
				views = append(views, r.view())
				mustRun(t, s, fmt.Sprintf("SET TIME ZONE '%s'; CREATE MATERIALIZED VIEW v%d AS %s", zone, step, views[len(views)-1]))
			}
			mustRun(t, s, r.write()+r.one([]string{"", "; CHECKPOINT", "; CHECKPOINT; VACUUM FULL"}))
			ending := r.one([]string{"", "", "COMMIT", "ROLLBACK"})
			if ending != "" {
				mustRun(t, s, "BEGIN; "+r.write()+"; "+r.write())
			}
			for range queriesPerStep {
				q := r.near(views[r.IntN(len(views))])
				mustRun(t, s, "SET TIME ZONE '"+r.one([]string{zone, zone, r.one(useZones)})+"'")
				joined := "t " + r.one([]string{"JOIN", "LEFT JOIN", "RIGHT JOIN"}) + " (VALUES ('r0'), ('r0'), ('r1'), ('none')) d(r) ON r = region WHERE"
				if r.IntN(4) == 0 {
					withAndWithoutViews(t, s, strings.Replace(q.String(), "FROM t WHERE", "FROM "+joined, 1))
				}
				answer, view := withAndWithoutViews(t, s, q.String())
				if !strings.HasPrefix(answer[0], "[") {
					t.Fatalf("%s: %s", q, answer[0])
				}
				if view != "" && len(answer) > 1 {
					answered++
					if plan, _ := answerOf(t, s, "EXPLAIN "+q.String()); strings.Contains(strings.Join(plan, "\n"), "Append") {
						withEdges++
					}
				}
			}
			if ending != "" {
				mustRun(t, s, ending)
			}
		}
	}
	const queries = seeds * steps * queriesPerStep
	t.Logf("views answered %d of %d queries, %d of them with edges", answered, queries, withEdges)
	if answered < queries/4 || withEdges < queries/10 {
		t.Error("that is too few to prove much")
	}
}

func TestHistoryOfAViewAnswersOnlyByName(t *testing.T) {
	s := open(t, Config{}).NewSession(false)
	mustRun(t, s, `CREATE TABLE t (time timestamptz NOT NULL, n bigint);
		INSERT INTO t SELECT now() - i * interval '1 day' - interval '1 hour', 1 FROM generate_series(0, 9) i; CHECKPOINT;
		CREATE MATERIALIZED VIEW daily WITH (retention = '1 year') AS SELECT time_bucket('1 day', time) AS day, sum(n) AS n FROM t GROUP BY 1;
		ALTER TABLE t SET (retention = '3 days')`)
	withAndWithoutViews(t, s, "SELECT sum(n) FROM t")
	mustRun(t, s, "VACUUM")
	if answer, view := withAndWithoutViews(t, s, "SELECT sum(n) FROM t"); answer[1] != "3" || view != "daily" {
		t.Errorf("%q from %q", answer, view)
	}
	script(t, s, "SELECT (SELECT sum(n) FROM t), (SELECT sum(n) FROM daily)", "3 10")
}

func TestViewsFollowTheirTableWhileTheyAnswer(t *testing.T) {
	e := open(t, Config{})
	s := e.NewSession(false)
	for i, line := range []string{"m,k=a v=1i 1", "m,k=a v=2i 1", "m,k=b v=0.5 2", "m,k=b,other=c v=4,w=1 3"} {
		if _, err := e.WriteLines(t.Context(), []byte(line), LineOptions{}); err != nil {
			t.Fatal(err)
		}
		if i == 0 {
			mustRun(t, s, "CREATE MATERIALIZED VIEW v AS SELECT k, sum(v) FROM m GROUP BY 1")
		}
		if _, view := withAndWithoutViews(t, s, "SELECT avg(v), sum(v), count(v) FROM m"); view != "v" {
			t.Errorf("after %s: answered by %q", line, view)
		}
	}
	script(t, s,
		"BEGIN; TRUNCATE m; SELECT count(v) FROM m", "0",
		"ROLLBACK; SELECT count(v) FROM m", "3",
		"DROP MATERIALIZED VIEW v; SELECT count(v) FROM m", "3",
	)
}
