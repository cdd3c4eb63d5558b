package pgwire

import (
	"context"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/sql"
)

// maxCursors bounds a connection's suspended queries, each of which holds goroutines and a snapshot.
const maxCursors = 64

// portal is a statement with its parameters. It lasts until its transaction ends.
type portal struct {
	*prepared
	params  []plan.Param
	formats formats
	size    int
	started bool
	cursor  *cursor
}

func (c *conn) findPortal(name string) (*portal, error) {
	if p := c.portals[name]; p != nil {
		return p, nil
	}
	return nil, fault.UnknownPortal.Errorf("portal %q does not exist", name)
}

func (c *conn) closePortal(name string) {
	if p := c.portals[name]; p != nil {
		if p.cursor != nil {
			p.cursor.close()
		}
		c.release(name, p.size)
		delete(c.portals, name)
	}
}

func (c *conn) closePortals() {
	for name := range c.portals {
		c.closePortal(name)
	}
}

// cursor is a result that the client takes in parts. Its query runs in another
// goroutine, which waits within Write whenever the connection's is at work.
type cursor struct {
	batch vec.Batch
	sent  int // of its rows

	check   func([]engine.Column) error
	resume  chan bool      // false asks for no more rows
	batches chan vec.Batch // closed at the end
	cancel  context.CancelCauseFunc

	ended   bool
	outcome engine.Outcome
	err     error
}

func finishedCursor(outcome engine.Outcome) *cursor { return &cursor{ended: true, outcome: outcome} }

func (c *conn) openCursor(p *portal, w *rowWriter) (*cursor, error) {
	if _, isQuery := p.statement.Syntax().(*sql.Query); !isQuery {
		// It may write, so it runs to its end however few rows are taken.
		all := &collector{check: w.Start}
		outcome, err := c.run(p.statement, p.params, all)
		return &cursor{ended: true, outcome: outcome, batch: all.Batch}, err
	}
	running := 0
	for _, other := range c.portals {
		if other.cursor != nil && !other.cursor.ended {
			running++
		}
	}
	if running >= maxCursors {
		return nil, fault.LimitExceeded.Errorf("a connection may have at most %d suspended portals", maxCursors)
	}
	ctx, cancel := context.WithCancelCause(c.ctx)
	u := &cursor{check: w.Start, resume: make(chan bool), batches: make(chan vec.Batch), cancel: cancel}
	go func() {
		defer close(u.batches)
		defer cancel(nil)
		if <-u.resume {
			u.outcome, u.err = c.session.Run(ctx, p.statement, p.params, u)
		}
	}()
	return u, nil
}

func (u *cursor) Start(columns []engine.Column) error { return u.check(columns) }

func (u *cursor) Write(b vec.Batch) error {
	if u.batches <- b; !<-u.resume {
		return engine.ErrEnough
	}
	return nil
}

// advance lets the query go on until its next batch or its end.
func (u *cursor) advance(more bool) {
	u.resume <- more
	batch, ok := <-u.batches
	u.batch, u.sent, u.ended = batch, 0, !ok
}

func (u *cursor) close() {
	for !u.ended {
		u.advance(false)
	}
}

// fetch sends up to limit rows, or all if that is not positive. The outcome counts these only.
func (c *conn) fetch(u *cursor, w *rowWriter, limit int) (_ engine.Outcome, suspended bool, _ error) {
	c.cancellable(u.cancel)
	defer c.cancellable(nil)
	defer c.watch(c.end)()
	count := 0
	for limit <= 0 || count < limit {
		rows := u.batch.Len - u.sent
		switch {
		case rows == 0 && u.ended:
			return engine.Outcome{Command: u.outcome.Command, Rows: int64(count)}, false, u.err
		case rows == 0:
			u.advance(true)
			continue
		case limit > 0:
			rows = min(rows, limit-count)
		}
		if err := w.writeRows(u.batch, u.sent, u.sent+rows); err != nil {
			return engine.Outcome{}, false, err
		}
		u.sent, count = u.sent+rows, count+rows
	}
	return engine.Outcome{}, true, nil
}

// maxCollected bounds a result that is held whole.
const maxCollected = 64 << 20

// collector is an engine.Sink that keeps its rows.
type collector struct {
	vec.Batch
	check func([]engine.Column) error // may be nil
	size  int
}

func (k *collector) Start(columns []engine.Column) error {
	k.Batch, k.size = vec.Batch{}, 0
	for _, column := range columns {
		k.Columns = append(k.Columns, vec.New(column.Type))
	}
	if k.check == nil {
		return nil
	}
	return k.check(columns)
}

func (k *collector) Write(b vec.Batch) error {
	for row := range b.Len {
		for i, v := range k.Columns {
			k.size -= v.Size()
			v.AppendRow(b.Columns[i], row)
			k.size += v.Size()
		}
		if k.Len++; k.size > maxCollected {
			return fault.LimitExceeded.Errorf("the result is over %d MiB, and cannot be held", maxCollected>>20).WithHint("fetch it without a row limit")
		}
	}
	return nil
}
