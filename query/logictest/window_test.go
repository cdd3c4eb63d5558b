package logictest

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
)

// windowRow is a row of the table that windows are tested on. Below 0, key and value are NULL.
type windowRow struct{ id, part, key, value int }

// windowModel is a window over such rows, computed from its definition.
type windowModel struct {
	descending, nullsFirst bool
	unit, exclude          string
	start, end             int // rows, groups or keys from the current row
	filtered               bool
}

const unbounded = 1000

func randomWindow(rng *rand.Rand) windowModel {
	w := windowModel{
		descending: rng.IntN(2) == 0, nullsFirst: rng.IntN(2) == 0, filtered: rng.IntN(3) == 0,
		unit:    []string{"ROWS", "RANGE", "GROUPS"}[rng.IntN(3)],
		exclude: []string{"CURRENT ROW", "GROUP", "TIES", "NO OTHERS"}[min(rng.IntN(9), 3)],
		start:   []int{-unbounded, -9, -2, -1, 0, 1, 3}[rng.IntN(7)],
		end:     []int{-3, -1, 0, 1, 2, 9, unbounded}[rng.IntN(7)],
	}
	if cmp.Compare(w.start, 0) > cmp.Compare(w.end, 0) {
		w.start, w.end = w.end, w.start
	}
	return w
}

func (w windowModel) sql() string {
	bound := func(n int) string {
		distance := strings.Replace(fmt.Sprint(max(n, -n)), fmt.Sprint(unbounded), "UNBOUNDED", 1)
		return []string{distance + " PRECEDING", "CURRENT ROW", distance + " FOLLOWING"}[cmp.Compare(n, 0)+1]
	}
	order := "k" + map[bool]string{true: " DESC"}[w.descending] + map[bool]string{true: " NULLS FIRST", false: " NULLS LAST"}[w.nullsFirst]
	if w.unit == "ROWS" {
		order += ", id"
	}
	calls := strings.ReplaceAll("count(*) @, sum(v) @, sum(v::float8) @, max(v) @, min(v::text) @, sum(v::numeric(30)) @",
		"@", map[bool]string{true: "FILTER (WHERE id % 3 > 0)"}[w.filtered]+" OVER w")
	if w.unit == "ROWS" {
		calls += ", string_agg(v::text, '') OVER w, nth_value(id, 2) OVER w, last_value(id) OVER w"
	}
	return fmt.Sprintf("SELECT rank() OVER w, %s FROM t WINDOW w AS (PARTITION BY p ORDER BY %s %s BETWEEN %s AND %s EXCLUDE %s) ORDER BY id",
		calls, order, w.unit, bound(w.start), bound(w.end), w.exclude)
}

// position puts a key on a line, with NULL far from all others.
func (w windowModel) position(r windowRow) int {
	switch {
	case r.key < 0 && w.nullsFirst:
		return -unbounded / 4
	case r.key < 0:
		return unbounded / 4
	case w.descending:
		return -r.key
	}
	return r.key
}

func (w windowModel) compare(a, b windowRow) int {
	if c := cmp.Compare(w.position(a), w.position(b)); c != 0 || w.unit != "ROWS" {
		return c
	}
	return a.id - b.id
}

// frame returns a row's rank and frame.
func (w windowModel) frame(all []windowRow, row windowRow) (rank int, frame []windowRow) {
	rows := slices.DeleteFunc(slices.Clone(all), func(r windowRow) bool { return r.part != row.part })
	slices.SortFunc(rows, w.compare)
	groups := slices.CompactFunc(slices.Clone(rows), func(a, b windowRow) bool { return w.compare(a, b) == 0 })
	place := func(r windowRow) int {
		if w.unit == "RANGE" {
			return w.position(r)
		}
		i, _ := slices.BinarySearchFunc(groups, r, w.compare)
		return i
	}
	for _, r := range rows {
		distance, peer := place(r)-place(row), w.compare(r, row) == 0
		excluded := w.exclude == "CURRENT ROW" && r == row || w.exclude == "GROUP" && peer || w.exclude == "TIES" && peer && r != row
		nulls := w.unit == "RANGE" && peer && row.key < 0 // no offset moves a NULL
		if (nulls || distance >= w.start && distance <= w.end) && !excluded {
			frame = append(frame, r)
		}
	}
	rank, _ = slices.BinarySearchFunc(rows, row, w.compare)
	return rank + 1, frame
}

func (w windowModel) line(all []windowRow, row windowRow) string {
	rank, frame := w.frame(all, row)
	count, sum, least, most, digits := 0, 0, 9, -1, ""
	for _, r := range frame {
		if r.value >= 0 {
			digits += fmt.Sprint(r.value)
		}
		if w.filtered && r.id%3 == 0 {
			continue
		}
		if count++; r.value >= 0 {
			sum, least, most = sum+r.value, min(least, r.value), max(most, r.value)
		}
	}
	line := fmt.Sprintf("%d|%d|%d|%[3]d|%d|%d|%[3]d", rank, count, sum, most, least)
	if most < 0 {
		line = fmt.Sprintf("%d|%d%s", rank, count, strings.Repeat("|NULL", 5))
	}
	if w.unit != "ROWS" {
		return line
	}
	id := func(i int) string {
		if i < 0 || i >= len(frame) {
			return "NULL"
		}
		return fmt.Sprint(frame[i].id)
	}
	return strings.Join([]string{line, cmp.Or(digits, "NULL"), id(1), id(len(frame) - 1)}, "|")
}

func TestWindowsAgreeWithTheirDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	db := openDatabase(t)
	for range 12 {
		rows, tuples := make([]windowRow, 1+rng.IntN(70)), []string{}
		parts, keys, nulls := 1+rng.IntN(5), 1+rng.IntN(40), rng.IntN(2)
		for i := range rows {
			rows[i] = windowRow{i, rng.IntN(parts) - 1, rng.IntN(keys) - nulls, rng.IntN(10) - nulls}
			tuples = append(tuples, strings.ReplaceAll(fmt.Sprintf("(%d, %d, %d, %d)", i, rows[i].part, rows[i].key, rows[i].value), "-1", "NULL"))
		}
		db.must("DROP TABLE IF EXISTS t")
		db.must("CREATE TABLE t (id bigint, p bigint, k bigint, v bigint) WITH (chunk_group_row_limit = 16)")
		db.must("INSERT INTO t VALUES %s", strings.Join(tuples, ", "))
		db.must("CHECKPOINT")
		for range 50 {
			w := randomWindow(rng)
			got := db.must("%s", w.sql()).lines()
			for i, row := range rows {
				if want := w.line(rows, row); got[i] != want {
					t.Fatalf("%s\nover %v\nrow %d is %s, not %s", w.sql(), rows, i, got[i], want)
				}
			}
		}
	}
}

// Enough rows for many runs and piles, and for a partition that the workers share.
func TestWindowsOverManyRows(t *testing.T) {
	db := openDatabase(t)
	db.must("CREATE TABLE t (i bigint)")
	db.must("INSERT INTO t SELECT g * 7919 %% 150000 FROM generate_series(0, 149999) g")
	for _, c := range []struct{ window, want string }{
		{"sum(i) OVER (ORDER BY i)", "i * (i + 1) / 2"},
		{"min(i) OVER (ORDER BY i ROWS 20000 PRECEDING)", "greatest(i - 20000, 0)"},
		{"count(*) OVER (ORDER BY i DESC RANGE BETWEEN 5 FOLLOWING AND UNBOUNDED FOLLOWING)", "greatest(i - 4, 0)"},
		{"last(i, i) OVER (PARTITION BY i % 2 ORDER BY i ROWS BETWEEN 3 PRECEDING AND 9000 FOLLOWING)", "least(i + 18000, 149998 + i % 2)"},
		{"lag(i, 1, i - 1000) OVER (PARTITION BY (i % 1000)::text ORDER BY i)", "i - 1000"},
		{"rank() OVER (PARTITION BY i < 140000 ORDER BY i / 10)", "i % 140000 / 10 * 10 + 1"},
		{"max(i) OVER (PARTITION BY i / 2)", "i / 2 * 2 + 1"},
	} {
		r := db.must("SELECT count(*) FROM (SELECT i, %s AS w FROM t) s WHERE w = %s", c.window, c.want)
		if got := r.lines()[0]; got != "150000" {
			t.Errorf("%s is %s in only %s rows", c.window, c.want, got)
		}
	}
	for _, window := range []string{"row_number() OVER (PARTITION BY i % 7 ORDER BY i DESC)", "rank() OVER (PARTITION BY i % 7 ORDER BY i / 100)"} {
		const sql = "SELECT count(*), sum(i * w) FROM (SELECT i, %s AS w FROM t) s WHERE %s <= 20"
		if got, want := db.must(sql, window, "w").lines(), db.must(sql, window, "abs(w)").lines(); !slices.Equal(got, want) {
			t.Errorf("the first rows by %s give %v, not %v", window, got, want)
		}
	}
	if _, err := db.query(0, "SELECT max(w) FROM (SELECT first_value(repeat('x', 300000)) OVER (ORDER BY i) AS w FROM t) s"); !fault.LimitExceeded.Is(err) {
		t.Errorf("a batch of more than 2 GiB gives %v", err)
	}
}

func TestWindowPlans(t *testing.T) {
	db := openReadings(t)
	for _, c := range []struct {
		sql, part string
		times     int
	}{
		{"SELECT rank() OVER (PARTITION BY host, n ORDER BY time, note), count(*) OVER (PARTITION BY n, host ORDER BY time) FROM readings", "Window", 1},
		{"SELECT n FROM (SELECT n, rank() OVER (ORDER BY time) FROM readings) s", "Window", 0},
		{"SELECT * FROM (SELECT n, rank() OVER (PARTITION BY host ORDER BY n) AS r FROM readings) s WHERE r <= 3", "the first 3", 1},
		{`SELECT floor(extract(epoch FROM time)/60)*60 AS "time", avg(n) FROM readings GROUP BY 1 ORDER BY 1`, "Group by: time_bucket", 1},
		{"SELECT floor(extract(epoch FROM time)/0.05)*0.05, avg(n) FROM readings GROUP BY 1", "Group by: time_bucket", 1},
		{"SELECT floor(extract(epoch FROM time)/86400)*86400, avg(n) FROM readings GROUP BY 1", "Group by: time_bucket", 1},
		{"SELECT floor(extract(epoch FROM time)/60)*0, avg(n) FROM readings GROUP BY 1", "time_bucket", 0},
	} {
		if lines := strings.Join(db.must("EXPLAIN %s", c.sql).lines(), "\n"); strings.Count(lines, c.part) != c.times {
			t.Errorf("%s should have %q %d times:\n%s", c.sql, c.part, c.times, lines)
		}
	}
	r := db.must("SELECT sum(r) FROM (SELECT host, rank() OVER (PARTITION BY host ORDER BY n) AS r FROM readings) s WHERE host = 'h1'")
	if r.Stats.GroupsRead != 20 {
		t.Errorf("one partition of four takes %d of 80 chunk groups", r.Stats.GroupsRead)
	}
}
