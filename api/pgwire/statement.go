package pgwire

import (
	"context"
	"strconv"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/sql"
)

// simpleQuery runs a message's statements, which commit together unless they say otherwise.
func (c *conn) simpleQuery(text string) error {
	c.forgetStatement("")
	c.closePortal("")
	statements, err := c.session.Parse(text)
	if err != nil {
		return err
	}
	if len(statements) == 0 {
		c.send(&pgproto3.EmptyQueryResponse{})
	}
	for i, statement := range statements {
		if len(statements) > 1 {
			c.session.BeginImplicit()
		}
		outcome, err := c.run(statement, nil, &rowWriter{transport: &c.transport, zone: c.session.Zone()})
		if err == nil {
			err = c.complete(outcome, i == len(statements)-1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// run runs a statement to its end, unless the client cancels it or goes away.
func (c *conn) run(statement engine.Statement, params []plan.Param, sink engine.Sink) (engine.Outcome, error) {
	ctx, cancel := context.WithCancelCause(c.ctx)
	defer cancel(nil)
	c.cancellable(cancel)
	defer c.cancellable(nil)
	// In a failed transaction the engine refuses these as it does any other.
	if c.session.Status() != engine.Failed {
		switch s := statement.Syntax().(type) {
		case *sql.Copy:
			return c.runCopy(ctx, statement, s)
		case *sql.Prepare:
			return engine.Outcome{Command: "PREPARE"}, c.runPrepare(statement, s)
		case *sql.Execute:
			return c.runExecute(ctx, statement, s, params, sink)
		case *sql.Deallocate:
			return c.runDeallocate(s)
		case *sql.Discard:
			return engine.Outcome{Command: "DISCARD " + s.What}, c.runDiscard(s)
		case *sql.Close:
			return c.runClose(s)
		case *sql.Unlisten:
			return engine.Outcome{Command: "UNLISTEN"}, nil
		}
	}
	inBlock := c.session.Status() != engine.Idle
	outcome, err := c.runWatched(ctx, statement, params, sink)
	if inBlock && c.session.Status() == engine.Idle {
		c.closePortals()
	}
	return outcome, err
}

func (c *conn) runWatched(ctx context.Context, statement engine.Statement, params []plan.Param, sink engine.Sink) (engine.Outcome, error) {
	defer c.watch(c.end)()
	return c.session.Run(ctx, statement, params, sink)
}

// complete reports a statement's success. A request's last statement has succeeded only once it is committed.
func (c *conn) complete(outcome engine.Outcome, last bool) error {
	if last {
		if err := c.commitImplicit(); err != nil {
			return err
		}
	}
	for _, notice := range outcome.Notices {
		c.send(&pgproto3.NoticeResponse{Severity: "NOTICE", SeverityUnlocalized: "NOTICE", Code: "00000", Message: printable(notice)})
	}
	tag := []byte(outcome.Command)
	switch outcome.Command {
	case "INSERT":
		tag = strconv.AppendInt(append(tag, " 0 "...), outcome.Rows, 10)
	case "SELECT", "UPDATE", "DELETE", "COPY":
		tag = strconv.AppendInt(append(tag, ' '), outcome.Rows, 10)
	}
	c.send(&pgproto3.CommandComplete{CommandTag: tag})
	return c.flushIfFull()
}

// runDiscard has work only for ALL: there are no cached plans, sequences or temporary tables.
func (c *conn) runDiscard(s *sql.Discard) error {
	if s.What != "ALL" {
		return nil
	}
	if c.session.Status() != engine.Idle {
		return fault.InTransaction.Errorf("DISCARD ALL cannot run inside a transaction")
	}
	c.closePortals()
	c.forgetStatements()
	c.session.ResetSettings()
	return nil
}

// runClose closes portals, which are the only cursors.
func (c *conn) runClose(s *sql.Close) (engine.Outcome, error) {
	if s.Name == "" {
		c.closePortals()
		return engine.Outcome{Command: "CLOSE CURSOR ALL"}, nil
	}
	_, err := c.findPortal(s.Name)
	c.closePortal(s.Name)
	return engine.Outcome{Command: "CLOSE CURSOR"}, err
}
