package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"
)

const queryRoute = "/v1/query"

// daemon is a running ingestd.
type daemon struct{ server }

func startIngestd(ctx context.Context, o *options, dir string) (*daemon, error) {
	address, err := loopbackAddress(o.port)
	if err != nil {
		return nil, err
	}
	args := append([]string{"serve", "--data", dir, "--http", address, "--pg", "off"}, strings.Fields(o.flags)...)
	d := &daemon{server{name: ingestd, address: address, logPath: dir + ".log", cmd: child(ctx, o.threads, o.binary, args...)}}
	return d, d.start(ctx, "/ready")
}

func (d *daemon) settle(ctx context.Context, w *workload) (float64, error) {
	rows, err := d.answer(ctx, "CHECKPOINT; VACUUM; SELECT count(*) FROM "+w.table)
	if err != nil {
		return 0, err
	}
	return rows.number()
}

func (d *daemon) answer(ctx context.Context, sql string) (answer, error) {
	text, err := d.call(ctx, queryRoute, sql)
	if err != nil {
		return nil, err
	}
	var reply struct {
		Rows  answer
		Error json.RawMessage
	}
	if err := json.Unmarshal(text, &reply); err != nil {
		return nil, err
	}
	if reply.Error != nil {
		return nil, fmt.Errorf("%s", reply.Error)
	}
	return reply.Rows, nil
}

func (d *daemon) time(ctx context.Context, sql string) (time.Duration, error) {
	start := time.Now()
	err := d.stream(ctx, queryRoute, sql, io.Discard)
	return time.Since(start), err
}
