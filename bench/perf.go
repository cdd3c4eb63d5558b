package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

const perfRows = 2_000_000

var (
	perfSizeTargets = targets{5.5, 7}
	perfSumTargets  = targets{27, 50}
)

// perfWorkload has the shape of Hydra's microbenchmark, and is compared with a PostgreSQL heap.
func perfWorkload(scale float64) *workload {
	rows := int(math.Round(scale * perfRows))
	middle := epoch.Add(time.Duration(rows/2) * time.Minute)
	return &workload{
		name: "perf", table: "perf", rows: rows, sortKey: "time", route: "/v1/ingest/perf", inFlight: requestsInFlight,
		declaration: "CREATE TABLE perf (id bigint, time timestamptz, customer_id bigint, vendor_id bigint, " +
			"name text, description text, value numeric(10,2), quantity integer)",
		generate: func(yield func(line, csv []byte)) { generatePerf(rows, yield) },
		queries: []query{
			{"perf-grouped-sum", "SELECT vendor_id, sum(quantity) FROM perf GROUP BY vendor_id ORDER BY vendor_id"},
			{"perf-five-seconds", "SELECT id, time, name, value FROM perf WHERE " + during(middle, 5*time.Second)},
		},
	}
}

func generatePerf(rows int, yield func(line, csv []byte)) {
	r := rand.New(rand.NewPCG(4, 4))
	vocabulary := strings.Fields("zero one two three four five six seven eight nine ten")
	sentence := func(n int) string {
		words := make([]string, n)
		for i := range words {
			words[i] = pick(r, vocabulary...)
		}
		return strings.Join(words, " ")
	}
	var line, csv []byte
	for row := range rows {
		values := []any{
			row + 1, epoch.Add(time.Duration(row) * time.Minute).Format(time.RFC3339), r.IntN(1_000_001), r.IntN(101),
			sentence(7), sentence(100), float64(r.IntN(100_001)) / 100, r.IntN(101),
		}
		line = fmt.Appendf(line[:0], `{"id":%d,"time":"%s","customer_id":%d,"vendor_id":%d,"name":"%s","description":"%s",`+
			`"value":%.2f,"quantity":%d}`, values...)
		csv = fmt.Appendf(csv[:0], "%d,%s,%d,%d,%s,%s,%.2f,%d", values...)
		yield(line, csv)
	}
}

// heapComparison is a table in ingestd and in a PostgreSQL heap.
type heapComparison struct {
	*workload
	ourBytes, theirBytes float64 // a row
	results              []queryResult
}

func (r *report) measureHeap(ctx context.Context, w *workload, d *dataset) error {
	if !r.has(ingestd) || !r.has(postgres) {
		return nil
	}
	ours, err := measureIngest(ctx, r.options, w, d, ingestd)
	if err != nil {
		return fmt.Errorf("loading %s: %w", ingestd, err)
	}
	daemon, err := startIngestd(ctx, r.options, filepath.Join(d.dir, ingestd))
	if err != nil {
		return err
	}
	heap, err := startPostgres(ctx, r.options)
	if err != nil {
		return errors.Join(err, daemon.stop())
	}
	size, err := heap.load(ctx, w, d)
	c := heapComparison{workload: w, ourBytes: ours.bytesPerRow, theirBytes: size / float64(w.rows)}
	syscall.Sync()
	for i := 0; i < len(w.queries) && err == nil; i++ {
		var result queryResult
		result, err = r.measureQuery(ctx, []string{ingestd, postgres}, map[string]database{ingestd: daemon, postgres: heap}, w.queries[i])
		c.results = append(c.results, result)
	}
	if err == nil {
		r.heapComparisons = append(r.heapComparisons, c)
	}
	return errors.Join(err, daemon.stop(), heap.stop())
}

func (c heapComparison) write(p *page) {
	row := func(name string, ours, theirs float64, t targets) {
		p.row(append([]string{name, figure(ours, ""), figure(theirs, ""), figure(theirs/ours, "×")}, t.cells(theirs/ours, atLeast, "×")...)...)
	}
	p.paragraph("### %s against a heap: %s rows", c.name, figure(float64(c.rows), ""))
	p.header("Measure", ingestd, postgres, "Times less", "First release", "Tuned")
	row("Bytes a row on disk", c.ourBytes, c.theirBytes, perfSizeTargets)
	for _, q := range c.results {
		row(q.name+", ms", q.millis[ingestd], q.millis[postgres], map[string]targets{"perf-grouped-sum": perfSumTargets}[q.name])
	}
	p.WriteString("\n")
}
