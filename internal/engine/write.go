package engine

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/cores"
	"github.com/ingestd/ingestd/internal/store"
)

// Ingest stores a body of rows in one table, all or nothing. It keeps no reference to body.
func (e *Engine) Ingest(ctx context.Context, table string, body []byte, p ingest.Params) (ingest.Result, error) {
	now := time.Now()
	return e.load(ctx, body, parser(func() (*ingest.Request, error) { return e.loader.Rows(table, body, p, now) }).of(body))
}

// LineOptions say how to take line protocol.
type LineOptions struct {
	Precision string // in any InfluxDB's spelling; "" goes by magnitude
	// AllOrNothing stores nothing, not even in system.rejects, if a line is bad.
	AllOrNothing bool
}

// WriteLines stores a body of line protocol. A bad line is no error: the
// result names it. It keeps no reference to body.
func (e *Engine) WriteLines(ctx context.Context, body []byte, o LineOptions) (ingest.Result, error) {
	now := time.Now()
	return e.load(ctx, body, parser(func() (*ingest.Request, error) {
		r, err := e.loader.Lines(body, o.Precision, now)
		if err == nil && o.AllOrNothing && r.Result.Rejected > 0 {
			r.Release()
			return &ingest.Request{Result: ingest.Result{
				Rejected: r.Result.Rejected, Rejections: r.Result.Rejections, RejectedText: r.Result.RejectedText,
			}}, nil
		}
		return r, err
	}).of(body))
}

// bulkBytes of a body take about 100 µs to parse. Less is not worth a turn.
const bulkBytes = 32 << 10

// parser prepares the writes of a request.
type parser func() (*ingest.Request, error)

// inTurn parses when a core is free of other bulk parsing.
func (parse parser) inTurn() (r *ingest.Request, err error) {
	cores.InTurn(func() { r, err = parse() })
	return r, err
}

// of returns the parser for a body, which waits for its turn unless that is small.
func (parse parser) of(body []byte) parser {
	if len(body) < bulkBytes {
		return parse
	}
	return parse.inTurn
}

func (e *Engine) load(ctx context.Context, body []byte, parse parser) (result ingest.Result, err error) {
	release, err := e.makeRoomFor(ctx, body)
	if err != nil {
		return result, explainEnd(ctx, err)
	}
	defer release()
	err = e.transact(ctx, func(c *committer) error {
		r, err := parse()
		if err != nil {
			return err
		}
		defer r.Release()
		stores := len(r.Writes) > 0
		if err := c.commit(ctx, r); err != nil {
			return err
		}
		r.Committed()
		c.yieldTurn()
		e.capRejects(ctx, r.Writes)
		if result = r.Result; stores {
			e.counters.rowsWritten.Add(int64(result.Rows))
			e.counters.rowsRejected.Add(int64(result.Rejected))
		}
		return nil
	})
	return result, err
}

// committer is an ingest request's way to the store.
//
// Writes are prepared without a lock, so one may find at commit that its
// schema has changed. It then prepares again while it holds the schema turn,
// which every change of schema needs. That is why it cannot lose for ever,
// and why writes that only add rows never wait for it.
type committer struct {
	engine  *Engine
	hasTurn bool
}

// transact calls attempt until it returns something other than store.ErrSchemaChanged.
func (e *Engine) transact(ctx context.Context, attempt func(*committer) error) error {
	return explainEnd(ctx, e.request(func() error {
		c := &committer{engine: e}
		defer c.yieldTurn()
		for {
			if err := attempt(c); !errors.Is(err, store.ErrSchemaChanged) {
				return err
			}
			if err := c.takeTurn(ctx); err != nil {
				return err
			}
		}
	}))
}

func (c *committer) commit(ctx context.Context, r *ingest.Request) error {
	if len(r.Writes) == 0 {
		return nil
	}
	if slices.ContainsFunc(r.Writes, func(w store.Write) bool { return w.Schema != w.Base }) {
		if err := c.takeTurn(ctx); err != nil {
			return err
		}
	}
	return c.engine.store.CommitLent(ctx, r.Writes, r.Copied)
}

func (c *committer) takeTurn(ctx context.Context) error {
	if !c.hasTurn {
		c.hasTurn = c.engine.schemaTurn.Acquire(ctx, 1) == nil
	}
	return ctx.Err()
}

func (c *committer) yieldTurn() {
	if c.hasTurn {
		c.engine.schemaTurn.Release(1)
		c.hasTurn = false
	}
}
