package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"
)

// receiver is a server that takes a workload's lines.
type receiver interface {
	// settle puts all rows on disk and merges them, and returns how many it holds.
	settle(ctx context.Context, w *workload) (rows float64, err error)
	process() *server
}

func (s *server) process() *server { return s }

// ingestResult is what loading one workload into one system cost.
type ingestResult struct {
	rowsPerSecond float64
	bytesPerRow   float64
	ingestMemory  float64 // peak bytes until the last acknowledgement
	settledMemory float64 // and until the merge had ended
	cpuSeconds    float64
}

// loadByTurns gives each system's medians. Taking turns spreads the machine's slow spells over all of them.
func (o *options) loadByTurns(ctx context.Context, w *workload, d *dataset, systems ...string) (map[string]ingestResult, error) {
	loads := map[string][]ingestResult{}
	for _, system := range slices.Repeat(systems, o.loads) {
		syscall.Sync() // nobody pays for another's writes
		result, err := measureIngest(ctx, o, w, d, system)
		if err != nil {
			return nil, fmt.Errorf("loading %s: %w", system, err)
		}
		loads[system] = append(loads[system], result)
	}
	medians := map[string]ingestResult{}
	for system, results := range loads {
		medians[system] = medianResult(results)
	}
	return medians, nil
}

func medianResult(results []ingestResult) (m ingestResult) {
	for i, measure := range m.measures() {
		var values []float64
		for _, r := range results {
			values = append(values, *r.measures()[i])
		}
		*measure = median(values)
	}
	return m
}

func (r *ingestResult) measures() []*float64 {
	return []*float64{&r.rowsPerSecond, &r.bytesPerRow, &r.ingestMemory, &r.settledMemory, &r.cpuSeconds}
}

// measureIngest loads a workload into an empty system, and leaves it stopped.
func measureIngest(ctx context.Context, o *options, w *workload, d *dataset, system string) (result ingestResult, err error) {
	dir, route := filepath.Join(d.dir, system), w.route
	if err := os.RemoveAll(dir); err != nil {
		return result, err
	}
	var r receiver
	if system == ingestd {
		r, err = startIngestd(ctx, o, dir)
	} else {
		route = w.rival.route
		r, err = startRival(ctx, o, w.rival, dir)
	}
	if err != nil {
		return result, err
	}
	result, err = load(ctx, r, w, d, route)
	if err := errors.Join(err, r.process().stop()); err != nil {
		return result, err
	}
	size, err := folderSize(dir)
	result.bytesPerRow, result.cpuSeconds = size/float64(w.rows), r.process().cpuTime().Seconds()
	return result, err
}

func load(ctx context.Context, r receiver, w *workload, d *dataset, route string) (result ingestResult, err error) {
	s := r.process()
	if w.declaration != "" {
		if _, err := s.call(ctx, queryRoute, w.declaration); err != nil {
			return result, err
		}
	}
	if err := d.warm(); err != nil {
		return result, err
	}
	elapsed, err := send(ctx, d, s.address, route)
	if err != nil {
		return result, err
	}
	result.rowsPerSecond = float64(w.rows) / elapsed.Seconds()
	if result.ingestMemory, err = s.peakMemory(); err != nil {
		return result, err
	}
	start := time.Now()
	rows, err := r.settle(ctx, w)
	if err != nil {
		return result, err
	}
	if rows != float64(w.rows) {
		return result, fmt.Errorf("it holds %.1f rows of %d", rows, w.rows)
	}
	log.Printf("%s: %s took %.0f rows/s for %.1f s, and settled in %.1f s",
		w.name, s.name, result.rowsPerSecond, elapsed.Seconds(), time.Since(start).Seconds())
	result.settledMemory, err = s.peakMemory()
	return result, err
}
