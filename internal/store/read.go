package store

import (
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// Table is a table as one snapshot sees it. It never changes.
type Table struct {
	Schema *catalog.Table
	// Parts hold the rows, oldest first: the stripes, then the heads.
	Parts []Part

	version *version
}

// Rows counts the table's rows, deleted ones included.
func (t *Table) Rows() (rows int64) {
	for _, part := range t.Parts {
		rows += int64(part.Rows())
	}
	return rows
}

// Part is a stripe or a head: rows in chunk groups, some of them deleted.
// It shows its columns in the types of the snapshot's schema, and a column
// that it lacks as NULL or as its backfill. It is safe for concurrent use.
type Part interface {
	// Rows counts deleted rows too.
	Rows() int
	// FirstID identifies the part's first row. The others follow it.
	FirstID() RowID
	Groups() int
	// GroupRows returns the rows of the part that a group holds: lo up to hi.
	GroupRows(group int) (lo, hi int)
	// TimeRange bounds the time column's values other than NULL, inclusively
	// and without I/O. ok is false when no bound is known.
	TimeRange() (lo, hi int64, ok bool)
	// SortKey returns the columns by which the rows ascend, NULL last. A head has none.
	SortKey() []catalog.ColumnID
	// Series lists a stripe's series in row order, or returns nil.
	Series() (*segments.SeriesList, error)
	// Stats summarise a column by group, or are nil. The caller only reads them.
	Stats(column catalog.Column) (*vec.Stats, error)
	// Deleted counts a group's deleted rows.
	Deleted(group int) int
	// AppendLive appends the group's rows that are not deleted, counted from its start.
	AppendLive(dst []uint32, group int) []uint32
	// Read makes dst the column's values in a group, deleted rows included, in
	// any form. They stay valid until sc reads the same column again.
	Read(sc *segments.Scanner, column catalog.Column, group int, dst *vec.Vector) error
}
