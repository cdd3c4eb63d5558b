package engine

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

func open(t *testing.T, c Config) *Engine {
	t.Helper()
	c.Dir = t.TempDir()
	e, err := Open(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := e.Close(); err != nil {
			t.Error(err)
		}
		if m := e.Metrics(); m.QueryMemory != 0 || m.StatementsRunning != 0 {
			t.Errorf("left behind: %+v", m)
		}
	})
	return e
}

// recorder keeps a result as text. onWrite, if set, is called for each batch.
type recorder struct {
	columns []Column
	rows    []string
	onWrite func()
}

func (r *recorder) Start(columns []Column) error {
	r.columns = columns
	return nil
}

func (r *recorder) Write(b vec.Batch) error {
	if r.onWrite != nil {
		r.onWrite()
	}
	for row := range b.Len {
		var line []byte
		for _, v := range b.Columns {
			line = literal.AppendJSON(append(line, ' '), v, row)
		}
		r.rows = append(r.rows, strings.ReplaceAll(string(line[1:]), `"`, ""))
	}
	return nil
}

// script runs pairs of SQL and what it gives: rows joined by "; ", a command with its count, or an error's code.
func script(t *testing.T, s *Session, pairs ...string) {
	t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		var result recorder
		outcome, err := s.Exec(t.Context(), pair[0], nil, &result)
		got := strings.Join(result.rows, "; ")
		if err != nil {
			got = fault.From(err).Code.Name
		} else if result.columns == nil {
			got = fmt.Sprint(outcome.Command, " ", outcome.Rows)
		}
		if got != pair[1] {
			t.Errorf("%.200s\n got %s (%v)\nwant %s", pair[0], got, err, pair[1])
		}
	}
}

func TestTables(t *testing.T) {
	script(t, open(t, Config{}).NewSession(false),
		"CREATE TABLE t (id text NOT NULL, n int)", "CREATE TABLE 0",
		`CREATE TABLE "T" (x int)`, "duplicate_table",
		"CREATE TABLE IF NOT EXISTS t (x int)", "CREATE TABLE 0",
		"INSERT INTO t VALUES ('a', 1), ('b', NULL)", "INSERT 2",
		"INSERT INTO t VALUES ('c', 3), (NULL, 4)", "not_null_violation",
		"INSERT INTO t (n) VALUES (5)", "not_null_violation",
		"INSERT INTO t VALUES ('d', 1), ('e', 1 / 0)", "division_by_zero",
		"INSERT INTO t (id) VALUES ('f'); SELECT nothing; INSERT INTO t (id) VALUES ('g')", "unknown_column",
		"INSERT INTO t (id) VALUES ('h'); SELEC", "syntax_error",
		"CHECKPOINT; VACUUM t; VACUUM FULL", "VACUUM 0",
		"SELECT * FROM t ORDER BY id", "a 1; b null; f null",
		"DROP TABLE t, missing", "unknown_table",
		"DROP TABLE IF EXISTS t, missing, t", "DROP TABLE 0",
		"SELECT * FROM t", "unknown_table",
	)
}

func TestReadOnlySession(t *testing.T) {
	e := open(t, Config{})
	script(t, e.NewSession(false), "CREATE TABLE t (n int)", "CREATE TABLE 0")
	script(t, e.NewSession(true),
		"CREATE TABLE u (n int)", "read_only",
		"SELECT 1; INSERT INTO t VALUES (1)", "read_only",
		"DROP TABLE t", "read_only",
		"CHECKPOINT", "read_only",
		"VACUUM", "read_only",
		"EXPLAIN ANALYZE SELECT n FROM t; SET enable_pruning = off; SET enable_simd = off; SELECT count(*) FROM t", "0",
	)
}

func TestSettings(t *testing.T) {
	script(t, open(t, Config{}).NewSession(true),
		"SET enable_column_cache = false; SHOW enable_column_cache", "off",
		"SET enable_column_cache = 'perhaps'", "invalid_parameter",
		"SET max_parallel_workers TO 3", "SET 0",
		"SET max_parallel_workers = -1", "invalid_parameter",
		"SHOW max_parallel_workers", "3",
		"SET TIME ZONE 'Asia/Tokyo'; SELECT '2024-01-01 09:00'::timestamptz", "2024-01-01T00:00:00Z",
		"SET timezone = 'Mars/Olympus'", "invalid_parameter",
		"SHOW timezone", "Asia/Tokyo",
		"RESET timezone; SHOW TIME ZONE", "UTC",
		"RESET ALL; SHOW enable_column_cache", "on",
		"SET work_mem = 1", "unknown_object",
		"SHOW work_mem", "unknown_object",
	)
}

func TestSettingsReachTheScan(t *testing.T) {
	s := open(t, Config{CacheSize: 32 << 20}).NewSession(false)
	script(t, s, "CREATE TABLE t (n int, m int); INSERT INTO t VALUES (1, 5), (2, 9), (3, 4); CHECKPOINT", "CHECKPOINT 0")
	run := func(sql string) Outcome {
		outcome, err := s.Exec(t.Context(), sql, nil, Discard)
		if err != nil {
			t.Fatal(err)
		}
		return outcome
	}
	if run("SELECT m FROM t; SELECT m FROM t").Stats.CacheHits == 0 || run("SET enable_column_cache = off; SELECT m FROM t").Stats.CacheHits != 0 {
		t.Error("enable_column_cache has no effect")
	}
	if run("SELECT m FROM t WHERE n > 7").Stats.GroupsRead != 0 || run("SET enable_pruning = off; SELECT m FROM t WHERE n > 7").Stats.GroupsRead == 0 {
		t.Error("enable_pruning has no effect")
	}
}

func TestDescribeAgreesWithRun(t *testing.T) {
	e := open(t, Config{})
	s := e.NewSession(false)
	statements, err := s.Parse("CREATE TABLE t (n int); SELECT n, 'x' AS s FROM t; EXPLAIN SELECT n FROM t; SHOW ALL; SHOW timezone")
	if err != nil {
		t.Fatal(err)
	}
	for i, statement := range statements {
		described, err := s.Describe(statement, nil)
		if err != nil || e.HasTable("t") != (i > 0) {
			t.Fatalf("statement %d: it ran, or %v", i, err)
		}
		var result recorder
		if _, err := s.Run(t.Context(), statement, nil, &result); err != nil || !slices.Equal(described, result.columns) {
			t.Errorf("statement %d: described %v, got %v, %v", i, described, result.columns, err)
		}
	}
}

func TestSystemTables(t *testing.T) {
	e := open(t, Config{})
	if _, err := e.WriteLines(t.Context(), []byte("cpu,host=a v=1 1\ncpu,host=b v=2 2\nbad"), LineOptions{}); err != nil {
		t.Fatal(err)
	}
	script(t, e.NewSession(false),
		"SELECT name, rows, stripes, bytes FROM system.tables WHERE name = 'cpu'", "cpu 2 0 0",
		"SELECT payload FROM system.rejects", "bad",
		"CHECKPOINT; INSERT INTO cpu (host, time, v) VALUES ('a', '1970-01-01 00:00:01Z', 3)", "INSERT 1",
		"SELECT name, rows, head_rows, stripes, bytes > 0 FROM SYSTEM.Tables", "cpu 2 1 1 true",
		"SELECT name, type, sort_key_position, bytes > 0 FROM system.columns WHERE table_name = 'cpu' ORDER BY name",
		"host text 1 true; time timestamptz 2 true; v double precision null true",
		"SELECT rows, deleted_rows, chunk_groups, min_time, max_time FROM system.stripes WHERE table_name = 'cpu'",
		"2 1 1 1970-01-01T00:00:01Z 1970-01-01T00:00:02Z",
		"DROP TABLE cpu, system.rejects", "read_only",
		"INSERT INTO system.tables (name) VALUES ('x')", "read_only",
		"VACUUM system.tables", "read_only",
		"SELECT count(*) FROM cpu", "2",
	)
}

func TestWritersThatGrowOneSchemaAllSucceed(t *testing.T) {
	const writers, requests = 16, 8
	e := open(t, Config{})
	var all sync.WaitGroup
	for w := range writers {
		all.Go(func() {
			for r := range requests {
				_, err := e.Ingest(t.Context(), "wide", fmt.Appendf(nil, `{"n": 1, "c%d_%d": 1}`, w, r), ingest.Params{})
				if err == nil {
					_, err = e.NewSession(false).Exec(t.Context(), "INSERT INTO wide (time, n) VALUES (now(), 1)", nil, Discard)
				}
				if err != nil {
					t.Error(err)
				}
			}
		})
	}
	all.Wait()
	script(t, e.NewSession(true),
		"SELECT sum(n) FROM wide", fmt.Sprint(2*writers*requests),
		"SELECT count(*) FROM system.columns WHERE table_name = 'wide'", fmt.Sprint(writers*requests+2),
	)
}

func TestALoserIsNotOvertakenAgain(t *testing.T) {
	e := open(t, Config{})
	grow := func(ctx context.Context, column string) error {
		_, err := e.WriteLines(ctx, []byte("m "+column+"=1"), LineOptions{})
		return err
	}
	var rivals []error
	err := e.transact(t.Context(), func(tx *committer) error {
		r, err := e.loader.Lines([]byte("m mine=1"), "", time.Now())
		if err != nil {
			return err
		}
		ctx := t.Context()
		if len(rivals) > 0 {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, 20*time.Millisecond)
			defer cancel()
		}
		if rivals = append(rivals, grow(ctx, fmt.Sprint("rival", len(rivals)))); len(rivals) > 2 {
			t.Fatal("the write lost twice")
		}
		return tx.commit(t.Context(), r)
	})
	if err != nil || len(rivals) != 2 || rivals[0] != nil || !fault.Canceled.Is(rivals[1]) {
		t.Errorf("got %v, with rivals %v", err, rivals)
	}
}

func TestQueryTimeout(t *testing.T) {
	s := open(t, Config{QueryTimeout: time.Nanosecond}).NewSession(false)
	script(t, s, "CHECKPOINT", "CHECKPOINT 0")
	if _, err := s.Exec(t.Context(), "SELECT 1", nil, Discard); !fault.Canceled.Is(err) || !strings.Contains(err.Error(), "--query-timeout") {
		t.Errorf("got %v", err)
	}
}

func TestInsertIsChargedToTheBudget(t *testing.T) {
	row := "('" + strings.Repeat("x", 1<<20) + "')"
	script(t, open(t, Config{MemoryLimit: 16 << 20}).NewSession(false),
		"CREATE TABLE t (s text); INSERT INTO t VALUES "+row, "INSERT 1",
		"INSERT INTO t VALUES "+strings.Repeat(row+",", 3)+row, "out_of_memory",
		"SELECT count(*) FROM t", "1",
	)
}

func TestPanicBecomesAnError(t *testing.T) {
	s := open(t, Config{}).NewSession(false)
	for _, sql := range []string{"SHOW timezone", "SELECT 1"} {
		if _, err := s.Exec(t.Context(), sql, nil, &recorder{onWrite: func() { panic("boom") }}); !fault.InternalError.Is(err) {
			t.Errorf("%s: got %v", sql, err)
		}
	}
	script(t, s, "SELECT 1", "1")
}

func TestCloseWaitsForRunningStatements(t *testing.T) {
	e := open(t, Config{})
	script(t, e.NewSession(false), "CREATE TABLE t (n int); INSERT INTO t VALUES (1); CHECKPOINT", "CHECKPOINT 0")
	closed := make(chan error, 1)
	result := recorder{onWrite: func() {
		go func() { closed <- e.Close() }()
		for e.Ready() == nil {
			time.Sleep(time.Millisecond)
		}
		if time.Sleep(20 * time.Millisecond); len(closed) > 0 {
			t.Error("Close did not wait")
		}
	}}
	if _, err := e.NewSession(true).Exec(t.Context(), "SELECT n FROM t", nil, &result); err != nil {
		t.Fatal(err)
	}
	if err := <-closed; err != nil {
		t.Fatal(err)
	}
	script(t, e.NewSession(true), "SELECT 1", "not_running")
}
