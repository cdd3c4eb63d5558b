package store

import (
	"cmp"
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/wal"
)

// replacement says that a row of a write takes the place of an older row,
// which may be an earlier row of the same write.
type replacement struct {
	row   int
	older RowID
}

// settleDuplicates numbers the series of a change to v's newest head, and adds
// the rows' keys to that head. Where a row repeats a key, the change deletes
// the older row, and the new row inherits its values in place of NULLs.
func (v *version) settleDuplicates(c *wal.Change, w Write) error {
	series := w.Rows.Series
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
	if err := search.inOlderSources(w.tiered); err != nil || len(search.found) == 0 {
		return err
	}
	if w.Strict {
		return fault.UniqueViolation.Errorf("row %d repeats a series and time of table %q", search.found[0].row+1, v.schema.Name)
	}
	slices.SortFunc(search.found, func(a, b replacement) int { return cmp.Compare(a.older, b.older) })
	replaced := wal.Deletes{}
	for _, r := range search.found {
		replaced.Add(r.older.source(), r.older.row())
	}
	if c.Deletes = c.Deletes.With(replaced); v.schema.Overwrite {
		return nil
	}
	return v.inherit(&c.Rows, search.found)
}

type duplicateSearch struct {
	*version
	series []*Series
	times  []int64

	ctx context.Context // may be nil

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
	d.settled[row], d.found = true, append(d.found, replacement{row, rowID(source, older)})
}

func (d *duplicateSearch) isSettled(row int) bool { return d.settled != nil && d.settled[row] }

// candidates yields the unsettled rows whose times lie in a span.
func (d *duplicateSearch) candidates(within span) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		for row, t := range d.times {
			if within.contains(t) && !d.isSettled(row) && !yield(row) {
				return
			}
		}
	}
}

func (d *duplicateSearch) inOlderSources(tiered tieredMatches) error {
	times := spanOf(&vec.Vector{Len: len(d.times), Ints: d.times})
	for i := range len(d.heads) - 1 {
		h := &d.heads[i]
		if !h.times.overlaps(times) {
			continue
		}
		if h.private != d.heads[len(d.heads)-1].private {
			// A transaction does not hold the lock that guards a shared head's index.
			if err := d.inSharedHead(*h); err != nil {
				return err
			}
			continue
		}
		find := h.keys().finder(times)
		for row := range d.candidates(h.times) {
			if older, found := find(d.series[row], d.times[row]); found {
				d.report(row, h.id, older)
			}
		}
	}
	for _, r := range tiered.bySeries {
		if !d.isSettled(r.row) && d.has(r.older.source()) {
			d.report(r.row, r.older.source(), r.older.row())
		}
	}
	for _, seg := range tiered.unsearched(d.segments) {
		if seg.times.overlaps(times) {
			if err := d.inSegment(seg); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *duplicateSearch) inSharedHead(h headView) error {
	own := d.headPart(d.heads[len(d.heads)-1], vec.BatchRows)
	first := own.view.rows
	own.view.rows += len(d.times)
	own.groupRows = own.view.rows
	key := d.schema.ColumnsOf(d.schema.SortKey)
	values := make([]*vec.Vector, len(key))
	for i, column := range key {
		var all vec.Vector
		if err := own.Read(nil, column, 0, &all); err != nil {
			return err
		}
		part := all.Slice(first, all.Len)
		values[i] = &part
	}
	search := newKeySearch(key, values, true)
	if err := search.inHead(d.headPart(h, vec.BatchRows)); err != nil {
		return err
	}
	for row, older := range search.found {
		if older != NoRow && !d.isSettled(row) {
			d.report(row, older.source(), older.row())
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
		if r.older.source() == h.id && int(r.older.row()) >= h.rows {
			fromOwn[r.row] = int(r.older.row()) - h.rows
			continue
		}
		flat, i, err := reader.read(r.older)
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
