package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"
	"time"
)

var promTargets = targets{1, 0.5} // times Prometheus

// promQuery is a request to the Prometheus API.
type promQuery struct {
	name, route string
	// extrapolates marks a query with rate(), whose values VictoriaMetrics
	// computes in another way. Only its series and times are compared there.
	extrapolates bool
}

func seconds(t time.Time) string { return strconv.FormatInt(t.Unix(), 10) }

// dashboardQueries cover all of the data but its first minutes, in steps of a minute.
func dashboardQueries(scrapes int) []promQuery {
	// No sample falls on a step, where Prometheus 2 and 3 differ on what a range includes.
	start, end := epoch.Add(6*time.Minute+time.Second), epoch.Add(time.Duration(scrapes-1)*scrapeInterval).Truncate(time.Minute)
	if end.Before(start) {
		return nil
	}
	ranged := func(name, text string, extrapolates bool) promQuery {
		params := url.Values{"query": {text}, "start": {seconds(start)}, "end": {seconds(end)}, "step": {"60"}}
		return promQuery{name, "/api/v1/query_range?" + params.Encode(), extrapolates}
	}
	return []promQuery{
		ranged("sum-rate-4000", `sum by (job) (rate(http_requests_total[5m]))`, true),
		ranged("rate-by-instance", `sum by (instance) (rate(node_cpu_seconds_total{cpu!="cpu-0"}[5m]))`, true),
		ranged("error-ratio", `sum by (region) (rate(http_errors_total[5m])) / sum by (region) (rate(http_requests_total[5m]))`, true),
		ranged("max-over-time", `max by (queue) (max_over_time(queue_length[5m]))`, false),
		ranged("average-gauge", `avg by (kind) (node_memory_bytes{job=~"api|web|worker"})`, false),
		ranged("raw-600", `node_load`, false),
		ranged("one-host", `queue_length{instance="host-77:9100"}`, false),
	}
}

// lookupQueries find little among very many series.
func lookupQueries(scrapes int) []promQuery {
	end := seconds(epoch.Add(time.Duration(scrapes) * scrapeInterval))
	span := url.Values{"start": {seconds(epoch)}, "end": {end}}.Encode()
	instant := func(name, text string) promQuery {
		return promQuery{name: name, route: "/api/v1/query?" + url.Values{"query": {text}, "time": {end}}.Encode()}
	}
	return []promQuery{
		{name: "metric-names", route: "/api/v1/label/__name__/values?" + span},
		instant("one-series", `sum(max_over_time(http_requests_total{instance="host-7777:9100",handler="handler-7"}[10m]))`),
		instant("one-target", `sum(max_over_time(queue_length{instance="host-123:9100"}[10m]))`),
		{name: "job-names", route: "/api/v1/label/job/values?" + span},
	}
}

// promResult has a query's milliseconds in each system.
type promResult struct {
	name          string
	first, median map[string]float64
}

type promComparison struct {
	workload string
	results  []promResult
	memory   map[string]float64 // peak bytes, over loading and querying
}

// measurePromQL loads the systems afresh and asks them as they then stand, with their newest samples in memory.
func (r *report) measurePromQL(ctx context.Context, w *workload, d *dataset) (err error) {
	systems := slices.DeleteFunc(slices.Clone(w.promSystems), func(system string) bool { return !r.has(system) })
	servers := map[string]*server{}
	defer func() {
		for _, s := range servers {
			err = errors.Join(err, s.stop())
		}
	}()
	for _, system := range slices.Backward(systems) {
		s, err := startForPromQL(ctx, r.options, system, d)
		if err != nil {
			return fmt.Errorf("starting %s: %w", system, err)
		}
		servers[system] = s
		if err := loadForPromQL(ctx, s, *d); err != nil {
			return fmt.Errorf("loading %s: %w", system, err)
		}
	}
	c := promComparison{workload: w.name, memory: map[string]float64{}}
	for _, q := range w.promQueries {
		result, failure := r.measurePromQuery(ctx, systems, servers, q)
		if failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", q.name, failure))
			continue
		}
		log.Printf("%s: %.2f ms, at first %.2f ms", q.name, timesOf(result.median, systems), timesOf(result.first, systems))
		c.results = append(c.results, result)
	}
	for system, s := range servers {
		var failure error
		c.memory[system], failure = s.peakMemory()
		err = errors.Join(err, failure)
	}
	r.promComparisons = append(r.promComparisons, c)
	return err
}

func timesOf(millis map[string]float64, systems []string) []float64 {
	return queryResult{millis: millis}.inOrder(systems)
}

func (o *options) measurePromQuery(ctx context.Context, systems []string, servers map[string]*server, q promQuery) (promResult, error) {
	result := promResult{q.name, map[string]float64{}, map[string]float64{}}
	replies := map[string][]byte{}
	for _, system := range systems {
		start := time.Now()
		reply, err := servers[system].call(ctx, q.route, "")
		if err != nil {
			return result, fmt.Errorf("%s: %w", system, err)
		}
		replies[system], result.first[system] = reply, time.Since(start).Seconds()*1000
		withValues := !q.extrapolates || system != victoriaMetrics && systems[0] != victoriaMetrics
		ours, ourErr := promAnswer(replies[systems[0]], withValues)
		theirs, theirErr := promAnswer(reply, withValues)
		if err := errors.Join(ourErr, theirErr, compare(ours, theirs, true)); err != nil {
			return result, fmt.Errorf("%s and %s: %w", systems[0], system, err)
		}
	}
	for _, system := range systems {
		median, err := medianTime(ctx, promAPI{servers[system]}, q.route, o.runs)
		if err != nil {
			return result, fmt.Errorf("%s: %w", system, err)
		}
		result.median[system] = median.Seconds() * 1000
	}
	return result, nil
}

type promAPI struct{ *server }

func (p promAPI) time(ctx context.Context, route string) (time.Duration, error) {
	start := time.Now()
	err := p.stream(ctx, route, "", io.Discard)
	return time.Since(start), err
}

// promAnswer returns a row for each label value in a reply, or for each point by series and time.
func promAnswer(reply []byte, withValues bool) (rows answer, err error) {
	var listed struct{ Data []string }
	if json.Unmarshal(reply, &listed) == nil {
		for _, text := range listed.Data {
			rows = append(rows, []any{text})
		}
		return rows, nil
	}
	var evaluated struct {
		Data struct {
			Result []struct {
				Metric map[string]string
				Value  *[2]json.Number
				Values [][2]json.Number
			}
		}
	}
	err = json.Unmarshal(reply, &evaluated)
	bySeries := map[string][][2]json.Number{}
	for _, series := range evaluated.Data.Result {
		if series.Value != nil {
			series.Values = append(series.Values, *series.Value)
		}
		bySeries[fmt.Sprint(series.Metric)] = series.Values
	}
	for _, series := range slices.Sorted(maps.Keys(bySeries)) {
		for _, point := range bySeries[series] {
			row := []any{series, point[0].String()}
			if withValues {
				value, failure := point[1].Float64()
				row, err = append(row, value), errors.Join(err, failure)
			}
			rows = append(rows, row)
		}
	}
	return rows, err
}

func (c promComparison) write(p *page) {
	of := func(figures map[string]float64, system string) float64 {
		if x, ok := figures[system]; ok {
			return x
		}
		return math.NaN()
	}
	p.paragraph("### PromQL on %s: median milliseconds", c.workload)
	p.header("Query", ingestd, "ingestd, first run", prometheus, victoriaMetrics, "Ratio to VictoriaMetrics", "Ratio to Prometheus", "First release", "Tuned")
	for _, q := range c.results {
		ours, theirs, rivals := of(q.median, ingestd), of(q.median, prometheus), of(q.median, victoriaMetrics)
		cells := []string{
			q.name, figure(ours, ""), figure(of(q.first, ingestd), ""), figure(theirs, ""),
			figure(rivals, ""), figure(ours/rivals, "×"), figure(ours/theirs, "×"),
		}
		if math.IsNaN(theirs) {
			p.row(append(cells, "", "")...)
		} else {
			p.row(append(cells, promTargets.cells(ours/theirs, atMost, "×")...)...)
		}
	}
	memory := func(system string) string { return figure(of(c.memory, system)/(1<<20), "") }
	p.row("Peak memory, MiB", memory(ingestd), "", memory(prometheus), memory(victoriaMetrics), "", "", "", "")
	p.WriteString("\n")
}
