package api

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	"github.com/klauspost/compress/snappy"
	"github.com/prometheus/prometheus/prompb"

	"github.com/ingestd/ingestd/internal/fuzztest"
	"github.com/ingestd/ingestd/internal/vfs"
)

// fuzzRoutes sends bodies to the routes of a daemon that holds a few series. None may fail by the daemon's fault.
func fuzzRoutes(f *testing.F, send func(s *Server, route uint8, body string) *httptest.ResponseRecorder) {
	s := serving(f, vfs.NewMem())
	if reply := s.ask(http.MethodPost, "http://localhost/api/v1/write", "", packed(f, &prompb.WriteRequest{Timeseries: someSeries()})); reply.Code != http.StatusNoContent {
		f.Fatal(reply.Body)
	}
	f.Fuzz(func(t *testing.T, route uint8, body string) {
		if reply := send(s, route, body); reply.Code == http.StatusInternalServerError {
			t.Fatal(reply.Body)
		}
	})
}

func FuzzPrometheusQueries(f *testing.F) {
	routes := []string{"query", "query_range", "series", "labels", "label/U__k8s_2e_pod/values", "query_exemplars", "metadata", "format_query"}
	for i := range routes {
		f.Add(uint8(i), `query=sum by(job)(rate(up{job=~"a.*"}[1m] offset 5s))&match[]={job!=""}&time=30&start=1970-01-01T00:00:00Z&end=60.5&step=15s&limit=2`)
	}
	f.Add(uint8(0), `query=histogram_quantile(0.5, latency @ 10) or label_replace(max_over_time(up[1m:10s]), "a", "$1", "job", "(.*)")&time=30`)
	fuzzRoutes(f, func(s *Server, route uint8, body string) *httptest.ResponseRecorder {
		return s.ask(http.MethodPost, "http://localhost/api/v1/"+fuzztest.Pick(route, routes), formType, "timeout=0.2&"+body)
	})
}

func FuzzRemoteRead(f *testing.F) {
	seed, err := (&prompb.ReadRequest{Queries: []*prompb.Query{{
		EndTimestampMs: 60_000, Matchers: []*prompb.LabelMatcher{{Type: prompb.LabelMatcher_RE, Name: "__name__", Value: "up|l.*"}},
	}}}).Marshal()
	if err != nil {
		f.Fatal(err)
	}
	f.Add(uint8(0), string(seed))
	fuzzRoutes(f, func(s *Server, _ uint8, body string) *httptest.ResponseRecorder {
		return s.ask(http.MethodPost, "http://localhost/api/v1/read", "", string(snappy.Encode(nil, []byte(body))))
	})
}

func FuzzQueryRequest(f *testing.F) {
	f.Add("format=csv", "text/plain", []byte("\ufeffSELECT 1"))
	f.Add("", "", []byte("q=SELECT+1;&format=table"))
	f.Add("", "", []byte(`{"sql": "SELECT $1", "params": [1e3, null, true, "a", [1], {}]}`))
	f.Add("", "multipart/form-data; boundary=b", []byte("--b\r\nContent-Disposition: form-data; name=q\r\n\r\nSELECT 1\r\n--b--\r\n"))
	f.Fuzz(func(t *testing.T, query, contentType string, body []byte) {
		q, err := parseQuery(&http.Request{URL: &url.URL{RawQuery: query}, Header: http.Header{"Content-Type": {contentType}}}, body)
		if !fuzztest.Refused(t, err) && q.sql == "" {
			t.Fatal("a request without SQL was taken")
		}
	})
}
