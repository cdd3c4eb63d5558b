package store

import (
	"cmp"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/wal"
)

// SourceID names a head or a segment. IDs rise and are never reused.
type SourceID = uint64

// tableName is a qualified name, folded.
type tableName struct{ namespace, name string }

func nameOf(namespace, name string) tableName { return tableName{namespace, catalog.Fold(name)} }

func (a tableName) compare(b tableName) int {
	return cmp.Or(cmp.Compare(a.namespace, b.namespace), cmp.Compare(a.name, b.name))
}

func nameOfTable(schema *catalog.Table) tableName { return nameOf(schema.Namespace, schema.Name) }

// table is the mutable state behind a name. Its versions have no schema
// while no table has that name.
type table struct {
	name tableName

	mu       sync.Mutex
	tip      *version
	last     *commit // the latest commit, which may be pending
	removed  bool    // from Store.tables
	unsure   bool    // part of Store.doubt, unless that has been cleared since
	excluder *Txn    // the only one that may write, if any

	// Guarded by Store.mu.
	published *version
	failed    error // the tip builds on a commit that failed
}

// version is a state of a table. Once it is the tip it never changes.
type version struct {
	schema   *catalog.Table
	position wal.LSN    // the last record of the last flushed head
	segments []*segment // oldest first
	heads    []headView // oldest first
	deletes  wal.Deletes
	commits  int // counts the writes
	checked  int // counts those that depend on what was stored, as ingest does not

	tableOnce sync.Once
	table     *Table
}

// next returns a copy of v whose heads may be changed in place.
func (v *version) next() *version {
	return &version{
		schema: v.schema, position: v.position, segments: v.segments, heads: slices.Clone(v.heads), deletes: v.deletes,
		commits: v.commits, checked: v.checked,
	}
}

func (v *version) headBytes() (total int64) {
	for _, h := range v.heads {
		total += int64(h.bytes)
	}
	return total
}

func (v *version) headIndex(id SourceID) int {
	return slices.IndexFunc(v.heads, func(h headView) bool { return h.id == id })
}

func (v *version) segmentIndex(id SourceID) int {
	return slices.IndexFunc(v.segments, func(s *segment) bool { return s.id == id })
}

func (v *version) isDeleted(source SourceID, row uint32) bool {
	deleted := v.deletes[source]
	return deleted != nil && deleted.Contains(row)
}

// has reports whether a head or a segment is part of v.
func (v *version) has(id SourceID) bool { return v.headIndex(id) >= 0 || v.segmentIndex(id) >= 0 }

// lockAll locks tables in order, and adds each to locked for the caller to unlock.
// It fails with a gate if a transaction other than by excludes writers from one.
func (s *Store) lockAll(locked *[]*table, names []tableName, by *Txn) error {
	for _, name := range names {
		t, err := s.lock(name)
		if err != nil {
			return err
		}
		if *locked = append(*locked, t); t.excluder != nil && t.excluder != by {
			return gate(t.excluder.ended)
		}
	}
	return nil
}

func (s *Store) unlockAll(locked *[]*table) {
	for _, t := range *locked {
		s.unlock(t)
	}
}

// lock returns the state behind a name, locked, with a tip that is safe to build on.
func (s *Store) lock(name tableName) (*table, error) {
	for {
		s.mu.Lock()
		t := s.tables[name]
		if t == nil {
			none := new(version)
			t = &table{name: name, tip: none, published: none}
			s.tables[name] = t
		}
		s.mu.Unlock()

		t.mu.Lock()
		if t.removed {
			t.mu.Unlock()
			continue
		}
		s.rollBackFailed(t)
		if t.unsure {
			if err := s.clearDoubt(); err != nil {
				t.mu.Unlock()
				return nil, err
			}
			t.unsure = false
		}
		return t, nil
	}
}

func (s *Store) unlock(t *table) {
	if t.tip.schema == nil && !t.unsure {
		s.mu.Lock()
		delete(s.tables, t.name)
		s.mu.Unlock()
		t.removed = true
	}
	t.mu.Unlock()
}

// drain waits until the tip of a locked table is its published version.
func (s *Store) drain(t *table) {
	if t.last != nil {
		<-t.last.done
	}
	s.rollBackFailed(t)
}

func (s *Store) rollBackFailed(t *table) {
	s.mu.Lock()
	failed, published := t.failed, t.published
	t.failed = nil
	s.mu.Unlock()
	if failed != nil {
		t.tip = published
		t.abandonHead()
	}
}

// abandonHead seals the newest head, which may hold rows and series beyond the
// tip's view of it. Nothing else needs undoing after a failed write.
func (t *table) abandonHead() {
	if n := len(t.tip.heads); n > 0 {
		t.tip.heads[n-1].abandon()
	}
}

func (h *head) abandon() {
	h.sealed.Store(true)
	h.index = nil
}

// publish shows a version to readers. The caller holds s.mu.
func (s *Store) publish(t *table, v *version) {
	s.metrics.HeadBytes += v.headBytes() - t.published.headBytes()
	s.headWeight += s.heads.totalWeight(v) - s.heads.totalWeight(t.published)
	t.published, s.versions = v, nil
}
