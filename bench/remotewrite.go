package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/golang/snappy"
)

const (
	scrapeInterval    = 15 * time.Second
	seriesPerTarget   = 100
	samplesPerRequest = 2000
	remoteWriteRoute  = "/api/v1/write"
	remoteWriteHeader = "Content-Type: application/x-protobuf\r\nContent-Encoding: snappy\r\nX-Prometheus-Remote-Write-Version: 0.1.0\r\n"
)

// remoteWriteWorkload is what Prometheus sends for 20,000 series.
func remoteWriteWorkload(scale float64) *workload {
	scrapes := int(math.Round(scale * 1000))
	w := scrapeWorkload("remote-write", 200, scrapes)
	w.promQueries, w.promSystems = dashboardQueries(scrapes), []string{ingestd, prometheus, victoriaMetrics}
	w.ingestTargets, w.diskTargets = targets{1, 1.5}, targets{1.3, 1}
	return w
}

// millionSeriesWorkload is the same with a million active series.
func millionSeriesWorkload(scale float64) *workload {
	scrapes := int(math.Ceil(scale * 20))
	w := scrapeWorkload("million-series", 10_000, scrapes)
	w.promQueries, w.promSystems = lookupQueries(scrapes), []string{ingestd, victoriaMetrics}
	w.memoryTargets = targets{2048, 0}
	return w
}

func scrapeWorkload(name string, instances, scrapes int) *workload {
	r := victoriaMetricsRival
	r.route = remoteWriteRoute
	return &workload{
		name: name, table: "metrics", rows: instances * seriesPerTarget * scrapes, sortKey: "name,labels,time",
		bodies: func(yield func([]byte)) { generateRemoteWrite(instances, scrapes, yield) },
		route:  remoteWriteRoute, header: remoteWriteHeader, inFlight: 2, rival: r, storedPerRow: 1, memoryTargets: memoryTargets,
	}
}

// source yields the successive values of a series.
type source func() float64

// metricFamily gives each target a series for every value of one label.
type metricFamily struct {
	name, label string
	series      int
	newSource   func(r *rand.Rand) source
}

// metricFamilies add up to seriesPerTarget: 45 counters, 30 gauges and 25 constants.
var metricFamilies = []metricFamily{
	{"http_requests_total", "handler", 20, func(r *rand.Rand) source { return counter(r, math.Pow(10, 3*r.Float64()-1), 1) }},
	{"node_cpu_seconds_total", "cpu", 16, func(r *rand.Rand) source { return counter(r, 20+1000*r.Float64(), 100) }},
	{"node_network_receive_bytes_total", "device", 4, func(r *rand.Rand) source { return counter(r, math.Pow(10, 3+3*r.Float64()), 1) }},
	{"http_errors_total", "handler", 5, func(r *rand.Rand) source { return counter(r, 0.02, 1) }},
	{"node_load", "window", 3, func(r *rand.Rand) source { return gauge(r, 200, 15, 1, 100) }},
	{"node_hwmon_temp_celsius", "sensor", 7, func(r *rand.Rand) source { return gauge(r, 450, 4, 1, 10) }},
	{"node_memory_bytes", "kind", 8, func(r *rand.Rand) source { return gauge(r, 1e6*r.Float64(), 200, 4096, 1) }},
	{"queue_length", "queue", 12, func(r *rand.Rand) source { return gauge(r, 10, 1.5, 1, 1) }},
	{"node_filesystem_size_bytes", "mountpoint", 10, func(r *rand.Rand) source { return constant(float64(r.IntN(1<<28) * 4096)) }},
	{"component_healthy", "component", 15, func(*rand.Rand) source { return constant(1) }},
}

func constant(x float64) source { return func() float64 { return x } }

// counter counts events, about mean of them between scrapes, and reports them divided by divisor.
func counter(r *rand.Rand, mean, divisor float64) source {
	total := math.Round(mean * 1e5 * r.Float64())
	return func() float64 {
		if mean < 1 {
			total += math.Floor(mean + r.Float64())
		} else {
			total += max(0, math.Round(mean+(math.Sqrt(mean)+mean/20)*r.NormFloat64()))
		}
		return total / divisor
	}
}

// gauge wanders about a level, and reports whole steps times factor over divisor.
func gauge(r *rand.Rand, level, step, factor, divisor float64) source {
	x := level
	return func() float64 {
		x = max(0, x+(level-x)/50+step*r.NormFloat64())
		return math.Round(x) * factor / divisor
	}
}

type scrapeTarget struct {
	offset  int64 // milliseconds into each interval
	labels  [][]byte
	sources []source
}

func newScrapeTarget(r *rand.Rand, number int) scrapeTarget {
	t := scrapeTarget{offset: r.Int64N(scrapeInterval.Milliseconds())}
	shared := [][2]string{
		{"env", pick(r, "production", "staging")}, {"instance", fmt.Sprintf("host-%d:9100", number)},
		{"job", pick(r, "api", "web", "worker", "database", "cache")}, {"region", pick(r, "us-east-1", "us-west-2", "eu-west-1")},
	}
	for _, family := range metricFamilies {
		for i := range family.series {
			own := [2]string{family.label, fmt.Sprint(family.label, "-", i)}
			t.labels = append(t.labels, encodeLabels(append([][2]string{{"__name__", family.name}, own}, shared...)))
			t.sources = append(t.sources, family.newSource(r))
		}
	}
	return t
}

func encodeLabels(labels [][2]string) (message []byte) {
	slices.SortFunc(labels, func(a, b [2]string) int { return strings.Compare(a[0], b[0]) })
	for _, l := range labels {
		message = appendField(message, 1, appendField(appendField(nil, 1, []byte(l[0])), 2, []byte(l[1])))
	}
	return message
}

// appendField appends a protobuf field that has a length.
func appendField(dst []byte, number byte, content []byte) []byte {
	return append(binary.AppendUvarint(append(dst, number<<3|2), uint64(len(content))), content...)
}

// generateRemoteWrite yields the bodies of remote write 1.0, scrape after scrape.
func generateRemoteWrite(instances, scrapes int, yield func(body []byte)) {
	r := rand.New(rand.NewPCG(4, 1))
	fleet := make([]scrapeTarget, instances)
	for i := range fleet {
		fleet[i] = newScrapeTarget(r, i)
	}
	slices.SortStableFunc(fleet, func(a, b scrapeTarget) int { return int(a.offset - b.offset) })
	var request, series, sample, body []byte
	for scrape := range scrapes {
		for i, t := range fleet {
			millis := epoch.Add(time.Duration(scrape)*scrapeInterval).UnixMilli() + t.offset
			if r.IntN(20) == 0 { // Prometheus hides a lateness of up to 2 ms
				millis += 3 + r.Int64N(20)
			}
			for s, next := range t.sources {
				sample = binary.LittleEndian.AppendUint64(append(sample[:0], 1<<3|1), math.Float64bits(next()))
				sample = binary.AppendUvarint(append(sample, 2<<3), uint64(millis))
				series = appendField(append(series[:0], t.labels[s]...), 2, sample)
				request = appendField(request, 1, series)
			}
			if (i+1)%(samplesPerRequest/seriesPerTarget) == 0 || i == len(fleet)-1 {
				body, request = snappy.Encode(body[:cap(body)], request), request[:0]
				yield(body)
			}
		}
	}
}
