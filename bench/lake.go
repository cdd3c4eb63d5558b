package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

const lakeWorkload = "lake"

// lakeResult is what publishing one workload's table to a folder cost.
type lakeResult struct {
	*workload
	loaded       ingestResult
	first, again time.Duration
	bytes        float64
	memory       float64
}

func (r *report) measureLake(ctx context.Context) error {
	for _, w := range []*workload{cpuWorkload(r.scale), logsWorkload(r.scale, r.logsSortKey), remoteWriteWorkload(r.scale)} {
		result, err := r.measurePublishing(ctx, w)
		if err != nil {
			return fmt.Errorf("%s of %s: %w", lakeWorkload, w.name, err)
		}
		r.lakes = append(r.lakes, result)
	}
	return nil
}

// measurePublishing loads a daemon that has no lake, and starts it again with one.
func (o *options) measurePublishing(ctx context.Context, w *workload) (result lakeResult, err error) {
	result.workload = w
	d, err := prepare(w, o.dir)
	if err != nil {
		return result, err
	}
	if result.loaded, err = measureIngest(ctx, o, w, d, ingestd); err != nil {
		return result, err
	}
	syscall.Sync()
	folder, withLake := filepath.Join(d.dir, lakeWorkload), *o
	withLake.flags += " --node bench --lake file://" + folder
	start := time.Now() // the daemon begins by itself
	daemon, err := startIngestd(ctx, &withLake, filepath.Join(d.dir, ingestd))
	if err != nil {
		return result, err
	}
	defer func() { err = errors.Join(err, daemon.stop(), os.RemoveAll(folder)) }()
	publish := fmt.Sprintf("CALL publish('%s')", w.table)
	if _, err := daemon.answer(ctx, publish); err != nil {
		return result, err
	}
	result.first = time.Since(start)
	if result.again, err = medianTime(ctx, daemon, publish, o.runs); err != nil {
		return result, err
	}
	if result.memory, err = daemon.peakMemory(); err != nil {
		return result, err
	}
	result.bytes, err = folderSize(filepath.Join(folder, w.table))
	return result, err
}

func (r *report) writeLake(p *page) {
	p.paragraph("### Publishing to a folder")
	p.header("Workload", "Rows a second taken", "Rows a second published", "Bytes a row on disk", "Bytes a row in the lake", "Peak memory, MiB", "With no change, ms")
	for _, l := range r.lakes {
		rows := float64(l.rows)
		p.row(l.name, figure(l.loaded.rowsPerSecond, ""), figure(rows/l.first.Seconds(), ""), figure(l.loaded.bytesPerRow, ""),
			figure(l.bytes/rows, ""), figure(l.memory/(1<<20), ""), figure(l.again.Seconds()*1000, ""))
	}
	p.WriteString("\n")
}
