package store

import (
	"maps"
	"slices"
	"sync"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/wal"
)

// SourceID names a head or a segment. IDs rise and are never reused.
type SourceID = uint64

// tableName is a qualified name, folded.
type tableName struct{ namespace, name string }

func nameOf(namespace, name string) tableName { return tableName{namespace, catalog.Fold(name)} }

// table is the mutable state behind a name. Its versions have no schema
// while no table has that name.
type table struct {
	name tableName

	mu      sync.Mutex
	tip     *version
	last    *commit // the latest commit, which may be pending
	removed bool    // from Store.tables
	// After a failed save the catalog may hold either state. The table takes
	// no write until a save succeeds, and keeps the files of both.
	unsure bool
	spare  []*segment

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
	deletes  map[SourceID]*roaring.Bitmap

	tableOnce sync.Once
	table     *Table
}

// next returns a copy of v whose heads may be changed in place.
func (v *version) next() *version {
	return &version{schema: v.schema, position: v.position, segments: v.segments, heads: slices.Clone(v.heads), deletes: v.deletes}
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

// delete marks rows, in copies of the bitmaps that older versions share.
func (v *version) delete(deletes []wal.Delete) {
	if len(deletes) == 0 {
		return
	}
	v.ownDeletes()
	for _, d := range deletes {
		bitmap := roaring.BitmapOf(d.Rows...)
		if old := v.deletes[d.Source]; old != nil {
			bitmap.Or(old)
		}
		v.deletes[d.Source] = bitmap
	}
}

func (v *version) ownDeletes() {
	shared := v.deletes
	v.deletes = make(map[SourceID]*roaring.Bitmap, len(shared)+1)
	maps.Copy(v.deletes, shared)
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
			if err := s.reassure(t); err != nil {
				t.mu.Unlock()
				return nil, err
			}
		}
		return t, nil
	}
}

func (s *Store) unlock(t *table) {
	if t.tip.schema == nil {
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
		h := t.tip.heads[n-1].head
		h.sealed.Store(true)
		h.index = nil
	}
}

// publish shows a version to readers. The caller holds s.mu.
func (s *Store) publish(t *table, v *version) {
	s.metrics.HeadBytes += v.headBytes() - t.published.headBytes()
	t.published, s.versions = v, nil
}
