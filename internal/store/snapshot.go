package store

import (
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
)

// Snapshot is all tables at one moment. It keeps their files until Release.
type Snapshot struct {
	store    *Store
	epoch    *epoch
	versions map[tableName]*version
}

// epoch is a time during which no source was replaced.
type epoch struct {
	readers int
	// What happened at its end.
	retired []*segment
	move    *move // may be nil
}

// Snapshot returns the tables with every write that has been acknowledged.
func (s *Store) Snapshot() *Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	return &Snapshot{store: s, epoch: s.pin(), versions: s.currentVersions()}
}

func (s *Store) publishedVersions() map[tableName]*version {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.currentVersions()
}

// currentVersions returns a map that is never changed. The caller holds s.mu.
func (s *Store) currentVersions() map[tableName]*version {
	if s.versions == nil {
		s.versions = make(map[tableName]*version, len(s.tables))
		for name, t := range s.tables {
			if t.published.schema != nil {
				s.versions[name] = t.published
			}
		}
	}
	return s.versions
}

// Table returns the table with this name in any case, or nil.
func (s *Snapshot) Table(namespace, name string) *Table {
	if v := s.versions[nameOf(namespace, name)]; v != nil {
		return v.readable()
	}
	return nil
}

// Tables returns all tables, by namespace and name.
func (s *Snapshot) Tables() []*Table {
	tables := make([]*Table, 0, len(s.versions))
	for _, v := range s.versions {
		tables = append(tables, v.readable())
	}
	slices.SortFunc(tables, func(a, b *Table) int {
		return cmp.Or(cmp.Compare(a.Schema.Namespace, b.Schema.Namespace), cmp.Compare(a.Schema.Name, b.Schema.Name))
	})
	return tables
}

// Views returns the schemas of the views of all kinds, by name.
func (s *Snapshot) Views() (views []*catalog.Table) {
	for _, v := range s.versions {
		if v.schema.View != nil {
			views = append(views, v.schema)
		}
	}
	slices.SortFunc(views, func(a, b *catalog.Table) int { return cmp.Compare(a.Name, b.Name) })
	return views
}

// Release ends the snapshot. A second call does nothing.
func (s *Snapshot) Release() {
	if s.epoch != nil {
		s.store.unpin(s.epoch)
		s.epoch = nil
	}
}

// pin keeps the published segments' files until unpin. The caller holds s.mu.
func (s *Store) pin() *epoch {
	e := s.epochs[len(s.epochs)-1]
	e.readers++
	return e
}

// retire ends the epoch. The caller holds s.mu and a pin, whose release removes the files.
func (s *Store) retire(replaced []*segment, m *move) {
	last := s.epochs[len(s.epochs)-1]
	last.retired, last.move, s.epochs = replaced, m, append(s.epochs, new(epoch))
}

// movesSince returns the rewrites committed since an epoch that is pinned, in order.
func (s *Store) movesSince(e *epoch) (moves []*move) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, later := range s.epochs[slices.Index(s.epochs, e):] {
		if later.move != nil {
			moves = append(moves, later.move)
		}
	}
	return moves
}

func (s *Store) unpin(e *epoch) {
	var unused []*segment
	s.mu.Lock()
	for e.readers--; len(s.epochs) > 1 && s.epochs[0].readers == 0; s.epochs = slices.Delete(s.epochs, 0, 1) {
		unused = append(unused, s.epochs[0].retired...)
	}
	s.mu.Unlock()
	s.removeSegments(unused)
}
