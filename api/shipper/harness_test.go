package shipper_test

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/api"
	"github.com/ingestd/ingestd/internal/engine"
)

const (
	asJSON     = "Content-Type: application/json"
	asProtobuf = "Content-Type: application/x-protobuf"
	asMsgpack  = "Content-Type: application/msgpack"
)

type daemon struct {
	*api.Server
	t *testing.T
}

func recovering(t *testing.T) daemon {
	return daemon{api.NewServer(api.Config{MaxBody: 4 << 20, BodiesInFlight: 16 << 20, Logger: slog.New(slog.DiscardHandler)}), t}
}

func (d daemon) open(c engine.Config) daemon {
	d.t.Helper()
	c.Dir = d.t.TempDir()
	e, err := engine.Open(c)
	if err != nil {
		d.t.Fatal(err)
	}
	d.t.Cleanup(func() {
		if err := e.Close(); err != nil {
			d.t.Error(err)
		}
	})
	d.Attach(e)
	return d
}

func serving(t *testing.T) daemon { return recovering(t).open(engine.Config{}) }

func (d daemon) send(request, body string, headers ...string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(request, " ")
	req, reply := httptest.NewRequest(method, "http://localhost"+target, strings.NewReader(body)), httptest.NewRecorder()
	req.Header.Set("User-Agent", "test")
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		req.Header.Set(name, value)
	}
	d.ServeHTTP(reply, req)
	return reply
}

// want checks a reply's status and parts.
func (d daemon) want(reply *httptest.ResponseRecorder, status int, parts ...string) {
	d.t.Helper()
	ok := reply.Code == status && (status == http.StatusServiceUnavailable) == (reply.Header().Get("Retry-After") != "")
	for _, part := range parts {
		ok = ok && strings.Contains(reply.Body.String(), part)
	}
	if !ok {
		d.t.Errorf("got %d %s\nwant %d %q", reply.Code, reply.Body, status, parts)
	}
}

// rows returns the JSON of a query's rows, or the whole reply if it has none.
func (d daemon) rows(sql string) string {
	reply := d.send("POST /v1/query", sql).Body
	var result struct{ Rows json.RawMessage }
	if json.Unmarshal(reply.Bytes(), &result) != nil || result.Rows == nil {
		return reply.String()
	}
	return string(result.Rows)
}

func (d daemon) expect(sql string, rows ...string) {
	d.t.Helper()
	if got, want := d.rows(sql), "["+strings.Join(rows, ",")+"]"; got != want {
		d.t.Errorf("%s\n got %s\nwant %s", sql, got, want)
	}
}
