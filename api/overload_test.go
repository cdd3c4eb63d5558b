package api

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/klauspost/compress/snappy"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/vfs"
)

func TestOverloadIsA503WithRetryAfter(t *testing.T) {
	// The sample a 0, at 1 ms.
	const remoteWrite = "\x0a\x13\x0a\x0d\x0a\x08__name__\x12\x01a\x12\x02\x10\x01"
	writes := []struct{ route, media, body string }{
		{"/v1/ingest/events", "application/json", `{"n":1}`},
		{"/v1/lines", "text/plain", "cpu v=1"},
		{"/write", "text/plain", "cpu v=1"},
		{"/api/v2/write", "text/plain", "cpu v=1"},
		{"/api/v3/write_lp", "text/plain", "cpu v=1"},
		{"/api/v1/write", "application/x-protobuf", string(snappy.Encode(nil, []byte(remoteWrite)))},
		{"/api/v1/import/prometheus", "text/plain", "up 1\n"},
		{"/v1/logs", "application/json", `{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"body":{"stringValue":"a"}}]}]}]}`},
		{"/loki/api/v1/push", "application/json", `{"streams":[{"stream":{"a":"b"},"values":[["1700000000000000000","a"]]}]}`},
		{"/es/_bulk", "application/x-ndjson", `{"index":{"_index":"events"}}` + "\n" + `{"n":1}` + "\n"},
	}
	synctest.Test(t, func(t *testing.T) {
		disk, stuck := vfs.NewMem(), make(chan struct{})
		s := attached(t, recovering(), engine.Config{FS: disk, HeadBytes: 1 << 10})
		disk.SetHook(func(op vfs.Op, path string) error {
			if op == vfs.OpCreate && strings.Contains(path, "segments") {
				<-stuck
			}
			return nil
		})
		writeAll := func(wantRefusal bool) {
			for _, w := range writes {
				request, reply := httptest.NewRequest(http.MethodPost, "http://localhost"+w.route, strings.NewReader(w.body)), httptest.NewRecorder()
				request.Header.Set("Content-Type", w.media)
				request.Header.Set("User-Agent", "test") // or it is taken for rsyslog, which gets no reply
				s.ServeHTTP(reply, request)
				refused := reply.Code == http.StatusServiceUnavailable && reply.Header().Get("Retry-After") != ""
				if wantRefusal && !refused || !wantRefusal && reply.Code >= http.StatusMultipleChoices {
					t.Errorf("%s: %d %v %s", w.route, reply.Code, reply.Header(), reply.Body)
				}
			}
		}
		s.check(t, exchange{"POST /v1/ingest/events", "", strings.Repeat(`{"n":0}`+"\n", 1000), 200, nil})
		writeAll(true)
		s.check(t, rowsOf("SELECT count(*) FROM events", "[[1000]]"))
		close(stuck)
		writeAll(false)
		s.check(t, rowsOf("SELECT count(*) FROM events", "[[1002]]"))
	})
}
