package store

import (
	"cmp"
	"errors"
	"iter"
	"maps"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
	"github.com/ingestd/ingestd/segments/codec"
	"github.com/ingestd/ingestd/wal"
)

// Rewrite replaces a head, or some segments, by new segments of their live
// rows, while writes go on. Append each new segment's rows in sort-key order,
// Cut between segments, and Commit. Close it in any case.
type Rewrite struct {
	Schema *catalog.Table
	// Sources are the stripes of each segment, or a head as one part of one group.
	Sources [][]Part
	// Written counts the rows that have been appended.
	Written int
	// Deferred makes Commit only finish the segments, so that one Store.Install serves many tables.
	Deferred bool
	Expiry

	store   *Store
	ids     []SourceID
	deletes wal.Deletes       // as Sources show them
	epoch   *epoch            // nil in a transaction, which has its own
	commit  func(*move) error // in a transaction
	move    *move

	writer   *segments.Writer // of the segment in progress, if any
	writerID SourceID
	added    []*segment // finished, and not yet in another's charge
}

// Run is consecutive rows of a source, counted across its parts. It does not cross a Cut.
type Run struct {
	Source   int // in Rewrite.Sources
	Row, Len uint32
}

// Rewrite begins to rewrite a table's oldest head, which it seals, or some of its segments.
func (s *Store) Rewrite(schema *catalog.Table, sources []SourceID) (*Rewrite, error) {
	t, err := s.lockDrained(schema)
	if err != nil {
		return nil, err
	}
	defer s.unlock(t)
	for _, id := range sources {
		if t.tip.segmentIndex(id) < 0 && (t.tip.headIndex(id) != 0 || len(sources) > 1) {
			return nil, ErrGone
		}
	}
	r := s.newRewrite(t.tip, sources)
	r.Expiry = expiryOf(r.Schema, s.publishedVersions())
	s.mu.Lock()
	defer s.mu.Unlock()
	r.epoch = s.pin()
	return r, nil
}

func (s *Store) newRewrite(v *version, sources []SourceID) *Rewrite {
	r := &Rewrite{Schema: v.schema, Sources: make([][]Part, len(sources)), store: s, ids: sources, deletes: v.deletes}
	for i, id := range sources {
		if at := v.segmentIndex(id); at >= 0 {
			r.Sources[i] = v.appendStripeParts(nil, v.segments[at])
			continue
		}
		h := v.heads[v.headIndex(id)]
		if h.sealed.Store(true); h.rows > 0 {
			r.Sources[i] = []Part{v.headPart(h, h.rows)}
		}
	}
	return r
}

// Append writes rows, which have a vector for each column of the schema.
func (r *Rewrite) Append(rows vec.Batch) error {
	if rows.Len == 0 {
		return nil
	}
	if r.writer == nil {
		layout, err := layoutOf(r.Schema)
		if err != nil {
			return err
		}
		r.writerID = r.store.lastID.Add(1)
		if r.writer, err = segments.Create(r.store.fs, r.store.segmentPath(r.writerID), layout); err != nil {
			return r.store.segmentFailure(err)
		}
		r.writer.Limit(r.store.memory.writer)
	}
	r.Written += rows.Len
	return r.store.segmentFailure(r.writer.Append(rows))
}

func (s *Store) segmentFailure(err error) error { return s.rewriteFailure("a segment", err) }

func layoutOf(schema *catalog.Table) (segments.Layout, error) {
	options := schema.Storage()
	compression, err := codec.ParseCompression(cmp.Or(options.Compression, "zstd"), options.CompressionLevel)
	layout := segments.Layout{
		SortKey: schema.SortKey, SeriesColumns: len(schema.SeriesColumns()), TimeColumn: schema.TimeColumn,
		StripeRows: options.StripeRows, GroupRows: options.ChunkGroupRows, Compression: compression,
	}
	layout.Ordered, layout.Hashed = indexedColumns(schema)
	for _, c := range schema.Columns {
		layout.Columns = append(layout.Columns, segments.Column{ID: c.ID, Type: c.Type})
	}
	return layout, err
}

// Cut ends the segment in progress, if there is one.
func (r *Rewrite) Cut() error {
	if r.writer == nil {
		return nil
	}
	if err := r.writer.Finish(); err != nil {
		return r.store.segmentFailure(err)
	}
	seg, err := r.store.openSegment(r.writerID)
	if err != nil {
		return r.store.segmentFailure(err)
	}
	r.writer, r.added = nil, append(r.added, seg)
	return nil
}

// Commit swaps the sources for the new segments. origins tells where their rows
// came from, in order, so that deletes carry over. It is kept while older snapshots live.
func (r *Rewrite) Commit(origins iter.Seq[Run]) error {
	if err := r.Cut(); err != nil {
		return err
	}
	switch r.move = (&move{r.ids, r.added, origins}); {
	case r.Deferred:
		return nil
	case r.commit == nil:
		return r.store.Install(r)
	}
	if err := r.store.syncAdded(r); err != nil {
		return err
	}
	return r.commit(r.move)
}

func (s *Store) syncAdded(rewrites ...*Rewrite) error {
	if !slices.ContainsFunc(rewrites, func(r *Rewrite) bool { return len(r.added) > 0 }) {
		return nil
	}
	return s.segmentFailure(s.fs.SyncDir(s.segmentDir()))
}

// Install completes the Commit of deferred rewrites, each of another table, in
// one catalog transaction. It leaves out those whose sources are gone, and is ErrGone if all are.
func (s *Store) Install(rewrites ...*Rewrite) error {
	err := s.syncAdded(rewrites...)
	if err == nil {
		err = s.swapAll(slices.SortedFunc(slices.Values(rewrites), func(a, b *Rewrite) int {
			return nameOfTable(a.Schema).compare(nameOfTable(b.Schema))
		}))
	}
	if err == nil {
		s.trimLog()
	}
	return err
}

func (s *Store) swapAll(rewrites []*Rewrite) error {
	var locked []*table
	defer s.unlockAll(&locked)
	current := map[*table]*Rewrite{}
	for _, r := range rewrites {
		t, err := s.lockDrained(r.Schema)
		if errors.Is(err, ErrGone) {
			continue
		}
		if err != nil {
			return err
		}
		if locked = append(locked, t); !slices.ContainsFunc(r.ids, func(id SourceID) bool { return !t.tip.has(id) }) {
			current[t] = r
		}
	}
	if len(current) == 0 {
		return ErrGone
	}
	next, moves := map[*table]*version{}, []*move{}
	for t, r := range current {
		v := r.swap(t.tip, r.move)
		if next[t], moves = v, append(moves, r.move); len(v.heads) < len(t.tip.heads) {
			s.mu.Lock()
			v.position = t.tip.heads[0].lastLSN
			s.mu.Unlock()
		}
	}
	return s.install(next, moves...)
}

// swap returns tip with the added segments in the place of the sources, and in charge of them.
func (r *Rewrite) swap(tip *version, m *move) *version {
	v := tip.next()
	v.segments, v.deletes = slices.Clone(v.segments), maps.Clone(v.deletes)
	place, changed := len(v.segments), false
	for _, id := range r.ids {
		if at := v.segmentIndex(id); at >= 0 {
			v.segments, place = slices.Delete(v.segments, at, at+1), min(place, at)
		} else {
			at = v.headIndex(id)
			v.heads = slices.Delete(v.heads, at, at+1)
		}
		delete(v.deletes, id)
		changed = changed || tip.deletes[id] != r.deletes[id]
	}
	v.segments, r.added = slices.Insert(v.segments, place, r.added...), nil
	if changed {
		v.deletes = m.forward(tip.deletes)
	}
	return v
}

// Close removes the segments that were not committed, and lets go of the sources.
func (r *Rewrite) Close() (err error) {
	if r.writer != nil {
		err = r.writer.Abort()
	}
	r.store.removeSegments(r.added)
	if r.epoch != nil {
		r.store.unpin(r.epoch)
	}
	return err
}
