package store

import (
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
	"github.com/ingestd/ingestd/wal"
)

// RowID identifies a row of a Table. A rewrite gives the row another.
type RowID int64

// NoRow is the RowID of no row.
const NoRow RowID = 0

func rowID(source SourceID, row uint32) RowID { return RowID(source<<32 | uint64(row)) }
func (id RowID) source() SourceID             { return SourceID(id >> 32) }
func (id RowID) row() uint32                  { return uint32(id) }

// RowSet is a compressed set of rows. The zero value is empty.
type RowSet struct{ rows wal.Deletes }

// Add adds a row, and reports whether it is new to the set.
func (s *RowSet) Add(id RowID) bool {
	if s.rows == nil {
		s.rows = wal.Deletes{}
	}
	if bitmap := s.rows[id.source()]; bitmap != nil {
		return bitmap.CheckedAdd(id.row())
	}
	s.rows.Add(id.source(), id.row())
	return true
}

// Len returns the number of rows.
func (s *RowSet) Len() int { return s.rows.Count() }

func shift(rows *roaring.Bitmap, by int) *roaring.Bitmap { return roaring.AddOffset(rows, uint32(by)) }

// Fetch appends a column's values in these rows to dst. It is quickest when they ascend.
func (t *Table) Fetch(ctx context.Context, dst *vec.Vector, column catalog.Column, rows []RowID) error {
	r := rowReader{version: t.version, column: column}
	r.scanner.Context = ctx
	for _, id := range rows {
		flat, i, err := r.read(id)
		if err != nil {
			return err
		}
		dst.AppendRow(flat, i)
	}
	return nil
}

// rowReader reads single values of a column, and keeps the group of the last.
type rowReader struct {
	*version
	column catalog.Column

	scanner segments.Scanner
	chunk   vec.Vector
	lo, hi  RowID // the rows of chunk
}

func (r *rowReader) read(id RowID) (*vec.Vector, int, error) {
	if id < r.lo || id >= r.hi {
		part, group := r.groupOf(id)
		if err := part.Read(&r.scanner, r.column, group, &r.chunk); err != nil {
			return nil, 0, err
		}
		lo, hi := part.GroupRows(group)
		r.lo, r.hi = part.FirstID()+RowID(lo), part.FirstID()+RowID(hi)
	}
	flat, i := r.chunk.At(int(id - r.lo))
	return flat, i, nil
}

func (v *version) groupOf(id RowID) (Part, int) {
	row := int(id.row())
	if i := v.headIndex(id.source()); i >= 0 {
		return v.headPart(v.heads[i], vec.BatchRows), row / vec.BatchRows
	}
	seg := v.segments[v.segmentIndex(id.source())]
	stripe := seg.stripeOf(row)
	return &stripePart{Stripe: stripe, segment: seg}, stripe.GroupOf(row - stripe.FirstRow())
}

// move tells where a rewrite put the rows of its sources.
type move struct {
	sources []SourceID
	added   []*segment
	origins iter.Seq[Run]
}

// forward returns the rows with those of the move's sources under their new
// numbers. Those that the rewrite left out are left out.
func (m *move) forward(rows wal.Deletes) wal.Deletes {
	if !slices.ContainsFunc(m.sources, func(id SourceID) bool { return rows[id] != nil }) {
		return rows
	}
	moved := maps.Clone(rows)
	for _, id := range m.sources {
		delete(moved, id)
	}
	added, next := m.added, uint32(0)
	for run := range m.origins {
		if next == uint32(added[0].Rows()) {
			added, next = added[1:], 0
		}
		old := rows[m.sources[run.Source]]
		if old != nil && old.IntersectsWithInterval(uint64(run.Row), uint64(run.Row+run.Len)) {
			for i := range run.Len {
				if old.Contains(run.Row + i) {
					moved.Add(added[0].id, next+i)
				}
			}
		}
		next += run.Len
	}
	return moved
}

// locate returns the numbers that rows of an older version have in v. One that
// is no longer live is left out if mayBeGone, and is a conflict otherwise.
func (v *version) locate(rows wal.Deletes, moves []*move, mayBeGone bool) (wal.Deletes, error) {
	moved, located := rows, wal.Deletes{}
	for _, m := range moves {
		moved = m.forward(moved)
	}
	for source, bitmap := range moved {
		live := bitmap.Clone()
		if deleted := v.deletes[source]; deleted != nil {
			live.AndNot(deleted)
		}
		if live.RunOptimize(); v.has(source) && !live.IsEmpty() {
			located[source] = live
		}
	}
	if !mayBeGone && located.Count() != rows.Count() {
		return nil, conflict(v.schema, "changed or deleted one of the same rows")
	}
	return located, nil
}

func conflict(schema *catalog.Table, what string) error {
	return fault.Conflict.Errorf("another writer to table %q %s", schema.Name, what).WithHint("run the transaction again")
}
