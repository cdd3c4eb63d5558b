package shipper_test

import (
	"encoding/base64"
	"encoding/hex"
	"math"
	"net/url"
	"strings"
	"testing"

	common "go.opentelemetry.io/proto/otlp/common/v1"
	logs "go.opentelemetry.io/proto/otlp/logs/v1"
	metrics "go.opentelemetry.io/proto/otlp/metrics/v1"
	resource "go.opentelemetry.io/proto/otlp/resource/v1"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

const exampleNanos = 1700000000_000000000

var traceID = []byte("0123456789abcdef")

// encodings spells a message with the code generated from the .proto files, by Content-Type.
func encodings(t testing.TB, m proto.Message) map[string]string {
	t.Helper()
	binary, err := proto.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	text, err := protojson.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	return map[string]string{
		asProtobuf: string(binary),
		asJSON:     strings.ReplaceAll(string(text), base64.StdEncoding.EncodeToString(traceID), hex.EncodeToString(traceID)),
	}
}

func anyValue(x any) *common.AnyValue {
	switch x := x.(type) {
	case string:
		return &common.AnyValue{Value: &common.AnyValue_StringValue{StringValue: x}}
	case int:
		return &common.AnyValue{Value: &common.AnyValue_IntValue{IntValue: int64(x)}}
	case float64:
		return &common.AnyValue{Value: &common.AnyValue_DoubleValue{DoubleValue: x}}
	case bool:
		return &common.AnyValue{Value: &common.AnyValue_BoolValue{BoolValue: x}}
	case []byte:
		return &common.AnyValue{Value: &common.AnyValue_BytesValue{BytesValue: x}}
	case []*common.KeyValue:
		return &common.AnyValue{Value: &common.AnyValue_KvlistValue{KvlistValue: &common.KeyValueList{Values: x}}}
	default:
		return &common.AnyValue{Value: &common.AnyValue_ArrayValue{ArrayValue: &common.ArrayValue{Values: x.([]*common.AnyValue)}}}
	}
}

func attributes(pairs ...any) (all []*common.KeyValue) {
	for i := 0; i < len(pairs); i += 2 {
		all = append(all, &common.KeyValue{Key: pairs[i].(string), Value: anyValue(pairs[i+1])})
	}
	return all
}

func exampleLogs() proto.Message {
	return &logs.LogsData{ResourceLogs: []*logs.ResourceLogs{{
		Resource: &resource.Resource{Attributes: attributes("service.name", "cart")},
		ScopeLogs: []*logs.ScopeLogs{{Scope: &common.InstrumentationScope{Name: "lib", Version: "1"}, LogRecords: []*logs.LogRecord{
			{
				TimeUnixNano: exampleNanos + 1, ObservedTimeUnixNano: 9, SeverityNumber: 17, SeverityText: "Error", Body: anyValue("failed"),
				TraceId: traceID, EventName: "crash", Attributes: attributes("n", -9007199254740993, "x", 2.0, "ok", false, "raw", []byte{0xff},
					"list", []*common.AnyValue{anyValue(1), anyValue("a")}, "http", attributes("status", 500), "service.name", "inner"),
			},
			{TimeUnixNano: math.MaxUint64, Body: anyValue("too late")},
			{ObservedTimeUnixNano: exampleNanos + 2, SeverityNumber: 10, Body: anyValue(attributes("a", 1))},
		}}},
	}}}
}

func TestOTLPLogs(t *testing.T) {
	for header, body := range encodings(t, exampleLogs()) {
		d := serving(t)
		count := map[string]string{asJSON: `"rejectedLogRecords":"1"`, asProtobuf: "\x08\x01\x12"}[header]
		d.want(d.send("POST /v1/logs", body, header), 200, count, "past the year 2261")
		d.expect(`SELECT time, message, level, severity_number, trace_id, event_name, "service.name", "scope.name", "scope.version" FROM logs ORDER BY time`,
			`["2023-11-14T22:13:20.000000001Z","failed","Error",17,"30313233343536373839616263646566","crash","cart","lib","1"]`,
			`["2023-11-14T22:13:20.000000002Z","{\"a\":1}","INFO2",10,null,null,"cart","lib","1"]`)
		d.expect(`SELECT n, x / 4, ok, raw, list, "http.status", "service.name_attr" FROM logs WHERE level = 'Error'`,
			`[-9007199254740993,0.5,false,"/w==",[1, "a"],500,"inner"]`)
		d.expect(`SELECT count(*) FROM system.rejects WHERE payload LIKE '{%too late%' OR payload LIKE '%`+hex.EncodeToString([]byte("too late"))+`'`, "[1]")
	}
}

func TestOTLPReplies(t *testing.T) {
	d := serving(t)
	if reply := d.send("POST /v1/logs", "", asProtobuf); reply.Code != 200 || reply.Body.Len() != 0 || "Content-Type: "+reply.Header().Get("Content-Type") != asProtobuf {
		t.Errorf("an empty request got %d %q %v", reply.Code, reply.Body, reply.Header())
	}
	d.want(d.send("POST /v1/metrics", "{}", asJSON), 200, "{}")
	d.want(d.send("POST /v1/logs", `{"new": [1], "resource_logs": [{"resource": null, "scopeLogs": [{"logRecords": [
		{"timeUnixNano": 1.7e18, "severityNumber": 9, "traceId": "", "spanId": "00000000000000AB", "body": {"intValue": 5},
		 "attributes": [{"key": "trace_id", "value": {"stringValue": "t"}}, {"key": "level", "value": {"stringValue": "l"}}]},
		{"traceId": "xyz"}]}]}]}`, asJSON), 200, `"rejectedLogRecords":"1"`, "traceId")
	d.expect("SELECT time, message, level, span_id, trace_id, level_attr FROM logs", `["2023-11-14T22:13:20Z","5","INFO","00000000000000ab","t","l"]`)
	d.want(d.send("POST /v1/logs", "\x0a\x05x", asProtobuf), 400, "\x08\x03\x12", "cut off")
	d.want(d.send("POST /v1/logs", "{} x", asJSON), 400, `"code":3`)
	d.want(d.send("POST /v1/logs", "{}", "Content-Type: text/plain"), 415, "application/json")
	d.want(d.send("POST /v1/traces", "{}", asJSON), 400, "traces are not supported")
}

func exampleMetrics() proto.Message {
	const cumulative = metrics.AggregationTemporality_AGGREGATION_TEMPORALITY_CUMULATIVE
	seven := &metrics.NumberDataPoint{
		TimeUnixNano: exampleNanos, Value: &metrics.NumberDataPoint_AsInt{AsInt: 7}, Attributes: attributes("a_b", "y", "a.b", "x", "2n", 1.5),
	}
	half := &metrics.NumberDataPoint_AsDouble{AsDouble: 0.5}
	return &metrics.MetricsData{ResourceMetrics: []*metrics.ResourceMetrics{{
		Resource: &resource.Resource{Attributes: attributes("service.name", "cart", "service.namespace", "shop", "host.name", "h")},
		ScopeMetrics: []*metrics.ScopeMetrics{{Metrics: []*metrics.Metric{
			{Name: "cpu.use", Unit: "1", Data: &metrics.Metric_Gauge{Gauge: &metrics.Gauge{DataPoints: []*metrics.NumberDataPoint{
				{TimeUnixNano: exampleNanos, Value: half}, {TimeUnixNano: exampleNanos + 1e9, Flags: 1}, {Value: half},
			}}}},
			{Name: "net.io", Unit: "By", Description: "Traffic", Data: &metrics.Metric_Sum{Sum: &metrics.Sum{
				IsMonotonic: true, AggregationTemporality: cumulative, DataPoints: []*metrics.NumberDataPoint{seven},
			}}},
			{Name: "changes", Data: &metrics.Metric_Sum{Sum: &metrics.Sum{AggregationTemporality: 1, DataPoints: []*metrics.NumberDataPoint{seven, seven}}}},
			{Name: "wait", Unit: "s", Data: &metrics.Metric_Histogram{Histogram: &metrics.Histogram{
				AggregationTemporality: cumulative, DataPoints: []*metrics.HistogramDataPoint{
					{
						TimeUnixNano: exampleNanos, Count: 6, Sum: new(9.5), ExplicitBounds: []float64{0.5, 2}, BucketCounts: []uint64{1, 2, 3},
						Exemplars: []*metrics.Exemplar{{TraceId: traceID, Value: &metrics.Exemplar_AsDouble{AsDouble: 1.5}}},
					},
					{TimeUnixNano: exampleNanos + 1e9, Count: 1, ExplicitBounds: []float64{1}, BucketCounts: []uint64{1}},
				},
			}}},
			{Name: "size", Data: &metrics.Metric_ExponentialHistogram{ExponentialHistogram: &metrics.ExponentialHistogram{
				AggregationTemporality: cumulative, DataPoints: []*metrics.ExponentialHistogramDataPoint{
					{
						TimeUnixNano: exampleNanos, Count: 11, Sum: new(4.0), Scale: 9, ZeroCount: 1, ZeroThreshold: 0.25,
						Positive: &metrics.ExponentialHistogramDataPoint_Buckets{Offset: -1, BucketCounts: []uint64{1, 2, 3}},
						Negative: &metrics.ExponentialHistogramDataPoint_Buckets{Offset: 511, BucketCounts: []uint64{4}},
					},
					{TimeUnixNano: exampleNanos, Scale: -5},
				},
			}}},
			{Name: "pause", Data: &metrics.Metric_Summary{Summary: &metrics.Summary{DataPoints: []*metrics.SummaryDataPoint{{
				TimeUnixNano: exampleNanos, Count: 2, Sum: 3, QuantileValues: []*metrics.SummaryDataPoint_ValueAtQuantile{{Value: 1}, {Quantile: 0.99, Value: 2}},
			}}}}},
		}}},
	}}}
}

func TestOTLPMetrics(t *testing.T) {
	for header, body := range encodings(t, exampleMetrics()) {
		d := serving(t)
		count := map[string]string{asJSON: `"rejectedDataPoints":"5"`, asProtobuf: "\x08\x05\x12"}[header]
		d.want(d.send("POST /v1/metrics", body, header), 200, count, "has no time", "delta temporality", "need 2 bucket counts", "scale is -5")
		d.expect(`SELECT name, coalesce(labels->>'le', labels->>'quantile', labels->>'host_name'), value FROM metrics
			WHERE labels->>'job' = 'shop/cart' ORDER BY 1, 2, time`,
			`["cpu_use_ratio",null,0.5]`, `["cpu_use_ratio",null,null]`, `["net_io_bytes_total",null,7]`,
			`["pause","0",1]`, `["pause","0.99",2]`, `["pause_count",null,2]`, `["pause_sum",null,3]`, `["size",null,null]`,
			`["target_info","h",1]`, `["target_info","h",1]`,
			`["wait_seconds_bucket","+Inf",6]`, `["wait_seconds_bucket","0.5",1]`, `["wait_seconds_bucket","2",3]`,
			`["wait_seconds_count",null,6]`, `["wait_seconds_sum",null,9.5]`)
		d.expect("SELECT labels FROM metrics WHERE value = 7", `[{"a_b": "x;y", "job": "shop/cart", "key_2n": "1.5"}]`)
		d.expect("SELECT labels->>'le', exemplar_labels->>'trace_id', value FROM metric_exemplars", `["2","30313233343536373839616263646566",1.5]`)
		d.expect("SELECT type, help, unit FROM metric_metadata WHERE name = 'net_io_bytes_total'", `["counter","Traffic","bytes"]`)
		d.want(d.send("GET /api/v1/query?time=1700000000&query="+url.QueryEscape("size"), ""), 200,
			`"count":"11"`, `"sum":"4"`, `[1,"-2","-1.99`, `[3,"-0.25","0.25","1"]`, `"1","1"],[0,"1","1.0027112750502025","5"]`)
	}
}
