package store

import (
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
)

// reserve is disk space that the store gives up when the disk is full, because
// dropping, deleting and flushing need a little before they free a lot. No new
// rows are taken until it is held again.
type reserve struct {
	mu       sync.Mutex
	held     io.Closer
	shortage atomic.Bool
}

// diskFailure explains a failed write. If the disk is full, it gives up the reserve.
func (s *Store) diskFailure(what string, cause error) error {
	if vfs.IsFull(cause) {
		cause = errors.Join(cause, s.releaseReserve())
	}
	return fault.DiskFailure.Errorf("cannot write %s: %w", what, cause)
}

func (s *Store) releaseReserve() error {
	r := &s.reserve
	r.mu.Lock()
	defer r.mu.Unlock()
	held := r.held
	r.shortage.Store(true)
	if r.held = nil; held == nil {
		return nil
	}
	return held.Close()
}

// needSpace fails while the disk is too full for new rows.
func (s *Store) needSpace() error {
	r := &s.reserve
	if !r.shortage.Load() {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.held != nil {
		return nil
	}
	held, err := s.fs.Reserve(s.dir)
	if err != nil {
		return fault.DiskFailure.Errorf("the disk has no room for new rows: %w", err).
			WithHint("free some space, or run DROP TABLE, or DELETE and then VACUUM")
	}
	r.held = held
	r.shortage.Store(false)
	return nil
}

// rewriteFailure is diskFailure for a segment or the catalog. Writers that are held up learn of it.
func (s *Store) rewriteFailure(what string, cause error) error {
	if cause == nil {
		return nil
	}
	err := s.diskFailure(what, cause)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unsaved = err
	return err
}

// overload says why the heads are full.
func (s *Store) overload() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.unsaved != nil {
		return fault.DiskFailure.Errorf("memory is full of rows that wait for the disk: %w", s.unsaved)
	}
	return errOverloaded
}
