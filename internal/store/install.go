package store

import (
	"context"
	"errors"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
)

// ErrGone says that a table, head or segment no longer exists.
var ErrGone = errors.New("the table was dropped or its rows were rewritten")

func (s *Store) newTableID() catalog.TableID { return catalog.TableID(s.lastID.Add(1)) }

// lockDrained locks the table that has or had this schema, with no commit pending.
func (s *Store) lockDrained(schema *catalog.Table) (*table, error) {
	t, err := s.lock(nameOf(schema.Namespace, schema.Name))
	if err != nil {
		return nil, err
	}
	if s.drain(t); t.tip.schema == nil || t.tip.schema.ID != schema.ID {
		s.unlock(t)
		return nil, ErrGone
	}
	return t, nil
}

// Drop removes a table. Snapshots that have it keep it.
func (s *Store) Drop(ctx context.Context, schema *catalog.Table) error {
	if err := ctx.Err(); err != nil {
		return fault.Canceled.Errorf("the statement was canceled: %w", err)
	}
	defer s.Snapshot().Release()
	t, err := s.lockDrained(schema)
	if errors.Is(err, ErrGone) {
		return fault.UnknownTable.Errorf("table %q does not exist", schema.Name)
	}
	if err != nil {
		return err
	}
	err = s.install(t, new(version))
	s.unlock(t)
	if err == nil {
		s.trimLog()
	}
	return err
}

// install makes v the stored and the published state of a locked, drained
// table. The caller holds a pin.
func (s *Store) install(t *table, v *version) error {
	// Publishing under this lock keeps the next save from counting a head that is gone.
	s.catalogMu.Lock()
	defer s.catalogMu.Unlock()
	old := t.tip
	if err := s.save(t, v); err != nil {
		t.unsure, t.spare = true, append(t.spare, without(v.segments, old.segments)...)
		return err
	}
	t.tip = v
	s.mu.Lock()
	defer s.mu.Unlock()
	s.publish(t, v)
	s.retire(without(old.segments, v.segments))
	close(s.room)
	s.room = make(chan struct{})
	return nil
}

func without(all, some []*segment) []*segment {
	drop := make(map[*segment]bool, len(some))
	for _, seg := range some {
		drop[seg] = true
	}
	return slices.DeleteFunc(slices.Clone(all), func(seg *segment) bool { return drop[seg] })
}

// reassure brings the catalog back to a locked table's state after a failed save.
func (s *Store) reassure(t *table) error {
	s.catalogMu.Lock()
	defer s.catalogMu.Unlock()
	return s.save(t, t.tip)
}

// save writes v to the catalog as the state of a locked, drained table. The caller holds s.catalogMu.
func (s *Store) save(t *table, v *version) error {
	// A failed record must not come back after the head that it extends is gone.
	if err := s.log.Repair(); err != nil {
		return fault.DiskFailure.Errorf("cannot write the log: %w", err)
	}
	entry, err := v.entry(t.tip.schema.ID)
	if err != nil {
		return err
	}
	progress := s.progress(t, v)
	if v.schema == nil {
		entry.Position = progress.LogEnd
	}
	if err := s.catalog.Save(progress, entry); err != nil {
		return fault.DiskFailure.Errorf("cannot write the catalog: %w", err)
	}
	s.logStart = progress.LogStart
	s.removeSegments(t.spare)
	t.unsure, t.spare = false, nil
	return nil
}

func (v *version) entry(id catalog.TableID) (e catalog.Entry, err error) {
	e = catalog.Entry{ID: id, Schema: v.schema, Position: v.position}
	for _, seg := range v.segments {
		stored := catalog.Segment{ID: seg.id, Rows: seg.Rows(), Bytes: seg.Size()}
		if deleted := v.deletes[seg.id]; deleted != nil {
			stored.HasDeletes = true
			if stored.Deletes, err = deleted.ToBytes(); err != nil {
				return e, err
			}
		}
		e.Segments = append(e.Segments, stored)
	}
	return e, nil
}

// progress returns the catalog's progress once t has become v.
func (s *Store) progress(t *table, v *version) catalog.Progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := catalog.Progress{LogStart: s.durable + 1, LogEnd: s.durable, LastID: s.lastID.Load(), Settled: s.logStart}
	for _, other := range s.tables {
		heads := other.published.heads
		if other == t {
			heads = v.heads
		}
		if len(heads) > 0 {
			p.LogStart = min(p.LogStart, heads[0].firstLSN)
		}
	}
	return p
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
