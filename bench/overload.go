package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/golang/snappy"
)

const (
	overloadWorkload = "overload"
	overloadLimitMiB = 512
	overloadWriters  = 64
	overloadPhase    = 30 * time.Second
	newSeriesPerBody = 2000
)

// hugeQuery needs more memory than queries have.
type hugeQuery struct {
	route, text string
	spills      bool // and so must succeed, unless it meets a 503
}

var hugeQueries = []hugeQuery{
	{queryRoute, "SELECT count(*) FROM (SELECT id, count(*), max(v) FROM fresh GROUP BY id) q", true},
	{queryRoute, "SELECT count(DISTINCT n * 7919) FROM generate_series(1, 12000000) g(n)", true},
	{queryRoute, "SELECT n FROM generate_series(1, 8000000) g(n) ORDER BY n * 7919 % 1000003, n OFFSET 7999999", true},
	{queryRoute, "SELECT count(*) FROM generate_series(1, 50000000) a(n) JOIN generate_series(1, 50000000) b(n) USING (n)", false},
	{queryRoute, "SELECT length(string_agg(repeat('x', 100) || n, '')) FROM generate_series(1, 10000000) g(n)", false},
	{queryRoute, "SELECT max(length(repeat(n::text, 20000))) FROM generate_series(1, 100000) g(n)", false},
	{"/api/v1/query?query=" + url.QueryEscape("count(fresh_total)"), "", false},
}

// overloadResult is what a daemon with little memory made of too much work.
type overloadResult struct {
	peakMiB                                float64
	rowsAlone, rowsBeside                  float64 // a second
	refusedWrites, answered, refused, tiny atomic.Int64
}

// overloadRun is the clients of one daemon.
type overloadRun struct {
	*overloadResult
	daemon      *daemon
	client      *http.Client
	nextSeries  atomic.Int64
	lines, prom atomic.Int64 // acknowledged rows
}

func (r *report) measureOverload(ctx context.Context) (err error) {
	o, dir := *r.options, filepath.Join(r.dir, overloadWorkload)
	o.flags = fmt.Sprintf("--memory-limit %dMiB %s", overloadLimitMiB, o.flags)
	if err := errors.Join(os.RemoveAll(dir), os.MkdirAll(r.dir, 0o755)); err != nil {
		return err
	}
	d, err := startIngestd(ctx, &o, dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.stop(), os.RemoveAll(dir)) }()
	run := &overloadRun{overloadResult: new(overloadResult), daemon: d, client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 2 * overloadWriters}}}
	defer run.client.CloseIdleConnections()
	length := time.Duration(float64(overloadPhase) * r.scale)
	if run.rowsAlone, err = run.phase(ctx, length, false); err != nil {
		return err
	}
	if run.rowsBeside, err = run.phase(ctx, length, true); err != nil {
		return err
	}
	for table, want := range map[string]int64{"fresh": run.lines.Load(), "metrics": run.prom.Load()} {
		rows, err := d.answer(ctx, "SELECT count(*) FROM "+table)
		if err != nil {
			return err
		}
		if got, err := rows.number(); err != nil || got != float64(want) {
			return errors.Join(fmt.Errorf("%s has %.0f rows, and %d were acknowledged", table, got, want), err)
		}
	}
	peak, err := d.peakMemory()
	run.peakMiB, r.overload = peak/(1<<20), run.overloadResult
	return err
}

// phase repeats each client's request until the time is up, and returns the rows a second until then.
func (run *overloadRun) phase(ctx context.Context, length time.Duration, withQueries bool) (float64, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var clients sync.WaitGroup
	end, before := time.Now().Add(length), run.lines.Load()+run.prom.Load()
	repeat := func(request func() error) {
		clients.Go(func() {
			for ctx.Err() == nil && time.Now().Before(end) {
				if err := request(); err != nil {
					cancel(err)
				}
			}
		})
	}
	for range overloadWriters / 2 {
		repeat(func() error { return run.write(ctx, "/write", run.newLines(), &run.lines) })
		repeat(func() error { return run.write(ctx, remoteWriteRoute, run.newSamples(), &run.prom) })
	}
	if withQueries {
		asking, stop := context.WithDeadline(ctx, end)
		defer stop()
		for _, q := range hugeQueries {
			repeat(func() error {
				if err := run.ask(asking, q); asking.Err() == nil {
					return err
				}
				return nil // cut off at the end
			})
		}
		repeat(func() error {
			time.Sleep(100 * time.Millisecond)
			run.tiny.Add(1)
			_, err := run.daemon.answer(ctx, "SELECT n % 10, count(*) FROM generate_series(1, 10000) g(n) GROUP BY 1 ORDER BY 1")
			return err
		})
	}
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
	rows := run.lines.Load() + run.prom.Load() - before
	clients.Wait()
	return float64(rows) / length.Seconds(), context.Cause(ctx)
}

// newIDs yields a body's worth of label values that have not occurred, in no order.
func (run *overloadRun) newIDs(yield func(string) bool) {
	last := uint64(run.nextSeries.Add(newSeriesPerBody))
	for n := last - newSeriesPerBody; n < last && yield(fmt.Sprintf("%016x", n*0x9e3779b97f4a7c15)); {
		n++
	}
}

func (run *overloadRun) newLines() (body []byte) {
	now := time.Now().UnixNano()
	for id := range run.newIDs {
		body = fmt.Appendf(body, "fresh,id=%s,region=eu-west-%c v=%d %d\n", id, id[0], id[1], now)
	}
	return body
}

func (run *overloadRun) newSamples() []byte {
	sample := binary.LittleEndian.AppendUint64([]byte{1<<3 | 1}, math.Float64bits(1))
	sample = binary.AppendUvarint(append(sample, 2<<3), uint64(time.Now().UnixMilli()))
	shared := encodeLabels([][2]string{{"__name__", "fresh_total"}, {"app", "checkout"}})
	var request, label, series []byte
	for id := range run.newIDs {
		label = appendField(appendField(label[:0], 1, []byte("id")), 2, []byte(id))
		series = appendField(appendField(append(series[:0], shared...), 1, label), 2, sample)
		request = appendField(request, 1, series)
	}
	return snappy.Encode(nil, request)
}

// post returns a reply. After a 503, which must say when to come back, it waits a second.
func (run *overloadRun) post(ctx context.Context, route string, body []byte) (status int, reply []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+run.daemon.address+route, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	if request.Header.Set("Content-Type", "text/plain"); route == remoteWriteRoute {
		request.Header.Set("Content-Type", "application/x-protobuf")
		request.Header.Set("Content-Encoding", "snappy")
	}
	response, err := run.client.Do(request)
	if err != nil {
		return 0, nil, err
	}
	reply, err = io.ReadAll(response.Body)
	if response.StatusCode == http.StatusServiceUnavailable {
		if time.Sleep(time.Second); response.Header.Get("Retry-After") == "" {
			err = fmt.Errorf("%s: a 503 without Retry-After: %s", route, reply)
		}
	}
	return response.StatusCode, reply, errors.Join(err, response.Body.Close())
}

func (run *overloadRun) write(ctx context.Context, route string, body []byte, rows *atomic.Int64) error {
	switch status, reply, err := run.post(ctx, route, body); {
	case err != nil:
		return err
	case status == http.StatusServiceUnavailable:
		run.refusedWrites.Add(1)
	case status/100 == 2:
		rows.Add(newSeriesPerBody)
	default:
		return fmt.Errorf("%s: status %d: %s", route, status, reply)
	}
	return nil
}

func (run *overloadRun) ask(ctx context.Context, q hugeQuery) error {
	status, reply, err := run.post(ctx, q.route, []byte(q.text))
	var parsed struct{ Error json.RawMessage }
	if err == nil {
		err = json.Unmarshal(reply, &parsed)
	}
	switch {
	case err != nil:
		return err
	case parsed.Error == nil:
		run.answered.Add(1)
	case status == http.StatusServiceUnavailable || bytes.Contains(parsed.Error, []byte(`"overloaded"`)),
		!q.spills && (bytes.Contains(parsed.Error, []byte("memory")) || bytes.Contains(parsed.Error, []byte("limit_exceeded"))):
		run.refused.Add(1)
		time.Sleep(100 * time.Millisecond)
	default:
		return fmt.Errorf("%s%s: status %d: %s", q.route, q.text, status, reply)
	}
	return nil
}

func (o *overloadResult) write(p *page) {
	p.paragraph("### Overload within %d MiB", overloadLimitMiB)
	p.contrasts([]contrast{
		{"Peak memory against the limit, MiB", o.peakMiB, overloadLimitMiB, atMost, targets{1.3}},
		{"New series a second, with huge queries against without", o.rowsBeside, o.rowsAlone, atLeast, targets{0.25}},
	}, "Measure", "Measured", "Against")
	p.paragraph("%d writes got a 503. Of the huge queries, %d were answered and %d refused. All %d small queries were answered.",
		o.refusedWrites.Load(), o.answered.Load(), o.refused.Load(), o.tiny.Load())
}
