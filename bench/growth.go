package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

const growthWorkload = "ten-times"

// growthQueries are a scan of all rows, and a look at one host for an hour.
var growthQueries = []struct {
	label, name string
	limit       float64
}{{"A scan of all rows, ms", "all-hosts-minutes", 11}, {"One host for an hour, ms", "host-hour", 0}}

// measureGrowth compares ingestd with itself on cpu, at the scale and at ten times that.
func (r *report) measureGrowth(ctx context.Context) error {
	small, err := r.measureSize(ctx, r.scale)
	if err != nil {
		return err
	}
	large, err := r.measureSize(ctx, 10*r.scale)
	for i := range large {
		large[i].b = small[i].a
	}
	r.growth = large
	return err
}

// measureSize removes its files, which are large.
func (o *options) measureSize(ctx context.Context, scale float64) (rows []contrast, err error) {
	w := cpuWorkload(scale)
	generate := w.generate
	w.name, w.generate = growthWorkload, func(yield func(line, csv []byte)) {
		generate(func(line, _ []byte) { yield(line, nil) })
	}
	d, err := prepare(w, o.dir)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(d.dir)) }()
	results, err := o.loadByTurns(ctx, w, d, ingestd)
	if err != nil {
		return nil, err
	}
	loaded := results[ingestd]
	rows = []contrast{
		{name: "Rows a second", a: loaded.rowsPerSecond, bound: atLeast, targets: targets{0.8}},
		{name: "Peak memory in ingest, MiB", a: loaded.ingestMemory / (1 << 20)},
		{name: "Bytes a row on disk", a: loaded.bytesPerRow},
	}
	daemon, err := startIngestd(ctx, o, filepath.Join(d.dir, ingestd))
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, daemon.stop()) }()
	for _, g := range growthQueries {
		q := w.queries[slices.IndexFunc(w.queries, func(q query) bool { return q.name == g.name })]
		elapsed, err := medianTime(ctx, daemon, q.sql, o.runs)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", q.name, err)
		}
		rows = append(rows, contrast{name: g.label, a: elapsed.Seconds() * 1000, bound: atMost, targets: targets{g.limit}})
	}
	return rows, nil
}

func (r *report) writeGrowth(p *page) {
	rows := float64(cpuWorkload(r.scale).rows)
	p.paragraph("### Ten times the rows of cpu")
	p.contrasts(r.growth, "Measure", figure(10*rows, " rows"), figure(rows, " rows"))
}
