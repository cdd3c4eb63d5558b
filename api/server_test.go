package api

import (
	"bytes"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/klauspost/compress/gzip"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/vfs"
)

const maxBody = 1 << 16

func recovering() *Server {
	return NewServer(Config{MaxBody: maxBody, BodiesInFlight: 1 << 20, Version: "v1", Logger: slog.New(slog.DiscardHandler)})
}

func serving(t testing.TB, fs vfs.FS) *Server {
	t.Helper()
	return attached(t, recovering(), engine.Config{FS: fs})
}

func attached(t testing.TB, s *Server, c engine.Config) *Server {
	t.Helper()
	c.Dir = t.TempDir()
	e, err := engine.Open(c)
	if err != nil {
		t.Fatal(err)
	}
	s.Attach(e)
	t.Cleanup(func() {
		if err := e.Close(); err != nil {
			t.Error(err)
		}
		if held := s.rows.InFlight() + s.statements.InFlight(); held != 0 {
			t.Errorf("bodies still hold %d bytes", held)
		}
	})
	return s
}

// exchange is a request, and the status and the parts that its reply must have.
type exchange struct {
	request, header, body string
	status                int
	parts                 []string
}

func has(parts ...string) []string { return parts }

func (s *Server) check(t *testing.T, exchanges ...exchange) (last *httptest.ResponseRecorder) {
	t.Helper()
	for _, x := range exchanges {
		method, target, _ := strings.Cut(x.request, " ")
		req := httptest.NewRequest(method, "http://localhost"+target, strings.NewReader(x.body))
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded") // as curl does
		if name, value, ok := strings.Cut(x.header, ": "); ok {
			req.Header.Set(name, value)
		}
		last = httptest.NewRecorder()
		s.ServeHTTP(last, req)
		ok := last.Code == x.status &&
			(x.status < http.StatusBadRequest || last.Header().Get("Content-Type") == "application/json") &&
			(x.status == http.StatusServiceUnavailable) == (last.Header().Get("Retry-After") != "")
		for _, part := range x.parts {
			ok = ok && strings.Contains(last.Body.String(), part)
		}
		if !ok {
			t.Errorf("%s %.80q\n got %d %.1000s %v\nwant %d %q", x.request, x.body, last.Code, last.Body, last.Header(), x.status, x.parts)
		}
	}
	return last
}

func rowsOf(sql, rows string) exchange {
	return exchange{"POST /v1/query", "", sql, 200, has(`"rows":` + rows + `,"stats"`)}
}

func gzipped(t *testing.T, text string) string {
	t.Helper()
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write([]byte(text))
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestWhileRecovering(t *testing.T) {
	recovering().check(t,
		exchange{"GET /health", "", "", 200, has(`"status":"pass"`, `"version":"v1"`)},
		exchange{"HEAD /ping", "", "", 204, nil},
		exchange{"GET /ready", "", "", 503, has(`"code":"not_running"`, "recovering")},
		exchange{"POST /v1/ingest/t", "", `{"a": 1}`, 503, has("recovering")},
		exchange{"POST /v1/query", "", "SELECT 1", 503, has("recovering")},
		exchange{"POST /write", "", "m v=1", 503, has(`{"error":"the daemon is recovering`)},
		exchange{"POST /api/v2/write", "", "m v=1", 503, has(`"code":"unavailable"`)},
		exchange{"GET /metrics", "", "", 200, has("ingestd_ready 0")},
	)
}

func TestUnknownRoutesAndMethods(t *testing.T) {
	last := recovering().check(t,
		exchange{"GET /nowhere", "", "", 404, has(`{"error":{"code":"not_found"`)},
		exchange{"BREW /nowhere", "", "", 404, nil},
		exchange{"GET /debug/pprof/", "", "", 404, nil},
		exchange{"GET /v1/ingest/t", "", "", 405, has(`"code":"method_not_allowed"`)},
		exchange{"DELETE /v1/query", "", "", 405, nil},
	)
	if got := last.Header().Get("Allow"); got != "GET, POST" {
		t.Errorf("Allow is %q", got)
	}
}

func TestPanicFailsOnlyItsRequest(t *testing.T) {
	s := recovering()
	s.router.Get("/defect", s.handle(access.Public, reply.Error, func(http.ResponseWriter, *http.Request) error { panic("boom") }))
	s.check(t,
		exchange{"GET /defect", "", "", 500, has(`"code":"internal_error"`, "boom")},
		exchange{"GET /metrics", "", "", 200, has(`ingestd_http_requests_total{route="/defect",status="500"} 1`)},
	)
}

func TestIngest(t *testing.T) {
	const row = `{"time": "2024-01-01T00:00:00Z", "n": 1}` + "\n"
	whole := gzipped(t, strings.Repeat(row, 100))
	serving(t, nil).check(t,
		exchange{"POST /v1/ingest/t", "", row, 200, has(`{"table":"t","rows":1,"rejected":0,"warnings":[]}`)},
		exchange{"POST /v1/ingest/t", "Content-Encoding: gzip", whole, 200, has(`"rows":100,`)},
		exchange{"POST /v1/ingest/t", "Content-Type: text/csv", "time,n\n2024-01-02 00:00:00,2\n", 200, has(`"rows":1,`)},
		exchange{"POST /v1/ingest/t", "", row + row + `{"n": }`, 400, has(`"code":"bad_row"`, `"line":3`)},
		exchange{"POST /v1/ingest/t", "Content-Encoding: gzip", whole[:len(whole)-4], 400, has("cut off")},
		exchange{"POST /v1/ingest/t", "Content-Encoding: gzip", gzipped(t, strings.Repeat(row, maxBody/10)), 413, has(`"code":"too_large"`, "64 KiB")},
		exchange{"POST /v1/ingest/t?colour=red", "", row, 400, has("colour")},
		exchange{"POST /v1/ingest/t?time=%zz", "", row, 400, has("URL-encoded")},
		exchange{"POST /v1/ingest/t?dry_run=true", "", row, 200, has(`"columns"`)},
		rowsOf("SELECT count(*), sum(n) FROM t", "[[102,103]]"),
		exchange{"POST /v1/ingest/a%2Fb%2541", "", row, 200, has(`"table":"a/b%41"`)},
		exchange{"POST /v1/ingest/c%2541", "", row, 200, has(`"table":"c%41"`)},
		exchange{"GET /metrics", "", "", 200, has("ingestd_rows_written_total 104\n", "ingestd_ready 1\n")},
	)
}

func TestLineProtocol(t *testing.T) {
	serving(t, nil).check(t,
		exchange{"POST /query", "", "q=" + url.QueryEscape(`CREATE DATABASE "tele graf"`), 200, has(`{"results":[{"statement_id":0}]}`)},
		exchange{"GET /query?q=create+database+x", "", "", 200, has(`"results"`)},
		exchange{"POST /query", "", "q=CREATE DATABASE x; DROP DATABASE y", 400, has(`{"error":"InfluxQL is not supported`)},
		exchange{"POST /write?db=x&rp=&consistency=all&precision=u", "", "m v=1 1000000", 204, nil},
		exchange{"POST /api/v2/write?org=o&bucket=b&precision=ms", "Content-Encoding: gzip", gzipped(t, "m v=2 2000"), 204, nil},
		exchange{"POST /api/v3/write_lp?db=x&precision=second&no_sync=true", "", "m v=3 3", 204, nil},
		exchange{"POST /write", "", "", 204, nil},
		exchange{"POST /write?precision=s", "", "m v=4 4\nm v=", 400, has(`{"error":"partial write: unable to parse 'm v=': line 2: `, "stored=1 dropped=1")},
		exchange{"POST /api/v2/write?precision=s", "", "m v=5 5\nm", 400, has(`{"code":"invalid","message":"partial write`)},
		exchange{"POST /api/v3/write_lp", "", "m v=6 6\nm", 400, has(`"error":"partial write of`, `"data":[{"original_line":"m","line_number":2,`)},
		exchange{"POST /api/v3/write_lp?accept_partial=false", "", "m v=7 7\nm", 400, has(`"data":{"original_line":"m","line_number":2,`)},
		exchange{"POST /api/v3/write_lp?accept_partial=maybe", "", "m v=8 8", 400, has("accept_partial")},
		exchange{"POST /write?precision=fortnight", "", "m v=9 9", 400, has("fortnight")},
		exchange{"POST /api/v2/write", "", strings.Repeat("m v=1\n", maxBody), 413, has(`"code":"request too large"`)},
		rowsOf("SELECT count(*), sum(v), max(time) FROM m", `[[6,21,"1970-01-01T00:00:06Z"]]`),
		rowsOf("SELECT count(*) FROM system.rejects", "[[3]]"),
	)
}

func TestWaysToSendSQL(t *testing.T) {
	const sql, want = "SELECT 1+1 AS n, '5%&q=x' AS s;", "n,s\n2,5%&q=x\n"
	multipart := "--b\r\nContent-Disposition: form-data; name=\"q\"\r\n\r\n" + sql + "\r\n--b--\r\n"
	serving(t, nil).check(t,
		exchange{"POST /v1/query?format=csv", "", sql, 200, has(want)},
		exchange{"POST /v1/query?format=csv", "Content-Type: application/json", "\ufeff" + sql, 200, has(want)},
		exchange{"POST /v1/query", "", "format=csv&q=" + url.QueryEscape(sql), 200, has(want)},
		exchange{"POST /v1/query?format=csv", "Content-Type: multipart/form-data; boundary=b", multipart, 200, has(want)},
		exchange{"POST /v1/query?format=csv", "", `{"sql": "` + sql + `"}`, 200, has(want)},
		exchange{"GET /v1/query?format=csv&q=" + url.QueryEscape(sql), "", "", 200, has(want)},
		rowsOf(`{"sql": "SELECT $1 + 1, $2 * 3, $3, NOT $4, $5::text, $6::jsonb ->> 'a', $7 < now()",
			"params": [9007199254740993, 0.1, "it's", true, null, {"a": 7}, "2020-01-01T00:00:00Z"]}`,
			`[[9007199254740994,0.3,"it's",false,null,"7",true]]`),

		exchange{"POST /v1/query", "", " ", 400, has("no SQL")},
		exchange{"POST /v1/query", "", "; -- nothing", 400, has("no statement")},
		exchange{"POST /v1/query?q=SELECT+1", "", "SELECT 2", 400, has("more than once")},
		exchange{"POST /v1/query", "", "q=SELECT '5%'", 400, has("--data-urlencode")},
		exchange{"POST /v1/query", "", "query=SELECT 1", 400, has(`unknown parameter \"query\"`)},
		exchange{"POST /v1/query", "", `{"query": "SELECT 1"}`, 400, has("query")},
		exchange{"POST /v1/query", "", `{"sql": "SELECT 1"} {}`, 400, has("follows")},
		exchange{"POST /v1/query", "Content-Type: multipart/form-data; boundary=b", multipart[:60], 400, has("malformed")},
		exchange{"POST /v1/query?format=xml", "", "SELECT 1", 400, has(`"code":"unsupported"`, "xml")},
	)
}

func TestStatements(t *testing.T) {
	serving(t, nil).check(t,
		exchange{"GET /v1/query?q=CREATE+TABLE+t+(n+int)", "", "", 400, has(`"code":"read_only"`, "POST")},
		exchange{"POST /v1/query", "", "CREATE TABLE t (size int); INSERT INTO t VALUES (1), (0)", 200, has(`{"command":"INSERT","affected":2}`)},
		exchange{"GET /v1/query?q=SET+enable_pruning=off;SHOW+enable_pruning", "", "", 200, has(`[["off"]]`)},
		rowsOf("SHOW enable_pruning", `[["on"]]`),
		rowsOf("SELECT 1; SELECT size FROM t WHERE size > 5", "[]"),
		exchange{"POST /v1/query", "", "SELECT sise FROM t", 400, has(`"code":"unknown_column"`, `"position":8`, `"hint"`)},
		exchange{"POST /v1/query?format=csv", "", "SELECT 1 / size FROM t", 400, has(`{"error":{"code":"division_by_zero"`)},
		exchange{"POST /v1/query?format=table", "", "DROP TABLE t", 200, has("DROP TABLE\n")},
	)
}

func TestFullDiskRefusesWritesButNotReads(t *testing.T) {
	var full atomic.Bool
	disk := vfs.NewMem()
	disk.SetHook(func(op vfs.Op, _ string) error {
		if full.Load() && op == vfs.OpWrite {
			return syscall.ENOSPC
		}
		return nil
	})
	s := serving(t, disk)
	s.check(t, exchange{"POST /write", "", "m v=1 1", 204, nil})
	full.Store(true)
	s.check(t,
		exchange{"POST /write", "", "m v=2 2", 503, has("no space")},
		exchange{"GET /ready", "", "", 503, has("no space")},
		rowsOf("SELECT v FROM m", "[[1]]"),
	)
	full.Store(false)
}
