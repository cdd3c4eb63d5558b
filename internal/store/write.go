package store

import (
	"errors"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

// ErrSchemaChanged refuses a commit that was prepared for a schema which is
// no longer its table's. Nothing was stored: prepare it again.
var ErrSchemaChanged = errors.New("the table's schema changed during the write")

// Write is what a request does to one table: a change of schema, new rows, or both.
type Write struct {
	// Base is the schema that the write was prepared for, from Store.Schema.
	// nil creates the table.
	Base *catalog.Table
	// Schema is Base, or the schema that replaces it. It may add columns and
	// tags, and widen a bigint column that is not BeyondFloat to a double.
	Schema *catalog.Table
	Rows   Rows
}

// Rows are rows for a table. The store keeps no reference to their vectors.
type Rows struct {
	Len int
	// Columns and Vectors pair up. Each vector has its column's type and Len
	// rows, in any form. A column that is not listed is NULL.
	Columns []catalog.ColumnID
	Vectors []*vec.Vector
	// Series gives each row's tags, for a MergeSeries table only. When it is
	// nil the tags are among Columns instead, which is slower.
	Series []*Series
}
