package store

import (
	"github.com/ingestd/ingestd/internal/fault"
)

// defaultMaxTables is a bound because every snapshot and every catalog commit passes over all tables.
const defaultMaxTables = 20_000

// RoomForTables says why the store takes no n further tables or views, or returns nil.
// It reserves nothing, so requests that run at once may pass the limit together.
func (s *Store) RoomForTables(n int) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.tables)+n > s.maxTables {
		return fault.LimitExceeded.Errorf("the daemon has reached its limit of %d tables and views", s.maxTables).
			WithHint("put what varies in a tag or a column, not in the table's name")
	}
	return nil
}
