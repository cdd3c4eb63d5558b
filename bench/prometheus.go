package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// startForPromQL starts an empty system that takes remote write and answers PromQL.
func startForPromQL(ctx context.Context, o *options, system string, d *dataset) (*server, error) {
	dir := filepath.Join(d.dir, system+"-promql")
	if err := os.RemoveAll(dir); err != nil {
		return nil, err
	}
	var r receiver
	var err error
	switch system {
	case prometheus:
		return startPrometheus(ctx, o, dir)
	case victoriaMetrics:
		r, err = startRival(ctx, o, victoriaMetricsRival, dir)
	default:
		r, err = startIngestd(ctx, o, dir)
	}
	if err != nil {
		return nil, err
	}
	return r.process(), nil
}

// startPrometheus runs the one on the PATH, with nothing to scrape.
func startPrometheus(ctx context.Context, o *options, dir string) (*server, error) {
	address, err := loopbackAddress(0)
	if err != nil {
		return nil, err
	}
	cmd := child(ctx, o.threads, "prometheus", "--config.file="+os.DevNull, "--storage.tsdb.path="+dir,
		"--web.listen-address="+address, "--web.enable-remote-write-receiver")
	s := &server{name: prometheus, address: address, logPath: dir + ".log", cmd: cmd}
	return s, s.start(ctx, "/-/ready")
}

// loadForPromQL returns once the system shows every sample and has finished its background work.
func loadForPromQL(ctx context.Context, s *server, d dataset) error {
	if s.name == prometheus {
		d.inFlight = 1 // it refuses a sample that another has overtaken
	}
	if _, err := send(ctx, &d, s.address, remoteWriteRoute); err != nil {
		return err
	}
	if s.name == victoriaMetrics {
		if _, err := s.call(ctx, "/internal/force_flush", "now"); err != nil {
			return err
		}
	}
	return s.awaitIdle(ctx)
}

// awaitIdle waits for a second in which the server uses under 5% of a core.
func (s *server) awaitIdle(ctx context.Context) error {
	const idleTicks = 5
	for before := -idleTicks; ; {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", s.cmd.Process.Pid))
		if err != nil {
			return err
		}
		var user, system int
		fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
		if _, err := fmt.Sscan(string(fields[11])+" "+string(fields[12]), &user, &system); err != nil || user+system-before < idleTicks {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Second):
			before = user + system
		}
	}
}
