package engine

import (
	"context"
	"errors"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec"
	"github.com/ingestd/ingestd/query/memory"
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

// ErrEnough is how a Sink ends a result early without failing the transaction.
var ErrEnough = errors.New("no more rows are wanted")

// Outcome is what a statement did.
type Outcome struct {
	Command string // as PostgreSQL's command tag starts: "SELECT", "CREATE TABLE"
	Rows    int64  // returned or stored
	Stats   exec.Stats
	View    string // the first materialized view that was read, by name or in place of its table
	Elapsed time.Duration
	Notices []string // of things that are no errors
}

// Session runs statements that share settings. It serves one goroutine at a
// time, and must be closed if a transaction may be open.
type Session struct {
	engine   *Engine
	readOnly bool
	settings settings
	defaults sql.TransactionModes
	open     *transaction // nil if each statement stands alone
	input    *store.Table // the batch of a Load
}

// NewSession returns a session with the default settings.
func (e *Engine) NewSession(readOnly bool) *Session {
	return &Session{engine: e, readOnly: readOnly, settings: defaultSettings()}
}

// Zone returns the session's time zone.
func (s *Session) Zone() *time.Location { return s.settings.zone }

// Statement is parsed SQL. It means what it would if it were bound anew each time that it runs.
type Statement struct {
	syntax sql.Statement
	memo   *plan.Memo // may be nil
	text   string     // for system.queries
	bytes  int64      // of the trees of its whole text, which live as long as it does; 0 if they are small
}

func (s Statement) bind(env plan.Env) (plan.Statement, error) {
	if s.memo == nil {
		return plan.Bind(s.syntax, env)
	}
	return s.memo.Bind(env)
}

// Parse splits text into its statements, of which there may be none. The caller only reads the list.
func (s *Session) Parse(text string) (statements []Statement, err error) {
	known := &s.engine.known
	err = s.engine.request(func() error {
		if statements = known.find(text); statements != nil {
			return nil
		}
		var bytes int64
		trees := memory.Account{Budget: s.engine.memory.NewBudget()}
		defer trees.Release()
		parsed, err := sql.ParseWithin(text, func(size int64) error {
			bytes = size + int64(len(text))
			return trees.Set(bytes)
		})
		shown := excerpt(text)
		for _, syntax := range parsed {
			statements = append(statements, Statement{syntax, plan.NewMemo(syntax, known.budget), shown, bytes})
		}
		if err == nil && len(statements) > 0 {
			known.offer(text, statements)
		}
		return err
	})
	if err != nil {
		s.Fail()
	}
	return statements, err
}

// Exec runs the statements of text, up to the first that fails. Outside a
// transaction each commits by itself. The outcome and the rows are the last one's.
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
	if _, controls := statement.syntax.(*sql.Transaction); controls {
		return nil, nil
	}
	err = s.inspect(func(v *view) error {
		bound, err := s.bind(statement, params, v)
		if err == nil {
			columns, err = resultColumns(bound)
		}
		return err
	})
	return columns, err
}

// inspect shows look the tables that the next statement would see.
func (s *Session) inspect(look func(*view) error) error {
	return s.engine.request(func() error {
		if t := s.open; t != nil && (t.lease != nil || t.status == Failed) {
			return s.within(func(txn *store.Txn) error { return look(s.newView(txn.Snapshot, nil)) })
		}
		snapshot := s.engine.store.Snapshot()
		defer snapshot.Release()
		return look(s.newView(snapshot, nil))
	})
}

var errStatementTimeout = fault.Canceled.Errorf("canceling statement due to statement timeout")

// Run runs one statement.
func (s *Session) Run(ctx context.Context, statement Statement, params []plan.Param, sink Sink) (Outcome, error) {
	start := time.Now()
	counters := &s.engine.counters
	counters.statementsRunning.Add(1)
	defer counters.statementsRunning.Add(-1)

	if timeout := s.settings.timeout; timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, timeout, errStatementTimeout)
		defer cancel()
	}
	var outcome Outcome
	open := s.open
	ctx, id := s.engine.activity.begin(ctx, statement.text, start)
	err := explainEnd(ctx, s.engine.request(func() (err error) {
		outcome, err = s.dispatch(ctx, call{statement, params, sink})
		return err
	}))
	if err != nil && s.open == open && !errors.Is(err, ErrEnough) {
		s.Fail()
	}
	if level := s.settings.minMessages; level == "warning" || level == "error" {
		outcome.Notices = nil
	}
	outcome.Elapsed = time.Since(start)
	counters.countStatement(outcome, err)
	s.engine.activity.end(id, outcome, err)
	return outcome, err
}

func (s *Session) bind(statement Statement, params []plan.Param, v *view) (plan.Statement, error) {
	return s.engine.planAlone(statement, s.planEnv(params, v), func(env plan.Env) (plan.Statement, error) {
		return plan.Bind(statement.syntax, env)
	})
}

func (s *Session) planEnv(params []plan.Param, v *view) plan.Env {
	now := time.Now()
	env := plan.Env{
		Catalog: v, Params: params, Now: now, StatementStart: now, Zone: s.settings.zone,
		MinRowLimit: s.engine.config.MinRowLimit, HasLake: s.engine.store.CanTier(), PGCatalog: v.pgCatalog, Rows: v.rows, GroupCount: v.groupCount,
		BatchBytes: s.engine.memory.Limit() / batchShare,
	}
	if s.open != nil {
		env.Now = s.open.began
	}
	return env
}

// Discard is a Sink that keeps nothing.
var Discard Sink = discard{}

type discard struct{}

func (discard) Start([]Column) error  { return nil }
func (discard) Write(vec.Batch) error { return nil }
