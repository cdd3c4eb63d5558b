package store

import (
	"slices"
	"sync"
	"time"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/segments"
)

// readable returns the version as readers see it.
func (v *version) readable() *Table {
	v.tableOnce.Do(func() {
		v.table = &Table{Schema: v.schema, version: v}
		for _, seg := range v.segments {
			v.table.Parts = v.appendStripeParts(v.table.Parts, seg)
		}
		for _, h := range v.heads {
			if h.rows > 0 {
				v.table.Parts = append(v.table.Parts, v.headPart(h, vec.BatchRows))
			}
		}
	})
	return v.table
}

// MemoryTable returns a table of these rows, which have a vector for each column.
func MemoryTable(schema *catalog.Table, rows vec.Batch) *Table {
	h := newHead(0, 0)
	for i, column := range rows.Columns {
		h.addColumn(schema.Columns[i].ID, column)
	}
	h.rows = rows.Len
	return (&version{schema: schema, heads: []headView{h}}).readable()
}

type stripePart struct {
	*segments.Stripe
	segment *segment
	schema  *catalog.Table
	deleted *roaring.Bitmap // by row of the segment; may be nil
}

func (v *version) appendStripeParts(dst []Part, seg *segment) []Part {
	parts := make([]stripePart, len(seg.Stripes()))
	for i, stripe := range seg.Stripes() {
		parts[i] = stripePart{stripe, seg, v.schema, v.deletes[seg.id]}
		dst = append(dst, &parts[i])
	}
	return dst
}

// Deletions stands for the deleted rows of a head or a segment. Where two
// snapshots have equal ones for a part, they lack the same rows of it.
type Deletions struct{ rows *roaring.Bitmap }

// DeletionsOf returns those of a part of a snapshot's Table.
func DeletionsOf(p Part) Deletions {
	if stripe, ok := p.(*stripePart); ok {
		return Deletions{stripe.deleted}
	}
	return Deletions{p.(*headPart).deleted}
}

// Stripe is where a Part lies on disk.
type Stripe struct {
	*segments.Stripe
	SegmentID SourceID
	Segment   *segments.Reader
	// Tiered says that its values are in the lake.
	Tiered bool
}

// StripeOf returns the stripe behind a part, or false for a head.
func StripeOf(p Part) (Stripe, bool) {
	stripe, ok := p.(*stripePart)
	if !ok {
		return Stripe{}, false
	}
	return Stripe{stripe.Stripe, stripe.segment.id, stripe.segment.Reader, stripe.segment.file.tiered() != nil}, true
}

func (p *stripePart) FirstID() RowID { return rowID(p.segment.id, uint32(p.FirstRow())) }

func (p *stripePart) SortKey() []catalog.ColumnID {
	key := p.segment.layout.SortKey
	for i, id := range key {
		if p.schema.Position(id) < 0 {
			return key[:i]
		}
	}
	return key
}

func (p *stripePart) Series() (*segments.SeriesList, error) {
	for _, id := range p.segment.layout.SortKey[:p.segment.layout.SeriesColumns] {
		if at := p.schema.Position(id); at < 0 || p.segment.types[id] != p.schema.Columns[at].Type {
			return nil, nil
		}
	}
	return p.Stripe.Series()
}

func (p *stripePart) Stats(column catalog.Column) (*vec.Stats, error) {
	stored, ok := p.segment.types[column.ID]
	if !ok {
		return absentStats(p, column)
	}
	stats, err := p.Stripe.Stats(column.ID)
	if err != nil || stats == nil || stored == column.Type {
		return stats, err
	}
	return widenStats(stats), nil
}

func (p *stripePart) Deleted(group int) int {
	lo, hi := p.GroupRows(group)
	return countDeleted(p.deleted, p.FirstRow()+lo, p.FirstRow()+hi)
}

func (p *stripePart) AppendLive(dst []uint32, group int) []uint32 {
	lo, hi := p.GroupRows(group)
	return appendLive(dst, p.deleted, p.FirstRow()+lo, p.FirstRow()+hi)
}

func (p *stripePart) Read(sc *segments.Scanner, column catalog.Column, group int, dst *vec.Vector) error {
	stored, ok := p.segment.types[column.ID]
	if !ok {
		return readAbsent(p, column, group, dst)
	}
	if stored == column.Type {
		return p.Stripe.Read(sc, column.ID, group, dst)
	}
	ints := scratchVectors.Get().(*vec.Vector)
	defer scratchVectors.Put(ints)
	if err := p.Stripe.Read(sc, column.ID, group, ints); err != nil {
		return err
	}
	widen(dst, ints)
	return nil
}

var scratchVectors = sync.Pool{New: func() any { return new(vec.Vector) }}

// widen makes dst the doubles of a bigint column that was stored before it widened.
func widen(dst, src *vec.Vector) {
	if src.Form == vec.Flat {
		dst.Reset(vec.Float.Type())
	} else {
		entries := dst.OwnEntries(vec.Float.Type(), src.Form, src.Len)
		dst.Index = append(dst.Index, src.Index...)
		dst, src = entries, src.Entries
	}
	dst.Resize(vec.Float.Type(), src.Len)
	for i, x := range src.Ints[:src.Len] {
		dst.Floats[i] = float64(x)
	}
	dst.Nulls = append(dst.Nulls, src.Nulls...)
}

func widenStats(ints *vec.Stats) *vec.Stats {
	s := &vec.Stats{Nulls: ints.Nulls, Min: new(vec.Vector), Max: new(vec.Vector)}
	widen(s.Min, ints.Min)
	widen(s.Max, ints.Max)
	for _, sum := range ints.IntSums {
		s.FloatSums = append(s.FloatSums, sum.Float64())
	}
	return s
}

// readAbsent reads a column that a part lacks.
func readAbsent(p Part, column catalog.Column, group int, dst *vec.Vector) error {
	lo, hi := p.GroupRows(group)
	if column.ID == catalog.RowID.ID {
		dst.Resize(column.Type, hi-lo)
		for i, first := 0, int64(p.FirstID())+int64(lo); i < hi-lo; i++ {
			dst.Ints[i] = first + int64(i)
		}
		return nil
	}
	if column.Backfill == nil {
		dst.SetNull(column.Type, hi-lo)
		return nil
	}
	value := dst.OwnEntries(column.Type, vec.Runs, hi-lo)
	dst.Index = append(dst.Index, uint32(hi-lo))
	return literal.Parse(value, []byte(*column.Backfill), time.UTC)
}

func absentStats(p Part, column catalog.Column) (*vec.Stats, error) {
	stats := new(vec.Stats)
	var values vec.Vector
	for group := range p.Groups() {
		if err := readAbsent(p, column, group, &values); err != nil {
			return nil, err
		}
		segments.AppendStats(stats, &values)
	}
	return stats, nil
}

func countDeleted(deleted *roaring.Bitmap, lo, hi int) int {
	if deleted == nil {
		return 0
	}
	return int(deleted.CardinalityInRange(uint64(lo), uint64(hi)))
}

// appendLive appends the rows from lo up to hi that are not deleted, counted from lo.
func appendLive(dst []uint32, deleted *roaring.Bitmap, lo, hi int) []uint32 {
	dst = slices.Grow(dst, hi-lo)
	row := lo
	if deleted != nil {
		it := deleted.Iterator()
		for it.AdvanceIfNeeded(uint32(lo)); it.HasNext() && int(it.PeekNext()) < hi; row++ {
			for gap := int(it.Next()); row < gap; row++ {
				dst = append(dst, uint32(row-lo))
			}
		}
	}
	for ; row < hi; row++ {
		dst = append(dst, uint32(row-lo))
	}
	return dst
}
