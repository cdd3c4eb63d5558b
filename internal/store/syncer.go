package store

import (
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/wal"
)

const (
	// crowd is the number of writers from which the syncer waits for more, for up to gatherPatience.
	crowd          = 8
	gatherPatience = time.Millisecond
)

// enqueue gives a commit its place in the log. The caller holds its tables' locks.
func (s *Store) enqueue(c *commit) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errClosed
	}
	for _, t := range c.tables {
		if t.failed != nil {
			return t.failed
		}
	}
	if s.queue = append(s.queue, c); len(s.queue) >= s.awaited {
		signal(s.wakeSyncer)
	}
	return nil
}

// runSyncer writes the queued commits to the log. Those that arrive during one
// fsync share the next.
func (s *Store) runSyncer() {
	defer close(s.syncerDone)
	var group []*commit
	var records [][]byte
	for {
		s.mu.Lock()
		group, s.queue, s.awaited = s.queue, group[:0], 0
		closed := s.closed
		s.mu.Unlock()
		if len(group) == 0 {
			if closed {
				return
			}
			<-s.wakeSyncer
			continue
		}
		for _, c := range group {
			records = append(records, *c.record)
		}
		s.syncMu.Lock()
		first, err := s.log.Append(records)
		if vfs.IsFull(err) && !slices.ContainsFunc(group, func(c *commit) bool { return c.rows > 0 }) && s.releaseReserve() == nil {
			first, err = s.log.Append(records) // deletes are what the reserve is for
		}
		if err != nil {
			s.failGroup(group, err)
		} else {
			s.publishGroup(group, first)
		}
		s.syncMu.Unlock()
		clear(group)
		clear(records)
		records = records[:0]
		s.gather(len(group))
	}
}

// gather lets a crowd of writers form a larger group, since on a fast disk each sync
// costs as much CPU as several small writes. It does not hold up a few writers.
func (s *Store) gather(synced int) {
	if !s.expectCrowd(synced) {
		return
	}
	select {
	case <-s.wakeSyncer:
	case <-time.After(gatherPatience):
	}
}

// expectCrowd reports whether most of a crowd is still to come. If so, only the last of those wakes the syncer.
func (s *Store) expectCrowd(synced int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	writers := synced + len(s.queue)
	if writers < crowd || len(s.queue) >= writers*3/4 {
		return false
	}
	s.awaited = writers * 3 / 4
	select {
	case <-s.wakeSyncer: // from a commit that is counted
	default:
	}
	return true
}

func (s *Store) publishGroup(group []*commit, first wal.LSN) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, c := range group {
		s.durable = first + wal.LSN(i)
		for j, v := range c.versions {
			v.heads[len(v.heads)-1].logged(s.durable)
			s.publish(c.tables[j], v)
			if len(v.heads) > 1 {
				signal(s.flushDue)
			}
		}
		if c.receipt != nil {
			s.receipts[c.receipt.Key] = c.receipt
		}
		s.metrics.Commits++
		s.metrics.Rows += int64(c.rows)
		s.metrics.ReplacedRows += int64(c.replaced)
		close(c.done)
	}
	s.metrics.Syncs++
	signal(s.written)
	if s.headWeight > 2*int64(s.heads.usual) {
		signal(s.flushDue)
	}
}

// failGroup also fails the commits in the queue, which may build on the group's.
func (s *Store) failGroup(group []*commit, cause error) {
	err := s.diskFailure("the log", cause)
	s.logger.Error("a write failed", "error", err)
	// Void the records before their writers hear of it, if the disk allows.
	if repairErr := s.log.Repair(); repairErr != nil {
		s.logger.Error("cannot start a new log file", "error", repairErr)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range append(group, s.queue...) {
		for _, t := range c.tables {
			t.failed = err
		}
		c.err = err
		close(c.done)
	}
	s.queue = nil
}
