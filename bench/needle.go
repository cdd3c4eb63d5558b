package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"slices"
	"time"
)

const needleQuery = "needle"

// needleTargets are for the share of chunk groups that are read, in percent, and for the ratio of the times.
var needleTargets = targets{1, 1}

// needleResult is the search for one trace id in ingestd and in VictoriaLogs.
type needleResult struct {
	ours, theirs time.Duration
	Stats        struct {
		Read    float64 `json:"chunk_groups_read"`
		Skipped float64 `json:"chunk_groups_skipped"`
	}
	Rows answer
}

func needleID(rows int) string { return traceID(rows * 5 / 8) }

// measureNeedle does nothing unless the needle query and both systems have been chosen.
func (r *report) measureNeedle(ctx context.Context, w *workload, d *dataset) (err error) {
	at := slices.IndexFunc(w.queries, func(q query) bool { return q.name == needleQuery })
	if at < 0 || !r.has(ingestd) || !r.has(victoriaLogs) {
		return nil
	}
	ours, err := startIngestd(ctx, r.options, filepath.Join(d.dir, ingestd))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, ours.stop()) }()
	theirs, err := startRival(ctx, r.options, w.rival, filepath.Join(d.dir, victoriaLogs))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, theirs.stop()) }()

	sql, logsQL := w.queries[at].sql, fmt.Sprintf("trace_id:=%q", needleID(w.rows))
	var result needleResult
	reply, err := ours.call(ctx, queryRoute, sql)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(reply, &result); err != nil {
		return err
	}
	found, err := logsSearch{theirs}.row(ctx, logsQL, w.columns)
	if err != nil {
		return fmt.Errorf("%s: %w", victoriaLogs, err)
	}
	if err := compare(result.Rows, found, true); err != nil {
		return fmt.Errorf("%s and %s: %w", ingestd, victoriaLogs, err)
	}
	if result.ours, err = medianTime(ctx, ours, sql, r.runs); err != nil {
		return err
	}
	if result.theirs, err = medianTime(ctx, logsSearch{theirs}, logsQL, r.runs); err == nil {
		r.needle = &result
	}
	return err
}

// logsSearch asks VictoriaLogs in LogsQL.
type logsSearch struct{ *victoria }

func logsRoute(logsQL string) string { return "/select/logsql/query?query=" + url.QueryEscape(logsQL) }

// row returns the one row that a query must find.
func (s logsSearch) row(ctx context.Context, logsQL string, columns []column) (answer, error) {
	reply, err := s.call(ctx, logsRoute(logsQL), "")
	if err != nil {
		return nil, err
	}
	var fields map[string]string
	if err := json.Unmarshal(reply, &fields); err != nil {
		return nil, fmt.Errorf("%.200q is not one row: %w", reply, err)
	}
	fields["time"], fields["message"] = respellTime(fields["_time"]), fields["_msg"]
	row := make([]any, len(columns))
	for i, c := range columns {
		if row[i] = fields[c.name]; c.duckDB == "BIGINT" || c.duckDB == "DOUBLE" {
			if row[i], err = json.Number(fields[c.name]).Float64(); err != nil {
				return nil, err
			}
		}
	}
	return answer{row}, nil
}

func (s logsSearch) time(ctx context.Context, logsQL string) (time.Duration, error) {
	start := time.Now()
	err := s.stream(ctx, logsRoute(logsQL), "", io.Discard)
	return time.Since(start), err
}

func (n *needleResult) write(p *page) {
	millis := func(d time.Duration) string { return figure(float64(d)/float64(time.Millisecond), "") }
	groups := n.Stats.Read + n.Stats.Skipped
	ratio, share := float64(n.ours)/float64(n.theirs), 100*n.Stats.Read/groups
	p.paragraph("### One trace id among the logs")
	p.header("Measure", ingestd, victoriaLogs, "Ratio", "First release", "Tuned")
	p.row(append([]string{"Milliseconds", millis(n.ours), millis(n.theirs), figure(ratio, "×")}, needleTargets.cells(ratio, atMost, "×")...)...)
	p.row(append([]string{"Chunk groups read", fmt.Sprintf("%.0f of %.0f", n.Stats.Read, groups), "", figure(share, "%")},
		needleTargets.cells(share, atMost, "%")...)...)
	p.WriteString("\n")
}
