package api

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"

	"github.com/ingestd/ingestd/api/access"
	"github.com/ingestd/ingestd/internal/engine"
)

// Every route that is not named here must need the role read.
var (
	publicRoutes = []string{"/health", "/ready", "/ping", "/", "/assets/{file}", "/licenses.txt"}
	writeRoutes  = []string{
		"/v1/ingest/{table}", "/v1/lines", "/write", "/query", "/api/v2/write", "/api/v3/write_lp", "/api/v1/write", "/api/v1/import/prometheus",
		"/v1/logs", "/v1/metrics", "/v1/traces", "/loki/api/v1/push", "/es", "/es/*",
	}
	adminRoutes = []string{"/v1/backup", "/v1/queries/{id}/cancel", "/debug", "/debug/", "/debug/*"}
)

const (
	asReader = "Authorization: Bearer r"
	asWriter = "Authorization: Bearer w"
	asAdmin  = "Authorization: Bearer a"
)

func requireTokens(t *testing.T, s *Server) *Server {
	t.Helper()
	path := filepath.Join(t.TempDir(), "tokens")
	err := os.WriteFile(path, []byte("read:r\nwrite:w\nadmin:a\n"), 0o600)
	if err == nil {
		s.config.Gate.Tokens, err = access.LoadTokens(path)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (s *Server) ask(method, target, header, body string) *httptest.ResponseRecorder {
	req, reply := httptest.NewRequest(http.MethodGet, target, strings.NewReader(body)), httptest.NewRecorder()
	req.Method = method // or CONNECT would take the target for a host
	req.Header.Set("User-Agent", "test")
	if name, value, ok := strings.Cut(header, ": "); ok {
		req.Header.Set(name, value)
	}
	s.ServeHTTP(reply, req)
	return reply
}

var placeholders = regexp.MustCompile(`\{.*?\}|\*`)

func TestEveryRouteIsGuarded(t *testing.T) {
	config := recovering().config
	config.Profiling = true
	open, guarded := NewServer(config), requireTokens(t, NewServer(config))
	var walked []string
	err := chi.Walk(guarded.router, func(method, route string, _ http.Handler, _ ...func(http.Handler) http.Handler) error {
		walked = append(walked, route)
		path, public, holder := placeholders.ReplaceAllString(route, "x"), slices.Contains(publicRoutes, route), asReader
		if slices.Contains(writeRoutes, route) {
			holder = asWriter
		} else if slices.Contains(adminRoutes, route) {
			holder = asAdmin
		}
		expect := func(s *Server, host, header string, refusal int) {
			reply := s.ask(method, "http://"+host+path, header, "")
			got := reply.Code
			if got != http.StatusUnauthorized && got != http.StatusForbidden {
				got = 0
			}
			if public || header == holder || header == asAdmin {
				refusal = 0
			}
			if challenged := reply.Header().Get("WWW-Authenticate") != ""; got != refusal || challenged != (got == http.StatusUnauthorized) {
				t.Errorf("%s %s%s with %q: got %d %v, want %d", method, host, path, header, reply.Code, reply.Header(), refusal)
			}
		}
		expect(guarded, "localhost", "", http.StatusUnauthorized)
		expect(guarded, "localhost", "Authorization: Bearer wrong", http.StatusUnauthorized)
		for _, header := range []string{asReader, asWriter, asAdmin} {
			expect(guarded, "localhost", header, http.StatusForbidden)
		}
		expect(open, "localhost", "", 0)
		expect(open, "localhost", "Sec-Fetch-Site: cross-site", http.StatusForbidden)
		expect(open, "localhost", "Origin: http://other.example", http.StatusForbidden)
		expect(open, "other.example", "", http.StatusForbidden)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, route := range slices.Concat(publicRoutes, writeRoutes, []string{"/v1/backup", "/debug/*", "/v1/query", "/metrics"}) {
		if !slices.Contains(walked, route) {
			t.Errorf("the walk did not meet %s", route)
		}
	}
}

func TestRefusalsHaveTheirClientsShapes(t *testing.T) {
	s := requireTokens(t, recovering())
	s.check(t,
		exchange{"POST /v1/query", "", "", 401, has(`{"error":{"code":"unauthorized"`)},
		exchange{"POST /write", "", "", 401, has(`{"error":"the request has no token`)},
		exchange{"POST /api/v2/write", "", "", 401, has(`"code":"unauthorized"`)},
		exchange{"POST /api/v2/write", asReader, "", 403, has(`"code":"forbidden"`, "write or admin")},
		exchange{"GET /api/v1/labels", asWriter, "", 403, has(`"status":"error","errorType":"forbidden"`)},
		exchange{"POST /v1/logs", "", "", 401, has(`"code":16`)},
		exchange{"POST /v1/logs", asReader, "", 403, has(`"code":7`)},
		exchange{"POST /es/_bulk", "", "", 401, has(`{"status":401,"error":{"type":"unauthorized"`)},
	)
}

func TestWriteTokenReadsNothing(t *testing.T) {
	s := requireTokens(t, serving(t, nil))
	s.check(t,
		exchange{"POST /v1/query", asAdmin, "CREATE TABLE t (id text PRIMARY KEY, n int, hidden text DEFAULT 'secret'); INSERT INTO t VALUES ('a', 1)", 200, nil},
		exchange{"POST /query?u=ann&p=w", "", "q=CREATE+DATABASE+d", 200, nil},
		exchange{"POST /write?u=ann&p=w", "", "m v=1", 204, nil},
		exchange{"POST /write?u=w&p=r", "", "m v=1", 403, nil},
		exchange{"POST /v1/ingest/t?p=w", "", "{}", 401, nil},
		exchange{"GET /es", asWriter, "", 200, nil},
		exchange{"GET /es/_license", asWriter, "", 200, nil},
		exchange{"PUT /es/_index_template/t", asWriter, "{}", 200, nil},
		exchange{"POST /v1/ingest/t?dry_run=true", asWriter, `{"id": "a"}`, 403, has("dry_run needs")},
		exchange{"POST /v1/ingest/t?dry_run=true", asAdmin, `{"id": "a"}`, 200, has("secret")},
	)
	for _, x := range [][2]string{
		{"GET /query?q=SELECT+*+FROM+t", ""}, {"GET /es/t/_search", ""}, {"GET /es/t/_doc/a", ""},
		{"POST /v1/ingest/t", `{"id": "a", "n": 2}`}, {"POST /v1/ingest/t", `{"id": "a", "hiden": 2}`}, {"POST /v1/ingest/t", `{"n": "x"}`},
		{"POST /v1/ingest/t?on_error=skip", "id,n\na,x"}, {"POST /v1/ingest/t?time=x", `{"id": "a"}`}, {"POST /write", "t id=1"},
	} {
		method, target, _ := strings.Cut(x[0], " ")
		if reply := s.ask(method, target, asWriter, x[1]).Body.String(); strings.Contains(reply, "secret") || strings.Contains(reply, "hidden") {
			t.Errorf("%s %s: %s", x[0], x[1], reply)
		}
	}
}

func TestReadTokenChangesNothing(t *testing.T) {
	s := requireTokens(t, serving(t, nil))
	s.check(t, exchange{"POST /v1/query", asAdmin, `CREATE TABLE t (n int); INSERT INTO t VALUES (1); CREATE VIEW v AS SELECT 1 AS one;
		CREATE MATERIALIZED VIEW m AS SELECT count(*) FROM t; CREATE INDEX i ON t (n)`, 200, nil})
	commits := s.engine.Load().Metrics().Store.Commits
	for _, sql := range []string{
		"INSERT INTO t VALUES (2)", "UPDATE t SET n = 2", "DELETE FROM t RETURNING n", "TRUNCATE t", "DROP TABLE t CASCADE", "DROP VIEW v", "DROP INDEX i",
		"CREATE TABLE u (n int)", "CREATE TABLE u AS SELECT 1", "CREATE VIEW u AS SELECT 1", "CREATE INDEX ON t (n)", "ALTER TABLE t ADD k int",
		"CREATE MATERIALIZED VIEW u AS SELECT count(*) FROM t", "REFRESH MATERIALIZED VIEW m WITH NO DATA", "DROP MATERIALIZED VIEW m",
		"CHECKPOINT", "VACUUM FULL", "CALL publish()", "CALL publish('t')", "DELETE FROM system.rejects", "BEGIN READ WRITE; DELETE FROM t; COMMIT",
		"SET SESSION CHARACTERISTICS AS TRANSACTION READ WRITE; DELETE FROM t", "RESET ALL; DELETE FROM t",
	} {
		s.check(t, exchange{"POST /v1/query", asReader, sql, 403, has(`"code":"forbidden"`)})
	}
	for _, sql := range []string{
		"EXPLAIN ANALYZE DELETE FROM t", "WITH d AS (DELETE FROM t RETURNING n) SELECT * FROM d", "SELECT * INTO u FROM t", "COPY t FROM STDIN",
		"SET transaction_read_only = off", "SET ROLE admin", "SELECT pg_cancel_backend(1)", "SELECT pg_terminate_backend(1)",
	} {
		s.check(t, exchange{"POST /v1/query", asReader, sql, 400, nil})
	}
	s.check(t,
		exchange{"POST /v1/queries/1/cancel", asReader, "", 403, has(`"code":"forbidden"`)},
		exchange{"POST /v1/query", asReader, "EXPLAIN DELETE FROM t", 200, nil},
		exchange{"POST /v1/query", asReader, "SET enable_pruning = off; SELECT * FROM t, v, m", 200, has(`[[1,1,1]]`)},
	)
	if got := s.engine.Load().Metrics().Store.Commits; got != commits {
		t.Errorf("%d commits were made", got-commits)
	}
}

func TestNamesNeverBecomePaths(t *testing.T) {
	root := t.TempDir()
	e, err := engine.Open(engine.Config{Dir: filepath.Join(root, "a", "data")})
	if err != nil {
		t.Fatal(err)
	}
	s := recovering()
	s.Attach(e)
	outside := filepath.Join(root, "marked")
	s.check(t,
		exchange{"POST /v1/ingest/..%2F..%2Fmarked1", "", `{"../marked": "x"}`, 200, nil},
		exchange{"POST /write", "", "../marked2,../marked=../marked v=1", 204, nil},
		exchange{"POST /v1/query", "", `CREATE MATERIALIZED VIEW "../marked3" AS SELECT count(*) FROM "../marked2";
			CREATE INDEX "../marked4" ON "../../marked1" ("../marked"); CHECKPOINT`, 200, nil},
		exchange{"POST /v1/query", "", "COPY (SELECT 1) TO '" + outside + "'", 400, has("not supported")},
		exchange{"POST /v1/query", "", "COPY t FROM '" + outside + "'", 400, has("not supported")},
		exchange{"POST /v1/query", "", "COPY t FROM PROGRAM 'true'", 400, has("not supported")},
		exchange{"POST /v1/query", "", "SELECT pg_read_file('" + outside + "')", 400, has("unknown_function")},
		exchange{"POST /v1/query", "", "SET TimeZone = '../zoneinfo/UTC'", 400, nil},
	)
	if err := e.Close(); err != nil {
		t.Fatal(err)
	}
	files := 0
	err = fs.WalkDir(os.DirFS(root), "a", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if files++; err == nil && info.Mode().Perm()&0o077 != 0 || strings.Contains(path, "marked") {
			t.Errorf("found %s, with mode %v", path, info.Mode())
		}
		return err
	})
	if entries, _ := os.ReadDir(root); err != nil || files < 6 || len(entries) != 1 {
		t.Errorf("%d files inside, %v outside, %v", files, entries, err)
	}
}
