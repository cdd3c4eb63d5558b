package api

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/snappy"
	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/prompb"
	writev2 "github.com/prometheus/prometheus/prompb/io/prometheus/write/v2"

	"github.com/ingestd/ingestd/ingest/prom/schema"
)

const (
	typeV1 = "Content-Type: application/x-protobuf"
	typeV2 = typeV1 + ";proto=io.prometheus.write.v2.Request"
)

// delivery is a write, and the status, the written counts and the text that its reply must have.
type delivery struct {
	route, header, body string
	status              int
	written, text       string
}

func (s *Server) deliver(t *testing.T, deliveries ...delivery) {
	t.Helper()
	for _, d := range deliveries {
		req := httptest.NewRequest(http.MethodPost, "http://localhost/api/v1/"+d.route, strings.NewReader(d.body))
		if name, content, ok := strings.Cut(d.header, ": "); ok {
			req.Header.Set(name, content)
		}
		w := httptest.NewRecorder()
		s.ServeHTTP(w, req)
		var counts []string
		for _, kind := range []string{"Samples", "Histograms", "Exemplars"} {
			counts = append(counts, w.Header().Get("X-Prometheus-Remote-Write-"+kind+"-Written"))
		}
		if w.Code != d.status || strings.Join(counts, " ") != d.written || !strings.Contains(w.Body.String(), d.text) ||
			(w.Code == http.StatusServiceUnavailable) != (w.Header().Get("Retry-After") != "") {
			t.Errorf("%s %.60q\n got %d %v %.600s\nwant %d [%s] %s", d.route, d.body, w.Code, counts, w.Body, d.status, d.written, d.text)
		}
	}
}

// selected returns a query's rows as JSON values.
func (s *Server) selected(t *testing.T, sql string) [][]any {
	t.Helper()
	w := httptest.NewRecorder()
	s.ServeHTTP(w, httptest.NewRequest(http.MethodPost, "http://localhost/v1/query", strings.NewReader(sql)))
	var reply struct{ Rows [][]any }
	if err := json.Unmarshal(w.Body.Bytes(), &reply); err != nil || w.Code != http.StatusOK {
		t.Fatalf("%s: %d %s", sql, w.Code, w.Body)
	}
	return reply.Rows
}

func (s *Server) wantRows(t *testing.T, sql, want string) {
	t.Helper()
	if got := fmt.Sprint(s.selected(t, sql)); got != want {
		t.Errorf("%s\n got %s\nwant %s", sql, got, want)
	}
}

// asV2 spells series in version 2.0, with symbols in the order in which they come.
func asV2(series []prompb.TimeSeries, describe func(*writev2.SymbolsTable) writev2.Metadata) *writev2.Request {
	symbols, request := writev2.NewSymbolTable(), new(writev2.Request)
	refs := func(labels []prompb.Label) (refs []uint32) {
		for _, l := range labels {
			refs = append(refs, symbols.Symbolize(l.Name), symbols.Symbolize(l.Value))
		}
		return refs
	}
	for _, s := range series {
		out := writev2.TimeSeries{LabelsRefs: refs(s.Labels)}
		for _, x := range s.Samples {
			out.Samples = append(out.Samples, writev2.Sample{Value: x.Value, Timestamp: x.Timestamp, StartTimestamp: 1})
		}
		for _, h := range s.Histograms {
			if h.IsFloatHistogram() {
				out.Histograms = append(out.Histograms, writev2.FromFloatHistogram(1, h.Timestamp, h.ToFloatHistogram()))
			} else {
				out.Histograms = append(out.Histograms, writev2.FromIntHistogram(1, h.Timestamp, h.ToIntHistogram()))
			}
		}
		for _, e := range s.Exemplars {
			out.Exemplars = append(out.Exemplars, writev2.Exemplar{LabelsRefs: refs(e.Labels), Value: e.Value, Timestamp: e.Timestamp})
		}
		if describe != nil {
			out.Metadata = describe(&symbols)
		}
		request.Timeseries = append(request.Timeseries, out)
	}
	request.Symbols = symbols.Symbols()
	return request
}

func inVersion(t *testing.T, version int, series []prompb.TimeSeries, status int, written, text string) delivery {
	if version == 1 {
		return delivery{"write", typeV1, packed(t, &prompb.WriteRequest{Timeseries: series}), status, written, text}
	}
	return delivery{"write", typeV2, packed(t, asV2(series, nil)), status, written, text}
}

func randomHistogram(r *rand.Rand, millis int64) prompb.Histogram {
	n := int64(r.IntN(1000))
	h := &histogram.Histogram{
		CounterResetHint: histogram.CounterResetHint(r.IntN(4)), Count: uint64(3 * n), Sum: r.NormFloat64(),
		PositiveSpans: []histogram.Span{{Offset: 0, Length: 1}, {Offset: 1, Length: 1}}, PositiveBuckets: []int64{2 * n, -n},
	}
	if r.IntN(3) == 0 {
		h.Schema, h.CustomValues = histogram.CustomBucketsSchema, []float64{-1, 0.5, 7}
	} else {
		h.Schema, h.ZeroThreshold, h.ZeroCount, h.Count = int32(r.IntN(13)-4), 0.001, 2, h.Count+7
		h.NegativeSpans, h.NegativeBuckets = []histogram.Span{{Offset: -3, Length: 1}}, []int64{5}
	}
	if r.IntN(2) == 0 {
		return prompb.FromFloatHistogram(millis, h.ToFloat(nil).Mul(0.5))
	}
	return prompb.FromIntHistogram(millis, h)
}

// promModel holds what each row of a table should be, by its key.
type promModel map[string]string

func pointKey(labels []prompb.Label, millis int64, more ...any) string {
	name, others := labelObject(labels)
	return fmt.Sprint(name, others, time.UnixMilli(millis).UTC().Format(time.RFC3339Nano), more)
}

func labelObject(labels []prompb.Label) (name string, others map[string]any) {
	others = map[string]any{}
	for _, l := range labels {
		if l.Name == "__name__" {
			name = l.Value
		} else if l.Value != "" {
			others[l.Name] = l.Value
		}
	}
	return name, others
}

func histogramText(t *testing.T, stored []byte) string {
	ints, floats, err := schema.ParseHistogram(stored)
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("%#v %#v", ints, floats)
}

// randomSeries adds its points to the models. Times and series repeat often.
func randomSeries(t *testing.T, r *rand.Rand, samples, exemplars promModel) prompb.TimeSeries {
	values := []string{"", "api", "q\"\\\n\u00e9\x01", strings.Repeat("long", 50)}
	s := prompb.TimeSeries{Labels: promLabels("A", values[r.IntN(2)], "__name__", []string{"up", "a.b c"}[r.IntN(2)], "job", values[r.IntN(4)])}
	millis := func() int64 { return []int64{0, -5e12, 17e11, 9e12}[r.IntN(4)] + r.Int64N(4) }
	for range r.IntN(4) {
		x := prompb.Sample{Timestamp: millis(), Value: []float64{0, r.NormFloat64(), 1e300, math.Float64frombits(value.StaleNaN)}[r.IntN(4)]}
		s.Samples, samples[pointKey(s.Labels, x.Timestamp)] = append(s.Samples, x), strings.Replace(fmt.Sprint(x.Value), "NaN", "stale", 1)
	}
	for range r.IntN(2) {
		h := randomHistogram(r, millis())
		stored, err := h.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		want := histogramText(t, stored)
		if r.IntN(5) == 0 {
			h.Sum, want = math.Float64frombits(value.StaleNaN), "stale"
		}
		s.Histograms, samples[pointKey(s.Labels, h.Timestamp)] = append(s.Histograms, h), want
	}
	for range r.IntN(3) {
		e := prompb.Exemplar{Labels: promLabels("trace_id", values[r.IntN(4)], "span", "1")[:r.IntN(3)], Value: r.Float64(), Timestamp: millis()}
		_, own := labelObject(e.Labels)
		s.Exemplars, exemplars[pointKey(s.Labels, e.Timestamp, own)] = append(s.Exemplars, e), fmt.Sprint(e.Value)
	}
	return s
}

func TestRemoteWriteStoresWhatWasSent(t *testing.T) {
	s, r := serving(t, nil), rand.New(rand.NewPCG(4, 4))
	samples, exemplars := promModel{}, promModel{}
	for round := range 40 {
		var series []prompb.TimeSeries
		var counts [3]int
		for range 1 + r.IntN(8) {
			x := randomSeries(t, r, samples, exemplars)
			series, counts = append(series, x), [3]int{counts[0] + len(x.Samples), counts[1] + len(x.Histograms), counts[2] + len(x.Exemplars)}
		}
		for range 1 + r.IntN(2) {
			s.deliver(t, inVersion(t, 1+r.IntN(2), series, http.StatusNoContent, strings.Trim(fmt.Sprint(counts), "[]"), ""))
		}
		if round%15 == 14 {
			s.selected(t, "CHECKPOINT")
		}
	}
	got, rows := promModel{}, s.selected(t, "SELECT name, labels, time, value, histogram::text FROM metrics")
	for _, row := range rows {
		key := fmt.Sprint(row[0], row[1], row[2], []any{})
		if got[key] = strings.Replace(fmt.Sprint(row[3]), "<nil>", "stale", 1); row[4] != nil {
			stored, err := hex.DecodeString(row[4].(string)[2:])
			if err != nil || row[3] != nil {
				t.Fatal(row, err)
			}
			got[key] = histogramText(t, stored)
		}
	}
	if len(rows) != len(samples) || !reflect.DeepEqual(got, samples) {
		t.Errorf("%d samples: %.2000v\nwant %d: %.2000v", len(rows), fmt.Sprint(got), len(samples), fmt.Sprint(samples))
	}
	got, rows = promModel{}, s.selected(t, "SELECT name, labels, time, exemplar_labels, value FROM metric_exemplars")
	for _, row := range rows {
		got[fmt.Sprint(row[0], row[1], row[2], row[3:4])] = fmt.Sprint(row[4])
	}
	if len(rows) != len(exemplars) || !reflect.DeepEqual(got, exemplars) {
		t.Errorf("%d exemplars: %.2000v\nwant %d: %.2000v", len(rows), fmt.Sprint(got), len(exemplars), fmt.Sprint(exemplars))
	}
}

func oneSample(millis int64, pairs ...string) prompb.TimeSeries {
	return prompb.TimeSeries{Labels: promLabels(pairs...), Samples: []prompb.Sample{{Value: 1.5, Timestamp: millis}}}
}

func TestRemoteWriteKeepsGoodSeriesBesideBadOnes(t *testing.T) {
	named := promLabels("__name__", "h")
	for version := 1; version <= 2; version++ {
		s := serving(t, nil)
		bad := map[string]prompb.TimeSeries{
			`has no __name__ label: {"job"="a"} 1.5 7`: oneSample(7, "job", "a"),
			`has no __name__ label: {"__name__"=""}`:   oneSample(7, "__name__", ""),
			`has no __name__ label: {} without`:        {},
			`label "a" is given twice`:                 oneSample(7, "__name__", "x", "a", "1", "b", "1", "a", "2"),
			`a label has no name`:                      oneSample(7, "", "1", "__name__", "x"),
			`UTF-8: {"__name__"="x","a"="\xff"} 1.5 7`: oneSample(7, "__name__", "x", "a", "\xff"),
			`9223372036855 is not within`:              oneSample(schema.MaxMillis+1, "__name__", "x"),
			`-9223372036855 is not within`:             oneSample(schema.MinMillis-1, "__name__", "x"),
			`the histogram is not valid`:               {Labels: named, Histograms: []prompb.Histogram{prompb.FromIntHistogram(1, &histogram.Histogram{Count: 1})}},
			`got schema 20`:                            {Labels: named, Histograms: []prompb.Histogram{prompb.FromIntHistogram(1, &histogram.Histogram{Schema: 20})}},
			`twice: {"__name__"="h"} # {"a"=`:          {Labels: named, Exemplars: []prompb.Exemplar{{Labels: promLabels("a", "1", "a", "2")}}},
		}
		millis := int64(0)
		for text, series := range bad {
			millis++
			s.deliver(t, inVersion(t, version, []prompb.TimeSeries{series, oneSample(millis, "__name__", "x")}, http.StatusBadRequest, "1 0 0", text))
		}
		s.wantRows(t, "SELECT count(*), count(DISTINCT name) FROM metrics", fmt.Sprintf("[[%d 1]]", len(bad)))
		s.wantRows(t, "SELECT table_name, count(*) FROM system.rejects GROUP BY 1 ORDER BY 1", fmt.Sprintf("[[metric_exemplars 1] [metrics %d]]", len(bad)-1))
	}
}

func TestRemoteWriteTakesLabelsInAnyOrder(t *testing.T) {
	for version := 1; version <= 2; version++ {
		s := serving(t, nil)
		series := []prompb.TimeSeries{oneSample(7, "b", "2", "__name__", "x", "a", "1"), oneSample(7, "__name__", "x", "a", "1", "b", "2")}
		s.deliver(t, inVersion(t, version, series, http.StatusNoContent, "2 0 0", ""))
		s.wantRows(t, "SELECT name, labels->>'a', labels->>'b' FROM metrics", "[[x 1 2]]")
	}
}

func TestRemoteWriteRefusals(t *testing.T) {
	series := []prompb.TimeSeries{oneSample(1, "__name__", "x"), oneSample(1, "__name__", "y")}
	v1, v2 := packed(t, &prompb.WriteRequest{Timeseries: series}), packed(t, asV2(series, nil))
	message, err := snappy.Decode(nil, []byte(v1))
	if err != nil {
		t.Fatal(err)
	}
	withRefs := func(metadata writev2.Metadata, refs ...uint32) string {
		return packed(t, &writev2.Request{Symbols: []string{"", "__name__", "x"}, Timeseries: []writev2.TimeSeries{{LabelsRefs: refs, Metadata: metadata}}})
	}
	const none = "0 0 0"
	recovering().deliver(t, delivery{"write", typeV2, v2, 503, none, "recovering"})
	s := serving(t, nil)
	s.deliver(t,
		delivery{"write", "Content-Type: application/json", v1, 415, none, "application/json"},
		delivery{"write", typeV1 + ";proto=io.prometheus.write.v3.Request", v1, 415, none, "v3"},
		delivery{"write", "Content-Encoding: zstd", v1, 415, none, "use snappy"},
		delivery{"write", typeV1, v1[:len(v1)-3], 400, none, "not valid snappy"},
		delivery{"write", typeV1, "", 400, none, "not valid snappy"},
		delivery{"write", typeV1, string(snappy.Encode(nil, message[:len(message)-3])), 400, none, "protobuf message is corrupt"},
		delivery{"write", typeV1, string(binary.AppendUvarint(nil, 1<<31-1)) + "x", 413, none, "larger than 64 KiB"},
		delivery{"write", typeV1, v2, 400, none, "remote write 2.0"},
		delivery{"write", typeV2, v1, 400, none, "remote write 1.0"},
		delivery{"write", typeV2, packed(t, &writev2.Request{Symbols: []string{"x"}}), 400, none, "first symbol"},
		delivery{"write", typeV2, withRefs(writev2.Metadata{}, 1, 3), 400, none, "reference 3 lies past"},
		delivery{"write", typeV2, withRefs(writev2.Metadata{}, 1, 2, 2), 400, none, "is odd"},
		delivery{"write", typeV2, withRefs(writev2.Metadata{HelpRef: 9}, 1, 2), 400, none, "reference 9 lies past"},
		delivery{"write", typeV1, "\x00", 204, none, ""},
	)
	s.selected(t, "CREATE TABLE metrics (time timestamptz, name text)") // so nothing above has made it
	s.deliver(t, delivery{"write", typeV1, v1, 503, none, `table "metrics" was not made for Prometheus data`})
	for range 2 {
		s.selected(t, "DROP TABLE metrics")
		s.deliver(t, delivery{"write", typeV1 + "; proto=prometheus.WriteRequest", v1, 204, "2 0 0", ""})
		s.wantRows(t, "SELECT name FROM metrics ORDER BY 1", "[[x] [y]]")
	}
}

func TestRepeatedMetadataTakesOneRow(t *testing.T) {
	s := serving(t, nil)
	v1 := packed(t, &prompb.WriteRequest{Metadata: []prompb.MetricMetadata{
		{Type: prompb.MetricMetadata_COUNTER, MetricFamilyName: "a_total", Help: "As."}, {MetricFamilyName: "says_nothing"},
	}})
	v2 := packed(t, asV2([]prompb.TimeSeries{{Labels: promLabels("__name__", "b_bucket")}, {Labels: promLabels("__name__", "b_sum")}},
		func(symbols *writev2.SymbolsTable) writev2.Metadata {
			return writev2.Metadata{Type: writev2.Metadata_METRIC_TYPE_HISTOGRAM, HelpRef: symbols.Symbolize("Bs."), UnitRef: symbols.Symbolize("seconds")}
		}))
	for range 2 {
		for range 3 {
			s.deliver(t, delivery{"write", typeV1, v1, 204, "0 0 0", ""}, delivery{"write", typeV2, v2, 204, "0 0 0", ""})
		}
		s.wantRows(t, "SELECT name, type, help, unit, count(*) = count(DISTINCT time::date) FROM metric_metadata GROUP BY 1, 2, 3, 4 ORDER BY 1",
			"[[a_total counter As.  true] [b histogram Bs. seconds true]]")
		s.selected(t, "DROP TABLE metric_metadata")
	}
}

func TestTextImport(t *testing.T) {
	const route = "import/prometheus"
	s := serving(t, nil)
	s.deliver(t,
		delivery{route + "?extra_label=" + url.QueryEscape("job=a=b"), "", "# HELP a Two\\nlines.\n# TYPE a gauge\n\na{z=\"1\",job=\"x\"} 1.5 1000\n{\"b.c\"} +Inf 2000", 204, "2 0 0", ""},
		delivery{route, "", "# TYPE c_seconds counter\n# UNIT c_seconds seconds\nc_seconds_total 3 3.5 # {trace_id=\"t\"} 0.25\n# EOF\n", 204, "1 0 1", ""},
		delivery{route, "", "d 4\nd{a=\"1\",a=\"2\"} 5\n", 400, "1 0 0", "given twice"},
		delivery{route, "", "e 1\n\n# note\ne{ 2\n", 400, "0 0 0", "line 4: "},
		delivery{route, "Content-Type: application/openmetrics-text; version=1.0.0", "e 1\n", 400, "0 0 0", "# EOF"},
		delivery{route, typeV1, "e 1\n", 415, "0 0 0", "/api/v1/write"},
		delivery{route + "?job=x", "", "e 1\n", 400, "0 0 0", `"job" is not known`},
		delivery{route + "?extra_label=x", "", "e 1\n", 400, "0 0 0", "not name=value"},
	)
	s.wantRows(t, "SELECT name, labels, time, value FROM metrics WHERE time < '2000-01-01' ORDER BY 1",
		"[[a map[job:a=b z:1] 1970-01-01T00:00:01Z 1.5] [b.c map[job:a=b] 1970-01-01T00:00:02Z Infinity] [c_seconds_total map[] 1970-01-01T00:00:03.5Z 3]]")
	s.wantRows(t, "SELECT name FROM metrics WHERE time > now() - INTERVAL '1 hour'", "[[d]]")
	s.wantRows(t, "SELECT exemplar_labels, time, value FROM metric_exemplars", "[[map[trace_id:t] 1970-01-01T00:00:03.5Z 0.25]]")
	s.wantRows(t, "SELECT name, type, help, unit FROM metric_metadata ORDER BY 1", "[[a gauge Two\nlines. ] [c_seconds counter  seconds]]")
}

// A filter that ran for each row would have to read the groups.
func TestLabelFiltersSkipOtherSeries(t *testing.T) {
	s := serving(t, nil)
	s.deliver(t, inVersion(t, 1, []prompb.TimeSeries{oneSample(1, "__name__", "x", "job", "j9")}, 204, "1 0 0", ""))
	s.selected(t, `INSERT INTO metrics (name, labels, time, value) SELECT 'x', ('{"job": "j' || i % 3 || '"}')::jsonb, to_timestamp(i), i FROM generate_series(1, 49152) AS i`)
	const query = "SELECT sum(value) FROM metrics WHERE labels->>'job' = 'j1'"
	s.wantRows(t, query, "[[4.02644992e+08]]")
	s.wantRows(t, "CHECKPOINT; "+query, "[[4.02644992e+08]]")
	if plan := fmt.Sprint(s.selected(t, "EXPLAIN ANALYZE "+query)); !strings.Contains(plan, "0 read, 5 skipped, 2 answered from statistics") {
		t.Error(plan)
	}
}
