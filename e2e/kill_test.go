package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var killRounds = flag.Int("kill-rounds", 8, "how often TestKillLosesNoAcknowledgedRow kills the daemon")

const rowsPerBatch = 40

// route sends numbered batches to a table of its own.
type route struct {
	table, path string
	body        func(batch int64) string
}

func eachRow(separator string, row func(n int) string) string {
	rows := make([]string, rowsPerBatch)
	for n := range rows {
		rows[n] = row(n)
	}
	return strings.Join(rows, separator)
}

// The bodies bring new columns now and then, so that kills also meet changes of schema.
var routes = []route{
	{"points", "/write?precision=s", func(batch int64) string {
		return eachRow("\n", func(n int) string {
			return fmt.Sprintf("points,host=h%d batch=%di,n=%di,extra%d=1 %d", n, batch, n, batch/50%40, 1_700_000_000+batch)
		})
	}},
	{"events", "/v1/ingest/events", func(batch int64) string {
		return eachRow("\n", func(n int) string {
			return fmt.Sprintf(`{"time":"2024-01-01T00:00:%02dZ","batch":%d,"n":%d,"extra%d":"x"}`, n, batch, n, batch/50%40)
		})
	}},
	{"declared", "/v1/query", func(batch int64) string {
		return "INSERT INTO declared VALUES " + eachRow(",", func(n int) string { return fmt.Sprintf("(%d, %d)", batch, n) })
	}},
}

// ledger remembers which batches of each table must be there.
type ledger struct {
	lastBatch, acknowledged atomic.Int64

	mu      sync.Mutex
	durable map[string][]int64
}

// write sends one batch, and reports whether it was acknowledged.
func (l *ledger) write(d *daemon, r route) bool {
	batch := l.lastBatch.Add(1)
	if !d.succeeds(r.path, r.body(batch)) {
		return false
	}
	l.acknowledged.Add(1)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.durable[r.table] = append(l.durable[r.table], batch)
	return true
}

// succeeds is false once the daemon is dead. While it lives, it must not refuse.
func (d *daemon) succeeds(path, body string) bool {
	status, reply, err := d.send(http.MethodPost, path, body)
	if err == nil && status >= http.StatusMultipleChoices {
		d.t.Errorf("%s %.60q: %d %s", path, body, status, reply)
		return false
	}
	return err == nil
}

// verify also demands that a batch which was not acknowledged is whole or
// absent, and that it stays once it has been seen.
func (l *ledger) verify(d *daemon, table string) {
	d.t.Helper()
	var groups [][4]int64
	rows := d.rows("SELECT batch, count(*), count(DISTINCT n), sum(n) FROM " + table + " GROUP BY batch")
	if err := json.Unmarshal([]byte(rows), &groups); err != nil {
		d.t.Fatal(err)
	}
	stored := map[int64]bool{}
	var seen []int64
	for _, g := range groups {
		if g != [4]int64{g[0], rowsPerBatch, rowsPerBatch, rowsPerBatch * (rowsPerBatch - 1) / 2} {
			d.t.Fatalf("%s: batch, rows, distinct rows and their sum are %v", table, g)
		}
		stored[g[0]], seen = true, append(seen, g[0])
	}
	for _, batch := range l.durable[table] {
		if !stored[batch] {
			d.t.Fatalf("%s: batch %d is lost", table, batch)
		}
	}
	l.durable[table] = seen
}

func TestKillLosesNoAcknowledgedRow(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 9))
	dir := t.TempDir()
	l := &ledger{durable: map[string][]int64{}}
	d := serve(t, dir)
	d.must(http.MethodPost, "/v1/query", "CREATE TABLE declared (batch bigint NOT NULL, n bigint NOT NULL)")
	for _, r := range routes {
		if !l.write(d, r) {
			t.Fatalf("cannot write to %s", r.table)
		}
	}
	for round := range *killRounds {
		var clients sync.WaitGroup
		for i := range 2 * len(routes) {
			clients.Go(func() {
				for alive := true; alive; {
					alive = l.write(d, routes[i%len(routes)])
				}
			})
		}
		if maintenance := []string{"CHECKPOINT", "", "CHECKPOINT; VACUUM"}[round%3]; maintenance != "" {
			clients.Go(func() {
				for d.succeeds("/v1/query", maintenance) {
					time.Sleep(time.Millisecond)
				}
			})
		}
		enough := l.acknowledged.Load() + 20 + random.Int64N(200)
		await(t, "enough is written", func() bool { return l.acknowledged.Load() >= enough || t.Failed() })
		d.stop(os.Kill)
		clients.Wait()

		if round%2 == 1 {
			// Recovery must survive a kill too.
			recovering := launch(t, "serve", "--data", dir, "--http", "127.0.0.1:0", "--pg", "off")
			recovering.awaitOutput("msg=listening")
			recovering.stop(os.Kill)
		}
		d = serve(t, dir)
		for _, r := range routes {
			l.verify(d, r.table)
		}
	}
}
