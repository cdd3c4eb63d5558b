package store

import (
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
)

// prefetch makes the reads of tiered segments that a write is about to make
// under its table's lock, which then finds them in memory. So the write that
// needs a slow or absent object store waits or fails alone.
func (s *Store) prefetch(w Write) error {
	if w.Rows.Len == 0 || w.Base == nil || !s.hasTiered.Load() {
		return nil
	}
	if !w.Schema.MergeSeries && !slices.ContainsFunc(w.Schema.Indexes, func(i catalog.Index) bool { return i.Unique }) {
		return nil
	}
	s.mu.Lock()
	t := s.tables[nameOfTable(w.Schema)]
	if t == nil || t.published.schema != w.Base {
		s.mu.Unlock()
		return nil // the commit finds out
	}
	published, pinned := t.published, s.pin()
	s.mu.Unlock()
	defer s.unpin(pinned)

	tiered := &version{schema: w.Schema, deletes: published.deletes}
	if w.Schema.MergeSeries {
		return tiered.prefetchSeries(published.segments, w.Rows)
	}
	for _, seg := range published.segments {
		if seg.file.tiered() != nil {
			tiered.segments = append(tiered.segments, seg)
		}
	}
	for _, key := range w.Schema.UniqueKeys() {
		columns := w.Schema.ColumnsOf(key)
		if len(tiered.segments) > 0 {
			if err := newKeySearch(columns, w.Rows.vectorsOf(columns), false).in(tiered); err != nil {
				return err
			}
		}
	}
	return nil
}

// prefetchSeries adds to v the tiered segments that the rows overlap, and reads there the rows that they replace.
func (v *version) prefetchSeries(segments []*segment, rows Rows) error {
	times := rows.vector(v.schema.TimeColumn)
	search, within := duplicateSearch{version: v, series: rows.Series, times: times.Ints[:rows.Len]}, spanOf(times)
	for _, seg := range segments {
		if seg.times.overlaps(within) && seg.file.tiered() != nil {
			v.segments = append(v.segments, seg)
			if err := search.inSegment(seg); err != nil {
				return err
			}
		}
	}
	if v.schema.Overwrite || len(search.found) == 0 {
		return nil
	}
	for _, column := range v.schema.Columns {
		if slices.Contains(v.schema.SortKey, column.ID) {
			continue
		}
		own, reader := rows.vector(column.ID), rowReader{version: v, column: column}
		for _, r := range search.found {
			if own != nil && !own.IsNull(r.row) {
				continue
			}
			if _, _, err := reader.read(r.older); err != nil {
				return err
			}
		}
	}
	return nil
}
