package store

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// headPart shows a head in groups that are slices of its columns.
type headPart struct {
	view      headView
	groupRows int
	deleted   *roaring.Bitmap // may be nil
	// entries are the tags of the view's series, as dictionaries. Guarded by head.mu.
	entries map[catalog.ColumnID]*vec.Vector
}

func (v *version) headPart(h headView, groupRows int) *headPart {
	return &headPart{view: h, groupRows: groupRows, deleted: v.deletes[h.id]}
}

func (p *headPart) Rows() int                             { return p.view.rows }
func (p *headPart) FirstID() RowID                        { return rowID(p.view.id, 0) }
func (p *headPart) Groups() int                           { return (p.view.rows + p.groupRows - 1) / p.groupRows }
func (p *headPart) SortKey() []catalog.ColumnID           { return nil }
func (p *headPart) Series() (*segments.SeriesList, error) { return nil, nil }

func (p *headPart) GroupRows(group int) (lo, hi int) {
	return group * p.groupRows, min((group+1)*p.groupRows, p.view.rows)
}

func (p *headPart) TimeRange() (lo, hi int64, ok bool) {
	return p.view.times.lo, p.view.times.hi, p.view.times != noTimes
}

func (p *headPart) Deleted(group int) int {
	lo, hi := p.GroupRows(group)
	return countDeleted(p.deleted, lo, hi)
}

func (p *headPart) AppendLive(dst []uint32, group int) []uint32 {
	lo, hi := p.GroupRows(group)
	return appendLive(dst, p.deleted, lo, hi)
}

func (p *headPart) Read(_ *segments.Scanner, column catalog.Column, group int, dst *vec.Vector) error {
	switch values, ok := p.slice(column, group); {
	case !ok:
		return readAbsent(p, column, group, dst)
	case values.Type != column.Type:
		widen(dst, &values)
	default:
		*dst = values
	}
	return nil
}

// slice returns a group of a column in its stored type, if the head has the column.
func (p *headPart) slice(column catalog.Column, group int) (vec.Vector, bool) {
	lo, hi := p.GroupRows(group)
	h := p.view.head
	h.mu.Lock()
	defer h.mu.Unlock()
	if values, ok := h.columns[column.ID]; ok && values.since < p.view.rows {
		return values.Slice(lo, hi), true
	}
	tag, ok := h.tags[column.ID]
	if !ok || tag.since >= p.view.series {
		return vec.Vector{}, false
	}
	if p.entries[column.ID] == nil {
		if p.entries == nil {
			p.entries = map[catalog.ColumnID]*vec.Vector{}
		}
		entries := tag.Slice(0, p.view.series)
		entries.Type, entries.ID = column.Type, vec.NewID()
		p.entries[column.ID] = &entries
	}
	dict := vec.Vector{Type: column.Type, Form: vec.Dict, Index: h.seriesOf, Entries: p.entries[column.ID]}
	return dict.Slice(lo, hi), true
}

// Stats are computed when first asked for, and kept for the groups that are
// full. Strings have none, as comparing them would cost more than it saves.
func (p *headPart) Stats(column catalog.Column) (*vec.Stats, error) {
	if column.Type.Layout() == vec.LayoutBytes || p.groupRows != vec.BatchRows {
		return nil, nil
	}
	last, ok := p.slice(column, p.Groups()-1)
	if !ok {
		return absentStats(p, column)
	}
	stats := p.statsOfFullGroups(column, p.Groups()-1)
	if segments.AppendStats(stats, &last); last.Type != column.Type {
		return widenStats(stats), nil
	}
	return stats, nil
}

// statsOfFullGroups returns a copy of the statistics of the first groups.
func (p *headPart) statsOfFullGroups(column catalog.Column, groups int) *vec.Stats {
	if groups == 0 {
		return new(vec.Stats)
	}
	h := p.view.head
	h.statsMu.Lock()
	defer h.statsMu.Unlock()
	if h.stats[column.ID] == nil {
		if h.stats == nil {
			h.stats = map[catalog.ColumnID]*vec.Stats{}
		}
		h.stats[column.ID] = new(vec.Stats)
	}
	kept := h.stats[column.ID]
	for group := len(kept.Nulls); group < groups; group++ {
		values, _ := p.slice(column, group)
		segments.AppendStats(kept, &values)
	}
	lows, highs := kept.Min.Slice(0, groups), kept.Max.Slice(0, groups)
	return &vec.Stats{
		Nulls: slices.Clone(kept.Nulls[:groups]), Min: lows.Clone(), Max: highs.Clone(),
		IntSums:   slices.Clone(kept.IntSums[:min(groups, len(kept.IntSums))]),
		FloatSums: slices.Clone(kept.FloatSums[:min(groups, len(kept.FloatSums))]),
	}
}
