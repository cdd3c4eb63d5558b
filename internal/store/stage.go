package store

import (
	"encoding/json"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/wal"
)

// thisWrite is the source by which displaced names a write's own rows, which have no head yet.
const thisWrite SourceID = 0

// displaced returns the rows of tip that a write deletes, by name or by
// repeating a unique key. It changes nothing.
func (s *Store) displaced(tip *version, w Write) (deletes wal.Deletes, err error) {
	yields := w.txn.yields(tip)
	if len(w.Deletes.rows) > 0 {
		if deletes, err = tip.locate(w.Deletes.rows, w.txn.moves(), yields); err != nil {
			return nil, err
		}
	}
	if w.Rows.Len == 0 || !slices.ContainsFunc(w.Schema.Indexes, func(i catalog.Index) bool { return i.Unique }) {
		return deletes, nil
	}
	v := tip.next()
	v.schema, v.deletes = w.Schema, v.deletes.With(deletes)
	v.segments = w.tiered.unsearched(v.segments)
	replaced := wal.Deletes{}
	for i, index := range w.Schema.Indexes {
		if !index.Unique {
			continue
		}
		key := w.Schema.ColumnsOf(index.Columns)
		search := newKeySearch(key, w.Rows.vectorsOf(key), false)
		if err := search.in(v); err != nil {
			return nil, err
		}
		for _, r := range w.tiered.byIndex[i] {
			if tip.has(r.older.source()) && !v.isDeleted(r.older.source(), r.older.row()) {
				search.found[r.row] = r.older
			}
		}
		for row, older := range search.found {
			switch earlier := search.earlier[row]; {
			case earlier < 0 && older == NoRow:
			case earlier < 0 && yields:
				replaced.Add(thisWrite, uint32(row))
			case w.Strict:
				return nil, search.violation(index, row)
			case earlier >= 0:
				replaced.Add(thisWrite, uint32(earlier))
			default:
				replaced.Add(older.source(), older.row())
			}
		}
	}
	return deletes.With(replaced), nil
}

func (r Rows) vectorsOf(columns []catalog.Column) []*vec.Vector {
	vectors := make([]*vec.Vector, len(columns))
	for i, c := range columns {
		if vectors[i] = r.vector(c.ID); vectors[i] == nil {
			vectors[i] = new(vec.Vector)
			vectors[i].SetNull(c.Type, r.Len)
		}
	}
	return vectors
}

// stage adds a write to a head, which is private in a transaction. It returns
// the version that shows the write, and the change that the log needs.
func (s *Store) stage(tip *version, w Write, deletes wal.Deletes, private bool) (_ *version, change wal.Change, err error) {
	v := tip.next()
	if v.commits++; w.Strict {
		v.checked++
	}
	if w.Schema != w.Base {
		if err := w.Schema.CheckStored(); err != nil { // or the next start would refuse it
			return nil, change, err
		}
		s.number(w, private)
		if change.Schema, err = json.Marshal(w.Schema); err != nil {
			return nil, change, err
		}
		v.setSchema(w.Schema, private)
	}
	h := s.openHead(v, w.Rows, private)
	if own := deletes[thisWrite]; own != nil {
		delete(deletes, thisWrite)
		deletes = deletes.With(wal.Deletes{h.id: shift(own, h.rows)})
	}
	change.Table, change.Head, change.Deletes = uint64(v.schema.ID), h.id, deletes
	change.FirstRow, change.FirstSeries = uint32(h.rows), uint32(h.series)
	change.Rows = wal.Rows{Len: w.Rows.Len, Columns: w.Rows.Columns, Vectors: w.Rows.Vectors}
	v.deletes = tip.deletes.With(deletes)
	if v.schema.MergeSeries && w.Rows.Len > 0 {
		if err := v.settleDuplicates(&change, w); err != nil {
			return nil, change, err
		}
		v.deletes = tip.deletes.With(change.Deletes)
	}
	h.add(change.Rows)
	return v, change, nil
}

// number gives a proposed schema its ID and version, unless a transaction already has.
func (s *Store) number(w Write, private bool) {
	switch {
	case w.txn != nil && !private:
	case w.Base == nil:
		w.Schema.ID, w.Schema.Version = catalog.TableID(s.lastID.Add(1)), 1
	default:
		w.Schema.ID, w.Schema.Version = w.Base.ID, w.Base.Version+1
	}
}

// ownHead returns v's newest head, unless a transaction shares it with others.
func (v *version) ownHead(private bool) *headView {
	if n := len(v.heads); n > 0 && v.heads[n-1].private == private {
		return &v.heads[n-1]
	}
	return nil
}

func (v *version) setSchema(schema *catalog.Table, private bool) {
	if h := v.ownHead(private); h != nil && !h.suits(schema) {
		h.sealed.Store(true)
	}
	v.schema = schema
}

// openHead returns v's newest head, after starting one if that cannot take the rows.
func (s *Store) openHead(v *version, rows Rows, private bool) *headView {
	previous := v.ownHead(private)
	if previous != nil {
		if !previous.sealed.Load() && previous.fits(rows, s.heads.limit(previous)) {
			if !private && s.heads.fillsFast(previous) {
				previous.growToFull(s.heads.usual)
			}
			return previous
		}
		previous.sealed.Store(true)
	}
	v.heads = append(v.heads, newHead(s.lastID.Add(1), v.schema.TimeColumn))
	h := &v.heads[len(v.heads)-1]
	h.private = private
	if previous != nil && !s.heads.tight && s.heads.weight(previous) > s.heads.usual/2 && s.heads.weight(previous) < 2*s.heads.usual {
		h.growLike(previous, rows)
	}
	return h
}
