package store

import (
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
)

// tieredMatches are the rows of tiered segments that had a write's keys before
// it took its table's lock. A segment only loses rows, so it has no others later.
type tieredMatches struct {
	searched []*segment
	byIndex  map[int][]replacement // by position among the schema's indexes
	bySeries []replacement
}

func (m tieredMatches) unsearched(all []*segment) []*segment {
	if len(m.searched) == 0 {
		return all
	}
	return without(all, m.searched)
}

// mayNeedLake reports whether a write has keys that a tiered segment could hold.
func (s *Store) mayNeedLake(w Write) bool {
	return w.Rows.Len > 0 && w.Base != nil && s.hasTiered.Load() &&
		(w.Schema.MergeSeries || slices.ContainsFunc(w.Schema.Indexes, func(i catalog.Index) bool { return i.Unique }))
}

// prefetch searches the tiered segments for a write's keys, without its table's
// lock. So the write that needs a slow or absent object store waits or fails alone.
func (s *Store) prefetch(ctx context.Context, w Write) (tieredMatches, error) {
	if !s.mayNeedLake(w) {
		return tieredMatches{}, nil
	}
	s.mu.Lock()
	t := s.tables[nameOfTable(w.Schema)]
	if t == nil || t.published.schema != w.Base {
		s.mu.Unlock()
		return tieredMatches{}, nil // the commit finds out
	}
	published, pinned := t.published, s.pin()
	s.mu.Unlock()
	defer s.unpin(pinned)
	return published.searchTiered(ctx, w)
}

func (v *version) searchTiered(ctx context.Context, w Write) (m tieredMatches, err error) {
	var within span
	if w.Schema.MergeSeries {
		within = spanOf(w.Rows.vector(w.Schema.TimeColumn))
	}
	for _, seg := range v.segments {
		if (!w.Schema.MergeSeries || seg.times.overlaps(within)) && seg.file.tiered() != nil {
			m.searched = append(m.searched, seg)
		}
	}
	tiered := &version{schema: w.Schema, deletes: v.deletes, segments: m.searched}
	if w.txn != nil && w.txn.base[w.Schema.ID] != nil {
		// It has deleted the rows of its snapshot that have its keys.
		tiered.segments = without(tiered.segments, w.txn.base[w.Schema.ID].segments)
	}
	switch {
	case len(tiered.segments) == 0:
	case w.Schema.MergeSeries:
		m.bySeries, err = tiered.prefetchSeries(ctx, w.Rows)
	default:
		m.byIndex, err = tiered.prefetchKeys(ctx, w.Rows)
	}
	return m, err
}

func (v *version) prefetchKeys(ctx context.Context, rows Rows) (map[int][]replacement, error) {
	byIndex := map[int][]replacement{}
	for i, index := range v.schema.Indexes {
		if !index.Unique {
			continue
		}
		columns := v.schema.ColumnsOf(index.Columns)
		search := newKeySearch(columns, rows.vectorsOf(columns), false)
		search.scanner.Context = ctx
		if err := search.in(v); err != nil {
			return nil, err
		}
		for row, older := range search.found {
			if older != NoRow {
				byIndex[i] = append(byIndex[i], replacement{row, older})
			}
		}
	}
	return byIndex, nil
}

// prefetchSeries also reads the values that the rows inherit, which the commit then finds in memory.
func (v *version) prefetchSeries(ctx context.Context, rows Rows) ([]replacement, error) {
	search := duplicateSearch{version: v, series: rows.Series, times: rows.vector(v.schema.TimeColumn).Ints[:rows.Len], ctx: ctx}
	for _, seg := range v.segments {
		if err := search.inSegment(seg); err != nil {
			return nil, err
		}
	}
	if v.schema.Overwrite || len(search.found) == 0 {
		return search.found, nil
	}
	for _, column := range v.schema.Columns {
		if slices.Contains(v.schema.SortKey, column.ID) {
			continue
		}
		own, reader := rows.vector(column.ID), rowReader{version: v, column: column}
		reader.scanner.Context = ctx
		for _, r := range search.found {
			if own != nil && !own.IsNull(r.row) {
				continue
			}
			if _, _, err := reader.read(r.older); err != nil {
				return nil, err
			}
		}
	}
	return search.found, nil
}
