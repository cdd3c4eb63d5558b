package engine

import (
	"bytes"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/ingestd/ingestd/ingest/prom"
	"github.com/ingestd/ingestd/internal/backup"
	"github.com/ingestd/ingestd/internal/vfs"
)

func TestARewriteOutlastsTheQueryTimeout(t *testing.T) {
	e := open(t, Config{FS: vfs.NewMem(), QueryTimeout: time.Nanosecond})
	_, err := e.WriteLines(t.Context(), []byte("t n=1i"), LineOptions{})
	succeed(t, err)
	script(t, e.NewSession(false),
		"SELECT sum(g) FROM generate_series(1, 100000000) g", "canceled",
		"ALTER TABLE t ALTER n TYPE text, ALTER n SET NOT NULL", "ALTER TABLE 0")
}

func TestRetentionOfSamples(t *testing.T) {
	e := open(t, Config{FS: vfs.NewMem()})
	s := e.NewSession(false)
	write := func(wantRejected int, ages ...time.Duration) {
		var text []byte
		for _, age := range ages {
			text = fmt.Appendf(text, "up %d %d\n", int(age.Hours()), time.Now().Add(-age).UnixMilli())
		}
		result, err := e.WriteSamples(t.Context(), text, func(b *prom.Batch, text []byte) error { return b.ReadText(text, prom.TextOptions{}) })
		if succeed(t, err); result.Rejected != wantRejected {
			t.Errorf("%d samples were rejected, not %d", result.Rejected, wantRejected)
		}
	}
	write(0, 50*time.Hour, time.Hour)
	script(t, s, "ALTER TABLE metrics SET (retention = '1 day')", "ALTER TABLE 0")
	write(1, 30*time.Hour, 2*time.Hour)
	script(t, s, "VACUUM metrics; SELECT count(*), sum(value) FROM metrics", "2 3", "SELECT table_name FROM system.rejects", "metrics")
}

func TestARestoreKeepsDefinitions(t *testing.T) {
	play := func(e *Engine, steps ...string) {
		p := &player{T: t, engine: e, first: e.NewSession(false), b: e.NewSession(false)}
		for i := 0; i < len(steps); i += 2 {
			if got := p.run(steps[i]); got != steps[i+1] {
				t.Errorf("%s\n got %s\nwant %s", steps[i], got, steps[i+1])
			}
		}
	}
	e := open(t, Config{})
	play(e,
		`CREATE TABLE t (id int PRIMARY KEY, gone text, n int); INSERT INTO t VALUES (1, 'a', 1), (2, 'b', 2); CHECKPOINT;
		INSERT INTO t VALUES (3, 'c', 3), (4, 'd', 4); ALTER TABLE t DROP gone, ADD filled int DEFAULT 7;
		INSERT INTO t VALUES (5, 5, NULL); DELETE FROM t WHERE id IN (2, 4); UPDATE t SET n = 10 WHERE id = 1;
		CREATE TABLE r (k text PRIMARY KEY) USING heap; INSERT INTO r VALUES ('k'); CREATE VIEW v AS SELECT id, filled FROM t`, "CREATE VIEW",
		"lines: cpu,host=a n=1i 1700000000", "1 stored",
		"lines: cpu,host=a,rack=r n=1.5,x=1 1700000000", "1 stored",
		"b: BEGIN; DELETE FROM t", "DELETE 3",
	)
	var archive bytes.Buffer
	succeed(t, e.Backup(false, func(a *backup.Archive) error { return a.Write(&archive) }))
	dir := filepath.Join(t.TempDir(), "restored")
	_, err := backup.Restore(&archive, dir)
	succeed(t, err)
	restored, err := Open(Config{Dir: dir})
	succeed(t, err)
	defer func() { succeed(t, restored.Close()) }()
	play(restored,
		"SELECT * FROM t", "SELECT 3: 1|10|7; 3|3|7; 5|5|NULL",
		"INSERT INTO t VALUES (3)", "error 23505",
		"INSERT INTO r VALUES ('k')", "error 23505",
		"INSERT INTO t VALUES (2), (4); VACUUM FULL; SELECT * FROM v", "SELECT 5: 1|7; 2|7; 3|7; 4|7; 5|NULL",
		"ALTER TABLE t ADD gone text; SELECT count(gone) FROM t", "SELECT 1: 0",
		"lines: cpu,host=a x=2 1700000000", "1 stored",
		"SELECT host, rack, n, x FROM cpu", "SELECT 2: a|NULL|1|2; a|r|1.5|1",
	)
}

func TestVacuumOfSeveralTables(t *testing.T) {
	script(t, open(t, Config{FS: vfs.NewMem()}).NewSession(false),
		"CREATE TABLE a AS SELECT 1 AS n; CREATE TABLE b AS SELECT 1 AS n; CREATE TABLE c AS SELECT 1 AS n; VACUUM a, c", "VACUUM 0",
		"SELECT name FROM system.tables WHERE head_rows > 0", "b")
}
