package store

import (
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// Only returns a table to scan that has just these live rows of t, under their IDs.
func (t *Table) Only(rows []RowID) *Table {
	only := &Table{Schema: t.Schema}
	for _, id := range rows {
		whole, group := t.version.groupOf(id)
		only.Parts = append(only.Parts, &rowPart{whole: whole, group: group, id: id})
	}
	return only
}

// rowPart is one row of another part.
type rowPart struct {
	whole Part
	group int
	id    RowID
}

func (*rowPart) Rows() int                                { return 1 }
func (p *rowPart) FirstID() RowID                         { return p.id }
func (*rowPart) Groups() int                              { return 1 }
func (*rowPart) GroupRows(int) (lo, hi int)               { return 0, 1 }
func (*rowPart) TimeRange() (lo, hi int64, ok bool)       { return 0, 0, false }
func (*rowPart) SortKey() []catalog.ColumnID              { return nil }
func (*rowPart) Series() (*segments.SeriesList, error)    { return nil, nil }
func (*rowPart) Stats(catalog.Column) (*vec.Stats, error) { return nil, nil }
func (*rowPart) Deleted(int) int                          { return 0 }
func (*rowPart) AppendLive(dst []uint32, _ int) []uint32  { return append(dst, 0) }

func (p *rowPart) Read(sc *segments.Scanner, column catalog.Column, _ int, dst *vec.Vector) error {
	if column.ID == catalog.RowID.ID {
		return readAbsent(p, column, 0, dst)
	}
	chunk := scratchVectors.Get().(*vec.Vector)
	defer scratchVectors.Put(chunk)
	if err := p.whole.Read(sc, column, p.group, chunk); err != nil {
		return err
	}
	lo, _ := p.whole.GroupRows(p.group)
	dst.Reset(column.Type)
	dst.AppendRow(chunk, int(p.id-p.whole.FirstID())-lo)
	return nil
}
