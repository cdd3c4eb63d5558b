package engine

import (
	"context"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/sql"
)

// Column describes a column of a result.
type Column struct {
	Name string
	Type vec.Type
}

// Sink receives a result. A statement without rows calls neither method.
type Sink interface {
	// Start comes first, also when no row follows.
	Start([]Column) error
	// Write borrows the batch, whose vectors have any form. It is never called concurrently.
	Write(vec.Batch) error
}

// Outcome is what a statement did.
type Outcome struct {
	Command string // as PostgreSQL's command tag starts: "SELECT", "CREATE TABLE"
	Rows    int64  // returned or stored
	Stats   exec.Stats
	Elapsed time.Duration
}

// Session runs statements that share settings. It serves one goroutine, and
// holds nothing between statements, so it needs no closing.
type Session struct {
	engine   *Engine
	readOnly bool
	settings settings
}

// NewSession returns a session with the default settings.
func (e *Engine) NewSession(readOnly bool) *Session {
	return &Session{engine: e, readOnly: readOnly, settings: defaultSettings()}
}

// Zone returns the session's time zone.
func (s *Session) Zone() *time.Location { return s.settings.zone }

// Statement is parsed SQL. It is bound anew each time that it runs.
type Statement struct{ syntax sql.Statement }

// Parse splits text into its statements, of which there may be none.
func (s *Session) Parse(text string) (statements []Statement, err error) {
	err = s.engine.request(func() error {
		parsed, err := sql.Parse(text)
		for _, syntax := range parsed {
			statements = append(statements, Statement{syntax})
		}
		return err
	})
	return statements, err
}

// Exec runs the statements of text, each committing by itself, up to the first
// that fails. The outcome and the rows are the last one's.
func (s *Session) Exec(ctx context.Context, text string, params []plan.Param, sink Sink) (Outcome, error) {
	start := time.Now()
	statements, err := s.Parse(text)
	if err != nil {
		return Outcome{}, err
	}
	if len(statements) == 0 {
		return Outcome{}, fault.SyntaxError.Errorf("the SQL has no statement")
	}
	last := len(statements) - 1
	for _, statement := range statements[:last] {
		if _, err := s.Run(ctx, statement, params, Discard); err != nil {
			return Outcome{}, err
		}
	}
	outcome, err := s.Run(ctx, statements[last], params, sink)
	outcome.Elapsed = time.Since(start)
	return outcome, err
}

// Describe returns the columns that Run would give to Sink.Start, or nil for
// a statement without rows. It runs nothing.
func (s *Session) Describe(statement Statement, params []plan.Param) (columns []Column, err error) {
	err = s.engine.request(func() error {
		v := s.engine.newView()
		defer v.release()
		bound, err := s.bind(statement, params, v)
		if err == nil {
			columns, err = resultColumns(bound)
		}
		return err
	})
	return columns, err
}

// Run runs one statement.
func (s *Session) Run(ctx context.Context, statement Statement, params []plan.Param, sink Sink) (Outcome, error) {
	start := time.Now()
	counters := &s.engine.counters
	counters.statementsRunning.Add(1)
	defer counters.statementsRunning.Add(-1)

	var outcome Outcome
	err := s.engine.transact(ctx, func(t *transaction) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		x := execution{session: s, transaction: t, view: s.engine.newView(), budget: s.engine.memory.NewBudget(), sink: sink}
		defer x.view.release()
		defer x.budget.Release()
		bound, err := s.bind(statement, params, x.view)
		if err == nil {
			err = x.run(ctx, bound)
		}
		outcome = x.outcome
		return err
	})
	outcome.Elapsed = time.Since(start)
	counters.countStatement(outcome, err)
	return outcome, err
}

func (s *Session) bind(statement Statement, params []plan.Param, v *view) (plan.Statement, error) {
	return plan.Bind(statement.syntax, plan.Env{Catalog: v, Params: params, Now: time.Now(), Zone: s.settings.zone})
}

// Discard is a Sink that keeps nothing.
var Discard Sink = discard{}

type discard struct{}

func (discard) Start([]Column) error  { return nil }
func (discard) Write(vec.Batch) error { return nil }
