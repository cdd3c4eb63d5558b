package faulttest

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/prometheus/prompb"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/ingest/prom"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// step is one request, which takes effect whole or not at all.
type step struct {
	name string
	run  func(*engine.Engine) error
	// repeatable says that sending it again changes nothing.
	repeatable bool
}

func sqlf(format string, args ...any) step { return sql(fmt.Sprintf(format, args...)) }

func sql(text string) step {
	return step{name: text, repeatable: isUpkeep(text), run: func(e *engine.Engine) error {
		_, err := query(e, text)
		return err
	}}
}

func isUpkeep(text string) bool { return text == "CHECKPOINT" || strings.HasPrefix(text, "VACUUM") }

func lines(body string) step {
	return step{name: body, repeatable: true, run: func(e *engine.Engine) error {
		_, err := e.WriteLines(context.Background(), []byte(body), engine.LineOptions{Precision: "s"})
		return err
	}}
}

// upload sends a body under an idempotency key, unless that is empty.
func upload(table, parameters, key, body string) step {
	return step{name: "to " + table + ": " + body, repeatable: key != "", run: func(e *engine.Engine) error {
		values, err := url.ParseQuery(parameters)
		if err != nil {
			return err
		}
		p, err := ingest.ParseParams(values, "")
		if err == nil {
			_, err = e.IngestOnce(context.Background(), table, []byte(body), p, key)
		}
		return err
	}}
}

// scrape is a remote write of a counter and a native histogram.
func scrape(job string, seconds, count int) step {
	labels := func(name string) []prompb.Label {
		return []prompb.Label{{Name: "__name__", Value: name}, {Name: "job", Value: job}}
	}
	millis := int64(seconds) * 1000
	request := prompb.WriteRequest{Timeseries: []prompb.TimeSeries{
		{Labels: labels("requests_total"), Samples: []prompb.Sample{{Timestamp: millis, Value: float64(count)}}},
		{Labels: labels("latency"), Histograms: []prompb.Histogram{{
			Timestamp: millis, Count: &prompb.Histogram_CountInt{CountInt: uint64(count)}, Sum: float64(count) / 2,
			ZeroCount:     &prompb.Histogram_ZeroCountInt{},
			PositiveSpans: []prompb.BucketSpan{{Length: 1}}, PositiveDeltas: []int64{int64(count)},
		}}},
	}}
	return step{name: fmt.Sprint("scrape ", job, " at ", seconds), repeatable: true, run: func(e *engine.Engine) error {
		message, err := request.Marshal()
		if err == nil {
			_, err = e.WriteSamples(context.Background(), message, (*prom.Batch).ReadV1)
		}
		return err
	}}
}

func repeat(n int, row func(i int) string) string {
	rows := make([]string, n)
	for i := range rows {
		rows[i] = row(i)
	}
	return strings.Join(rows, "\n")
}

// viewQueries define the views that always equal their queries.
var viewQueries = map[string]string{
	"by_host":  "SELECT host, time_bucket('10 seconds', time) AS bucket, count(*) AS n, max(load) AS peak FROM cpu GROUP BY 1, 2",
	"by_owner": "SELECT owner, count(*) AS n, sum(amount) AS total FROM payments JOIN accounts ON account = accounts.id GROUP BY 1",
}

// script returns a history with every kind of request, in an order and with rows that the seed picks.
func script(seed uint64) []step {
	random := rand.New(rand.NewPCG(seed, 9))
	pick := random.IntN
	points := func() step {
		return lines(repeat(5, func(int) string {
			return fmt.Sprintf("%s,host=h%d load=%d,f%d=%di %d", []string{"cpu", "cpu", "mem"}[pick(3)], pick(3), pick(99), pick(3), pick(9), 1000+pick(12))
		}))
	}
	events := func(key, n string) step {
		return upload("events", "on_error=skip", key, repeat(3, func(int) string {
			return fmt.Sprintf(`{"time":"2024-01-0%dT00:00:00Z","n":%d%s,"k%d":"x"}`, 1+pick(5), pick(9), n, pick(3))
		})+"\n{broken")
	}
	payments := func(key string) step {
		return upload("payments", "format=csv", key, "time,account,amount\n"+repeat(6, func(int) string {
			return fmt.Sprintf("2024-0%d-01T00:00:00Z,%d,%d", 1+pick(2), pick(4), pick(500))
		}))
	}
	visits := func(year int) step {
		return sqlf("INSERT INTO visits VALUES ('%d-01-0%d', %d), ('2200-01-01', %d)", year, 1+pick(3), pick(5), pick(5))
	}
	steps := []step{
		lines("cpu,host=h0 load=1 1000\nmem,host=h0 load=1 1000"), sql("CHECKPOINT"),
		sql(`BEGIN; CREATE TABLE accounts (id bigint PRIMARY KEY, owner text, balance bigint) USING heap;
			INSERT INTO accounts VALUES (0, 'a', 100), (1, 'b', 100), (2, 'a', 100);
			CREATE TABLE payments (time timestamptz, account bigint, amount bigint) WITH (stripe_row_limit = 128, partition_by = '1 month');
			CREATE TABLE visits (time timestamptz, page bigint); COMMIT`),
		sql("CREATE MATERIALIZED VIEW daily WITH (retention = '300 years') AS SELECT date_trunc('day', time) AS day, count(*) AS n, max(page) FROM visits GROUP BY 1"),
	}
	for _, name := range slices.Sorted(maps.Keys(viewQueries)) {
		steps = append(steps, sqlf("CREATE MATERIALIZED VIEW %s AS %s", name, viewQueries[name]))
	}
	// Each plot keeps its order, and is woven into the others.
	plots := [][]step{
		{points(), points(), sqlf("DELETE FROM cpu WHERE load %% 3 = %d", pick(3)), points(), sql("UPDATE cpu SET load = load + 1 WHERE host = 'h1'"), sql("TRUNCATE mem"), points()},
		{events("first", ""), events("", ""), events("widens", ".5"), sql("ALTER TABLE events RENAME TO history"), events("anew", ""), sql("DROP TABLE history")},
		{
			payments("p1"), sql("CREATE INDEX ON payments (amount)"),
			sqlf("BEGIN; INSERT INTO payments SELECT '2024-01-05', i %% 4, i FROM generate_series(1, 200) i; DELETE FROM payments WHERE amount %% 7 = %d; COMMIT", pick(7)),
			sql("BEGIN; UPDATE accounts SET balance = balance - 5 WHERE id = 1; INSERT INTO payments VALUES ('2024-02-02', 1, 5); COMMIT"),
			sqlf("DELETE FROM payments WHERE amount > %d", 20+pick(20)), payments("p2"), sql("ALTER TABLE payments ADD COLUMN fee bigint DEFAULT 2"),
		},
		{sqlf("INSERT INTO accounts VALUES (%d, 'c', 7) ON CONFLICT (id) DO UPDATE SET owner = 'c'", pick(4)), sql("DELETE FROM accounts WHERE id = 2")},
		{visits(2001), visits(2002), sql("ALTER TABLE visits SET (retention = '10 years')"), sql("VACUUM visits"), visits(2199)},
		{scrape("a", 10, 3), scrape("b", 10, 4), scrape("a", 10, 5)},
		{
			sql("CREATE MATERIALIZED VIEW frozen WITH (incremental = false) AS SELECT count(*) AS n FROM cpu"),
			sql("REFRESH MATERIALIZED VIEW frozen"), sql("DROP MATERIALIZED VIEW frozen"),
		},
		{sql("CHECKPOINT"), sql("VACUUM FULL cpu"), sql("CHECKPOINT"), sql("VACUUM")},
	}
	for len(plots) > 0 {
		i := pick(len(plots))
		if steps, plots[i] = append(steps, plots[i][0]), plots[i][1:]; len(plots[i]) == 0 {
			plots = slices.Delete(plots, i, i+1)
		}
	}
	return steps
}

type textRows []string

func (*textRows) Start([]engine.Column) error { return nil }

func (r *textRows) Write(b vec.Batch) error {
	for row := range b.Len {
		var line []byte
		for _, v := range b.Columns {
			line = literal.AppendJSON(append(line, ' '), v, row)
		}
		*r = append(*r, string(line[1:]))
	}
	return nil
}

// query returns the rows of the last statement, sorted.
func query(e *engine.Engine, text string) ([]string, error) {
	var rows textRows
	s := e.NewSession(false)
	defer s.Close()
	_, err := s.Exec(context.Background(), text, nil, &rows)
	slices.Sort(rows)
	return rows, err
}

// state is all that users can see: the rows of some queries, which between them read every table and view.
type state map[string][]string

// probeTable takes the writes that only ask whether writing works.
const probeTable = "probe"

// observe reads what it can. Its error joins those of the queries that fail.
func observe(e *engine.Engine) (_ state, failures error) {
	s := state{}
	read := func(text string) []string {
		rows, err := query(e, text)
		if failures = errors.Join(failures, err); err == nil {
			s[text] = rows
		}
		return rows
	}
	read("SELECT table_name, reason, payload FROM system.rejects")
	read("SELECT table_name, name FROM system.indexes")
	read("SELECT table_name, name, type FROM system.columns WHERE table_name <> '" + probeTable + "'")
	for _, row := range read("SELECT name, retention FROM system.tables WHERE name <> '" + probeTable + "' UNION SELECT name, retention FROM system.views") {
		read("SELECT * FROM " + strings.Trim(strings.Fields(row)[0], `"`))
	}
	return s, failures
}

func (s state) equals(other state) bool { return maps.EqualFunc(s, other, slices.Equal) }

// differences lists the rows that only one of two states has.
func (s state) differences(want state) string {
	var text strings.Builder
	for i, pair := range [][2]state{{s, want}, {want, s}} {
		for _, q := range slices.Sorted(maps.Keys(pair[0])) {
			if rows, ok := pair[1][q]; !ok || len(without(pair[0][q], rows)) > 0 {
				fmt.Fprintf(&text, "\n  %s %s: %.600s", []string{"unwanted in", "missing from"}[i], q, strings.Join(without(pair[0][q], rows), "; "))
			}
		}
	}
	return text.String()
}

// without removes from sorted rows each of some sorted others, once.
func without(rows, others []string) (left []string) {
	for _, row := range rows {
		at, found := slices.BinarySearch(others, row)
		if others = others[at:]; found {
			others = others[1:]
		} else {
			left = append(left, row)
		}
	}
	return left
}

// history is a script that has been run without faults.
type history struct {
	steps []step
	// Before each step, and after the last.
	states []state
	disks  []image
}

func newHistory(t *testing.T, seed uint64) *history {
	m := newMachine(t, blankImage())
	must(t, m.start())
	defer m.stop()
	h := &history{steps: script(seed)}
	for i := 0; ; i++ {
		s, err := observe(m.engine)
		must(t, err)
		for name, text := range viewQueries {
			if got, exists := s["SELECT * FROM "+name]; exists {
				if want, err := query(m.engine, "SET enable_view_rewrite = off; "+text); err != nil || !slices.Equal(got, want) {
					t.Fatalf("view %s has %v, and its query gives %v (%v)", name, got, want, err)
				}
			}
		}
		if h.states, h.disks = append(h.states, s), append(h.disks, m.kill()); i == len(h.steps) {
			return h
		}
		if m.engine.Metrics().Store.HeadBytes > 2*headBytes { // before writers would wait
			h.steps = slices.Insert(h.steps, i, sql("CHECKPOINT"))
		}
		if err := h.steps[i].run(m.engine); err != nil {
			t.Fatalf("%s: %v", h.steps[i].name, err)
		}
	}
}
