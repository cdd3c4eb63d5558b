package store

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
	"github.com/ingestd/ingestd/wal"
)

// edit is what a transaction did to one table.
type edit struct {
	base, now *version // nil for a table that is new, or dropped
	emptied   bool
}

// Commit makes the transaction's changes durable and visible. The first to
// commit wins: it is a fault.Conflict if another writer has since deleted one
// of the same rows, stored one of the same unique keys, or changed the schema of
// one of its tables other than as ingest does.
//
// Rows that fit a head go through the log. Anything else goes to the catalog.
func (x *Txn) Commit(ctx context.Context) error {
	edits := x.edits()
	if len(edits) == 0 {
		return nil
	}
	if len(x.ownFiles) > 0 || slices.ContainsFunc(edits, edit.needsCatalog) {
		return x.commitToCatalog(ctx)
	}
	for {
		writes, err := x.writesOf(edits)
		if err != nil {
			return err
		}
		switch err := x.store.Commit(ctx, writes); {
		case errors.Is(err, ErrSchemaChanged): // the next round finds out how
		case fault.UniqueViolation.Is(err):
			return fault.Conflict.Errorf("another writer came first: %v", err).WithHint("run the transaction again")
		default:
			return err
		}
	}
}

// writesOf prepares edits for the present schemas of their tables.
func (x *Txn) writesOf(edits []edit) ([]Write, error) {
	writes := make([]Write, len(edits))
	for i, e := range edits {
		present := x.store.Schema(e.now.schema.Namespace, e.now.schema.Name)
		schema, err := e.schemaOver(present)
		if err != nil {
			return nil, err
		}
		writes[i] = Write{Base: present, Schema: schema, Deletes: RowSet{e.deletes()}, Strict: true, txn: x}
		if writes[i].Rows, err = e.rows(schema.Columns); err != nil {
			return nil, err
		}
	}
	return writes, nil
}

// schemaOver returns the schema that the edit leaves, if its table's is present by now.
func (e edit) schemaOver(present *catalog.Table) (*catalog.Table, error) {
	switch {
	case e.base == nil && present != nil:
		return nil, conflict(e.now.schema, "created it")
	case e.base == nil || present == e.base.schema:
		return e.now.schema, nil
	case present != nil && e.now.schema == e.base.schema && present.GrewFrom(e.base.schema):
		return present, nil
	}
	return nil, conflict(e.base.schema, "changed its definition")
}

func (x *Txn) edits() (edits []edit) {
	now := map[catalog.TableID]*version{}
	for _, v := range x.versions {
		now[v.schema.ID] = v
	}
	for _, id := range slices.Sorted(maps.Keys(x.base)) {
		if x.base[id] != nil || now[id] != nil {
			edits = append(edits, edit{x.base[id], now[id], x.emptied[id]})
		}
	}
	return edits
}

func (e edit) needsCatalog() bool {
	return e.now == nil || e.emptied || e.base != nil && nameOfTable(e.base.schema) != nameOfTable(e.now.schema)
}

// deletes returns the shared rows that the transaction deleted.
func (e edit) deletes() wal.Deletes {
	deletes := wal.Deletes{}
	for source, rows := range e.now.deletes {
		switch {
		case e.base == nil || !e.base.has(source) || rows == e.base.deletes[source]:
		case e.base.deletes[source] == nil:
			deletes[source] = rows
		default:
			deletes[source] = roaring.AndNot(rows, e.base.deletes[source])
		}
	}
	return deletes
}

// rows returns the live rows of the private heads.
func (e edit) rows(columns []catalog.Column) (rows Rows, err error) {
	var parts []Part
	for _, h := range e.now.heads {
		if h.private && h.rows > 0 {
			parts = append(parts, e.now.headPart(h, h.rows))
			rows.Len += h.rows - countDeleted(e.now.deletes[h.id], 0, h.rows)
		}
	}
	for _, c := range columns {
		rows.Columns = append(rows.Columns, c.ID)
	}
	rows.Vectors, err = liveValues(columns, parts...)
	return rows, err
}

func liveValues(columns []catalog.Column, parts ...Part) ([]*vec.Vector, error) {
	vectors := make([]*vec.Vector, len(columns))
	for i, c := range columns {
		vectors[i] = vec.New(c.Type)
	}
	var scanner segments.Scanner
	var values vec.Vector
	for _, p := range parts {
		for group := range p.Groups() {
			live := p.AppendLive(nil, group)
			for i, c := range columns {
				if err := p.Read(&scanner, c, group, &values); err != nil {
					return nil, err
				}
				vectors[i].AppendRows(&values, live)
			}
		}
	}
	return vectors, nil
}

func (x *Txn) commitToCatalog(ctx context.Context) error {
	var names []tableName
	for _, e := range x.edits() {
		if e.base != nil {
			names = append(names, nameOfTable(e.base.schema))
		}
		if e.now != nil {
			names = append(names, nameOfTable(e.now.schema))
			if err := x.spill(ctx, nameOfTable(e.now.schema), true); err != nil {
				return err
			}
		}
	}
	slices.SortFunc(names, tableName.compare)
	names = slices.Compact(names)
	s := x.store
	err := passGates(ctx, func() error {
		var locked []*table
		defer s.unlockAll(&locked)
		if err := s.lockAll(&locked, names, x); err != nil {
			return err
		}
		next, err := x.rebase(locked)
		if err != nil {
			return err
		}
		var kept []*segment
		for _, v := range next {
			kept = append(kept, v.segments...)
		}
		x.ownFiles = without(x.ownFiles, kept)
		return s.install(next)
	})
	if err == nil {
		s.trimLog()
	}
	return err
}

// rebase returns what each locked name becomes when the edits are applied to its present state.
func (x *Txn) rebase(locked []*table) (map[*table]*version, error) {
	byName, next := map[tableName]*table{}, map[*table]*version{}
	for _, t := range locked {
		x.store.drain(t)
		byName[t.name], next[t] = t, t.tip
	}
	edits := x.edits()
	for _, e := range edits {
		if e.base == nil {
			continue
		}
		t := byName[nameOfTable(e.base.schema)]
		if t.tip.schema == nil || t.tip.schema.ID != e.base.schema.ID {
			return nil, conflict(e.base.schema, "dropped or renamed it")
		}
		next[t] = new(version)
	}
	for _, e := range edits {
		if e.now == nil {
			continue
		}
		t := byName[nameOfTable(e.now.schema)]
		if next[t].schema != nil {
			return nil, conflict(e.now.schema, "created it")
		}
		tip := new(version)
		if e.base != nil {
			tip = byName[nameOfTable(e.base.schema)].tip
		}
		var err error
		if next[t], err = x.apply(e, tip); err != nil {
			return nil, err
		}
	}
	return next, nil
}

func (x *Txn) apply(e edit, tip *version) (*version, error) {
	schema, err := e.schemaOver(tip.schema)
	if err != nil {
		return nil, err
	}
	if e.base == nil || e.emptied {
		v := e.now.next()
		v.schema = schema
		x.store.mu.Lock()
		defer x.store.mu.Unlock()
		v.position, v.commits, v.checked = x.store.durable, tip.commits+1, tip.checked+1
		return v, nil
	}
	yields := x.yields(tip)
	deletes, err := tip.locate(e.deletes(), x.moves(), yields)
	if err != nil {
		return nil, err
	}
	v := tip.next()
	v.setSchema(schema, false)
	v.deletes, v.commits, v.checked = v.deletes.With(deletes), v.commits+1, v.checked+1
	added := without(e.now.segments, e.base.segments)
	// The transaction has met the keys of the tiered segments that it began with.
	others := v.next()
	others.segments = slices.DeleteFunc(slices.Clone(v.segments), func(seg *segment) bool { return seg.file.tiered() != nil && e.base.has(seg.id) })
	for _, seg := range added {
		if tip.commits != e.base.commits {
			others.deletes = v.deletes
			repeats, err := others.repeatsIn(e.now.appendStripeParts(nil, seg))
			if err != nil {
				return nil, err
			}
			if repeats.Len() > 0 && !yields {
				return nil, conflict(v.schema, "stored one of the same keys")
			}
			v.deletes = v.deletes.With(repeats.rows)
		}
		if rows := e.now.deletes[seg.id]; rows != nil {
			v.deletes = v.deletes.With(wal.Deletes{seg.id: rows})
		}
	}
	v.segments = slices.Concat(v.segments, added)
	return v, nil
}

// repeatsIn returns the live rows of the parts that have a unique key which v has.
func (v *version) repeatsIn(parts []Part) (repeats RowSet, err error) {
	for _, key := range v.schema.UniqueKeys() {
		columns := v.schema.ColumnsOf(key)
		for _, p := range parts {
			values, err := liveValues(append([]catalog.Column{catalog.RowID}, columns...), p)
			if err != nil {
				return repeats, err
			}
			search := newKeySearch(columns, values[1:], v.schema.MergeSeries)
			if err := search.in(v); err != nil {
				return repeats, err
			}
			for row, stored := range search.found {
				if stored != NoRow {
					repeats.Add(RowID(values[0].Ints[row]))
				}
			}
		}
	}
	return repeats, nil
}
