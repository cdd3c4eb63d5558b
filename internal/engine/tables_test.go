package engine

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
)

func TestDeletedValuesLeaveEveryFile(t *testing.T) {
	e := open(t, Config{})
	s := e.NewSession(false)
	filesWith := func(value string) (paths []string) {
		succeed(t, filepath.WalkDir(e.config.Dir, func(path string, d fs.DirEntry, err error) error {
			if err != nil || d.IsDir() {
				return err
			}
			content, err := os.ReadFile(path)
			if bytes.Contains(content, []byte(value)) {
				paths = append(paths, path)
			}
			return err
		}))
		return paths
	}
	secrets := []string{"QUARTZ_WOMBAT", "XYLO_JACKDAW", "ZEPHYR_VIXEN", "MYTHIC_GLYPH"}
	script(t, s,
		"CREATE TABLE t (id int PRIMARY KEY, s text, dropped text) WITH (compression = 'none'); CREATE TABLE other (n int)", "CREATE TABLE 0",
		"INSERT INTO t VALUES (1, 'QUARTZ_WOMBAT', NULL), (2, 'XYLO_JACKDAW', 'MYTHIC_GLYPH'); CHECKPOINT", "CHECKPOINT 0",
		"INSERT INTO other VALUES (1); INSERT INTO t VALUES (3, 'ZEPHYR_VIXEN')", "INSERT 1",
	)
	for _, secret := range secrets {
		if filesWith(secret) == nil {
			t.Errorf("%s cannot be found while it is stored", secret)
		}
	}
	script(t, s,
		"DELETE FROM t WHERE id <> 2; UPDATE t SET s = 'kept'; ALTER TABLE t DROP dropped; CHECKPOINT; VACUUM FULL t", "VACUUM 0",
		"SELECT * FROM t", "2 kept",
	)
	for _, secret := range secrets {
		if paths := filesWith(secret); paths != nil {
			t.Errorf("%s is still in %s", secret, paths)
		}
	}
}

func TestDeletedValuesLeaveTheLogWhileWritesGoOn(t *testing.T) {
	disk := vfs.NewMem()
	e := open(t, Config{FS: disk})
	s := e.NewSession(false)
	script(t, s, "CREATE TABLE t (s text); CREATE TABLE other (n int); INSERT INTO t VALUES ('QUARTZ_WOMBAT'), ('kept')", "INSERT 2")
	disk.SetHook(func(op vfs.Op, path string) error {
		if op == vfs.OpCreate && filepath.Base(filepath.Dir(path)) == "segments" {
			script(t, e.NewSession(false), "INSERT INTO other VALUES (1)", "INSERT 1")
		}
		return nil
	})
	script(t, s, "DELETE FROM t WHERE s <> 'kept'; CHECKPOINT; VACUUM FULL t; SELECT count(*) > 0 FROM other", "true")
	disk.SetHook(nil)
	dir := filepath.Join(e.config.Dir, "wal")
	names, err := disk.List(dir)
	succeed(t, err)
	for _, name := range names {
		content, err := vfs.ReadAround(disk, filepath.Join(dir, name))
		if succeed(t, err); bytes.Contains(content, []byte("QUARTZ_WOMBAT")) {
			t.Errorf("the deleted value is still in %s", name)
		}
	}
}

func TestVacuumReport(t *testing.T) {
	s := open(t, Config{FS: vfs.NewMem()}).NewSession(false)
	script(t, s, `CREATE TABLE t (n int, s text) WITH (stripe_row_limit = 2000, chunk_group_row_limit = 1000);
		INSERT INTO t SELECT g, 'abcd' FROM generate_series(1, 9000) g; CHECKPOINT; DELETE FROM t WHERE n > 7500`, "DELETE 1500")
	var report textRows
	_, err := s.Exec(t.Context(), "VACUUM VERBOSE", nil, &report)
	succeed(t, err)
	var before, after int
	var ratio float64
	_, err = fmt.Sscanf(report[0], "t|%d|%d|%g|7500|0|4|8|16", &before, &after, &ratio)
	if want := 7500 * (8 + 4 + 4) / float64(after); err != nil || after >= before || ratio < want-0.01 || ratio > want+0.01 {
		t.Errorf("the report is %s (%v), and the ratio should be %.2f", report, err, want)
	}
}

// Each statement here is larger than a head, and than what a writer gathers.
func TestLargeChanges(t *testing.T) {
	script(t, open(t, Config{FS: vfs.NewMem(), HeadBytes: 1 << 20}).NewSession(false),
		"CREATE TABLE t (id int PRIMARY KEY, n int, pad text)", "CREATE TABLE 0",
		"INSERT INTO t SELECT g, 1, repeat('x', 300) FROM generate_series(1, 20000) g", "INSERT 20000",
		"INSERT INTO t SELECT id + 20000, n, pad FROM t", "INSERT 20000",
		"INSERT INTO t SELECT 100000 + id % 39999, n, pad FROM t", "unique_violation",
		"BEGIN; UPDATE t SET n = n + 1; UPDATE t SET n = n * 2 WHERE id % 2 = 0; COMMIT", "COMMIT 0",
		"INSERT INTO t SELECT id + 100, n, pad FROM t ON CONFLICT (id) DO UPDATE SET n = t.n + excluded.n", "INSERT 40000",
		"INSERT INTO t SELECT 40001 + id % 500, 0, pad FROM t ON CONFLICT DO NOTHING", "INSERT 400",
		"SELECT count(*), count(DISTINCT id), sum(n) FROM t", "40500 40500 240000",
	)
}

func TestAnIdleTransactionEnds(t *testing.T) {
	e := open(t, Config{FS: vfs.NewMem(), IdleTransactionTimeout: 50 * time.Millisecond})
	idle, other := e.NewSession(false), e.NewSession(false)
	script(t, idle, "CREATE TABLE t (n int); INSERT INTO t VALUES (1); BEGIN; TRUNCATE t", "TRUNCATE TABLE 0")
	script(t, other, "INSERT INTO t VALUES (2)", "INSERT 1") // waits for the table
	script(t, idle, "SELECT 1", "idle_transaction", "SELECT 1", "failed_transaction", "COMMIT", "ROLLBACK 0", "SELECT sum(n) FROM t", "3")
}

// Transfers keep the sum, lone increments all count, and ingest, ALTER and VACUUM go on meanwhile.
func TestConcurrentWriters(t *testing.T) {
	const writers, rounds, accounts = 3, 40, 5
	e := open(t, Config{FS: vfs.NewMem()})
	script(t, e.NewSession(false), fmt.Sprintf(`CREATE TABLE t (id int PRIMARY KEY, balance int DEFAULT 0, hits int DEFAULT 0);
		INSERT INTO t (id) SELECT generate_series(0, %d)`, accounts-1), fmt.Sprint("INSERT ", accounts))
	var all sync.WaitGroup
	repeat := func(round func(p *player, i int)) {
		p := &player{T: t, engine: e, first: e.NewSession(false)}
		all.Go(func() {
			for i := range rounds {
				round(p, i)
			}
		})
	}
	for w := range writers {
		random := rand.New(rand.NewPCG(uint64(w), 1))
		repeat(func(p *player, _ int) {
			_, err := p.try(fmt.Sprintf("BEGIN; UPDATE t SET balance = balance - 7 WHERE id = %d; UPDATE t SET balance = balance + 7 WHERE id = %d; COMMIT",
				random.IntN(accounts), random.IntN(accounts)))
			if p.first.Close(); err != nil && !fault.Conflict.Is(err) {
				t.Error(err)
			}
			script(t, p.first, "SELECT sum(balance) FROM t", "0")
		})
		repeat(func(p *player, i int) {
			script(t, p.first, "UPDATE t SET hits = hits + 1 WHERE id = 0", "UPDATE 1",
				fmt.Sprintf("INSERT INTO t (id, hits) VALUES (%d, 1) ON CONFLICT (id) DO UPDATE SET hits = t.hits + 1", 100+i), "INSERT 1")
		})
	}
	repeat(func(p *player, i int) {
		if _, err := p.try(fmt.Sprintf(`ingest t: {"id": %d}`, 1000+i%10)); err != nil {
			t.Error(err)
		}
	})
	repeat(func(p *player, i int) {
		steps := []string{"CHECKPOINT", "VACUUM FULL", "ALTER TABLE t ADD x int DEFAULT 1", "ALTER TABLE t ALTER x TYPE text", "ALTER TABLE t DROP x"}
		if _, err := p.try(steps[i%len(steps)]); err != nil {
			t.Error(err)
		}
	})
	all.Wait()
	script(t, e.NewSession(false), "SELECT count(*), sum(hits), sum(balance) FROM t", fmt.Sprint(accounts+rounds+10, 2*writers*rounds, 0))
}

func benchmarkStatement(b *testing.B, definition string, rows int, format string) {
	e, err := Open(Config{Dir: b.TempDir(), CacheSize: 64 << 20})
	if err != nil {
		b.Fatal(err)
	}
	s, random := e.NewSession(false), rand.New(rand.NewPCG(1, 2))
	run := func(format string, args ...any) {
		if _, err := s.Exec(b.Context(), fmt.Sprintf(format, args...), nil, Discard); err != nil {
			b.Fatal(err)
		}
	}
	run("CREATE TABLE t (id int PRIMARY KEY, n int, x float) %s; INSERT INTO t SELECT g, g %% 97, g FROM generate_series(0, %d) g", definition, rows)
	for b.Loop() {
		run(format, random.IntN(rows))
	}
	if err := e.Close(); err != nil {
		b.Fatal(err)
	}
}

func BenchmarkUpdateOneOfTenMillion(b *testing.B) {
	benchmarkStatement(b, "", 10_000_000, "UPDATE t SET n = n + 1 WHERE id = %d")
}

func BenchmarkRowTableRead(b *testing.B) {
	benchmarkStatement(b, "USING heap", 100_000, "SELECT * FROM t WHERE id = %d")
}

func BenchmarkRowTableUpdate(b *testing.B) {
	benchmarkStatement(b, "USING heap", 100_000, "UPDATE t SET n = n + 1 WHERE id = %d")
}
