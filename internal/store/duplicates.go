package store

import (
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
	"github.com/ingestd/ingestd/wal"
)

// replacement says that a row of a write takes the place of an older row,
// which may be an earlier row of the same write.
type replacement struct {
	row    int
	source SourceID
	older  uint32
}

// settleDuplicates numbers the series of a change to v's newest head, and adds
// the rows' keys to that head. Where a row repeats a key, the change deletes
// the older row, and the new row inherits its values in place of NULLs.
func (v *version) settleDuplicates(c *wal.Change, series []*Series) error {
	h := &v.heads[len(v.heads)-1]
	index := h.keys()
	c.Rows.Series = make([]uint32, len(series))
	for row, s := range series {
		if s.head != h.id {
			number, known := index.numbers[s.key]
			if !known {
				number, c.NewSeries = index.define(s.key), append(c.NewSeries, s.key)
			}
			s.head, s.number = h.id, number
		}
		c.Rows.Series[row] = s.number
	}
	h.defineSeries(c.NewSeries)
	h.addKeys(c.Rows)
	index.follow(h.head, h.rows+c.Rows.Len)

	search := duplicateSearch{version: v, series: series, times: index.times[h.rows:]}
	index.admit(h.rows, func(row int, older uint32) { search.report(row-h.rows, h.id, older) })
	if err := search.inOlderSources(); err != nil || len(search.found) == 0 {
		return err
	}
	slices.SortFunc(search.found, func(a, b replacement) int {
		return cmp.Or(cmp.Compare(a.source, b.source), cmp.Compare(a.older, b.older))
	})
	for _, r := range search.found {
		if n := len(c.Deletes); n == 0 || c.Deletes[n-1].Source != r.source {
			c.Deletes = append(c.Deletes, wal.Delete{Source: r.source})
		}
		last := &c.Deletes[len(c.Deletes)-1]
		last.Rows = append(last.Rows, r.older)
	}
	return v.inherit(&c.Rows, search.found)
}

type duplicateSearch struct {
	*version
	series []*Series
	times  []int64

	found   []replacement
	settled []bool // by row; nil until one is
}

func (d *duplicateSearch) report(row int, source SourceID, older uint32) {
	if d.isDeleted(source, older) {
		return
	}
	if d.settled == nil {
		d.settled = make([]bool, len(d.times))
	}
	d.settled[row], d.found = true, append(d.found, replacement{row, source, older})
}

// candidates yields the unsettled rows whose times lie in a span.
func (d *duplicateSearch) candidates(within span) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		for row, t := range d.times {
			if within.contains(t) && (d.settled == nil || !d.settled[row]) && !yield(row) {
				return
			}
		}
	}
}

func (d *duplicateSearch) inOlderSources() error {
	times := spanOf(&vec.Vector{Len: len(d.times), Ints: d.times})
	for i := range len(d.heads) - 1 {
		h := &d.heads[i]
		if !h.times.overlaps(times) {
			continue
		}
		for row := range d.candidates(h.times) {
			if older, found := h.keys().find(d.series[row], d.times[row]); found {
				d.report(row, h.id, older)
			}
		}
	}
	for _, seg := range d.segments {
		if seg.times.overlaps(times) {
			if err := d.inSegment(seg); err != nil {
				return err
			}
		}
	}
	return nil
}

// inherit fills the NULLs of replacing rows. found is sorted by older row.
func (v *version) inherit(rows *wal.Rows, found []replacement) error {
	tags := v.schema.SeriesColumns()
	for _, column := range v.schema.Columns {
		at := slices.Index(rows.Columns, column.ID)
		own := new(vec.Vector)
		switch {
		case at >= 0 && len(rows.Vectors[at].Nulls) == 0, slices.Contains(tags, column.ID):
			continue
		case at >= 0:
			own = rows.Vectors[at]
		default:
			own.SetNull(column.Type, rows.Len)
		}
		filled, err := v.fill(column, own, found)
		switch {
		case err != nil:
			return err
		case filled == nil:
		case at >= 0:
			rows.Vectors[at] = filled
		default:
			rows.Columns, rows.Vectors = append(rows.Columns, column.ID), append(rows.Vectors, filled)
		}
	}
	return nil
}

// fill returns own with its inherited values, or nil if it inherits none.
func (v *version) fill(column catalog.Column, own *vec.Vector, found []replacement) (*vec.Vector, error) {
	h := &v.heads[len(v.heads)-1]
	values := vec.New(column.Type) // stored values, and then own's
	fromStored, fromOwn := map[int]uint32{}, map[int]int{}
	reader := rowReader{version: v, column: column}
	for _, r := range found {
		if flat, i := own.At(r.row); !flat.IsNull(i) {
			continue
		}
		if r.source == h.id && int(r.older) >= h.rows {
			fromOwn[r.row] = int(r.older) - h.rows
			continue
		}
		flat, i, err := reader.read(r.source, int(r.older))
		if err != nil {
			return nil, err
		}
		if !flat.IsNull(i) {
			fromStored[r.row] = uint32(values.Len)
			values.AppendRow(flat, i)
		}
		if len(values.Bytes) > wal.MaxRecordBytes {
			return nil, errTooLarge
		}
	}
	if len(fromStored) == 0 && (len(fromOwn) == 0 || own.IsConstant()) {
		return nil, nil
	}
	picks, bytes := make([]uint32, own.Len), 0
	first := values.Len
	values.AppendRange(own, 0, own.Len)
	for row := range picks {
		if stored, ok := fromStored[row]; ok {
			picks[row] = stored
		} else if earlier, ok := fromOwn[row]; ok {
			picks[row] = picks[earlier]
		} else {
			picks[row] = uint32(first + row)
		}
		if len(values.Bytes) > 0 {
			bytes += len(values.BytesAt(int(picks[row])))
		}
	}
	if bytes > wal.MaxRecordBytes {
		return nil, errTooLarge
	}
	filled := vec.New(column.Type)
	filled.AppendRows(values, picks)
	return filled, nil
}

// rowReader reads single values of a column, and is quick when they come in order.
type rowReader struct {
	*version
	column catalog.Column

	scanner segments.Scanner
	chunk   vec.Vector
	source  SourceID
	lo, hi  int // the rows of source that chunk holds
}

func (r *rowReader) read(source SourceID, row int) (*vec.Vector, int, error) {
	if source != r.source || row < r.lo || row >= r.hi {
		var part Part
		var first, group int
		if i := r.headIndex(source); i >= 0 {
			part, group = r.headPart(r.heads[i], vec.BatchRows), row/vec.BatchRows
		} else {
			seg := r.segments[r.segmentIndex(source)]
			stripe := seg.stripeOf(row)
			first = stripe.FirstRow()
			part, group = &stripePart{segment: seg, Stripe: stripe}, stripe.GroupOf(row-first)
		}
		if err := part.Read(&r.scanner, r.column, group, &r.chunk); err != nil {
			return nil, 0, err
		}
		lo, hi := part.GroupRows(group)
		r.source, r.lo, r.hi = source, first+lo, first+hi
	}
	flat, i := r.chunk.At(row - r.lo)
	return flat, i, nil
}
