package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

//go:embed embedded.cjs
var hostScript string

// embedded is DuckDB or ClickHouse, in a Node.js process that times it from within.
type embedded struct {
	cmd      *exec.Cmd
	requests io.WriteCloser
	replies  *json.Decoder
}

// startEmbedded opens a system with the workload's table, which it loads unless it has it.
func startEmbedded(ctx context.Context, o *options, w *workload, d *dataset, system string) (_ *embedded, err error) {
	dir := filepath.Join(d.dir, system)
	marker := filepath.Join(dir, "loaded")
	_, missing := os.Stat(marker)
	if missing != nil {
		if err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o755)); err != nil {
			return nil, err
		}
	}
	e := &embedded{cmd: child(ctx, o.threads, "node", "--eval", hostScript, system, dir, strconv.Itoa(o.threads))}
	e.cmd.Dir, e.cmd.Stderr = o.peersDir, os.Stderr
	if e.requests, err = e.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	replies, err := e.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	e.replies = json.NewDecoder(replies)
	if err := e.cmd.Start(); err != nil || missing == nil {
		return e, err
	}

	log.Printf("%s: loading %s", w.name, system)
	for _, statement := range loadStatements(w, d, system) {
		if _, err := e.answer(ctx, statement); err != nil {
			return nil, errors.Join(err, e.stop())
		}
	}
	if err := os.WriteFile(marker, nil, 0o644); err != nil {
		return nil, errors.Join(err, e.stop())
	}
	return e, nil
}

// loadStatements leave a table sorted, compressed and fully merged.
func loadStatements(w *workload, d *dataset, system string) []string {
	source := "'" + strings.ReplaceAll(d.csv(), "'", "''") + "'"
	columns := make([]string, len(w.columns))
	if system == duckDB {
		for i, c := range w.columns {
			columns[i] = fmt.Sprintf("'%s': '%s'", c.name, c.duckDB)
		}
		return []string{
			fmt.Sprintf("CREATE TABLE %s AS FROM read_csv(%s, header = false, columns = {%s}) ORDER BY %s",
				w.name, source, strings.Join(columns, ", "), w.sortKey),
			"CHECKPOINT",
		}
	}
	for i, c := range w.columns {
		columns[i] = c.name + " " + c.clickHouse
	}
	return []string{
		fmt.Sprintf("CREATE TABLE %s (%s) ENGINE = MergeTree ORDER BY (%s)", w.name, strings.Join(columns, ", "), w.sortKey),
		fmt.Sprintf("INSERT INTO %s FROM INFILE %s FORMAT CSV", w.name, source),
		fmt.Sprintf("OPTIMIZE TABLE %s FINAL", w.name),
	}
}

type embeddedReply struct {
	Rows  answer
	Nanos time.Duration
	Error string
}

// ask needs no context: the process has one, and its end fails the exchange.
func (e *embedded) ask(sql string, timed bool) (reply embeddedReply, err error) {
	if err := json.NewEncoder(e.requests).Encode(map[string]any{"sql": sql, "timed": timed}); err != nil {
		return reply, err
	}
	if err = e.replies.Decode(&reply); err == nil && reply.Error != "" {
		err = errors.New(reply.Error)
	}
	return reply, err
}

func (e *embedded) answer(_ context.Context, sql string) (answer, error) {
	reply, err := e.ask(sql, false)
	return reply.Rows, err
}

func (e *embedded) time(_ context.Context, sql string) (time.Duration, error) {
	reply, err := e.ask(sql, true)
	return reply.Nanos, err
}

func (e *embedded) stop() error { return errors.Join(e.requests.Close(), e.cmd.Wait()) }
