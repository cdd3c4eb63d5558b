package engine

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/internal/backup"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

const (
	costStripeRows = 100
	costView       = "SELECT id % 7 AS k, count(*) AS n, sum(v) AS s, max(v) AS m FROM t GROUP BY 1"
)

// costs is an engine without background work, whose table t has the view by_k.
type costs struct {
	*testing.T
	config  Config
	engine  *Engine
	session *Session
}

func newCosts(t *testing.T, stripes int) *costs {
	c := &costs{T: t, config: Config{Dir: t.TempDir(), FS: vfs.NewMem(), MinRowLimit: 1}}
	c.start()
	t.Cleanup(func() { succeed(t, c.engine.Close()) })
	c.exec("CREATE TABLE t (id bigint, v float8) WITH (sort_key = 'id', stripe_row_limit = %d, chunk_group_row_limit = 50)", costStripeRows)
	c.exec("INSERT INTO t SELECT i, i / 8.0 FROM generate_series(1, %d) i", stripes*costStripeRows)
	c.exec("CHECKPOINT")
	c.exec("CREATE MATERIALIZED VIEW by_k AS %s", costView)
	c.exec("CHECKPOINT")
	return c
}

func (c *costs) start() {
	e, err := Open(c.config)
	succeed(c.T, err)
	e.compactor.Stop()
	e.views.Stop()
	c.engine, c.session = e, e.NewSession(false)
	c.exec("SET enable_view_rewrite = off")
}

func (c *costs) restart() {
	succeed(c.T, c.engine.Close())
	c.start()
}

func (c *costs) exec(format string, args ...any) Outcome {
	c.Helper()
	o, err := c.session.Exec(c.Context(), fmt.Sprintf(format, args...), nil, Discard)
	succeed(c.T, err)
	return o
}

// read requires the view to equal its query, and to scan so many of the table's rows for that.
func (c *costs) read(after string, scans int64) {
	c.Helper()
	var got textRows
	o, err := c.session.Exec(c.Context(), "SELECT * FROM by_k", nil, &got)
	succeed(c.T, err)
	want, err := sortedRows(c.T, c.session, costView)
	succeed(c.T, err)
	if slices.Sort(got); !slices.Equal(got, want) || o.Stats.RowsScanned != scans {
		c.Errorf("after %s: scanned %d rows, want %d\n got %v\nwant %v", after, o.Stats.RowsScanned, scans, got, want)
	}
}

func (c *costs) files() []string {
	dir := filepath.Join(c.config.Dir, "views")
	names, err := c.config.FS.List(dir)
	succeed(c.T, err)
	for i, name := range names {
		names[i] = filepath.Join(dir, name)
	}
	return names
}

func TestAChangeCostsTheSameAtAnySize(t *testing.T) {
	for _, stripes := range []int{20, 200} {
		c := newCosts(t, stripes)
		c.read("its creation", 0)
		c.exec("INSERT INTO t VALUES (-5, 1)")
		c.read("a late row", 1)
		c.exec("UPDATE t SET v = 1e300 WHERE id = 1234")
		c.read("an update", costStripeRows+2)
		c.read("no change", 0)
		c.exec("DELETE FROM t WHERE v = 1e300")
		c.read("a delete that a running sum would not survive", 2)
		c.exec("CHECKPOINT")
		c.restart()
		c.read("a restart", 0)
		c.exec("VACUUM FULL")
		c.restart()
		c.read("a merge", 0)
	}
}

func TestAGrowingHeadIsReadOnce(t *testing.T) {
	const run = 2 * vec.BatchRows
	c := newCosts(t, 1)
	c.exec("INSERT INTO t SELECT i, 1 FROM generate_series(1, %d) i", 3*run+10)
	c.read("many rows", 3*run+10)
	c.exec("INSERT INTO t VALUES (0, 1)")
	c.read("one more", 11)
	c.exec("DELETE FROM t WHERE id = %d", run+5)
	c.read("a delete", run)
}

func TestAReadMergesFewGroups(t *testing.T) {
	c := newCosts(t, 400)
	merged := func() (rows int) {
		var lines textRows
		_, err := c.session.Exec(t.Context(), "EXPLAIN ANALYZE SELECT * FROM by_k", nil, &lines)
		succeed(t, err)
		_, err = fmt.Sscanf(strings.TrimSpace(lines[len(lines)-2]), "Rows: %d", &rows)
		succeed(t, err)
		return rows
	}
	c.exec("DELETE FROM t WHERE id = 777")
	if rows := merged(); rows > 7*400/4 {
		t.Errorf("after a delete a read merges %d groups", rows)
	}
	succeed(t, c.engine.views.Settle(t.Context()))
	if rows := merged(); rows != 7 {
		t.Errorf("once settled a read merges %d groups, want the answer's 7", rows)
	}
}

func TestDamagedGroupsAreComputedAgain(t *testing.T) {
	c := newCosts(t, 3)
	fs, paths := c.config.FS, c.files()
	file, err := fs.Open(paths[0])
	succeed(t, err)
	size, err := file.Size()
	succeed(t, err)
	content := make([]byte, size)
	_, err = file.ReadAt(content, 0)
	succeed(t, err)
	succeed(t, file.Close())
	flipped := slices.Clone(content)
	flipped[size-10] ^= 1
	for name, damage := range map[string]struct {
		path    string
		content []byte
	}{"a flipped bit": {paths[0], flipped}, "truncation": {paths[0], content[:size/2]}, "emptying": {paths[0], nil}, "a swap": {paths[1], content}} {
		succeed(t, fs.Remove(damage.path))
		file, err := fs.Create(damage.path)
		succeed(t, err)
		_, err = file.Write(damage.content)
		succeed(t, err)
		succeed(t, file.Close())
		c.restart()
		c.read(name, costStripeRows)
		c.exec("CHECKPOINT")
		c.restart()
		c.read("the repair of "+name, 0)
	}
}

func TestFilesGoWithTheirRowsAndViews(t *testing.T) {
	c := newCosts(t, 5)
	for _, step := range []struct {
		text  string
		files int
	}{
		{"DELETE FROM t WHERE id = 1", 5}, {"DELETE FROM t WHERE id <= 200; VACUUM", 3}, {"REFRESH MATERIALIZED VIEW by_k WITH NO DATA", 0},
		{"REFRESH MATERIALIZED VIEW by_k", 3}, {"DROP MATERIALIZED VIEW by_k", 0},
	} {
		for text := range strings.SplitSeq(step.text+";CHECKPOINT", ";") {
			c.exec("%s", text)
		}
		if got := len(c.files()); got != step.files {
			t.Errorf("after %s: %d files, want %d", step.text, got, step.files)
		}
	}
}

func TestHistorySurvivesAPowerCutAtAnyMoment(t *testing.T) {
	for cutIn, reached := 1, true; reached; cutIn++ {
		h := newViewHistory(t, uint64(cutIn))
		const daily = "SELECT date_trunc('day', time), count(*), sum(v), count(DISTINCT id % 4) AS kinds FROM t GROUP BY 1"
		h.do("CREATE MATERIALIZED VIEW kept WITH (retention = '300 years') AS %s", daily)
		h.do("DROP MATERIALIZED VIEW daily CASCADE")
		h.do("INSERT INTO t VALUES %s", h.someRows("(%d, '%s', %d)", ", ", h.model.put))
		h.do("INSERT INTO t VALUES (100, '2001-01-01', 1)")
		want, err := sortedRows(t, h.first, daily)
		succeed(t, err)
		h.do("ALTER TABLE t SET (retention = '10 years')")
		succeed(t, h.engine.compactor.Checkpoint(t.Context()))
		h.cutIn = cutIn
		succeed(t, h.engine.views.Expire(t.Context(), nil))
		succeed(t, h.engine.compactor.Checkpoint(t.Context()))
		if h.cutIn, reached = 0, h.cut != nil; reached {
			h.restartFrom(h.cut)
		}
		for _, step := range []string{"SELECT 1", "VACUUM FULL"} {
			h.do("%s", step)
			if got, err := sortedRows(t, h.first, "SELECT * FROM kept"); err != nil || !slices.Equal(got, want) {
				t.Fatalf("cut at %d, after %s:\n got %v (%v)\nwant %v", cutIn, step, got, err, want)
			}
		}
		script(t, h.first, "SELECT count(*) FROM t WHERE time < '2010-01-01'", "0")
	}
}

func TestMergesLeaveExpiryToTheHistory(t *testing.T) {
	c := newCosts(t, 1)
	c.exec("CREATE TABLE old AS SELECT timestamptz '2001-01-01' AS time")
	c.exec("CREATE MATERIALIZED VIEW kept WITH (retention = '300 years') AS SELECT time, count(*) FROM old GROUP BY 1")
	c.exec("ALTER TABLE old SET (retention = '1 day')")
	succeed(t, c.engine.compactor.Vacuum(t.Context(), nil, compactor.VacuumOptions{Full: true}))
	script(t, c.session, "SELECT count FROM kept", "1", "SELECT count(*) FROM old", "1")
}

func TestABackupCarriesViewsAndTheirHistory(t *testing.T) {
	s := open(t, Config{}).NewSession(false)
	mustRun(t, s, `CREATE TABLE e (v bigint, note text, time timestamptz);
		INSERT INTO e VALUES (1, '', '2001-01-01 01:00Z'), (2, '', '2001-01-01 02:00Z'), (8, '', '2200-01-01Z');
		CREATE MATERIALIZED VIEW kept WITH (retention = '300 years') AS SELECT date_trunc('year', time), sum(v) FROM e GROUP BY 1;
		CREATE MATERIALIZED VIEW follows AS SELECT sum(v) FROM e;
		ALTER TABLE e SET (retention = '1 day'); VACUUM; INSERT INTO e VALUES (16, '', '2200-01-02Z')`)
	var archive bytes.Buffer
	succeed(t, s.engine.Backup(false, func(a *backup.Archive) error { return a.Write(&archive) }))
	dir := filepath.Join(t.TempDir(), "restored")
	_, err := backup.Restore(&archive, dir)
	succeed(t, err)
	e, err := Open(Config{Dir: dir})
	succeed(t, err)
	defer func() { succeed(t, e.Close()) }()
	const sums = "SELECT string_agg(sum::text, ',' ORDER BY date_trunc) FROM kept"
	script(t, e.NewSession(false), "SELECT count(*) FROM e", "2", "SELECT * FROM follows", "24", sums, "3,24", "VACUUM FULL; "+sums, "3,24")
}

func TestARestartRecomputesNothing(t *testing.T) {
	c := newCosts(t, 5)
	c.exec("DELETE FROM t WHERE id IN (7, 250); CHECKPOINT")
	stored := c.files()
	c.config.FS.(*vfs.Mem).SetHook(func(op vfs.Op, path string) error {
		if op == vfs.OpCreate && slices.Contains(stored, path) {
			t.Errorf("%s was written again", path)
		}
		return nil
	})
	c.restart()
	c.read("a restart", 0)
	c.exec("INSERT INTO t VALUES (0, 1)")
	c.restart()
	// Background work may reach the row first, and then stores its groups too.
	if scanned := c.exec("SELECT * FROM by_k").Stats.RowsScanned; scanned > 1 {
		t.Errorf("after a restart with a row in the log, %d rows were scanned", scanned)
	}
	succeed(t, c.engine.views.Settle(t.Context()))
	if files := c.files(); len(stored) != 5 || slices.ContainsFunc(stored, func(path string) bool { return !slices.Contains(files, path) }) {
		t.Errorf("the files were %v, and are %v", stored, files)
	}
}

func TestBackgroundWorkFollowsAViewThatIsRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := open(t, Config{FS: vfs.NewMem()})
		c := &costs{T: t, engine: e, session: e.NewSession(false)}
		c.exec("SET enable_view_rewrite = off; CREATE TABLE t (id bigint, v float8); CREATE MATERIALIZED VIEW by_k AS %s", costView)
		write := func(rows int, pause time.Duration) {
			c.exec("INSERT INTO t SELECT i, i / 8.0 FROM generate_series(1, %d) i", rows)
			time.Sleep(pause)
		}
		time.Sleep(6 * time.Minute) // filling the view was a read
		write(100, 200*time.Millisecond)
		c.read("a write that nobody waited for", 100)
		write(1, 220*time.Millisecond)
		c.read("a small write and a tick", 0)
		write(5000, 10*time.Millisecond)
		c.read("a large write, before the next tick", 0)
	})
}

func TestAViewKeepsNoGroupOfAWordThatNamesTheClock(t *testing.T) {
	s := open(t, Config{}).NewSession(false)
	script(t, s, `CREATE TABLE t (s text); INSERT INTO t VALUES ('today'), ('2024-01-01');
		CREATE MATERIALIZED VIEW days AS SELECT s::date AS day, count(*) FROM t GROUP BY 1;
		CREATE MATERIALIZED VIEW late AS SELECT s FROM t WHERE s::date > '2025-01-01'`, "SELECT 1")
	for _, step := range []string{"SELECT 1", "CHECKPOINT; SELECT 1"} {
		script(t, s, step, "1",
			"SELECT count FROM days WHERE day > '2025-01-01'", "1",
			"SELECT s::date > '2025-01-01', count(*) FROM t GROUP BY s::date ORDER BY 1", "false 1; true 1",
			"SELECT * FROM late", "today",
		)
	}
}

func TestACastOfTextKeepsTheZoneOfItsOwnView(t *testing.T) {
	script(t, open(t, Config{}).NewSession(false), `CREATE TABLE t (s text); INSERT INTO t VALUES ('1970-01-01 09:00');
		SET timezone = 'Asia/Tokyo'; CREATE MATERIALIZED VIEW times AS SELECT s::timestamptz AS at FROM t; RESET timezone;
		CREATE MATERIALIZED VIEW latest AS SELECT max(at) FROM times; SELECT max = '1970-01-01 00:00Z' FROM latest`, "true")
}
