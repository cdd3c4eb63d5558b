package store

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/simd"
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
	// Schema is Base, or the schema that replaces it. It keeps the table's name,
	// its time column, its tags and the types of the columns that it keeps, but
	// may widen a bigint column that is not BeyondFloat to a double. The caller
	// checks stored rows against a new constraint.
	Schema *catalog.Table
	// Deletes go before Rows are added. They are for Txn.Write only, and name
	// live rows of any Table that the transaction has shown.
	Deletes RowSet
	Rows    Rows
	// Strict makes a row that repeats a unique key or a series and time a
	// fault.UniqueViolation. Otherwise it replaces the older row.
	Strict bool

	// Receipt, unless nil, is stored with the write, for Claim to find. It is for Store.Commit only.
	Receipt *catalog.Receipt

	txn    *Txn // the transaction that is being committed, if any
	tiered tieredMatches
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

// vector returns the values of a column, or nil if it is not listed.
func (r Rows) vector(id catalog.ColumnID) *vec.Vector {
	if i := slices.Index(r.Columns, id); i >= 0 {
		return r.Vectors[i]
	}
	return nil
}

// normalize checks all that needs no lock. It returns the write with Flat
// vectors in slices of its own, with Series, and with BeyondFloat set.
func (w Write) normalize() (Write, error) {
	if err := checkSchemaChange(w.Base, w.Schema); err != nil {
		return w, err
	}
	if w.Rows.Len == 0 {
		w.Rows = Rows{}
		return w, nil
	}
	if !w.Schema.HoldsRows() {
		return w, fault.WrongObject.Errorf("%q is a view, and holds no rows", w.Schema.Name)
	}
	w.Rows.Columns, w.Rows.Vectors = slices.Clone(w.Rows.Columns), slices.Clone(w.Rows.Vectors)
	for i, v := range w.Rows.Vectors {
		at := w.Schema.Position(w.Rows.Columns[i])
		if at < 0 || w.Schema.Columns[at].Type != v.Type || v.Len != w.Rows.Len {
			return w, fmt.Errorf("a vector does not fit column %d of table %q", w.Rows.Columns[i], w.Schema.Name)
		}
		if v.Form != vec.Flat {
			w.Rows.Vectors[i] = v.Clone()
		}
		if w.Schema.Inferred && v.Type.Kind == vec.Int && !w.Schema.Columns[at].BeyondFloat && beyondFloat(w.Rows.Vectors[i].Ints) {
			w.Schema = w.Schema.Clone()
			w.Schema.Columns[at].BeyondFloat = true
		}
	}
	// A head that lacks a column with a backfill shows that, so it must get the NULLs.
	for _, c := range w.Schema.Columns {
		if c.Backfill != nil && w.Rows.vector(c.ID) == nil {
			nulls := vec.New(c.Type)
			nulls.AppendNulls(w.Rows.Len)
			w.Rows.Columns, w.Rows.Vectors = append(w.Rows.Columns, c.ID), append(w.Rows.Vectors, nulls)
		}
	}
	if err := w.checkNotNull(); err != nil {
		return w, err
	}
	if w.Schema.MergeSeries && w.Rows.Series == nil {
		w.Rows = w.Rows.withSeries(w.Schema)
	}
	return w, nil
}

func beyondFloat(values []int64) bool {
	const exact = 1 << 53
	if lo, hi := simd.MinMaxInts(values); lo >= -exact && hi <= exact {
		return false
	}
	return slices.ContainsFunc(values, func(x int64) bool { return !vec.FitsFloat(x) })
}

func (w Write) checkNotNull() error {
	for i := range w.Schema.Columns {
		c := &w.Schema.Columns[i]
		if !c.NotNull && (!w.Schema.MergeSeries || c.ID != w.Schema.TimeColumn) {
			continue
		}
		row := 0
		if v := w.Rows.vector(c.ID); v != nil {
			row = slices.Index(v.Nulls, true)
		}
		if row >= 0 {
			return fault.NotNullViolation.Errorf("column %q of table %q cannot be NULL, but is in row %d", c.Name, w.Schema.Name, row+1)
		}
	}
	return nil
}

// checkSchemaChange refuses a schema under which stored rows could not be read.
func checkSchemaChange(base, schema *catalog.Table) error {
	if schema == base {
		return nil
	}
	if len(schema.Columns) > catalog.MaxColumns {
		return fault.LimitExceeded.Errorf("table %q would have more than %d columns", schema.Name, catalog.MaxColumns)
	}
	if schema.MergeSeries && slices.ContainsFunc(schema.Indexes, func(i catalog.Index) bool { return i.Unique }) {
		return fault.Unsupported.Errorf("table %q is unique on its series and time, and can have no other unique key", schema.Name)
	}
	if base == nil {
		return catalog.CheckName("table", schema.Name)
	}
	if !keepsKeys(base, schema) {
		return fmt.Errorf("a write would change the name or the keys of table %q", base.Name)
	}
	for _, old := range base.Columns {
		at := schema.Position(old.ID)
		if at < 0 {
			continue
		}
		widens := old.Type.Kind == vec.Int && !old.BeyondFloat && schema.Columns[at].Type.Kind == vec.Float
		if schema.Columns[at].Type != old.Type && !widens {
			return fmt.Errorf("a write would retype column %q of table %q", old.Name, base.Name)
		}
	}
	return nil
}

func keepsKeys(base, schema *catalog.Table) bool {
	tags := base.SeriesColumns()
	keepsTags := len(schema.SeriesColumns()) >= len(tags) && slices.Equal(schema.SeriesColumns()[:len(tags)], tags)
	return nameOfTable(base) == nameOfTable(schema) && base.MergeSeries == schema.MergeSeries &&
		(base.TimeColumn == 0 || base.TimeColumn == schema.TimeColumn) && (!base.MergeSeries || keepsTags) &&
		!slices.ContainsFunc(schema.SortKey, func(id catalog.ColumnID) bool { return schema.Position(id) < 0 })
}
