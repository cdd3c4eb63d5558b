package lake_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/lake"
	"github.com/ingestd/ingestd/lake/bucket"
	"github.com/ingestd/ingestd/lake/bucket/s3test"
)

const coldTable = `CREATE TABLE t (id bigint PRIMARY KEY, time timestamptz, word text, v double precision) WITH (local_retention = '1 day');
	INSERT INTO t SELECT i, '2020-01-01Z'::timestamptz + i * interval '10 minutes', 'w' || i % 7, i FROM generate_series(1, 400) g(i);`

func readsSegment(request string) bool {
	return strings.HasPrefix(request, "GET /test/lake/_segments/")
}

func TestUnchangedTieredDaysAreNotFetched(t *testing.T) {
	server := s3test.Start(t)
	b := server.Bucket(t)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n"})
	n.exec(coldTable + "CALL publish()")
	for _, rewrite := range []string{"VACUUM", "VACUUM FULL"} {
		n.exec(rewrite)
		server.Requests()
		n.restart()
		n.exec("INSERT INTO t SELECT max(id) + 1, now(), 'new', 0 FROM t; CALL publish(); DELETE FROM t WHERE id > 400; CALL publish()")
		if requests := server.Requests(); slices.ContainsFunc(requests, readsSegment) {
			t.Errorf("after %s: %q", rewrite, requests)
		}
	}
	n.exec("INSERT INTO t VALUES (0, '2020-01-02Z', 'late', 0); UPDATE t SET v = -1 WHERE id = 5; DELETE FROM t WHERE id > 390")
	n.exec("ALTER TABLE t RENAME TO r; CALL publish()")
	expectList(t, "rows", slices.Sorted(slices.Values(readLake(t, b, ""))), slices.Sorted(slices.Values(n.exec("SELECT * FROM r")))...)
}

func TestAQueryStopsWaitingForTheLake(t *testing.T) {
	server := s3test.Start(t)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: server.Bucket(t), Node: "n"})
	n.exec(coldTable + "CALL publish()")
	n.exec("VACUUM")
	for _, sql := range []string{
		"SELECT sum(v * v) FROM t", "SELECT count(DISTINCT word) FROM t", "UPDATE t SET v = 0 WHERE v = 7",
		"INSERT INTO t (id) VALUES (7)", "INSERT INTO t (id) VALUES (7) ON CONFLICT (id) DO UPDATE SET v = 0", "VACUUM FULL",
	} {
		n.restart()
		ctx, cancel := context.WithCancel(t.Context())
		server.Inject(func(r *http.Request) s3test.Fault {
			if readsSegment(r.Method + " " + r.URL.Path) {
				cancel()
				return s3test.Stall
			}
			return s3test.None
		})
		if _, err := n.NewSession(false).Exec(ctx, sql, nil, new(result)); !fault.Canceled.Is(err) {
			t.Errorf("%s: %v", sql, err)
		}
	}
	server.Fail(s3test.None)
	n.restart()
	expectList(t, "afterwards", n.exec("SELECT count(DISTINCT word) AS words FROM t WHERE v > 0"), "words=7")
}

// panicking is a bucket with a defect.
type panicking struct {
	bucket.Bucket
	under atomic.Pointer[string] // the prefix of the uploads that panic
}

func (p *panicking) Put(ctx context.Context, key string, content io.ReaderAt, size int64) (bucket.Object, error) {
	if strings.HasPrefix(key, *p.under.Load()) {
		panic("a defect")
	}
	return p.Bucket.Put(ctx, key, content, size)
}

func TestPanicsInTheBackgroundAreFailures(t *testing.T) {
	for _, prefix := range []string{"_nodes/", "t/", "_segments/"} {
		b := &panicking{Bucket: folderLake(t)}
		b.under.Store(&prefix)
		n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n", Interval: time.Millisecond})
		n.exec(coldTable + "CHECKPOINT")
		if prefix != "_segments/" {
			eventually(t, "the background fails", func() bool { return n.lake().Failures > 0 })
		}
		n.refuses("CALL publish()", fault.InternalError, "a defect")
		b.under.Store(new("nothing"))
		if n.exec("CALL publish()"); len(readLake(t, b, "")) != 400 {
			t.Errorf("rows are missing after a panic under %s", prefix)
		}
	}
}

func TestTableThatTakesAnothersNameStaysInTheLake(t *testing.T) {
	b := folderLake(t)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n"})
	n.exec("CREATE TABLE next AS SELECT 1 AS n; CREATE TABLE live AS SELECT 2 AS n; CREATE TABLE other (n bigint); CALL publish()")
	n.exec("DROP TABLE live; ALTER TABLE next RENAME TO live; CALL publish('other')")
	if rows := readLake(t, b, ""); !slices.Contains(rows, "n=1") {
		t.Errorf("the lake holds only %q", rows)
	}
	n.exec("CALL publish('live')")
	expectList(t, "rows", readLake(t, b, ""), "n=1")
}

// The keys are larger than the memory for fetched bytes. To read them again, a commit would need the lake under the table's lock.
func TestACommitDoesNotSearchTheLakeAgain(t *testing.T) {
	server := s3test.Start(t)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: server.Bucket(t), Node: "n"})
	n.exec(`CREATE TABLE t (id text PRIMARY KEY, time timestamptz, v bigint) WITH (local_retention = '1 day');
		INSERT INTO t SELECT md5(i || 'a') || md5(i || 'b') || md5(i || 'c') || md5(i || 'd') || md5(i || 'e') || md5(i || 'f'),
			'2020-01-01Z'::timestamptz + i * interval '1 second', i FROM generate_series(1, 50000) g(i)`)
	n.exec("CALL publish()")
	n.exec("VACUUM")
	// A transaction that outgrows a head commits to the catalog, and a smaller one to the log.
	for round, headBytes := range []int{0, 4 << 10} {
		n.config.MemoryLimit, n.config.HeadBytes = 128<<20, headBytes
		n.restart()
		session := n.NewSession(false)
		run := func(sql string) {
			t.Helper()
			if _, err := session.Exec(t.Context(), sql, nil, new(result)); err != nil {
				t.Fatalf("%s: %v", sql, err)
			}
		}
		run(fmt.Sprint("BEGIN; UPDATE t SET v = -1 WHERE v % 500 = ", round))
		n.exec(fmt.Sprintf("INSERT INTO t VALUES ('other %d', now(), -2)", round))
		server.Fail(s3test.Down)
		run("COMMIT")
		server.Fail(s3test.None)
	}
	expectList(t, "rows", n.exec("SELECT count(*) AS n, count(*) FILTER (WHERE v = -1) AS updated FROM t"), "n=50002 updated=200")
}

func TestRowsThatRepeatATieredOneInheritInOrder(t *testing.T) {
	n := startNode(t, t.TempDir(), lake.Config{Bucket: folderLake(t), Node: "n"})
	for _, lines := range []string{"m x=1i,y=1i,z=1i 1", "m x=2i 1\nm y=3i 1"} {
		if _, err := n.WriteLines(t.Context(), []byte(lines), engine.LineOptions{}); err != nil {
			t.Fatal(err)
		}
		n.exec("ALTER TABLE m SET (local_retention = '1 day')")
		n.exec("VACUUM")
	}
	expectList(t, "rows", n.exec("SELECT x, y, z FROM m"), "x=2 y=3 z=1")
}
