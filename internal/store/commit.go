package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/pool"
	"github.com/ingestd/ingestd/wal"
)

const (
	// stallHeads is how many full heads' worth of rows make writers wait.
	stallHeads = 4
	// stallPatience is how long they wait before they are refused.
	stallPatience = 10 * time.Second
)

// commit is a record on its way through the log.
type commit struct {
	record   *[]byte
	tables   []*table
	versions []*version // what each table becomes
	receipt  *catalog.Receipt
	rows     int
	replaced int

	done chan struct{}
	err  error // set before done is closed
}

var (
	recordPool     pool.Of[[]byte]
	errTooLarge    = fault.RequestTooLarge.Errorf("one write cannot store more than %d MiB", wal.MaxRecordBytes>>20)
	maxPooledBytes = 16 << 20
)

// Commit stores the writes, all or none, and returns once they are durable and
// visible. Each must be to a table of its own. After a fault.DiskFailure the
// writes are not visible, but a crash may yet bring them back.
func (s *Store) Commit(ctx context.Context, writes []Write) error {
	return s.CommitLent(ctx, writes, func() {})
}

// CommitLent is Commit for writes whose memory others could use during the sync.
// It calls giveBack once it has copied them, if it gets that far.
func (s *Store) CommitLent(ctx context.Context, writes []Write, giveBack func()) error {
	writes, err := normalize(writes)
	if err != nil || len(writes) == 0 {
		return err
	}
	for i, w := range writes {
		if writes[i].tiered, err = s.prefetch(ctx, w); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(writes, func(w Write) bool { return w.Rows.Len > 0 }) {
		if err := s.needSpace(); err != nil {
			return err
		}
		if err := s.AwaitRoom(ctx); err != nil {
			return err
		}
	}
	c := &commit{record: recordPool.Get(), done: make(chan struct{})}
	*c.record = (*c.record)[:0]
	if err = passGates(ctx, func() error { return s.submit(c, writes) }); err == nil {
		giveBack()
		<-c.done
		err = c.err
	}
	if cap(*c.record) <= maxPooledBytes {
		recordPool.Put(c.record)
	}
	c.record, c.versions = nil, nil // a table keeps its last commit
	return err
}

// normalize returns the writes that change anything, in lock order.
func normalize(writes []Write) ([]Write, error) {
	out := make([]Write, 0, len(writes))
	for _, w := range writes {
		w, err := w.normalize()
		if err != nil {
			return nil, err
		}
		if len(w.Deletes.rows) > 0 && w.txn == nil {
			return nil, errors.New("a delete needs a transaction")
		}
		if w.Rows.Len > 0 || w.Schema != w.Base || len(w.Deletes.rows) > 0 {
			out = append(out, w)
		}
	}
	slices.SortFunc(out, compareTables)
	for i := 1; i < len(out); i++ {
		if compareTables(out[i-1], out[i]) == 0 {
			return nil, fmt.Errorf("a commit has two writes to table %q", out[i].Schema.Name)
		}
	}
	return out, nil
}

func compareTables(a, b Write) int { return nameOfTable(a.Schema).compare(nameOfTable(b.Schema)) }

// gate is the error of a write to a table that a transaction has to itself. It closes when that ends.
type gate <-chan struct{}

func (gate) Error() string { return "another statement is changing the table" }

// passGates repeats an attempt for as long as it meets gates that open in time.
func passGates(ctx context.Context, attempt func() error) error {
	for {
		err := attempt()
		g, isGate := errors.AsType[gate](err)
		if !isGate {
			return err
		}
		select {
		case <-g:
		case <-ctx.Done():
			return canceled(ctx)
		case <-time.After(stallPatience):
			return fault.Overloaded.Errorf("%v", g)
		}
	}
}

// AwaitRoom waits for a flush if writers must. A large write calls it early, so as not to be prepared in vain.
func (s *Store) AwaitRoom(ctx context.Context) error {
	var timeout <-chan time.Time
	for ctx.Err() == nil {
		s.mu.Lock()
		full, room := s.isFull(), s.room
		if full && timeout == nil {
			s.metrics.Stalls++
			timeout = time.After(stallPatience)
		}
		s.mu.Unlock()
		if !full {
			return nil
		}
		select {
		case <-room:
		case <-ctx.Done():
		case <-timeout:
			return s.overload()
		}
	}
	return canceled(ctx)
}

func canceled(ctx context.Context) error {
	return fault.Canceled.Errorf("the write was canceled: %w", context.Cause(ctx))
}

// submit applies the writes to their tables' tips and queues their record.
func (s *Store) submit(c *commit, writes []Write) error {
	names := make([]tableName, len(writes))
	for i, w := range writes {
		names[i] = nameOfTable(w.Schema)
	}
	c.tables = c.tables[:0]
	defer s.unlockAll(&c.tables)
	if err := s.lockAll(&c.tables, names, writes[0].txn); err != nil {
		return err
	}
	// All that a user can get wrong comes first, so that it costs no head.
	deletes := make([]wal.Deletes, len(writes))
	for i, t := range c.tables {
		if t.tip.schema != writes[i].Base {
			s.drain(t) // so that the caller finds the new schema
			return ErrSchemaChanged
		}
		var err error
		if deletes[i], err = s.displaced(t.tip, writes[i]); err != nil {
			return err
		}
	}
	queued := false
	defer func() {
		for _, t := range c.tables {
			if !queued {
				t.abandonHead()
			}
		}
	}()
	for i, w := range writes {
		v, change, err := s.stage(c.tables[i].tip, w, deletes[i], false)
		if err != nil {
			return err
		}
		if w.Receipt != nil {
			c.receipt, w.Receipt.Table = w.Receipt, v.schema.ID
			if change.Receipt, err = w.Receipt.MarshalBinary(); err != nil {
				return err
			}
		}
		if *c.record, err = change.Append(*c.record); err != nil {
			return err
		}
		if len(*c.record) > wal.MaxRecordBytes {
			return errTooLarge
		}
		c.versions = append(c.versions, v)
		c.rows, c.replaced = c.rows+w.Rows.Len, c.replaced+max(change.Deletes.Count()-w.Deletes.Len(), 0)
	}
	if err := s.enqueue(c); err != nil {
		return err
	}
	queued = true
	for i, t := range c.tables {
		t.tip, t.last = c.versions[i], c
	}
	return nil
}
