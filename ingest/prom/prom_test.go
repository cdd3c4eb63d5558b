package prom

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/prompb"
	writev2 "github.com/prometheus/prometheus/prompb/io/prometheus/write/v2"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
)

// tables holds schemas by name.
type tables map[string]*catalog.Table

func (t tables) Schema(_, name string) *catalog.Table { return t[name] }

func marshal(t testing.TB, message interface{ Marshal() ([]byte, error) }) []byte {
	t.Helper()
	encoded, err := message.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

var someHistogram = &histogram.Histogram{
	Schema: 3, Count: 9, Sum: 2.5, ZeroCount: 1, ZeroThreshold: 0.001,
	PositiveSpans: []histogram.Span{{Offset: -2, Length: 2}}, PositiveBuckets: []int64{4, -1},
	NegativeSpans: []histogram.Span{{Offset: 1, Length: 1}}, NegativeBuckets: []int64{1},
}

type reader func(*Batch, []byte) error

// request is a body and what reads it.
type request struct {
	name string
	read reader
	body []byte
}

// scrape returns both versions of a request with a sample for each series. Of
// every so many, one has histograms as well, and one an exemplar.
func scrape(t testing.TB, series, histogramEvery, exemplarEvery int) []request {
	var v1 prompb.WriteRequest
	var v2 writev2.Request
	symbols := writev2.NewSymbolTable()
	for i := range series {
		const millis = 1_700_000_000_000
		a := prompb.TimeSeries{Samples: []prompb.Sample{{Value: float64(i) / 10, Timestamp: millis}}}
		b := writev2.TimeSeries{
			Samples:  []writev2.Sample{{Value: float64(i) / 10, Timestamp: millis}},
			Metadata: writev2.Metadata{Type: writev2.Metadata_METRIC_TYPE_COUNTER, HelpRef: symbols.Symbolize("Requests that were answered.")},
		}
		for pair := range slices.Chunk([]string{
			"__name__", fmt.Sprint("http_requests_", i%20), "env", "production", "handler", fmt.Sprint("/api/", i%5),
			"instance", fmt.Sprint("host-", i/20, ":9100"), "job", "api", "region", "eu-west-1",
		}, 2) {
			a.Labels = append(a.Labels, prompb.Label{Name: pair[0], Value: pair[1]})
			b.LabelsRefs = append(b.LabelsRefs, symbols.Symbolize(pair[0]), symbols.Symbolize(pair[1]))
		}
		if (i+1)%histogramEvery == 0 {
			floats := someHistogram.ToFloat(nil)
			a.Histograms = []prompb.Histogram{prompb.FromIntHistogram(1, someHistogram), prompb.FromFloatHistogram(2, floats)}
			b.Histograms = []writev2.Histogram{writev2.FromIntHistogram(0, 1, someHistogram), writev2.FromFloatHistogram(0, 2, floats)}
		}
		if (i+1)%exemplarEvery == 0 {
			a.Exemplars = []prompb.Exemplar{{Labels: a.Labels[1:2], Value: 1, Timestamp: 3}}
			b.Exemplars = []writev2.Exemplar{{LabelsRefs: b.LabelsRefs[2:4], Value: 1, Timestamp: 3}}
		}
		v1.Timeseries, v2.Timeseries = append(v1.Timeseries, a), append(v2.Timeseries, b)
	}
	v1.Metadata = []prompb.MetricMetadata{{Type: prompb.MetricMetadata_COUNTER, MetricFamilyName: "http_requests_0", Help: "Requests."}}
	v2.Symbols = symbols.Symbols()
	return []request{{"1.0", (*Batch).ReadV1, marshal(t, &v1)}, {"2.0", (*Batch).ReadV2, marshal(t, &v2)}}
}

const never = 1 << 30

var (
	committed = tables{schema.MetadataTable: schema.Metadata()}
	noon      = time.Date(2024, time.March, 1, 12, 0, 0, 0, time.UTC)
)

// take reads and commits a request, and returns its rows of metadata.
func (r request) take(t testing.TB, cache *Cache, now time.Time) int {
	b := NewBatch(committed, cache, now)
	defer b.Release()
	if err := r.read(b, r.body); err != nil || len(b.Rejections) > 0 {
		t.Fatal(err, b.Rejections)
	}
	b.Committed()
	return len(b.metadata.series)
}

func TestKnownSeriesCostNoAllocation(t *testing.T) {
	for _, r := range scrape(t, 2000, 2, never) {
		var cache Cache
		// A pool may drop its batch, whose buffers then grow again.
		if n := testing.AllocsPerRun(5, func() { r.take(t, &cache, noon) }); n > 200 {
			t.Errorf("%s: %v allocations for 4,000 samples", r.name, n)
		}
	}
}

func TestMetadataIsWrittenUntilItIsDurable(t *testing.T) {
	r, cache := scrape(t, 100, never, never)[1], new(Cache)
	failed := NewBatch(committed, cache, noon)
	if err := r.read(failed, r.body); err != nil {
		t.Fatal(err)
	}
	failed.Release()
	got := []int{r.take(t, cache, noon), r.take(t, cache, noon.Add(time.Minute)), r.take(t, cache, noon.Add(rewritePeriod))}
	if !slices.Equal(got, []int{20, 0, 20}) {
		t.Errorf("the requests wrote %v rows", got)
	}
}

func TestFieldsMayComeInAnyOrder(t *testing.T) {
	name, job := prompb.Label{Name: "__name__", Value: "up"}, prompb.Label{Name: "job", Value: "a"}
	samples := []prompb.Sample{{Value: 1}}
	// Messages that follow each other are one message.
	scattered := slices.Concat(marshal(t, &prompb.TimeSeries{Labels: []prompb.Label{name}, Samples: samples}),
		[]byte{9 << 3, 1}, marshal(t, &prompb.TimeSeries{Labels: []prompb.Label{job}}))
	body := marshal(t, &prompb.WriteRequest{Timeseries: []prompb.TimeSeries{{Labels: []prompb.Label{name, job}, Samples: samples}}})
	b := NewBatch(committed, new(Cache), noon)
	err := b.ReadV1(slices.Concat(body, []byte{1<<3 | 2, byte(len(scattered))}, scattered))
	if err != nil || b.Samples != 2 || b.samples.series[0] != b.samples.series[1] {
		t.Errorf("the series are %v: %v", b.samples.series, err)
	}
}

func TestReferencesCannotUnfoldWithoutBound(t *testing.T) {
	long := writev2.Request{Symbols: []string{"", "__name__", strings.Repeat("x", maxKeyBytes/2)}}
	long.Timeseries = slices.Repeat([]writev2.TimeSeries{{LabelsRefs: []uint32{1, 2}}}, 2*maxExpansion/maxKeyBytes)
	if err := NewBatch(committed, new(Cache), noon).ReadV2(marshal(t, &long)); !fault.RequestTooLarge.Is(err) {
		t.Errorf("many long series gave %v", err)
	}
	long.Timeseries = []writev2.TimeSeries{{LabelsRefs: []uint32{1, 2, 2, 2}}}
	b := NewBatch(committed, new(Cache), noon)
	if err := b.ReadV2(marshal(t, &long)); err != nil || len(b.Rejections) != 1 || !errors.Is(b.Rejections[0].Cause, errLongLabels) {
		t.Errorf("one long series gave %v and %d rejections", err, len(b.Rejections))
	}
}

func mutate(r *rand.Rand, body []byte) []byte {
	body = bytes.Clone(body)
	for range 1 + r.IntN(3) {
		switch at := r.IntN(len(body)); r.IntN(5) {
		case 0:
			body = body[:at+1]
		case 1:
			body = slices.Insert(body, at, bytes.Repeat([]byte{0xff}, 1+r.IntN(10))...)
		case 2:
			body[at] = byte(r.Uint32())
		default:
			body[at] ^= 1 << r.IntN(8)
		}
	}
	return body
}

// pointsIn counts as Prometheus's own decoders do.
func pointsIn(version string, body []byte) (points int, err error) {
	if version == "1.0" {
		var v1 prompb.WriteRequest
		err = v1.Unmarshal(body)
		for _, s := range v1.Timeseries {
			points += len(s.Samples) + len(s.Histograms) + len(s.Exemplars)
		}
		return points, err
	}
	var v2 writev2.Request
	err = v2.Unmarshal(body)
	for _, s := range v2.Timeseries {
		points += len(s.Samples) + len(s.Histograms) + len(s.Exemplars)
	}
	return points, err
}

func TestMutatedBodiesAreRefusedOrAccountedFor(t *testing.T) {
	text := func(b *Batch, body []byte) error { return b.ReadText(body, TextOptions{}) }
	const lines = "# HELP a As.\n# TYPE a counter\na_total{b=\"c\\n\",\"d.e\"=\"f\"} 1.5 1000"
	r := rand.New(rand.NewPCG(1, 4))
	for _, original := range append(scrape(t, 3, 2, 3), request{"text", text, []byte(lines)}, request{"text", text, []byte(lines + " # {t=\"1\"} 2 3\n# EOF\n")}) {
		var cache Cache
		for range 10_000 {
			body, b := mutate(r, original.body), NewBatch(committed, &cache, noon)
			if err := original.read(b, body); err == nil {
				checkAccounts(t, original.name, body, b)
			} else if fault.From(err).Code.Class != fault.Invalid {
				t.Fatalf("%q: %v", body, err)
			}
			b.Release()
		}
	}
}

func checkAccounts(t *testing.T, version string, body []byte, b *Batch) {
	for row := range b.histograms.Len {
		if _, _, err := schema.ParseHistogram(b.histograms.BytesAt(row)); err != nil {
			t.Fatalf("%q: %v", body, err)
		}
	}
	if version == "text" {
		return
	}
	stored := b.Samples + b.Histograms + b.Exemplars
	if points, err := pointsIn(version, body); err == nil && (stored > points || stored+len(b.Rejections) < points) {
		t.Fatalf("%q: %d stored and %d rejected of %d", body, stored, len(b.Rejections), points)
	}
}

func BenchmarkRead(b *testing.B) {
	const series = 2000
	for _, r := range scrape(b, series, never, never) {
		b.Run(r.name, func(b *testing.B) {
			var cache Cache
			b.ReportAllocs()
			for b.Loop() {
				r.take(b, &cache, noon)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*series), "ns/sample")
		})
	}
}
