// Package demo feeds the daemon with generated metrics and logs, so that a
// newcomer has something to query.
//
// Invariant: it writes only to its own two tables, by the paths that senders use.
package demo

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/engine"
)

const (
	metricsTable = "demo_cpu"
	logsTable    = "demo_logs"

	history = time.Hour
	step    = time.Second

	maxWriteBytes = 1 << 20
)

// Demo is a small fleet of hosts.
type Demo struct {
	engine *engine.Engine
	fleet  *fleet
}

// Start writes the present moment, and the hour before it if the tables are new.
func Start(ctx context.Context, e *engine.Engine) (*Demo, error) {
	d := &Demo{engine: e, fleet: newFleet(rand.New(rand.NewPCG(1, 2)))}
	now := time.Now()
	if e.HasTable(metricsTable) {
		return d, d.write(ctx, now)
	}
	for at := now.Add(-history); at.Before(now); at = at.Add(step) {
		d.fleet.advance(at)
		// A small --memory-limit must have room for each write.
		if len(d.fleet.logs) > maxWriteBytes {
			if err := d.flush(ctx); err != nil {
				return nil, err
			}
		}
	}
	if err := d.write(ctx, now); err != nil {
		return nil, err
	}
	// Sizes and compression are known only of stripes.
	session := e.NewSession(false)
	defer session.Close()
	_, err := session.Exec(ctx, "CHECKPOINT", nil, engine.Discard)
	return d, err
}

// Run writes live data until ctx ends.
func (d *Demo) Run(ctx context.Context, logger *slog.Logger) {
	ticker := time.NewTicker(step)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case now := <-ticker.C:
			if err := d.write(ctx, now); err != nil && ctx.Err() == nil {
				logger.Warn("the demo could not write", "error", err)
			}
		}
	}
}

func (d *Demo) write(ctx context.Context, now time.Time) error {
	d.fleet.advance(now)
	return d.flush(ctx)
}

func (d *Demo) flush(ctx context.Context) error {
	metrics, logs := d.fleet.drain()
	result, err := d.engine.WriteLines(ctx, metrics, engine.LineOptions{Precision: "ms", AllOrNothing: true})
	if err != nil {
		return err
	}
	if result.Rejected > 0 {
		return result.Rejections[0]
	}
	_, err = d.engine.Ingest(ctx, logsTable, logs, ingest.Params{})
	return err
}

// Invitation returns commands to try on the daemon at this URL.
func Invitation(url string) string {
	return fmt.Sprintf(`
The tables %[2]s and %[3]s are filling. Try:

  curl '%[1]s/v1/query?format=table' -d "SELECT host, count(*), avg(usage_user), max(usage_user) FROM %[2]s WHERE time > now() - interval '15 minutes' GROUP BY host ORDER BY host"

  curl '%[1]s/v1/query?format=table' -d "SELECT time, service, status, message FROM %[3]s WHERE level = 'error' ORDER BY time DESC LIMIT 5"

`, url, metricsTable, logsTable)
}
