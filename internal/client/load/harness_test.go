package load

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ingestd/ingestd/api"
	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/client"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/vfs"
)

// daemon is a real one behind a hook.
type daemon struct {
	*client.Daemon
	t *testing.T
	// meddle may answer the nth request with rows itself, and reports whether it has.
	meddle   atomic.Pointer[func(n int64, w http.ResponseWriter, store func()) bool]
	requests atomic.Int64
}

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startDaemon(t *testing.T, maxBody int64) *daemon {
	t.Helper()
	e, err := engine.Open(engine.Config{Dir: t.TempDir(), FS: vfs.NewMem()})
	succeed(t, err)
	handler := api.NewServer(api.Config{MaxBody: maxBody, BodiesInFlight: 1 << 30, Logger: slog.New(slog.DiscardHandler)})
	handler.Attach(e)
	d := &daemon{t: t}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Idempotency-Key") != "" {
			n, meddle := d.requests.Add(1), d.meddle.Load()
			if meddle != nil && (*meddle)(n, w, func() { handler.ServeHTTP(httptest.NewRecorder(), r) }) {
				return
			}
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(func() {
		server.Close()
		succeed(t, e.Close())
	})
	d.Daemon, err = client.New(server.URL, "", "")
	succeed(t, err)
	return d
}

func (d *daemon) hook(meddle func(n int64, w http.ResponseWriter, store func()) bool) {
	d.requests.Store(0)
	d.meddle.Store(&meddle)
}

// csv returns a result without its header.
func (d *daemon) csv(sql string, args ...any) string {
	d.t.Helper()
	var out strings.Builder
	succeed(d.t, d.Query(d.t.Context(), "", fmt.Sprintf(sql, args...), "csv", &out))
	_, rows, _ := strings.Cut(out.String(), "\n")
	return strings.TrimSuffix(rows, "\n")
}

func (d *daemon) expect(sql, want string) {
	d.t.Helper()
	if got := d.csv("%s", sql); got != want {
		d.t.Errorf("%s: got %q, want %q", sql, got, want)
	}
}

type warnings []string

func (*warnings) Begin(string, int64) {}
func (*warnings) Advance(int64)       {}
func (w *warnings) Warn(text string)  { *w = append(*w, text) }

func (d *daemon) job(table, params string, piece int) *Import {
	values, err := url.ParseQuery(params)
	succeed(d.t, err)
	return &Import{
		Daemon: d.Daemon, Table: table, Params: values, Sizes: ingest.Sizes{Piece: piece, Row: 2 << 10},
		RetryFor: time.Minute, Observer: new(warnings),
	}
}

func writeFile(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "data")
	succeed(t, os.WriteFile(path, content, 0o600))
	return path
}

func pipeOf(content []byte) io.Reader { return bytes.NewReader(content) }
