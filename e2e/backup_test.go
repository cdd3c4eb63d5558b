package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
)

// runCommand runs the binary to its end, and checks its status and its output.
func runCommand(t *testing.T, status int, want string, args ...string) {
	t.Helper()
	d := launch(t, args...)
	if got := d.wait(); got != status || !strings.Contains(d.output.String(), want) {
		t.Errorf("%v: status %d, want %d and %q", args, got, status, want)
	}
}

func (d *daemon) sendOnce(key, body string) string {
	request, err := http.NewRequest(http.MethodPost, d.url+"/v1/ingest/events", strings.NewReader(body))
	if err != nil {
		return err.Error()
	}
	request.Header.Set("Idempotency-Key", key)
	response, err := client.Do(request)
	if err != nil {
		return err.Error()
	}
	reply, err := io.ReadAll(response.Body)
	return fmt.Sprint(response.StatusCode, string(reply), err, response.Body.Close())
}

func TestABackupIsOneMomentOfABusyDaemon(t *testing.T) {
	d := serve(t, t.TempDir())
	// Each request overwrites both tables' first row with its own number, and adds a row to each.
	var acknowledged atomic.Int64
	write := func() {
		n := acknowledged.Load() + 1
		d.must(http.MethodPost, "/write?precision=s", fmt.Sprintf("a,k=x n=%[1]di 0\na,k=y m=1i %[1]d\nb n=%[1]di 0\nb m=1i %[1]d", n))
		if acknowledged.Store(n); n%7 == 0 {
			d.must(http.MethodPost, "/v1/query", []string{"CHECKPOINT", "VACUUM a"}[n%2])
		}
	}
	for range 10 {
		write()
	}
	d.sendOnce("first", `{"n": 1}`)
	var writer sync.WaitGroup
	var done atomic.Bool
	writer.Go(func() {
		for !done.Load() {
			write()
		}
	})
	archive, restored := filepath.Join(t.TempDir(), "backup.tar"), filepath.Join(t.TempDir(), "data")
	before := acknowledged.Load()
	runCommand(t, 0, "iB to "+archive, "backup", archive, "--url", d.url)
	done.Store(true)
	writer.Wait()

	runCommand(t, 0, "restored ", "restore", archive, "--data", restored)
	runCommand(t, 1, "is not empty", "restore", archive, "--data", restored)
	runCommand(t, 0, "is sound", "check", "--data", restored)
	copied := serve(t, restored)
	runCommand(t, 1, "is in use", "check", "--data", restored)
	want := copied.rows(fmt.Sprint("SELECT count(m), count(m), 1, true FROM a HAVING count(m) >= ", before))
	for _, table := range []string{"a", "b"} {
		copied.expect("SELECT max(n), sum(m), count(n), count(*) = count(m) + 1 FROM "+table, want)
	}
	if reply := copied.sendOnce("first", `{"n": 1}`); !strings.Contains(reply, "not been stored again") {
		t.Errorf("the copy forgot an idempotency key: %s", reply)
	}
}

func TestCheckNamesWhatIsDamaged(t *testing.T) {
	dir := t.TempDir()
	d := serve(t, dir)
	d.must(http.MethodPost, "/write", "cpu n=1")
	d.must(http.MethodPost, "/v1/query", "CHECKPOINT")
	d.must(http.MethodPost, "/write", "mem n=1")
	d.stop(syscall.SIGTERM)
	runCommand(t, 0, "is sound: 2 rows", "check", "--data", dir)
	for _, pattern := range []string{"segments/*.seg", "wal/*.wal"} {
		paths, err := filepath.Glob(filepath.Join(dir, pattern))
		if err != nil {
			t.Fatal(err)
		}
		content, err := os.ReadFile(paths[0])
		if err != nil {
			t.Fatal(err)
		}
		content[17] ^= 1
		if err := os.WriteFile(paths[0], content, 0o600); err != nil {
			t.Fatal(err)
		}
		runCommand(t, 1, paths[0], "check", "--data", dir)
	}
	runCommand(t, 1, `table "cpu"`, "check", "--data", dir)
	runCommand(t, 1, "ingestd check --repair", "serve", "--data", dir, "--http", "127.0.0.1:0", "--pg", "off")
	runCommand(t, 0, `lost: 1 rows of table "cpu"`, "check", "--repair", "--data", dir)
	serve(t, dir).expect("SELECT name, rows FROM system.tables ORDER BY 1", `[["cpu",0],["mem",1]]`)
	runCommand(t, 1, "is no data folder", "check", "--data", t.TempDir())
}

func TestAnIdempotencyKeyStoresOnce(t *testing.T) {
	dir := t.TempDir()
	d := serve(t, dir)
	const body = `{"n": 1} {"n": 2}`
	for _, between := range []string{"SELECT 1", "CHECKPOINT", "SELECT 1"} {
		var senders sync.WaitGroup
		for range 8 {
			senders.Go(func() {
				if reply := d.sendOnce("k", body); !strings.HasPrefix(reply, "200") || !strings.Contains(reply, `"rows":2`) {
					t.Error(reply)
				}
			})
		}
		senders.Wait()
		d.expect("SELECT count(*) FROM events", "[[2]]")
		d.must(http.MethodPost, "/v1/query", between)
		d.stop(os.Kill)
		d = serve(t, dir)
	}
	if reply := d.sendOnce("k", `{"n": 3}`); !strings.HasPrefix(reply, "400") || !strings.Contains(reply, "another body") {
		t.Errorf("the key with another body: %s", reply)
	}
	if reply := d.sendOnce("other", `{"n": `); !strings.HasPrefix(reply, "400") {
		t.Errorf("a bad body: %s", reply)
	}
	d.sendOnce("other", body)
	d.expect("SELECT count(*) FROM events", "[[4]]")
}
