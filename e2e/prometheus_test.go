//go:build interop

package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// startPeer runs a program of Prometheus's on a free port, and waits until a route answers.
func startPeer(t *testing.T, program, readyRoute string, args ...string) *daemon {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := listener.Addr().String()
	if err := listener.Close(); err != nil {
		t.Fatal(err)
	}
	d := launchProgram(t, program, append(args, "--web.listen-address="+address)...)
	d.address, d.url = address, "http://"+address
	await(t, program+" is ready", func() bool {
		status, _, err := d.send(http.MethodGet, readyRoute, "")
		return err == nil && status == http.StatusOK
	})
	return d
}

func startPrometheus(t *testing.T, config string) *daemon {
	t.Helper()
	dir := t.TempDir()
	file := filepath.Join(dir, "prometheus.yml")
	if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	return startPeer(t, "prometheus", "/-/ready", "--config.file="+file, "--storage.tsdb.path="+dir)
}

// point is a value of a series at a millisecond.
type point struct {
	series string
	millis int64
}

// ask returns the data of a reply of the Prometheus API.
func (d *daemon) ask(route string, params url.Values) string {
	d.t.Helper()
	var reply struct{ Data json.RawMessage }
	if err := json.Unmarshal([]byte(d.must(http.MethodGet, "/api/v1/"+route+"?"+params.Encode(), "")), &reply); err != nil {
		d.t.Fatal(err)
	}
	return string(reply.Data)
}

// points returns the answer of a query that gives a matrix.
func (d *daemon) points(route string, params url.Values) map[point]float64 {
	d.t.Helper()
	var data struct {
		Result []struct {
			Metric map[string]string
			Values [][2]any
		}
	}
	if err := json.Unmarshal([]byte(d.ask(route, params)), &data); err != nil {
		d.t.Fatal(err)
	}
	points := map[point]float64{}
	for _, series := range data.Result {
		for _, pair := range series.Values {
			seconds, _ := pair[0].(float64)
			value, err := strconv.ParseFloat(fmt.Sprint(pair[1]), 64)
			if err != nil {
				d.t.Fatal(err)
			}
			points[point{fmt.Sprint(series.Metric), int64(math.Round(seconds * 1000))}] = value
		}
	}
	return points
}

// scrapes returns the milliseconds, ascending, of the scrapes that left up at this value.
func (d *daemon) scrapes(up float64) (times []int64) {
	for p, value := range d.points("query", url.Values{"query": {"up[10m]"}}) {
		if value == up {
			times = append(times, p.millis)
		}
	}
	slices.Sort(times)
	return times
}

// awaitScrapes waits until the server has n more of them.
func (d *daemon) awaitScrapes(up float64, n int) {
	d.t.Helper()
	n += len(d.scrapes(up))
	await(d.t, "more scrapes are stored", func() bool {
		time.Sleep(50 * time.Millisecond)
		return len(d.scrapes(up)) >= n
	})
}

func samePoint(a, b float64) bool {
	return a == b || math.IsNaN(a) && math.IsNaN(b) || math.Abs(a-b) <= 1e-9*max(1, math.Abs(b))
}

const scrapeConfig = `
global: {scrape_interval: 250ms}
scrape_configs:
  - job_name: node
    static_configs: [{targets: ["%s"]}]
remote_write:
  - url: %s/api/v1/write
    queue_config: {batch_send_deadline: 50ms, max_backoff: 100ms, max_shards: 1}
    metadata_config: {send_interval: 1s}
`

var dashboardQueries = []string{
	`{job="node"}`,
	`sum by (instance) (rate(node_cpu_seconds_total{mode="idle"}[2s]))`,
	`sum by (mode) (irate(node_cpu_seconds_total{mode!~"guest.*"}[2s]))`,
	`count(count by (cpu) (node_cpu_seconds_total))`,
	`100 * (1 - node_memory_MemAvailable_bytes / node_memory_MemTotal_bytes)`,
	`max_over_time(node_load1[3s] offset 1s)`,
	`quantile_over_time(0.9, scrape_duration_seconds[3s])`,
	`node_time_seconds - timestamp(node_time_seconds)`,
	`node_load5 * on (instance) group_left (sysname) node_uname_info`,
	`label_replace(topk(1, {__name__=~"node_memory_Mem(Total|Free)_bytes"}), "host", "$1", "instance", "(.*):.*")`,
	`absent(node_load1)`,
}

// A real Prometheus scrapes a real exporter, and must agree with the copy that it sends.
func TestInteropPrometheus(t *testing.T) {
	dir := t.TempDir()
	d := serve(t, dir)
	exporter := startPeer(t, "prometheus-node-exporter", "/metrics", "--collector.disable-defaults",
		"--collector.cpu", "--collector.loadavg", "--collector.meminfo", "--collector.time", "--collector.uname")
	prometheus := startPrometheus(t, fmt.Sprintf(scrapeConfig, exporter.address, d.url))

	d.awaitScrapes(1, 8)
	d.must(http.MethodPost, "/v1/query", "CHECKPOINT")
	d.awaitScrapes(1, 4)
	d.stop(os.Kill)
	prometheus.awaitScrapes(1, 4)
	d = serve(t, dir, "--http", d.address)
	prometheus.awaitScrapes(1, 4)
	await(t, "metadata arrives", func() bool { return d.ask("metadata", url.Values{"metric": {"node_load1"}}) != "{}" })
	// The exporter's series go stale.
	exporter.stop(os.Kill)
	d.awaitScrapes(0, 8)

	// Prometheus 2 counts a sample at the very start of a range, and 3 does not. So no step may fall on a scrape.
	scrapes := slices.Sorted(slices.Values(append(d.scrapes(0), d.scrapes(1)...)))
	start, end := scrapes[0]+2000, scrapes[len(scrapes)-2]
	for slices.ContainsFunc(scrapes, func(scrape int64) bool { return (scrape-start)%500 == 0 }) {
		start++
	}
	seconds := func(millis int64) []string { return []string{fmt.Sprintf("%d.%03d", millis/1000, millis%1000)} }
	reader := startPrometheus(t, fmt.Sprintf("remote_read: [{url: %s/api/v1/read}]", d.url))
	expectSame := func(route string, params url.Values) {
		t.Helper()
		want := prometheus.points(route, params)
		for name, server := range map[string]*daemon{"ingestd": d, "remote read": reader} {
			if got := server.points(route, params); len(want) == 0 || !maps.EqualFunc(got, want, samePoint) {
				t.Errorf("%s through %s:\n got %.2000s\nwant %.2000s", params.Get("query"), name, fmt.Sprint(got), fmt.Sprint(want))
			}
		}
	}
	expectSame("query", url.Values{"query": {`{job="node"}[10m]`}, "time": seconds(end)})
	for _, query := range dashboardQueries {
		expectSame("query_range", url.Values{"query": {query}, "start": seconds(start), "end": seconds(end), "step": {"0.5"}})
	}

	for route, query := range map[string]string{
		"labels":                "",
		"label/__name__/values": "",
		"label/mode/values":     "match[]=node_cpu_seconds_total",
		"series":                "match[]=node_load1&match[]=up",
		"format_query":          "query=" + url.QueryEscape(dashboardQueries[1]),
	} {
		params, err := url.ParseQuery(query)
		if got, want := d.ask(route, params), prometheus.ask(route, params); err != nil || got != want {
			t.Errorf("%s?%s:\n got %s (%v)\nwant %s", route, query, got, err, want)
		}
	}
	if got := d.ask("metadata", url.Values{"metric": {"node_load1"}}); !strings.Contains(got, `"type":"gauge","help":"1m load average."`) {
		t.Errorf("metadata: %s", got)
	}
}
