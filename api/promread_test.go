package api

import (
	"context"
	"math"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/klauspost/compress/snappy"
	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/prompb"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/vfs"
)

const formType = "Content-Type: application/x-www-form-urlencoded"

func packed(t testing.TB, message interface{ Marshal() ([]byte, error) }) string {
	t.Helper()
	encoded, err := message.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return string(snappy.Encode(nil, encoded))
}

func promLabels(pairs ...string) (labels []prompb.Label) {
	for i := 0; i < len(pairs); i += 2 {
		labels = append(labels, prompb.Label{Name: pairs[i], Value: pairs[i+1]})
	}
	return labels
}

// someSeries are sorted by their labels.
func someSeries() []prompb.TimeSeries {
	return []prompb.TimeSeries{
		{Labels: promLabels("__name__", "latency"), Histograms: []prompb.Histogram{prompb.FromIntHistogram(10_000, &histogram.Histogram{
			Count: 6, Sum: 2.5, ZeroCount: 1, ZeroThreshold: 0.001,
			NegativeSpans: []histogram.Span{{Offset: 1, Length: 1}}, NegativeBuckets: []int64{2},
			PositiveSpans: []histogram.Span{{Offset: 0, Length: 2}}, PositiveBuckets: []int64{0, 3},
		})}},
		{Labels: promLabels("__name__", "up", "job", "api", "k8s.pod", `"é"`), Samples: []prompb.Sample{
			{Timestamp: 10_000, Value: 1}, {Timestamp: 20_050, Value: 1e-7}, {Timestamp: 30_000, Value: math.Float64frombits(value.StaleNaN)},
		}},
		{Labels: promLabels("__name__", "up", "job", "db"), Samples: []prompb.Sample{{Timestamp: 25_000, Value: math.Inf(1)}}},
	}
}

// eachPlace runs test with someSeries and a line-protocol point in heads, and then in stripes.
func eachPlace(t *testing.T, test func(*Server)) {
	t.Helper()
	s := serving(t, vfs.NewMem())
	write := &prompb.WriteRequest{Timeseries: someSeries(), Metadata: []prompb.MetricMetadata{
		{MetricFamilyName: "up", Type: prompb.MetricMetadata_GAUGE, Help: "Alive."},
		{MetricFamilyName: "up", Type: prompb.MetricMetadata_GAUGE, Help: "Reachable."},
		{MetricFamilyName: "latency", Type: prompb.MetricMetadata_HISTOGRAM, Unit: "seconds"},
	}}
	write.Timeseries[2].Exemplars = []prompb.Exemplar{
		{Labels: promLabels("trace", "a"), Value: 2, Timestamp: 24_500}, {Labels: promLabels("trace", "b"), Value: 3, Timestamp: 24_500},
	}
	s.check(t,
		exchange{"POST /api/v1/write", "Content-Type: application/x-protobuf", packed(t, write), http.StatusNoContent, nil},
		exchange{"POST /write?precision=s", "", `cpu,host=a idle=90i,note="x",on=t 1000`, http.StatusNoContent, nil})
	test(s)
	if _, err := s.engine.Load().NewSession(false).Exec(context.Background(), "CHECKPOINT", nil, engine.Discard); err != nil {
		t.Fatal(err)
	}
	test(s)
}

// askBothWays sends parameters, which it escapes, in the URL and then as a form.
func (s *Server) askBothWays(t *testing.T, target string, status int, want string) {
	t.Helper()
	path, pairs, _ := strings.Cut(target, "?")
	values := url.Values{}
	for pair := range strings.SplitSeq(pairs, "&") {
		name, text, _ := strings.Cut(pair, "=")
		values.Add(name, text)
	}
	s.check(t,
		exchange{"GET /api/v1/" + path + "?" + values.Encode(), "", "", status, has(want)},
		exchange{"POST /api/v1/" + path, formType, values.Encode(), status, has(want)})
}

func TestPrometheusAnswers(t *testing.T) {
	const (
		api       = `{"__name__":"up","job":"api","k8s.pod":"\"é\""}`
		db        = `{"__name__":"up","job":"db"}`
		truncated = `,"warnings":["results truncated due to limit"]`
		buckets   = `{"count":"6","sum":"2.5","buckets":[[1,"-2","-1","2"],[3,"-0.001","0.001","1"],[0,"1","2","3"]]}`
	)
	result := func(kind, value string) string { return `{"resultType":"` + kind + `","result":` + value + `}` }
	eachPlace(t, func(s *Server) {
		for target, data := range map[string]string{
			"query?query=1+1&time=4":                                   result("scalar", `[4,"2"]`),
			"query?query='a'&time=-0.01":                               result("string", `[-0.010,"a"]`),
			"query?query=up&time=1970-01-01T00:00:26Z":                 result("vector", `[{"metric":`+api+`,"value":[26,"1e-07"]},{"metric":`+db+`,"value":[26,"+Inf"]}]`),
			"query?query=count(up)&time=30&timeout=1m":                 result("vector", `[{"metric":{},"value":[30,"1"]}]`),
			"query?query=up&time=30&lookback_delta=2s":                 result("vector", `[]`),
			"query?query=up[1m]&time=40&limit=1":                       result("matrix", `[{"metric":`+api+`,"values":[[10,"1"],[20.050,"1e-07"]]}]`) + truncated,
			"query?query=latency&time=11":                              result("vector", `[{"metric":{"__name__":"latency"},"histogram":[11,`+buckets+`]}]`),
			"query?query=cpu_idle&time=1000":                           result("vector", `[{"metric":{"__name__":"cpu_idle","host":"a"},"value":[1000,"90"]}]`),
			"query?query=latency>1&time=11":                            result("vector", `[]`) + `,"infos":["PromQL info: incompatible sample types encountered for binary operator \">\": histogram > float (1:1)"]`,
			"query_range?query=latency&start=0&end=10&step=5s":         result("matrix", `[{"metric":{"__name__":"latency"},"histograms":[[10,`+buckets+`]]}]`),
			"query_range?query=count(up)&start=20&end=35&step=7.5":     result("matrix", `[{"metric":{},"values":[[20,"1"],[27.500,"2"],[35,"1"]]}]`),
			"series?match[]=up&match[]={job='db'}":                     `[` + api + `,` + db + `]`,
			"series?match[]=up&start=21&end=29":                        `[` + db + `]`,
			"series?match[]=up&limit=1":                                `[` + api + `]` + truncated,
			"labels":                                                   `["__name__","host","job","k8s.pod"]`,
			"labels?match[]=cpu_idle&start=-292273086-05-16T16:47:06Z": `["__name__","host"]`,
			"label/__name__/values":                                    `["cpu_idle","latency","up"]`,
			"label/__name__/values?start=11&limit=1":                   `["cpu_idle"]` + truncated,
			"label/U__k8s_2e_pod/values":                               `["\"é\""]`,
			"label/k8s%2Epod/values":                                   `["\"é\""]`,
			"label/none/values":                                        `[]`,
			"metadata?limit=1":                                         `{"latency":[{"type":"histogram","help":"","unit":"seconds"}]}`,
			"metadata?metric=up":                                       `{"up":[{"type":"gauge","help":"Alive.","unit":""},{"type":"gauge","help":"Reachable.","unit":""}]}`,
			"metadata?metric=up&limit_per_metric=1":                    `{"up":[{"type":"gauge","help":"Alive.","unit":""}]}`,
			"query_exemplars?query=sum(up)": `[{"seriesLabels":` + db + `,"exemplars":[{"labels":{"trace":"a"},"value":"2","timestamp":24.500},` +
				`{"labels":{"trace":"b"},"value":"3","timestamp":24.500}]}]`,
			"query_exemplars?query=up{job='api'}":                            `[]`,
			"query_exemplars?query=up&start=1700000000000&end=1700000001000": `[]`,
			"format_query?query=sum(up)by(job)":                              `"sum by (job) (up)"`,
			"rules":                                                          `{"groups":[]}`,
		} {
			s.askBothWays(t, target, http.StatusOK, `{"status":"success","data":`+data+`}`)
		}
		s.askBothWays(t, "status/buildinfo", http.StatusOK, `"data":{"version":"3.`)
	})
}

func TestPrometheusErrors(t *testing.T) {
	eachPlace(t, func(s *Server) {
		for target, message := range map[string]string{
			"query":                                         `invalid parameter \"query\": unknown position: parse error: no expression`,
			"query?query=up{":                               `invalid parameter \"query\": 1:4: parse error`,
			"query?query=up&time=soon":                      `invalid parameter \"time\"`,
			"query?query=up&time=1700000000000":             `invalid parameter \"time\": 1700000000000 is outside`,
			"query?query=up&limit=-1":                       `invalid parameter \"limit\"`,
			"query?query=up&timeout=NaN":                    `invalid parameter \"timeout\"`,
			"query_range?query=up&start=2&end=1&step=1":     `invalid parameter \"end\"`,
			"query_range?query=up&start=1&end=2&step=1e-4":  `invalid parameter \"step\"`,
			"query_range?query=up&start=1&end=1e6&step=1":   `exceeded maximum resolution`,
			"query_range?query=up[1m]&start=1&end=2&step=1": `invalid parameter \"query\": invalid expression type`,
			"series":                  `no match[] parameter`,
			"labels?match[]={job=''}": `match[] must contain`,
			"label/%ff/values":        `invalid label name`,
		} {
			s.askBothWays(t, target, http.StatusBadRequest, `{"status":"error","errorType":"bad_data","error":"`+message)
		}
		s.askBothWays(t, "query?query=up+on()up&time=26", http.StatusUnprocessableEntity, `"errorType":"execution","error":"found duplicate series`)
		s.askBothWays(t, "query?query=up&timeout=1e-9", http.StatusServiceUnavailable, `"errorType":"timeout"`)
	})
	recovering().askBothWays(t, "labels", http.StatusServiceUnavailable, `"errorType":"unavailable"`)
}

func TestRemoteRead(t *testing.T) {
	eachPlace(t, func(s *Server) {
		read := func(r *prompb.ReadRequest, status int, parts ...string) []byte {
			return s.check(t, exchange{"POST /api/v1/read", "Content-Encoding: snappy", packed(t, r), status, parts}).Body.Bytes()
		}
		matching := func(kind prompb.LabelMatcher_Type, name string) []*prompb.LabelMatcher {
			return []*prompb.LabelMatcher{{Type: kind, Name: "__name__", Value: name}}
		}
		reply := read(&prompb.ReadRequest{Queries: []*prompb.Query{
			{EndTimestampMs: 30_000, Matchers: matching(prompb.LabelMatcher_RE, ".+")},
			{StartTimestampMs: 21_000, EndTimestampMs: 29_000, Matchers: matching(prompb.LabelMatcher_EQ, "up")},
		}}, http.StatusOK)
		all := someSeries()
		want := packed(t, &prompb.ReadResponse{Results: []*prompb.QueryResult{
			{Timeseries: []*prompb.TimeSeries{&all[0], &all[1], &all[2]}}, {Timeseries: []*prompb.TimeSeries{&all[2]}},
		}})
		if string(reply) != want {
			t.Errorf("got %q\nwant %q", reply, want)
		}
		read(&prompb.ReadRequest{Queries: []*prompb.Query{{Matchers: matching(prompb.LabelMatcher_RE, "(")}}}, http.StatusBadRequest, "regexp")
		read(&prompb.ReadRequest{AcceptedResponseTypes: []prompb.ReadRequest_ResponseType{prompb.ReadRequest_STREAMED_XOR_CHUNKS}},
			http.StatusBadRequest, "STREAMED_XOR_CHUNKS")
		s.check(t,
			exchange{"POST /api/v1/read", "", "\x05\x00", http.StatusBadRequest, has("snappy")},
			exchange{"POST /api/v1/read", "", "\xff\xff\xff\x7f", http.StatusRequestEntityTooLarge, nil},
			exchange{"POST /api/v1/read", "", string(snappy.Encode(nil, []byte("\x0a\x7f"))), http.StatusBadRequest, has("protobuf")})
	})
}
