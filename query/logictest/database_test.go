package logictest

import (
	"fmt"
	"log/slog"
	"testing"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

// placement is where a table's rows are when it is queried.
type placement string

const (
	inHead    placement = "head"
	inStripes placement = "stripes"
	split     placement = "split"
)

var placements = []placement{inHead, inStripes, split}

// settings are the ways in which each query is run.
var settings = []string{
	"SET enable_pruning = on; SET max_parallel_workers = 4",
	"SET enable_pruning = on; SET max_parallel_workers = 1",
	"SET enable_pruning = off; SET max_parallel_workers = 3",
}

// database is an engine with a session for each of the settings.
type database struct {
	t        testing.TB
	engine   *engine.Engine
	sessions []*engine.Session
}

func openDatabase(t testing.TB) *database {
	t.Helper()
	e, err := engine.Open(engine.Config{
		MinRowLimit: 1,
		Dir:         t.TempDir(), FS: vfs.NewMem(), MemoryLimit: 2 << 30, CacheSize: 64 << 20, Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if used := e.Metrics().QueryMemory; used != 0 {
			t.Errorf("queries still hold %d bytes", used)
		}
		if err := e.Close(); err != nil {
			t.Error(err)
		}
	})
	db := &database{t: t, engine: e}
	for _, set := range settings {
		session := e.NewSession(false)
		if _, err := session.Exec(t.Context(), set, nil, engine.Discard); err != nil {
			t.Fatal(err)
		}
		db.sessions = append(db.sessions, session)
	}
	return db
}

// query runs SQL under one of the settings.
func (db *database) query(setting int, sql string) (*result, error) {
	r := new(result)
	outcome, err := db.sessions[setting].Exec(db.t.Context(), sql, nil, r)
	r.Outcome = outcome
	return r, err
}

func (db *database) must(format string, args ...any) *result {
	db.t.Helper()
	sql := fmt.Sprintf(format, args...)
	r, err := db.query(0, sql)
	if err != nil {
		db.t.Fatalf("%.300s: %v", sql, err)
	}
	return r
}

func (db *database) writeLines(lines string) {
	db.t.Helper()
	r, err := db.engine.WriteLines(db.t.Context(), []byte(lines), engine.LineOptions{Precision: "s"})
	if err != nil || r.Rejected > 0 {
		db.t.Fatalf("writing lines: %v %v", err, r.Rejections)
	}
}

// result is a Sink that keeps the rows.
type result struct {
	engine.Outcome
	vec.Batch
}

func (r *result) Start(columns []engine.Column) error {
	for _, c := range columns {
		r.Columns = append(r.Columns, vec.New(c.Type))
	}
	return nil
}

func (r *result) Write(b vec.Batch) error {
	for i, v := range b.Columns {
		if v.Len != b.Len || v.Type != r.Columns[i].Type {
			return fmt.Errorf("column %d has %d rows of %s, not %d of %s", i, v.Len, v.Type, b.Len, r.Columns[i].Type)
		}
		r.Columns[i].AppendRange(v, 0, b.Len)
	}
	r.Len += b.Len
	return nil
}
