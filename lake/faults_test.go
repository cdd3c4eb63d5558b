package lake_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/lake"
	"github.com/ingestd/ingestd/lake/bucket"
	"github.com/ingestd/ingestd/lake/bucket/s3test"
)

const inOrder = "SELECT * FROM t ORDER BY time::date, sensor, time"

// failUploads gives a fault to the uploads of the objects whose keys hold some text.
func failUploads(server *s3test.Server, text string, f s3test.Fault) {
	server.Inject(func(r *http.Request) s3test.Fault {
		if r.Method == http.MethodPut && strings.Contains(r.URL.Path, text) {
			return f
		}
		return s3test.None
	})
}

func uploads(server *s3test.Server) []string {
	return slices.DeleteFunc(server.Requests(), func(r string) bool { return !strings.HasPrefix(r, "PUT /test/lake/t/") })
}

func TestAbsentStoreBlocksNothing(t *testing.T) {
	server := s3test.Start(t)
	options := server.Options()
	options.StallTimeout = time.Hour // whatever waited for the store would time the test out
	b, err := bucket.Open(s3test.URL, options)
	if err != nil {
		t.Fatal(err)
	}
	server.Fail(s3test.Stall)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n", Interval: time.Millisecond})
	n.exec(createReadings + threeDays + "CHECKPOINT")
	if m := n.lake(); m.Lag == 0 || m.Claimed {
		t.Errorf("%+v", m)
	}
	n.stop()

	failUploads(server, ".parquet", s3test.Stall)
	n.open()
	eventually(t, "an upload stalls", func() bool { return len(uploads(server)) > 0 })
	n.exec("DELETE FROM t WHERE value = 3; VACUUM FULL")
	n.stop()

	server.Fail(s3test.Down)
	n.open()
	n.refuses("CALL publish('t')", fault.LakeUnavailable, s3test.URL)
	eventually(t, "failures are counted", func() bool { return n.lake().Failures > 0 })
	server.Fail(s3test.None)
	eventually(t, "the lag ends", func() bool { return n.lake().Lag == 0 })
	expectList(t, "rows", readLake(t, b, ""), n.exec(inOrder)...)
}

func TestPublishingResumes(t *testing.T) {
	server := s3test.Start(t)
	b := server.Bucket(t)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n"})
	n.exec(createReadings + threeDays + "CALL publish('t')")
	for _, f := range []s3test.Fault{s3test.Refuse, s3test.Cut, s3test.Corrupt} {
		failUploads(server, "01-03", f)
		old := readLake(t, b, "t/day=2026-01-03")
		n.refuses("UPDATE t SET value = value + 1; CALL publish('t')", fault.LakeUnavailable, "t/day=2026-01-03/n.parquet")
		expectList(t, "the old object", readLake(t, b, "t/day=2026-01-03"), old...)
		n.stop()
		server.Fail(s3test.None)
		server.Requests()
		n.open()
		n.exec("CALL publish('t')")
		expectList(t, "uploads", slices.Compact(uploads(server)), "PUT /test/lake/t/day=2026-01-03/n.parquet")
		expectList(t, "rows", readLake(t, b, ""), n.exec(inOrder)...)
	}

	// An upload that seems to fail may have landed, and the table may then return to its old state.
	for _, day := range []string{"01-02", "01-09"} {
		failUploads(server, day, s3test.LoseReply)
		n.refuses("INSERT INTO t VALUES ('2026-"+day+"Z', 'z', -1); CALL publish('t')", fault.LakeUnavailable, day)
		n.exec("DELETE FROM t WHERE value = -1")
		n.stop()
		server.Fail(s3test.None)
		n.open()
		n.exec("CALL publish('t')")
		expectList(t, "rows", readLake(t, b, ""), n.exec(inOrder)...)
	}
}

func TestRenamedTableStaysInTheLake(t *testing.T) {
	server := s3test.Start(t)
	b := server.Bucket(t)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n"})
	n.exec("CREATE TABLE t AS SELECT 1 AS n; CREATE TABLE v AS SELECT 2 AS n; CALL publish('t')")
	failUploads(server, "/u/", s3test.Refuse)
	n.exec("ALTER TABLE t RENAME TO u; CALL publish('v')")
	expectList(t, "keys", keys(t, b, ""), "t/n.parquet", "v/n.parquet")
	server.Fail(s3test.None)
	n.exec("CALL publish('u')")
	expectList(t, "keys", keys(t, b, ""), "u/n.parquet", "v/n.parquet")
}

func TestDamageIsRepaired(t *testing.T) {
	b := folderLake(t)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n"})
	n.exec(createReadings + threeDays + "CALL publish('t')")
	_, err := b.Put(t.Context(), "t/day=2026-01-02/n.parquet", strings.NewReader("junk"), 4)
	if err := errors.Join(err, b.Delete(t.Context(), "t/day=2026-01-01/n.parquet")); err != nil {
		t.Fatal(err)
	}
	n.exec("CALL publish('t')")
	if expectList(t, "rows", readLake(t, b, ""), n.exec(inOrder)...); n.lake().Uploads != 5 {
		t.Errorf("%+v", n.lake())
	}
	n.stop()
	if err := os.Truncate(filepath.Join(n.config.Dir, "lake", "tables", "t.json"), 100); err != nil {
		t.Fatal(err)
	}
	n.open()
	n.exec("DELETE FROM t WHERE value = 3; CALL publish('t')")
	expectList(t, "rows", readLake(t, b, ""), n.exec(inOrder)...)
}

func TestNewerStateIsRefusedByName(t *testing.T) {
	n := startNode(t, t.TempDir(), lake.Config{Bucket: folderLake(t), Node: "n"})
	n.exec(createReadings + threeDays + "CALL publish('t')")
	const newer, refusal = `{"crc": "another sum", "version": 2}`, "has format version 2"
	restartWith := func(name, content string) {
		n.stop()
		if err := os.WriteFile(filepath.Join(n.config.Dir, "lake", name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		n.open()
	}
	restartWith("tables/t.json", newer)
	n.refuses("CALL publish('t')", fault.Unsupported, refusal)
	restartWith("tables/t.json", "{}") // damage
	n.exec("CALL publish('t')")

	n.stop()
	if err := os.WriteFile(filepath.Join(n.config.Dir, "lake", "node.json"), []byte(newer), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := engine.Open(n.config); !fault.Unsupported.Is(err) || !strings.Contains(err.Error(), refusal) {
		t.Errorf("with a newer node.json: %v", err)
	}
}

// The segment of the other days is unreadable, as it would be in a lake that is away.
func TestUnchangedDaysAreNotRead(t *testing.T) {
	b := folderLake(t)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n"})
	n.exec(createReadings + threeDays + "CHECKPOINT; CALL publish('t')")
	n.stop()
	files, err := filepath.Glob(filepath.Join(n.config.Dir, "segments", "*.seg"))
	if err != nil || len(files) != 1 {
		t.Fatal(files, err)
	}
	data, err := os.ReadFile(files[0])
	if err != nil {
		t.Fatal(err)
	}
	clear(data[16:40])
	if err := os.WriteFile(files[0], data, 0o600); err != nil {
		t.Fatal(err)
	}
	n.open()
	n.exec("INSERT INTO t VALUES ('2026-01-09Z', 'z', 9); CALL publish('t')")
	n.refuses("INSERT INTO t VALUES ('2026-01-01Z', 'z', 9); CALL publish('t')", fault.Damaged, ".seg")
	if rows := readLake(t, b, ""); len(rows) != 6 {
		t.Errorf("the lake holds %q", rows)
	}
}

func copyFolder(t *testing.T, dir string) string {
	t.Helper()
	to := t.TempDir()
	if err := os.CopyFS(to, os.DirFS(dir)); err != nil {
		t.Fatal(err)
	}
	return to
}

// losesTo tries again if the holder replaces its token before its place is read.
func (n *node) losesTo(holder *node) {
	n.t.Helper()
	eventually(n.t, "the holder is named", func() bool {
		_, err := n.try("CALL publish()")
		if !fault.NodeTaken.Is(err) {
			n.t.Fatalf("under a name that is taken: %v", err)
		}
		return strings.Contains(err.Error(), holder.config.Dir)
	})
}

func TestOneDaemonHasAName(t *testing.T) {
	b := s3test.Start(t).Bucket(t)
	config := lake.Config{Bucket: b, Node: "n"}
	first := startNode(t, t.TempDir(), config)
	first.exec("CREATE TABLE t AS SELECT 1 AS n; CREATE TABLE u AS SELECT 1 AS n; CALL publish()")

	second := startNode(t, t.TempDir(), config)
	second.exec("CREATE TABLE t AS SELECT 2 AS n")
	second.losesTo(first)
	if m := second.lake(); !m.Taken || m.Claimed || m.Lag == 0 {
		t.Errorf("%+v", m)
	}
	second.stop()

	first.stop()
	twin := startNode(t, copyFolder(t, first.config.Dir), config)
	twin.refuses("DROP TABLE t; CALL publish()", fault.NodeUnconfirmed, first.config.Dir)
	first.open()
	first.exec("CALL publish()")
	twin.losesTo(first)
	twin.stop()
	expectList(t, "rows", readLake(t, b, ""), "n=1", "n=1")

	// A folder that has moved takes over by itself.
	first.stop()
	config.Node, config.Heartbeat = "", 20*time.Millisecond
	moved := startNode(t, copyFolder(t, first.config.Dir), config)
	eventually(t, "the name is confirmed", func() bool { return moved.lake().Claimed })
	moved.exec("INSERT INTO t VALUES (1); CALL publish()")
	moved.stop()
	first.open()
	first.losesTo(moved)
	first.stop()

	// Any other does once the claim is deleted, and leaves alone what it has no rows for.
	if err := b.List(t.Context(), "_nodes/n/", func(o bucket.Object) error { return b.Delete(t.Context(), o.Key) }); err != nil {
		t.Fatal(err)
	}
	second.open()
	second.exec("CALL publish()")
	expectList(t, "rows", readLake(t, b, ""), "n=2", "n=1")

	first.config.Lake.Node = "renamed"
	if _, err := engine.Open(first.config); err == nil || !strings.Contains(err.Error(), "twice") {
		t.Errorf("under another name: %v", err)
	}
}

func TestFirstClaimSurvivesALostReply(t *testing.T) {
	server := s3test.Start(t)
	failUploads(server, "_nodes", s3test.LoseReply)
	n := startNode(t, t.TempDir(), lake.Config{Bucket: server.Bucket(t), Node: "n"})
	n.refuses("CALL publish()", fault.LakeUnavailable, "_nodes/n/")
	server.Fail(s3test.None)
	n.exec("CALL publish()")
}

// Each lists the claims before the other has written its own.
func TestSimultaneousClaims(t *testing.T) {
	server := s3test.Start(t)
	b := server.Bucket(t)
	config := lake.Config{Bucket: &meeting{Bucket: b, both: make(chan struct{})}, Node: "n", Heartbeat: 20 * time.Millisecond}
	x, y := startNode(t, t.TempDir(), config), startNode(t, t.TempDir(), config)
	eventually(t, "one has the name", func() bool {
		a, b := x.lake(), y.lake()
		if a.Claimed && b.Claimed {
			t.Fatal("both have the name")
		}
		return a.Claimed && b.Taken || a.Taken && b.Claimed
	})
}

// meeting holds back its first upload until the second.
type meeting struct {
	bucket.Bucket
	arrived atomic.Int32
	both    chan struct{}
}

func (m *meeting) Put(ctx context.Context, key string, r io.ReaderAt, size int64) (bucket.Object, error) {
	if m.arrived.Add(1) == 2 {
		close(m.both)
	}
	<-m.both
	return m.Bucket.Put(ctx, key, r, size)
}

// cramped is a large disk with little room left.
type cramped struct {
	vfs.FS
	free atomic.Int64
}

func (c *cramped) Free(string) (free, total int64, _ error) { return c.free.Load(), 1 << 40, nil }

func TestPublishingLeavesHalfOfANearlyFullDisk(t *testing.T) {
	b, disk := folderLake(t), &cramped{FS: vfs.Disk}
	n := startNode(t, t.TempDir(), lake.Config{Bucket: b, Node: "n"})
	n.config.FS = disk
	disk.free.Store(100 << 10)
	n.restart()
	n.exec("CREATE TABLE t AS SELECT md5(i::text) AS id FROM generate_series(1, 10000) g(i)")
	n.refuses("CALL publish()", fault.DiskFailure, "kept for writes")
	expectList(t, "objects", keys(t, b, ""))

	disk.free.Store(2 << 20)
	if n.exec("CALL publish()"); len(readLake(t, b, "")) != 10000 {
		t.Error("rows are missing")
	}
}
