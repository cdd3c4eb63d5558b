package api

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/ingestd/ingestd/internal/vfs"
)

func TestTheConsolesPageHasANewNonceEachTime(t *testing.T) {
	s, seen := recovering(), map[string]bool{}
	for range 2 {
		page := s.check(t, exchange{request: "GET /", status: http.StatusOK, parts: has("<title>ingestd</title>")})
		policy := page.Header().Get("Content-Security-Policy")
		nonce := regexp.MustCompile(`'nonce-(\w{20,})'`).FindStringSubmatch(policy)
		if nonce == nil || seen[nonce[1]] || !strings.Contains(page.Body.String(), nonce[1]) || page.Header().Get("Cache-Control") != "no-store" {
			t.Fatalf("the page and its headers %v do not share a new nonce", page.Header())
		}
		if seen[nonce[1]] = true; strings.Contains(policy, "unsafe") || !strings.HasPrefix(policy, "default-src 'none';") {
			t.Errorf("the policy is not strict: %s", policy)
		}
	}
}

func TestTheConsolesFiles(t *testing.T) {
	s := recovering()
	page := s.check(t,
		exchange{request: "GET /assets/missing.js", status: http.StatusNotFound, parts: has("not_found")},
		exchange{request: "GET /assets/..%2Findex.html", status: http.StatusNotFound},
		exchange{request: "POST /", status: http.StatusMethodNotAllowed},
		exchange{request: "GET /licenses.txt", status: http.StatusOK, parts: has("preact", "uplot", "@codemirror/view", "codemirror-promql")},
		exchange{request: "GET /", status: http.StatusOK})
	assets := regexp.MustCompile(`/assets/[^"]+`).FindAllString(page.Body.String(), -1)
	if len(assets) < 3 {
		t.Fatalf("the page names only %v", assets)
	}
	for _, asset := range assets {
		plain := s.check(t, exchange{request: "GET " + asset, header: "Accept-Encoding: br, gzip;q=0.0", status: http.StatusOK})
		packed := s.check(t, exchange{request: "GET " + asset, header: "Accept-Encoding: br, gzip;q=0.5", status: http.StatusOK})
		reader, err := gzip.NewReader(packed.Body)
		if err != nil {
			t.Fatal(asset, err)
		}
		if content, err := io.ReadAll(reader); err != nil || string(content) != plain.Body.String() {
			t.Errorf("%s differs in gzip: %v", asset, err)
		}
		if h := packed.Header(); h.Get("Content-Encoding") != "gzip" || h.Get("Content-Type") == "" || !strings.Contains(h.Get("Cache-Control"), "immutable") {
			t.Errorf("%s has the headers %v", asset, h)
		}
	}
}

func TestCancelByID(t *testing.T) {
	s := serving(t, vfs.NewMem())
	ended := make(chan string, 1)
	go func() {
		ended <- s.ask(http.MethodPost, "http://localhost/v1/query", "", "SELECT sum(g) FROM generate_series(1, 1000000000000) g").Body.String()
	}()
	for s.ask(http.MethodPost, "http://localhost/v1/queries/1/cancel", "", "").Code == http.StatusNotFound && len(ended) == 0 {
		time.Sleep(time.Millisecond)
	}
	if reply := <-ended; !strings.Contains(reply, `"canceled"`) || !strings.Contains(reply, "user request") {
		t.Errorf("the query ended with %s", reply)
	}
	s.check(t,
		exchange{request: "POST /v1/queries/1/cancel", status: http.StatusNotFound, parts: has("no statement with the id 1")},
		exchange{request: "POST /v1/queries/one/cancel", status: http.StatusBadRequest, parts: has("invalid_parameter")},
		exchange{request: "POST /v1/query", body: "SELECT state FROM system.queries WHERE id = 1", status: http.StatusOK, parts: has(`[["failed"]]`)})
}

func TestFunctionsAreListed(t *testing.T) {
	serving(t, vfs.NewMem()).check(t, exchange{
		request: "POST /v1/query?format=csv", status: http.StatusOK,
		body:  "SELECT * FROM system.functions WHERE name IN ('avg', 'coalesce', 'jsonb_agg', 'lag', 'time_bucket', 'unnest', 'version') ORDER BY 1",
		parts: has("avg,aggregate\ncoalesce,scalar\njsonb_agg,aggregate\nlag,window\ntime_bucket,scalar\nunnest,table\nversion,catalog\n"),
	})
}
