package api

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/engine"
)

func roomy(t *testing.T, c engine.Config) *Server {
	t.Helper()
	config := recovering().config
	config.MaxBody = 128 << 20
	return attached(t, NewServer(config), c)
}

// listOf joins n numbered items.
func listOf(n int, format, separator string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(items, separator)
}

// Go cannot recover from a full stack, so each of these would end the daemon if it were followed to its depth.
func TestDeepInputIsRefused(t *testing.T) {
	const n = 200_000
	s, r, asJSON := roomy(t, engine.Config{}), strings.Repeat, "Content-Type: application/json"
	chain := "WITH a AS (SELECT 1)"
	for i := range 60 {
		chain += fmt.Sprintf(", a%s AS (SELECT * FROM a%s%s)", r("a", i+1), r("a", i), r(" UNION SELECT 1", 900))
	}
	for _, x := range []exchange{
		{"POST /v1/ingest/t", "", r(`{"a":`, n), 400, has("nested more than 100")},
		{"POST /v1/ingest/t", "Content-Type: application/msgpack", r("\x81\xa1a", n) + "\x01", 200, has(`"rejected":1`)},
		{"POST /es/t/_doc", "", r(`{"a":`, n), 400, has("nested more than 100")},
		{"POST /v1/logs", asJSON, `{"x":` + r("[", n), 400, has("nested more than 100")},
		{"POST /v1/query", "", "SELECT " + r("(", n), 400, has("nests more than 1000")},
		{"POST /v1/query", "", chain + " SELECT 1", 400, has("too large once")},
		{"POST /v1/query", "", `{"params":` + r("[", n), 400, has("max depth")},
		{"POST /v1/query", "", "SELECT repeat('[', 200000)::jsonb", 400, has("deeper than 256")},
		{"POST /v1/query", "", "SELECT '' ~ (repeat('(', 2000) || repeat(')', 2000))", 400, has("invalid_regular_expression")},
		{"POST /api/v1/query", "", "query=" + r("(", n), 400, has("more than 10000 tokens")},
		{"POST /api/v1/format_query", "", "query=" + r("(", 300) + "1" + r(")", 300), 400, has("more than 200 levels")},
	} {
		s.check(t, x)
	}
}

func TestLargeInputIsRefused(t *testing.T) {
	s, r := roomy(t, engine.Config{MemoryLimit: 8 << 30}), strings.Repeat
	longPattern := url.QueryEscape(`a{b=~"` + r("c", 1<<20) + `"}`)
	s.check(t,
		exchange{"POST /v1/ingest/t", "", `{"a": 1}` + "\n{" + r(" ", 64<<20) + `"a": 2}`, 400, has("longer than 64 MiB", `"line":2`)},
		exchange{"POST /write", "", "m,a=" + r("x", 256<<10) + " v=1\nm,a=x v=1", 400, has("more than 256 KiB", "stored=1 dropped=1")},
		exchange{"POST /v1/ingest/" + r("t", 1025), "", `{"a": 1}`, 400, has("longer than 1024 bytes")},
		exchange{"POST /v1/query", "", r(" ", maxStatementBytes+1), 413, has("larger than 16 MiB")},
		exchange{"POST /v1/query", "", "CREATE TABLE t (" + r("c", 1025) + " int)", 400, has("longer than 1024 bytes")},
		exchange{"POST /v1/query", "", "CREATE TABLE t (" + listOf(2101, "c%d int", ",") + ")", 400, has("2100 columns")},
		exchange{"POST /v1/query", "", "SELECT " + listOf(4097, "%d", ","), 400, has("4096")},
		exchange{"POST /v1/query", "", "SELECT '' ~ repeat('a', 1048577)", 400, has("regular expression is longer")},
		exchange{"POST /v1/query", "", "SELECT " + listOf(3, "repeat('a', 90000000 + %d)", ","), 400, has("constants come to more than 256 MiB")},
		exchange{"POST /v1/query", "", `SELECT time_bucket_gapfill('100 ms', time), count(*) FROM m
			WHERE time >= '2023-01-01' AND time < '2024-01-01' GROUP BY 1`, 400, has("at most 1000000")},
		exchange{"POST /api/v1/query", "", "query=" + longPattern, 400, has("longer than 1048576 bytes")},
		exchange{"POST /api/v1/series", "", "match[]=" + longPattern, 400, has("longer than 1048576 bytes")},
	)
}

func TestTablesAreLimited(t *testing.T) {
	const full = "limit of 4 tables"
	roomy(t, engine.Config{MaxTables: 4}).check(t, // of which system.rejects is one
		exchange{"POST /write", "", "a v=1\nb v=1\nc v=1\nd v=1\na v=2 1", 400, has(full, "stored=4 dropped=1")},
		exchange{"POST /v1/ingest/d", "", `{"v": 1}`, 400, has(full)},
		exchange{"POST /es/_bulk", "", "{\"index\":{\"_index\":\"d\"}}\n{\"v\":1}\n", 200, has(full, `"status":400`)},
		exchange{"POST /v1/query", "", "CREATE TABLE d (v int)", 400, has(full)},
		exchange{"POST /v1/query", "", "CREATE VIEW d AS SELECT 1", 400, has(full)},
		exchange{"POST /v1/query", "", "CREATE TABLE IF NOT EXISTS a (v int); DROP TABLE b; CREATE TABLE d (v int)", 200, nil},
	)
}

func TestPlanningHeedsTheQueryTimeout(t *testing.T) {
	s := roomy(t, engine.Config{QueryTimeout: time.Nanosecond})
	// Only planning to the end would find the unknown column.
	sql := "SELECT 1 WHERE " + listOf(1000, "random() <> %d", " AND ") + " AND missing"
	s.check(t, exchange{"POST /v1/query", "", sql, 400, has("--query-timeout")})
}

func TestSamplesThatCanNeverBeStoredAreNotRetried(t *testing.T) {
	s := roomy(t, engine.Config{})
	importText := func(text string, status int, part string) {
		t.Helper()
		if reply := s.ask(http.MethodPost, "http://localhost/api/v1/import/prometheus", "", text); reply.Code != status || !strings.Contains(reply.Body.String(), part) {
			t.Errorf("%.80s: got %d %.300s", text, reply.Code, reply.Body)
		}
	}
	importText("x 1\n", http.StatusNoContent, "")
	s.check(t, exchange{"POST /v1/query", "", "ALTER TABLE metrics SET (retention = '1 day')", 200, nil})
	for _, bad := range []string{"x 1 1000", "x 1 9223372036855", `x{a="` + strings.Repeat("b", 256<<10) + `"} 1`, `x{a="1",a="2"} 1`} {
		importText("y 1\n"+bad+"\n", http.StatusBadRequest, "1 stored, 1 rejected")
	}
}
