package store

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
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
	rows     int
	replaced int

	done chan struct{}
	err  error // set before done is closed
}

var (
	recordPool     = sync.Pool{New: func() any { return new([]byte) }}
	errTooLarge    = fault.RequestTooLarge.Errorf("one write cannot store more than %d MiB", wal.MaxRecordBytes>>20)
	maxPooledBytes = 16 << 20
)

// Commit stores the writes, all or none, and returns once they are durable and
// visible. Each must be to a table of its own. After a fault.DiskFailure the
// writes are not visible, but a crash may yet bring them back.
func (s *Store) Commit(ctx context.Context, writes []Write) error {
	writes, err := normalize(writes)
	if err != nil || len(writes) == 0 {
		return err
	}
	if err := s.waitForRoom(ctx); err != nil {
		return err
	}
	c := &commit{record: recordPool.Get().(*[]byte), done: make(chan struct{})}
	*c.record = (*c.record)[:0]
	if err = s.submit(c, writes); err == nil {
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
		if w.Rows.Len > 0 || w.Schema != w.Base {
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

func (w Write) tableName() tableName { return nameOf(w.Schema.Namespace, w.Schema.Name) }

func compareTables(a, b Write) int {
	x, y := a.tableName(), b.tableName()
	return cmp.Or(cmp.Compare(x.namespace, y.namespace), cmp.Compare(x.name, y.name))
}

func (s *Store) isFull() bool { return s.metrics.HeadBytes > stallHeads*int64(s.headBytes) }

func (s *Store) waitForRoom(ctx context.Context) error {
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
			return errOverloaded
		}
	}
	return fault.Canceled.Errorf("the write was canceled: %w", context.Cause(ctx))
}

// submit applies the writes to their tables' tips and queues their record.
func (s *Store) submit(c *commit, writes []Write) error {
	defer func() {
		for _, t := range c.tables {
			s.unlock(t)
		}
	}()
	for _, w := range writes {
		t, err := s.lock(w.tableName())
		if err != nil {
			return err
		}
		c.tables = append(c.tables, t)
		if t.tip.schema != w.Base {
			s.drain(t) // so that the caller finds the new schema
			return ErrSchemaChanged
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
		v, err := s.stage(c, c.tables[i].tip, w)
		if err != nil {
			return err
		}
		c.versions = append(c.versions, v)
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

// stage adds a write to the commit's record and to a head, and returns the version that shows it.
func (s *Store) stage(c *commit, tip *version, w Write) (_ *version, err error) {
	v := tip.next()
	var change wal.Change
	if w.Schema != w.Base {
		if w.Base == nil {
			w.Schema.ID, w.Schema.Version = s.newTableID(), 1
		} else {
			w.Schema.ID, w.Schema.Version = w.Base.ID, w.Base.Version+1
		}
		if change.Schema, err = json.Marshal(w.Schema); err != nil {
			return nil, err
		}
		v.schema = w.Schema
		if n := len(v.heads); n > 0 && !v.heads[n-1].hasTypesOf(v.schema) {
			v.heads[n-1].sealed.Store(true)
		}
	}
	h := s.openHead(v, w.Rows)
	change.Table, change.Head = uint64(v.schema.ID), h.id
	change.Rows = wal.Rows{Len: w.Rows.Len, Columns: w.Rows.Columns, Vectors: w.Rows.Vectors}
	if v.schema.MergeSeries && w.Rows.Len > 0 {
		if err := v.settleDuplicates(&change, w.Rows.Series); err != nil {
			return nil, err
		}
	}
	if *c.record = change.Append(*c.record); len(*c.record) > wal.MaxRecordBytes {
		return nil, errTooLarge
	}
	h.add(change.Rows)
	v.delete(change.Deletes)
	c.rows += w.Rows.Len
	for _, d := range change.Deletes {
		c.replaced += len(d.Rows)
	}
	return v, nil
}

// openHead returns v's newest head, after starting one if that cannot take the rows.
func (s *Store) openHead(v *version, rows Rows) *headView {
	var previous *headView
	if n := len(v.heads); n > 0 {
		previous = &v.heads[n-1]
		if !previous.sealed.Load() && previous.fits(rows, s.headBytes) {
			return previous
		}
		previous.sealed.Store(true)
	}
	v.heads = append(v.heads, newHead(s.lastID.Add(1), v.schema.TimeColumn))
	h := &v.heads[len(v.heads)-1]
	if previous != nil && previous.bytes > s.headBytes/2 && previous.bytes < 2*s.headBytes {
		h.growLike(previous, rows)
	}
	return h
}
