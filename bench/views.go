package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

const (
	viewsWorkload = "views"
	pacedRequests = 30
	// shortRuns multiplies the runs of a read that takes under a millisecond, and so varies more.
	shortRuns    = 5
	withoutViews = "SET enable_view_rewrite = off; "
	dashboard    = "SELECT time_bucket(INTERVAL '1 hour', time) AS hour, region, avg(usage_user), max(usage_user) FROM cpu %s GROUP BY 1, 2 ORDER BY 1, 2"
)

// cpuViews are kept of the cpu workload. The first answers the dashboard.
var cpuViews = []struct{ name, query string }{
	{"by_region", "SELECT time_bucket(INTERVAL '1 hour', time) AS hour, region, avg(usage_user), max(usage_user) FROM cpu GROUP BY 1, 2"},
	{"by_datacenter", "SELECT time_bucket(INTERVAL '1 hour', time) AS hour, datacenter, avg(usage_system), max(usage_system) FROM cpu GROUP BY 1, 2"},
	{"by_service", "SELECT time_bucket(INTERVAL '1 hour', time) AS hour, service, avg(usage_idle), min(usage_idle) FROM cpu GROUP BY 1, 2"},
}

// contrast is one measure taken in two ways.
type contrast struct {
	name    string
	a, b    float64
	bound   bound
	targets targets // of a over b
}

// viewComparison is what views save and cost.
type viewComparison struct {
	rows                   int
	reads, ingest, changes []contrast
}

// viewBench runs ingestd against itself, with and without views.
type viewBench struct {
	*options
	*viewComparison
	data *dataset
}

func (r *report) measureViews(ctx context.Context) error {
	w := cpuWorkload(r.scale)
	d, err := prepare(w, r.dir)
	if err != nil {
		return err
	}
	if len(d.ends) < 10 {
		return errors.New("it needs a scale of at least 0.025")
	}
	r.views = &viewComparison{rows: w.rows}
	b := viewBench{r.options, r.views, d}
	return errors.Join(b.measureIngest(ctx), b.withDaemon(ctx, len(cpuViews), func(d *daemon) error { return b.measureReads(ctx, d) }))
}

// withDaemon lends use a new daemon that has the first request's rows, and so many views of them.
func (b viewBench) withDaemon(ctx context.Context, views int, use func(*daemon) error) (err error) {
	dir := filepath.Join(b.data.dir, viewsWorkload)
	if err := os.RemoveAll(dir); err != nil {
		return err
	}
	syscall.Sync()
	if err := b.data.warm(); err != nil {
		return err
	}
	d, err := startIngestd(ctx, b.options, dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.stop()) }()
	if _, err := b.send(ctx, d, 0, 1); err != nil {
		return err
	}
	for _, v := range cpuViews[:views] {
		if _, err := d.answer(ctx, "CREATE MATERIALIZED VIEW "+v.name+" AS "+v.query); err != nil {
			return err
		}
	}
	return use(d)
}

// send posts the requests from first up to end.
func (b viewBench) send(ctx context.Context, d *daemon, first, end int) (time.Duration, error) {
	part := *b.data
	part.first, part.ends = first, part.ends[:end]
	return send(ctx, &part, d.address, "/write")
}

// measureIngest also times the load up to a read of each view, so that no work is hidden by putting it off.
func (b viewBench) measureIngest(ctx context.Context) error {
	var acknowledged, current [2][]time.Duration
	for round := range 2 * b.loads {
		views := cpuViews[:round%2*len(cpuViews)]
		err := b.withDaemon(ctx, len(views), func(d *daemon) error {
			start := time.Now()
			elapsed, err := b.send(ctx, d, 1, len(b.data.ends))
			for _, v := range views {
				_, failure := d.answer(ctx, "SELECT count(*) FROM "+v.name)
				err = errors.Join(err, failure)
			}
			acknowledged[round%2], current[round%2] = append(acknowledged[round%2], elapsed), append(current[round%2], time.Since(start))
			log.Printf("views: with %d, the load took %.2f s", len(views), elapsed.Seconds())
			return err
		})
		if err != nil {
			return err
		}
	}
	b.ingest = []contrast{
		{"Until the last acknowledgement", medianMillis(acknowledged[1]), medianMillis(acknowledged[0]), atMost, targets{1.2}},
		{"Until each view has been read", medianMillis(current[1]), medianMillis(current[0]), atMost, targets{1.2}},
	}
	return nil
}

// measureReads grows the table to a tenth and to the whole, and measures on the way.
func (b viewBench) measureReads(ctx context.Context, d *daemon) error {
	all, query := len(b.data.ends), fmt.Sprintf(dashboard, "")
	if _, err := b.send(ctx, d, 1, all/10); err != nil {
		return err
	}
	small, err := b.readsAfterChanges(ctx, d)
	if err != nil {
		return err
	}
	fast, paced := all*3/4, all-min(pacedRequests, all/8)
	if _, err := b.send(ctx, d, all/10, fast); err != nil {
		return err
	}
	err = errors.Join(
		b.readDuring(ctx, d, "During ingest at full speed", query, func() error { _, err := b.send(ctx, d, fast, paced); return err }),
		b.readDuring(ctx, d, "During ingest of 100,000 rows a second", query, func() error { return sendPaced(ctx, b.data, d.address, "/write", paced) }))
	if err != nil {
		return err
	}
	large, err := b.readsAfterChanges(ctx, d)
	if err != nil {
		return err
	}
	for i, change := range smallChanges {
		b.changes = append(b.changes, contrast{name: change.name, a: large[i], b: small[i]})
	}
	if err := b.readAtRest(ctx, d, "At rest", query, targets{20}); err != nil {
		return err
	}
	span := time.Duration(b.rows/cpuHosts) * cpuInterval
	if span < 3*time.Hour { // the range would hold no whole hour
		return nil
	}
	return b.readAtRest(ctx, d, "At rest, from and to the middle of an hour", fmt.Sprintf(dashboard, "WHERE "+during(epoch.Add(30*time.Minute), span-time.Hour)), targets{})
}

// check fails unless a view answers a query, and as the table does.
func (viewBench) check(ctx context.Context, d *daemon, query string) error {
	text, err := d.call(ctx, queryRoute, query)
	if err != nil {
		return err
	}
	var reply struct {
		Rows  answer
		Stats struct{ View string }
	}
	if err := json.Unmarshal(text, &reply); err != nil {
		return err
	}
	if reply.Stats.View != cpuViews[0].name {
		return fmt.Errorf("%s was answered by the view %q", query, reply.Stats.View)
	}
	raw, err := d.answer(ctx, withoutViews+query)
	if err != nil {
		return err
	}
	return compare(reply.Rows, raw, true)
}

func (b viewBench) readAtRest(ctx context.Context, d *daemon, name, query string, want targets) error {
	if err := b.check(ctx, d, query); err != nil {
		return err
	}
	raw, rawErr := medianTime(ctx, d, withoutViews+query, shortRuns*b.runs)
	fromView, err := medianTime(ctx, d, query, shortRuns*b.runs)
	b.reads = append(b.reads, contrast{name, raw.Seconds() * 1000, fromView.Seconds() * 1000, atLeast, want})
	return errors.Join(rawErr, err)
}

// readDuring asks in both ways by turns, for as long as ingest runs.
func (b viewBench) readDuring(ctx context.Context, d *daemon, name, query string, ingest func() error) error {
	sent := make(chan error, 1)
	go func() { sent <- ingest() }()
	var times [2][]time.Duration
	for len(times[0]) == 0 || len(sent) == 0 {
		for i, sql := range []string{withoutViews + query, query} {
			elapsed, err := d.time(ctx, sql)
			if err != nil {
				return errors.Join(err, <-sent)
			}
			times[i] = append(times[i], elapsed)
		}
	}
	name += fmt.Sprintf(" (%d runs)", len(times[0]))
	b.reads = append(b.reads, contrast{name, medianMillis(times[0]), medianMillis(times[1]), atLeast, targets{20}})
	return <-sent
}

// smallChanges each touch one row, at a time that is filled in.
var smallChanges = []struct{ name, statement string }{
	{"After one late row", "INSERT INTO cpu (time, hostname, region, usage_user) VALUES ('%s'::timestamptz + INTERVAL '1 second', 'late', 'us-east-1', 50)"},
	{"After an update of one row", "UPDATE cpu SET usage_user = usage_user + 1 WHERE hostname = 'host_417' AND time = '%s'"},
}

// readsAfterChanges returns the milliseconds of the first read after each of smallChanges.
func (b viewBench) readsAfterChanges(ctx context.Context, d *daemon) (millis []float64, _ error) {
	// The table grows in time, so only the same hour gives the same answer at both sizes.
	query := fmt.Sprintf(dashboard, "WHERE "+during(epoch, time.Hour))
	if _, err := d.answer(ctx, "CHECKPOINT; VACUUM; "+query); err != nil {
		return nil, err
	}
	for _, change := range smallChanges {
		times := make([]time.Duration, shortRuns*b.runs)
		for i := range times {
			at := epoch.Add(time.Duration(i%(linesPerRequest/cpuHosts)) * cpuInterval)
			reply, err := d.call(ctx, queryRoute, fmt.Sprintf(change.statement, at.Format(time.DateTime)))
			if err != nil || !strings.Contains(strings.ReplaceAll(string(reply), " ", ""), `"affected":1}`) {
				return nil, errors.Join(fmt.Errorf("%s: the reply is %s", change.name, reply), err)
			}
			if times[i], err = d.time(ctx, query); err != nil {
				return nil, err
			}
		}
		millis = append(millis, medianMillis(times))
	}
	return millis, b.check(ctx, d, query)
}

func medianMillis(times []time.Duration) float64 { return median(times).Seconds() * 1000 }

func (c *viewComparison) write(p *page) {
	p.paragraph("### Views of cpu: %s rows, medians in milliseconds", figure(float64(c.rows), ""))
	p.contrasts(c.reads, "Dashboard", "From the table", "From the view")
	p.contrasts(c.ingest, "Load", "Three views", "No view")
	p.contrasts(c.changes, "Next read", "All rows", "A tenth")
}
