package store

import (
	"cmp"
	"errors"
	"iter"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
	"github.com/ingestd/ingestd/segments/codec"
)

// Rewrite replaces a head, or some segments, by one segment of their live
// rows, while writes go on. Append the rows in sort-key order, then Commit.
// Close it in any case.
type Rewrite struct {
	Schema  *catalog.Table
	Sources []Source

	store  *Store
	epoch  *epoch
	id     SourceID
	writer *segments.Writer // nil before the first row, and once finished
}

// Source is a head or a segment, as it was when a Rewrite began.
type Source struct {
	// Parts are a segment's stripes, or a head as one part of one group.
	Parts []Part

	id      SourceID
	deleted *roaring.Bitmap
}

// Run is consecutive rows of a source, counted across its parts.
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
	v := t.tip
	r := &Rewrite{Schema: v.schema, store: s, id: s.lastID.Add(1)}
	for _, id := range sources {
		source := Source{id: id, deleted: v.deletes[id]}
		switch at := v.segmentIndex(id); {
		case at >= 0:
			source.Parts = v.appendStripeParts(nil, v.segments[at])
		case v.headIndex(id) == 0 && len(sources) == 1:
			h := v.heads[0]
			if h.sealed.Store(true); h.rows > 0 {
				source.Parts = []Part{v.headPart(h, h.rows)}
			}
		default:
			return nil, ErrGone
		}
		r.Sources = append(r.Sources, source)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	r.epoch = s.pin()
	return r, nil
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
		if r.writer, err = segments.Create(r.store.fs, r.store.segmentPath(r.id), layout); err != nil {
			return segmentFailure(err)
		}
	}
	return segmentFailure(r.writer.Append(rows))
}

func segmentFailure(err error) error {
	if err == nil {
		return nil
	}
	return fault.DiskFailure.Errorf("cannot write a segment: %w", err)
}

func layoutOf(schema *catalog.Table) (segments.Layout, error) {
	compression, err := codec.ParseCompression(cmp.Or(schema.Options.Compression, "zstd"), schema.Options.CompressionLevel)
	layout := segments.Layout{
		SortKey: schema.SortKey, SeriesColumns: len(schema.SeriesColumns()), TimeColumn: schema.TimeColumn,
		StripeRows: schema.Options.StripeRows, GroupRows: schema.Options.ChunkGroupRows, Compression: compression,
	}
	for _, c := range schema.Columns {
		layout.Columns = append(layout.Columns, segments.Column{ID: c.ID, Type: c.Type})
	}
	return layout, err
}

// Commit swaps the sources for the new segment. origins tells where its rows
// came from, in order, so that deletes made meanwhile carry over.
func (r *Rewrite) Commit(origins iter.Seq[Run]) error {
	s := r.store
	added, err := r.finish()
	if err != nil {
		return segmentFailure(err)
	}
	t, err := s.lockDrained(r.Schema)
	if err != nil {
		s.removeSegments(added)
		return err
	}
	v, err := r.swap(t.tip, added, origins)
	if err != nil {
		s.removeSegments(added)
	} else {
		err = s.install(t, v)
	}
	s.unlock(t)
	if err == nil {
		s.trimLog()
	}
	return err
}

// finish returns the new segment, durable and open, or none if no row was appended.
func (r *Rewrite) finish() ([]*segment, error) {
	if r.writer == nil {
		return nil, nil
	}
	if err := r.writer.Finish(); err != nil {
		return nil, err
	}
	r.writer = nil
	s := r.store
	seg, err := s.openSegment(r.id)
	if err != nil {
		return nil, errors.Join(err, s.fs.Remove(s.segmentPath(r.id)))
	}
	if err := s.fs.SyncDir(s.segmentDir()); err != nil {
		s.removeSegments([]*segment{seg})
		return nil, err
	}
	return []*segment{seg}, nil
}

// swap returns tip with the added segment in the place of the sources.
func (r *Rewrite) swap(tip *version, added []*segment, origins iter.Seq[Run]) (*version, error) {
	v := tip.next()
	v.ownDeletes()
	v.segments = slices.Clone(v.segments)
	place := len(v.segments)
	for _, source := range r.Sources {
		switch at := v.segmentIndex(source.id); {
		case at >= 0:
			v.segments, place = slices.Delete(v.segments, at, at+1), min(place, at)
		case v.headIndex(source.id) == 0:
			r.store.mu.Lock()
			v.position = v.heads[0].lastLSN
			r.store.mu.Unlock()
			v.heads = slices.Delete(v.heads, 0, 1)
		default:
			return nil, ErrGone
		}
		delete(v.deletes, source.id)
	}
	v.segments = slices.Insert(v.segments, place, added...)
	if deleted := r.remapDeletes(tip, origins); !deleted.IsEmpty() {
		v.deletes[r.id] = deleted
	}
	return v, nil
}

// remapDeletes returns the rows of the new segment that tip has deleted from the sources.
func (r *Rewrite) remapDeletes(tip *version, origins iter.Seq[Run]) *roaring.Bitmap {
	remapped := roaring.New()
	if !slices.ContainsFunc(r.Sources, func(s Source) bool { return s.deleted != tip.deletes[s.id] }) {
		return remapped
	}
	var next uint32
	for run := range origins {
		deleted := tip.deletes[r.Sources[run.Source].id]
		if deleted != nil && deleted.IntersectsWithInterval(uint64(run.Row), uint64(run.Row+run.Len)) {
			for i := range run.Len {
				if deleted.Contains(run.Row + i) {
					remapped.Add(next + i)
				}
			}
		}
		next += run.Len
	}
	remapped.RunOptimize()
	return remapped
}

// Close removes an unfinished segment, and lets go of the sources.
func (r *Rewrite) Close() error {
	r.store.unpin(r.epoch)
	if r.writer != nil {
		return r.writer.Abort()
	}
	return nil
}
