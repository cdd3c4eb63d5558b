package shipper_test

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"github.com/VictoriaMetrics/easyproto"
	"github.com/klauspost/compress/snappy"
)

const (
	lokiPush = "POST /loki/api/v1/push"
	lokiJSON = `{"streams": [{"values": [
		["1700000000000000001", "first \"line\"\n"],
		["yesterday", "bad time"],
		["1700000001000000000", "second", {"trace_id": "abc", "app": "inner", "detected_level": "warn"}],
		["1700000002000000000"]],
		"stream": {"app": "api", "time": "label"}},
		{"stream": 7, "values": []},
		{"stream": {"level": "error", "detected_level": "unknown"}, "values": [["5", "third"]]}]}`
)

func lokiProtobuf() (push, badEntry []byte) {
	var m, bad easyproto.Marshaler
	request := m.MessageMarshaler()
	stream := request.AppendMessage(1)
	stream.AppendString(1, `{app="a\"p\\i", "k8s.pod"="é", level="info"}`)
	entry := stream.AppendMessage(2)
	when := entry.AppendMessage(1)
	when.AppendInt64(1, 1700000000)
	when.AppendInt32(2, 5)
	entry.AppendString(2, "caf\xe9")
	metadata := entry.AppendMessage(3)
	metadata.AppendString(1, "user")
	metadata.AppendString(2, "7")
	bad.MessageMarshaler().AppendString(2, "no time")
	stream.AppendBytes(2, bad.Marshal(nil))
	request.AppendMessage(1).AppendString(1, `{app=}`)
	return m.Marshal(nil), bad.Marshal(nil)
}

func TestLokiJSON(t *testing.T) {
	d := serving(t)
	d.want(d.send(lokiPush, `{"streams": [{"stream": {}, "values": [["1", "bare"]]}]}`, asJSON), 204)
	d.expect("SELECT * FROM logs", `["1970-01-01T00:00:00.000000001Z","bare",null]`)
	d.want(d.send(lokiPush, lokiJSON, asJSON+"; charset=utf-8", "X-Scope-OrgID: team"), 400, "3 stored, 3 rejected", `"yesterday"`, `"app":"api"`)
	d.expect("SELECT time, message, level, app, app_attr, time_attr, trace_id FROM logs WHERE tenant = 'team' ORDER BY time",
		`["1970-01-01T00:00:00.000000005Z","third","error",null,null,null,null]`,
		`["2023-11-14T22:13:20.000000001Z","first \"line\"\n",null,"api",null,"label",null]`,
		`["2023-11-14T22:13:21Z","second","warn","api","inner","label","abc"]`)
	d.expect("SELECT table_name, payload FROM system.rejects ORDER BY payload",
		`["logs","[\"1700000002000000000\"]"]`, `["logs","[\"yesterday\", \"bad time\"]"]`, `["logs","{\"stream\": 7, \"values\": []}"]`)
	d.want(d.send(lokiPush, `{"streams": [{"values": [["1700000000000", "milliseconds"]]}]}`, asJSON), 400, "not a count of nanoseconds")
	d.want(d.send(lokiPush, `{"streams": []}`, asJSON), 204)
	d.want(d.send(lokiPush, `{"message": "x"}`, asJSON), 400, `no "streams"`)
	d.want(d.send(lokiPush, `{"streams": [`, asJSON), 400, "JSON ends")
	d.want(d.send(lokiPush, lokiJSON), 400, "Content-Type: application/json")
}

func TestLokiProtobuf(t *testing.T) {
	d := serving(t)
	push, badEntry := lokiProtobuf()
	block := snappy.Encode(nil, push)
	for _, header := range []string{asProtobuf, "Content-Encoding: snappy"} {
		d.want(d.send(lokiPush, string(block), header), 400, "1 stored, 2 rejected", "no timestamp", "{app=}")
	}
	var out bytes.Buffer
	bare, _ := flate.NewWriter(&out, 1)
	for w, coding := range map[io.WriteCloser]string{gzip.NewWriter(&out): "gzip", zlib.NewWriter(&out): "deflate", bare: "deflate"} {
		out.Reset()
		if _, err := w.Write(block); errors.Join(err, w.Close()) != nil {
			t.Fatal(err)
		}
		d.want(d.send(lokiPush, out.String(), "Content-Encoding: "+coding), 400, "1 stored")
	}
	d.expect(`SELECT time, message, level, app, "k8s.pod", "user", count(*) FROM logs GROUP BY 1, 2, 3, 4, 5, 6`,
		`["2023-11-14T22:13:20.000000005Z","café","info","a\"p\\i","é","7",5]`)
	d.expect(fmt.Sprintf(`SELECT count(*) FROM system.rejects WHERE payload::bytea = '\x%x'::bytea`, badEntry), "[5]")
}

func TestDeclaredLogsTable(t *testing.T) {
	d := serving(t)
	d.rows("CREATE TABLE logs (at timestamptz, message text, status bigint)")
	d.want(d.send(lokiPush, `{"streams": [{"values": [["1", "a", {"status": "200"}], ["2", "b", {"status": "x"}], ["3", "c", {"other": "x"}]]}]}`, asJSON),
		400, "1 stored, 2 rejected", `column "status"`, `no column "other"`)
	d.expect("SELECT * FROM logs", `["1970-01-01T00:00:00.000000001Z","a",200]`)
}

const bulkBody = `{"create":{"_index":"app"}}
{"time":0.25,"@timestamp":"2024-01-01T00:00:00Z","log":{"level":"info"},"message":"caf` + "\xe9" + `"}
{"index":{"_id":"k1"}}
{"timestamp":"2024-01-02T00:00:00Z","message":"default index"}

{"create":{"_index":"APP"}}
{"message":
{"delete":{"_index":"app","_id":"1"}}
{"update":{"_index":"app","_id":"1"}}
{"doc":{}}
not an action
{"message":"orphan"}
{"create":{"_index":"app"}}
{"@timestamp":"soon"}
{"create":{"_index":"bad\u0001name"}}
{"message":"x"}
{"create":{"_index":"app"}}
{"@timestamp":"03/04/2024"}
{"create":{"_index":"app"}}` + "\r" + `
{"@timestamp":"2024-01-03T00:00:00Z","message":"last"}
{"create":{}}`

func TestBulk(t *testing.T) {
	d := serving(t)
	reply := d.send("POST /es/other/_bulk?filter_path=errors", bulkBody)
	d.want(reply, 200, `,"errors":true,"items":[{"create":{"status":201}},{"index":{"status":201}},{"create":{"status":400,"error":{"type":"bad_row"`,
		`{"delete":{"status":400,"error":{"type":"unsupported"`, `{"update":{"status":400`, "not an action", "nothing settles",
		`{"create":{"status":201}},{"create":{"status":400,"error":{"type":"bad_row","reason":"no document follows the action"}}}]}`)
	if items := strings.Count(reply.Body.String(), `"status"`); items != 11 || reply.Header().Get("X-Elastic-Product") != "Elasticsearch" {
		t.Errorf("got %d items and the headers %v", items, reply.Header())
	}
	d.expect(`SELECT "@timestamp", time, "log.level", message FROM app ORDER BY 1`,
		`["2024-01-01T00:00:00Z",0.25,"info","café"]`, `["2024-01-03T00:00:00Z",null,null,"last"]`)
	d.expect("SELECT timestamp, _id, message FROM other", `["2024-01-02T00:00:00Z","k1","default index"]`)
	d.expect(`SELECT count(*), count(*) FILTER (WHERE payload IN ('{"message":', '{"@timestamp":"soon"}')) FROM system.rejects`, "[8,2]")
	d.want(d.send("PUT /es/_bulk", "{\"index\":{\"_index\":\"a\"}}\n{\"date\":\"12345678 9\"}\n"), 200, `"errors":false,"items":[{"index":{"status":201}}]}`)
	d.want(d.send("POST /es/_bulk", ""), 200, `"errors":false,"items":[]}`)
	d.want(d.send("POST /es/_bulk", strings.Repeat("\n", 5<<20)), 413, `"type":"too_large"`)
}

func TestSingleDocuments(t *testing.T) {
	d := serving(t)
	const document = "{\n \"timegenerated\": \"2024-01-02T00:00:00Z\",\n \"timereported\": \"2024-01-01T00:00:00Z\"\n}\n"
	for _, request := range []string{"POST /es/sys/_doc", "POST /es/sys/events", "PUT /es/sys/_create/a%2Fb"} {
		d.want(d.send(request, document), 201, `"result":"created"`)
	}
	d.expect("SELECT timereported + interval '1 hour', count(*), max(_id) FROM sys GROUP BY 1", `["2024-01-01T01:00:00Z",3,"a/b"]`)
	d.want(d.send("POST /es/sys/_doc", "[1]"), 400, "JSON object", "system.rejects")
	d.want(d.send("POST /es/sys/_search", "{}"), 400, "not supported")
	d.expect("SELECT payload FROM system.rejects", `["[1]"]`)
}

func TestHandshakes(t *testing.T) {
	d := serving(t)
	for request, part := range map[string]string{
		"GET /es": `"number":"8.`, "GET /es/": `"number":"8.`, "HEAD /es/": "", "GET /es/_license?human=false": `"status":"active"`,
		"GET /es/_cluster/health": "green", "HEAD /es/_cat/health": "", "GET /es/_ilm/policy/filebeat": "{", "PUT /es/_ilm/policy/filebeat": "acknowledged",
		"HEAD /es/_index_template/filebeat-8.19.0": "", "PUT /es/_data_stream/filebeat-8.19.0": "acknowledged",
	} {
		d.want(d.send(request, ""), 200, part)
	}
}

// fluentBitMsgpack has an entry of each layout, the mark of a group, and an entry whose record is no map.
var fluentBitMsgpack = unhex("92" + "92d7006553f1000000000580" + "83a36c6f67a161a16ed1ff00a464617465c3" +
	"92" + "92d700ffffffff0000000080" + "80" +
	"92" + "ce6553f101" + "83a36c6f67c40162a16b81a17092cb3ff8000000000000c001d90178" +
	"92" + "01" + "02")

func unhex(text string) string {
	decoded, err := hex.DecodeString(text)
	if err != nil {
		panic(err)
	}
	return string(decoded)
}

func TestPlainOutputs(t *testing.T) {
	d := serving(t)
	d.want(d.send("POST /v1/ingest/packed", fluentBitMsgpack+"\x92\xa5x", asMsgpack), 200, `"rows":2,"rejected":2`, "not a map", "cut off")
	d.expect(`SELECT date, log, n, date_attr, "k.p", "1" FROM packed ORDER BY date`,
		`["2023-11-14T22:13:20.000000005Z","a",-256,true,null,null]`, `["2023-11-14T22:13:21Z","b",null,null,[1.5, null],"x"]`)
	d.expect("SELECT payload FROM system.rejects ORDER BY 1", `["\\x920102"]`, `["\\x92a578"]`)

	const fluentBit, vector = "User-Agent: Fluent-Bit", "User-Agent: Vector/0.45.0 (x86_64-unknown-linux-gnu)"
	const array = `[{"date":1700000000.25,"time":"12 ms","log":"a"},7,{"date":"never"}]`
	d.want(d.send("POST /v1/ingest/fb", array, asJSON, fluentBit), 200, `"table":"fb","rows":1,"rejected":2`)
	d.want(d.send("POST /v1/ingest/fb", `{"date":1700000001,"log":"b"}{"date":1700000002,"log":"c"}`, asJSON, fluentBit), 200, `"rows":2`)
	d.want(d.send("POST /v1/ingest/fb?time=date", array, asJSON, fluentBit), 200, `"rows":1,"rejected":2`)
	d.want(d.send("POST /v1/ingest/fb", array, asJSON), 400)
	d.expect("SELECT DISTINCT date, time, log FROM fb WHERE log < 'c' ORDER BY 1", `["2023-11-14T22:13:20.25Z","12 ms","a"]`, `["2023-11-14T22:13:21Z",null,"b"]`)
	d.want(d.send("POST /v1/ingest/fb", `[{"message":"v","timestamp":"2024-01-01T00:00:00Z"},{"a":`, asJSON, vector), 200, `"rows":1,"rejected":1`)
	d.expect("SELECT date FROM fb WHERE message = 'v'", `["2024-01-01T00:00:00Z"]`)
}

func TestShippersRetryWhileRecovering(t *testing.T) {
	d := recovering(t)
	d.want(d.send(lokiPush, lokiJSON, asJSON), 503, "recovering")
	d.want(d.send("POST /es/_bulk", bulkBody), 503, `{"status":503,"error":{"type":"not_running"`)
	d.want(d.send("POST /v1/logs", "{}", asJSON), 503, `"code":14`)
	d.want(d.send("POST /v1/metrics", "", asProtobuf), 503, "\x08\x0e\x12")
	d.want(d.send("POST /v1/ingest/t", "", asMsgpack), 503)
}

func TestSharedLabelsCannotUnfoldWithoutBound(t *testing.T) {
	d := serving(t)
	body := `{"resourceLogs":[{"resource":{"attributes":[{"key":"k","value":{"stringValue":"` + strings.Repeat("x", 1<<20) + `"}}]},` +
		`"scopeLogs":[` + strings.Repeat(`{"logRecords":[1]},`, 1000) + `{}]}]}`
	d.want(d.send("POST /v1/logs", body, asJSON), 413, "unfolds")
}

func TestMutatedBodies(t *testing.T) {
	d := serving(t)
	push, _ := lokiProtobuf()
	logs, metrics := encodings(t, exampleLogs()), encodings(t, exampleMetrics())
	random := rand.New(rand.NewPCG(7, 7))
	for _, c := range []struct{ request, header, body string }{
		{lokiPush, asJSON, lokiJSON}, {lokiPush, asProtobuf, string(push)}, {"POST /es/_bulk", asJSON, bulkBody},
		{"POST /v1/ingest/t", asMsgpack, fluentBitMsgpack},
		{"POST /v1/logs", asJSON, logs[asJSON]}, {"POST /v1/logs", asProtobuf, logs[asProtobuf]},
		{"POST /v1/metrics", asJSON, metrics[asJSON]}, {"POST /v1/metrics", asProtobuf, metrics[asProtobuf]},
	} {
		for range 120 {
			body := []byte(c.body)
			for range 1 + random.IntN(3) {
				switch at := random.IntN(len(body)); random.IntN(8) {
				case 0:
					body = body[:at+1]
				case 1, 2:
					body[at] = byte(random.Uint32())
				default:
					body[at] = c.body[random.IntN(len(c.body))]
				}
			}
			sent := body
			if c.request == lokiPush && c.header == asProtobuf {
				sent = snappy.Encode(nil, body)
			}
			if reply := d.send(c.request, string(sent), c.header); reply.Code >= http.StatusInternalServerError {
				t.Fatalf("%s %q: %d %s", c.request, body, reply.Code, reply.Body)
			}
		}
	}
}
