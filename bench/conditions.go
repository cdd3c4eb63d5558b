package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// The query suite again, under conditions that only ingestd is put in.
const (
	withoutCache = "Without the column cache"
	duringIngest = "During ingest of 100,000 rows a second"

	// pacedShare is the part of a workload that arrives while the queries run.
	pacedShare = 5
)

var conditions = []string{withoutCache, duringIngest}

// measureConditions adds the times of a workload's queries, by condition and name, to the report.
func (r *report) measureConditions(ctx context.Context, w *workload, data *dataset) (err error) {
	if !r.conditions || r.reuse || !r.has(ingestd) || len(r.queried()) == 1 {
		return nil
	}
	dir := filepath.Join(data.dir, "conditions")
	if err := os.RemoveAll(dir); err != nil {
		return err
	}
	d, err := startIngestd(ctx, r.options, dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.stop(), os.RemoveAll(dir)) }()
	first := *data
	first.ends = data.ends[:len(data.ends)-len(data.ends)/pacedShare]
	if _, err := send(ctx, &first, d.address, w.route); err != nil {
		return err
	}
	for _, sql := range w.setup {
		if _, err := d.answer(ctx, sql); err != nil {
			return err
		}
	}
	sent := make(chan error, 1)
	go func() { sent <- sendPaced(ctx, data, d.address, w.route, len(first.ends)) }()
	times := make([][]time.Duration, len(w.queries))
	for i := 0; i < len(w.queries) || len(sent) == 0; i++ {
		elapsed, err := d.time(ctx, w.queries[i%len(times)].sql)
		if err != nil {
			return errors.Join(fmt.Errorf("%s: %w", w.queries[i%len(times)].name, err), <-sent)
		}
		times[i%len(times)] = append(times[i%len(times)], elapsed)
	}
	if err := <-sent; err != nil {
		return err
	}
	if _, err := d.settle(ctx, w); err != nil {
		return err
	}
	for i, q := range w.queries {
		uncached, err := medianTime(ctx, d, "SET enable_column_cache = off; "+q.sql, r.runs)
		if err != nil {
			return fmt.Errorf("%s: %w", q.name, err)
		}
		r.conditioned[q.name] = map[string]float64{withoutCache: uncached.Seconds() * 1000, duringIngest: medianMillis(times[i])}
	}
	return nil
}

func (r *report) writeConditions(p *page) {
	p.paragraph("### The same queries in harder conditions, against the faster peer at rest")
	p.header("Condition", "Geometric mean", "Worst", "Worst query")
	for _, condition := range conditions {
		var ratios []float64
		for _, q := range r.queryResults {
			ratios = append(ratios, q.ratio()*r.conditioned[q.name][condition]/q.millis[ingestd])
		}
		worst := slices.Index(ratios, slices.Max(ratios))
		p.row(condition, figure(geometricMean(ratios), "×"), figure(ratios[worst], "×"), r.queryResults[worst].name)
	}
	p.WriteString("\n")
}
