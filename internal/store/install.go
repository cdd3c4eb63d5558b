package store

import (
	"errors"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/wal"
)

// ErrGone says that a table, head or segment no longer exists.
var ErrGone = errors.New("the table was dropped or its rows were rewritten")

// doubt is what a failed save leaves. The catalog may hold either state, so
// its tables take no write, and keep the files of both, until a save succeeds.
type doubt struct {
	undo  []catalog.Entry
	spare []*segment
}

// lockDrained locks the table that has or had this schema, with no commit pending.
func (s *Store) lockDrained(schema *catalog.Table) (*table, error) {
	t, err := s.lock(nameOfTable(schema))
	if err != nil {
		return nil, err
	}
	if s.drain(t); t.tip.schema == nil || t.tip.schema.ID != schema.ID {
		s.unlock(t)
		return nil, ErrGone
	}
	return t, nil
}

// install stores and publishes new versions of some locked, drained names, past
// the log. It takes charge of their new segments. The caller holds a pin.
func (s *Store) install(next map[*table]*version, moves ...*move) error {
	// Publishing under this lock keeps the next save from counting a head that is gone.
	s.catalogMu.Lock()
	defer s.catalogMu.Unlock()
	before, after := map[catalog.TableID]*version{}, map[catalog.TableID]*version{}
	var oldSegments, newSegments []*segment
	for t, v := range next {
		if t.tip.schema != nil {
			before[t.tip.schema.ID] = t.tip
		}
		if v.schema != nil {
			after[v.schema.ID] = v
		}
		oldSegments, newSegments = append(oldSegments, t.tip.segments...), append(newSegments, v.segments...)
	}
	progress := s.progress(next)
	entries, err := entriesOf(after, before, progress.LogEnd)
	if err == nil {
		err = s.save(progress, entries)
	}
	if err != nil {
		for t := range next {
			t.unsure = true
		}
		undo, undoErr := entriesOf(before, after, progress.LogEnd)
		s.doubt = doubt{append(s.doubt.undo, undo...), append(s.doubt.spare, without(newSegments, oldSegments)...)}
		return errors.Join(err, undoErr)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for t, v := range next {
		t.tip.dropIndexesBut(v)
		t.tip = v
		s.publish(t, v)
	}
	for _, m := range moves {
		s.retire(nil, m)
	}
	s.retire(without(oldSegments, newSegments), nil)
	close(s.room)
	s.room = make(chan struct{})
	return nil
}

// dropIndexesBut frees what only writers need of the heads that next lacks, as a long query may keep those.
func (v *version) dropIndexesBut(next *version) {
	for _, h := range v.heads {
		if !slices.ContainsFunc(next.heads, func(kept headView) bool { return kept.head == h.head }) {
			h.index = nil
		}
	}
}

func without(all, some []*segment) []*segment {
	drop := make(map[*segment]bool, len(some))
	for _, seg := range some {
		drop[seg] = true
	}
	return slices.DeleteFunc(slices.Clone(all), func(seg *segment) bool { return drop[seg] })
}

// clearDoubt takes back whatever failed saves may have stored.
func (s *Store) clearDoubt() error {
	s.catalogMu.Lock()
	defer s.catalogMu.Unlock()
	if len(s.doubt.undo) == 0 {
		return nil
	}
	return s.save(s.progress(nil), nil)
}

// save writes to the catalog. The caller holds s.catalogMu.
func (s *Store) save(progress catalog.Progress, entries []catalog.Entry) error {
	write := func() error {
		// A failed record must not come back after the head that it extends is gone.
		if err := s.repairLog(); err != nil {
			return err
		}
		return s.rewriteFailure("the catalog", s.catalog.Save(progress, slices.Concat(s.doubt.undo, entries)...))
	}
	err := write()
	if vfs.IsFull(err) {
		err = write() // into the reserve
	}
	s.mu.Lock()
	s.unsaved = err
	s.mu.Unlock()
	if err != nil {
		return err
	}
	s.removeSegments(s.doubt.spare)
	s.forgetSaved(progress.Receipts)
	s.logStart, s.doubt = progress.LogStart, doubt{}
	return nil
}

// entriesOf returns the entries of some tables, and marks as dropped the others that they replace.
func entriesOf(tables, replaced map[catalog.TableID]*version, logEnd wal.LSN) (entries []catalog.Entry, err error) {
	for id := range replaced {
		if tables[id] == nil {
			entries = append(entries, catalog.Entry{ID: id, Position: logEnd})
		}
	}
	for id, v := range tables {
		withDeletes := func(s catalog.Source) catalog.Source {
			if deleted := v.deletes[s.ID]; deleted != nil && err == nil {
				s.HasDeletes = true
				s.Deletes, err = deleted.ToBytes()
			}
			return s
		}
		e := catalog.Entry{ID: id, Schema: v.schema, Position: v.position}
		for _, seg := range v.segments {
			e.Segments = append(e.Segments, withDeletes(seg.record()))
		}
		for _, h := range v.heads {
			if v.deletes[h.id] != nil {
				e.Heads = append(e.Heads, withDeletes(catalog.Source{ID: h.id}))
			}
		}
		entries = append(entries, e)
	}
	return entries, err
}

// progress returns the catalog's progress once these versions are installed.
func (s *Store) progress(next map[*table]*version) catalog.Progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := catalog.Progress{LogStart: s.durable + 1, LogEnd: s.durable, LastID: s.lastID.Load(), Settled: s.logStart, Receipts: s.unsavedReceipts()}
	for _, t := range s.tables {
		v := next[t]
		if v == nil {
			v = t.published
		}
		if len(v.heads) > 0 {
			p.LogStart = min(p.LogStart, v.heads[0].firstLSN)
		}
	}
	return p
}

// RetireLog makes the log's present files go, also under steady writes, once the present heads are flushed.
func (s *Store) RetireLog() error {
	err := s.log.Retire()
	s.syncMu.Lock() // waits until each of their records is in a head that Status shows
	defer s.syncMu.Unlock()
	if err != nil {
		return s.diskFailure("the log", err)
	}
	return nil
}

// trimLog removes the log files that the catalog no longer needs. A failure
// costs only space, and the next call tries again.
func (s *Store) trimLog() {
	s.catalogMu.Lock()
	start := s.logStart
	s.catalogMu.Unlock()
	if err := s.log.Trim(start); err != nil {
		s.logger.Warn("cannot trim the log", "error", err)
	}
}
