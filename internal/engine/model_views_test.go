package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/ingestd/ingestd/internal/vfs"
)

// viewHistory is a history of table t(id, time, v) and of d(k, name, weight), with views riding along.
type viewHistory struct {
	*history
	// queries give each view's rows from the tables alone.
	queries map[string]string
	names   []string
}

func (h *viewHistory) pick(choices ...string) string { return choices[h.random.IntN(len(choices))] }

// someOf spells from least to 3 different choices, each with a name.
func (h *viewHistory) someOf(prefix string, least int, choices ...string) (items []string) {
	for i, at := range h.random.Perm(len(choices))[:least+h.random.IntN(4-least)] {
		items = append(items, fmt.Sprintf("%s AS %s%d", choices[at], prefix, i))
	}
	return items
}

func (h *viewHistory) someQuery() string {
	keys := []string{"t.id % 5", "date_trunc('month', t.time)", "time_bucket('1 day', t.time)", "t.v > 500", "nullif(t.id % 3, 0)::text"}
	calls := []string{
		"count(*)", "sum(t.v)", "avg(t.v * 0.1::float8)", "min(t.v)", "max(t.time)", "stddev(t.v)", "first(t.v, t.id)", "last(t.v, t.id)",
		"count(DISTINCT t.v % 7)", "sum(DISTINCT t.id % 9) FILTER (WHERE t.v > 200)", "count(*) FILTER (WHERE t.v < 300)", "max(t.v) - min(t.id)",
		"approx_count_distinct(t.v)", "approx_percentile(t.v, 0.5)", "percentile_cont(0.5) WITHIN GROUP (ORDER BY t.v)", "string_agg(t.id::text, ',' ORDER BY t.id)",
	}
	with, from := "", "t"
	if h.random.IntN(8) == 0 {
		return h.pick("SELECT id, v + 1 FROM t WHERE v % 9 = 0", "SELECT id, name FROM t JOIN d ON id % 6 = k WHERE v % 7 = 0")
	}
	switch h.random.IntN(10) {
	case 0:
		return h.pick("SELECT id, v * 2 FROM t WHERE v > 300", "SELECT DISTINCT v % 10, time FROM t", "SELECT id, name FROM t JOIN d ON id % 6 = k",
			"SELECT count(*) FROM t, d", "SELECT n, count(*) FROM (SELECT count(*) n FROM t GROUP BY id % 7) x GROUP BY n",
			"WITH x AS (SELECT id % 4 k, sum(v) s FROM t GROUP BY 1) SELECT max(x.s - y.s), count(*) FROM x JOIN x y ON x.k < y.k")
	case 1, 2, 3:
		from = h.pick("t JOIN d ON t.id % 6 = d.k", "d JOIN t ON t.id % 6 = d.k AND t.v > d.weight", "t LEFT JOIN d ON t.id = d.k")
		keys, calls = append(keys, "d.name", "d.k + t.id % 2"), append(calls, "sum(d.weight)", "max(d.weight + t.v)", "count(*) FILTER (WHERE d.k > 2)", "sum(t.v * d.weight)")
	case 4:
		from, keys = "t JOIN t u ON t.id % 10 = u.id", append(keys, "u.time")
	case 5:
		from = "(SELECT id, time, v + 1 AS v FROM t WHERE id <> 7) t"
	case 6:
		with, from = "WITH c AS (SELECT * FROM t WHERE v < 900) ", "c t"
	}
	groups := h.someOf("k", 0, keys...)
	text := with + "SELECT " + strings.Join(slices.Concat(groups, h.someOf("a", 1, calls...)), ", ") + " FROM " + from +
		h.pick("", "", " WHERE t.v > 100", " WHERE t.time > '2100-01-01'", " WHERE t.id IN (SELECT k * 2 FROM d)", " WHERE t.v > (SELECT avg(weight) FROM d)")
	if len(groups) > 0 {
		text += " GROUP BY " + "1, 2, 3"[:3*len(groups)-2]
	}
	return text + h.pick("", "", " HAVING count(*) > 1")
}

// create makes a view whose text may name another as {}.
func (h *viewHistory) create(name, text, over string) {
	h.do("CREATE MATERIALIZED VIEW %s AS %s", name, strings.ReplaceAll(text, "{}", over))
	if h.queries[name] == "" {
		h.names = append(h.names, name)
	}
	h.queries[name] = strings.ReplaceAll(text, "{}", "("+h.queries[over]+") x")
}

// sortedRows returns the rows of a query as text.
func sortedRows(t *testing.T, s *Session, text string) ([]string, error) {
	var rows textRows
	_, err := s.Exec(t.Context(), text, nil, &rows)
	slices.Sort(rows)
	return rows, err
}

// sameRow allows doubles the error of their sums.
func sameRow(a, b string) bool {
	return slices.EqualFunc(strings.Split(a, "|"), strings.Split(b, "|"), func(a, b string) bool {
		x, errX := strconv.ParseFloat(a, 64)
		y, errY := strconv.ParseFloat(b, 64)
		return a == b || errX == nil && errY == nil && math.Abs(x-y) <= 1e-9*math.Abs(x)
	})
}

func (h *viewHistory) check(s *Session) {
	for _, name := range h.names {
		got, err := sortedRows(h.T, s, "SET enable_view_rewrite = on; SELECT * FROM "+name)
		want, rawErr := sortedRows(h.T, s, "SET enable_view_rewrite = off; "+h.queries[name])
		if err != nil || rawErr != nil || !slices.EqualFunc(got, want, sameRow) {
			h.Errorf("%s\nview %s: %s\n got %v (%v)\nwant %v (%v)", strings.Join(h.log, "\n"), name, h.queries[name], got, err, want, rawErr)
			return
		}
	}
}

func (h *viewHistory) write() {
	switch choice := h.random.IntN(20); {
	case choice < 6:
		h.do("ingest t: %s", h.someRows(`{"id": %d, "time": "%sT00:00:00Z", "v": %d}`, " ", h.model.put))
	case choice < 15:
		h.changeRows()
	case choice < 17:
		h.do("INSERT INTO d VALUES (%d, '%s', %d)", h.random.IntN(6), h.pick("x", "y", "z"), h.random.IntN(500))
	case choice < 19:
		h.do(h.pick("DELETE FROM d WHERE k = %d", "UPDATE d SET name = name || '!', weight = weight / 2 WHERE k = %d"), h.random.IntN(6))
	default:
		h.do("TRUNCATE t")
	}
}

func (h *viewHistory) step() {
	switch choice := h.random.IntN(20); {
	case choice < 3 || h.engine.Metrics().Store.HeadBytes > 3*modelHeadBytes:
		h.cutIn = h.random.IntN(40)
		h.do("%s", h.pick("CHECKPOINT", "CHECKPOINT", "VACUUM"))
	case choice < 13:
		h.cutIn = h.random.IntN(20)
		h.write()
	case choice < 15:
		h.do("BEGIN; SAVEPOINT s")
		for range 3 {
			h.do("%s", h.pick("ROLLBACK TO s", "SAVEPOINT s", "b: VACUUM FULL"))
			h.changeRows()
			h.check(h.first)
		}
		h.check(h.b)
		h.do("%s", h.pick("COMMIT", "ROLLBACK"))
	case choice < 19:
		name := fmt.Sprint("v", h.random.IntN(4))
		h.do("DROP MATERIALIZED VIEW IF EXISTS %s", name)
		h.create(name, h.someQuery(), "")
	default:
		h.restartFrom(h.image())
	}
	if h.cutIn = 0; h.cut != nil {
		h.restartFrom(h.cut)
	}
	h.check(h.first)
}

func newViewHistory(t *testing.T, seed uint64) *viewHistory {
	h := &viewHistory{history: &history{player: player{T: t}, random: rand.New(rand.NewPCG(seed, 6)), dir: t.TempDir(), fs: vfs.NewMem()}, queries: map[string]string{}}
	h.model.rows = map[int]row{}
	h.start()
	t.Cleanup(func() { succeed(t, h.engine.Close()) })
	h.do("CREATE TABLE t (id bigint PRIMARY KEY, time timestamptz, v bigint) WITH (stripe_row_limit = %d, chunk_group_row_limit = 2)", 2+seed%7)
	h.do("CREATE TABLE d (k bigint, name text, weight bigint); INSERT INTO d VALUES (0, 'x', 1), (1, 'y', 50), (1, 'x', 400)")
	h.create("daily", "SELECT date_trunc('day', time) AS day, id % 3 k, count(*) n, sum(v) s, min(v) low FROM t GROUP BY 1, 2", "")
	h.create("monthly", "SELECT date_trunc('month', day) AS month, sum(n) n, sum(s) s, min(low) low FROM {} WHERE k > 0 GROUP BY 1", "daily")
	h.create("yearly", "SELECT date_trunc('year', month), sum(n), "+h.pick("min(low)", "max(s)")+" FROM {} GROUP BY 1", "monthly")
	return h
}

func TestViewsEqualTheirQueries(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			h := newViewHistory(t, seed)
			for step := 0; step < 40 && !t.Failed(); step++ {
				h.step()
			}
		})
	}
}

// seriesViews are of the line-protocol table, whose fields merge and widen.
var seriesViews = []string{
	"SELECT host, count(*), count(b) AS bs, sum(a), avg(c), min(b), max(a + c) FROM t GROUP BY 1",
	"SELECT time_bucket('2 seconds', time), rack, stddev(a), sum(b / 2), count(DISTINCT c), approx_percentile(a, 0.5) FROM t GROUP BY 1, 2",
	"SELECT a % 3, host, rack, first(b, time), last(c, time) FROM t WHERE c IS NULL OR b > 200 GROUP BY 1, 2, 3",
	"SELECT host, time, a, b / 2 FROM t WHERE b < 150",
}

func TestViewsOfSeriesEqualTheirQueries(t *testing.T) {
	for seed := range *seeds / 2 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			h := &seriesHistory{points: points{}}
			h.T, h.random, h.dir, h.fs = t, rand.New(rand.NewPCG(seed, 7)), t.TempDir(), vfs.NewMem()
			h.start()
			defer func() { succeed(t, h.engine.Close()) }()
			h.do("lines: t,host=1,rack=1 a=1i,b=2i,c=3i %d", firstSecond)
			h.do("ALTER TABLE t SET (stripe_row_limit = 4, chunk_group_row_limit = 2)")
			views := &viewHistory{history: &h.history, queries: map[string]string{}}
			for i, text := range seriesViews {
				views.create(fmt.Sprint("v", i), text, "")
			}
			for step := 0; step < 50 && !t.Failed(); step++ {
				switch h.cutIn = h.random.IntN(30); {
				case step%15 == 14:
					h.cutIn = 0
					h.do("lines: t,host=1,rack=1 %c=0.5 %d", 'a'+(int(seed)+step/15)%3, firstSecond+h.random.IntN(6))
				case h.random.IntN(6) == 0 || h.engine.Metrics().Store.HeadBytes > 2*modelHeadBytes:
					h.do("%s", views.pick("CHECKPOINT", "CHECKPOINT", "VACUUM"))
				case h.random.IntN(3) == 0:
					h.changePoints()
				default:
					h.writeLines()
				}
				if h.cutIn = 0; h.cut != nil {
					h.restartFrom(h.cut)
				}
				views.check(h.first)
			}
			script(t, h.first, "SELECT pg_typeof(sum)::text FROM v0 LIMIT 1", "double precision")
		})
	}
}

func TestViewsBesideWriters(t *testing.T) {
	h := newViewHistory(t, 1)
	for i := range 4 {
		h.create(fmt.Sprint("v", i), h.someQuery(), "")
	}
	h.fs.SetHook(nil)
	h.engine.compactor.Start()
	h.engine.views.Start()
	var writers sync.WaitGroup
	for w := range 3 {
		writers.Go(func() {
			s := h.engine.NewSession(false)
			for i := range 60 {
				text := fmt.Sprintf("INSERT INTO t VALUES (%d, '%s', %d) ON CONFLICT (id) DO UPDATE SET v = t.v + 1", (7*i+w)%40, days[i%len(days)], 13*i)
				if i%5 == 4 {
					text = []string{fmt.Sprint("DELETE FROM t WHERE id % 9 = ", i%9), "CHECKPOINT", "VACUUM"}[w]
				}
				if _, err := s.Exec(t.Context(), text, nil, Discard); err != nil {
					t.Errorf("%s: %v", text, err)
				}
			}
		})
	}
	done := make(chan struct{})
	go func() { writers.Wait(); close(done) }()
	for running := true; running && !t.Failed(); {
		select {
		case <-done:
			running = false
		default:
		}
		h.do("BEGIN")
		h.check(h.first)
		h.do("COMMIT")
	}
	<-done
}
