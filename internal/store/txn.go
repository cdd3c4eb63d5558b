package store

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
)

// Flusher writes the head of a rewrite to segments, and commits it.
type Flusher func(context.Context, *Rewrite) error

// Txn is a snapshot with writes of its own, which others see only after
// Commit, all together. Its rows go to private heads, and from there to private
// segments, so it may be larger than memory.
//
// One goroutine uses it at a time. After an error it can only be released.
type Txn struct {
	*Snapshot
	// PrecedesIngest lets the transaction count as earlier than the writes that
	// overwrite its rows or keys unread. They then win, and are no conflict.
	PrecedesIngest bool

	flush    Flusher
	first    map[tableName]*version       // the snapshot itself
	base     map[catalog.TableID]*version // as the snapshot had the tables that were changed; nil for a new one
	emptied  map[catalog.TableID]bool
	ownMoves []*move
	ownFiles []*segment // until they are committed
	excluded []*table
	ended    chan struct{}
}

// Begin starts a transaction. Release it in any case.
func (s *Store) Begin(flush Flusher) *Txn {
	snapshot := s.Snapshot()
	return &Txn{Snapshot: snapshot, flush: flush, first: snapshot.versions}
}

// Changed reports whether there is anything to commit.
func (x *Txn) Changed() bool { return len(x.base) > 0 }

// Release ends the transaction, and discards what was not committed. A second call does nothing.
func (x *Txn) Release() {
	for _, t := range x.excluded {
		t.mu.Lock()
		t.excluder = nil
		t.mu.Unlock()
	}
	if len(x.excluded) > 0 {
		close(x.ended)
	}
	x.store.removeSegments(x.ownFiles)
	x.excluded, x.ownFiles = nil, nil
	x.Snapshot.Release()
}

func (x *Txn) moves() []*move { return append(x.store.movesSince(x.epoch), x.ownMoves...) }

// yields reports whether the rows that tip has gained may overwrite the transaction's.
// With several keys, a row that did so may since have been overwritten by another key.
// A row of a series has inherited from the one that it replaced.
func (x *Txn) yields(tip *version) bool {
	if x == nil || !x.PrecedesIngest || tip.schema == nil || tip.schema.MergeSeries {
		return false
	}
	base := x.base[tip.schema.ID]
	return base != nil && base.checked == tip.checked && len(tip.schema.UniqueKeys()) <= 1
}

// current returns the transaction's version of a table, which must have this schema.
func (x *Txn) current(name tableName, schema *catalog.Table) (*version, error) {
	v := x.versions[name]
	if v == nil {
		v = new(version)
	}
	if v.schema != schema {
		return nil, ErrSchemaChanged
	}
	return v, nil
}

// set replaces a table's version. Either may lack a schema.
func (x *Txn) set(old, v *version) {
	if x.base == nil {
		x.base, x.emptied, x.versions = map[catalog.TableID]*version{}, map[catalog.TableID]bool{}, maps.Clone(x.versions)
	}
	if old.schema == nil {
		x.base[v.schema.ID] = nil
	} else {
		if _, known := x.base[old.schema.ID]; !known {
			x.base[old.schema.ID] = old
		}
		delete(x.versions, nameOfTable(old.schema))
	}
	if v.schema != nil {
		x.versions[nameOfTable(v.schema)] = v
	}
}

// Write applies a write whose Base comes from the transaction's own Table.
func (x *Txn) Write(ctx context.Context, w Write) error {
	w, err := w.normalize()
	if err != nil || w.Rows.Len == 0 && w.Schema == w.Base && len(w.Deletes.rows) == 0 {
		return err
	}
	name := nameOfTable(w.Schema)
	old, err := x.current(name, w.Base)
	if err != nil {
		return err
	}
	// A Series remembers its number in a shared head, under a lock that is not held here.
	copies := map[*Series]*Series{}
	w.Rows.Series = slices.Clone(w.Rows.Series)
	for i, s := range w.Rows.Series {
		if copies[s] == nil {
			copies[s] = &Series{key: s.key, hash: s.hash}
		}
		w.Rows.Series[i] = copies[s]
	}
	deletes := w.Deletes
	if w.Deletes = (RowSet{}); len(deletes.rows) > 0 {
		located, err := old.locate(deletes.rows, x.ownMoves, false)
		if err != nil {
			return err
		}
		v := old.next()
		v.deletes = v.deletes.With(located)
		x.set(old, v)
		old = v
	}
	if x.store.mayNeedLake(w) {
		if w.tiered, err = old.searchTiered(ctx, w); err != nil {
			return err
		}
	}
	replaced, err := x.store.displaced(old, w)
	if err != nil {
		return err
	}
	v, _, err := x.store.stage(old, w, replaced, true)
	if err != nil {
		return err
	}
	x.set(old, v)
	return x.spill(ctx, name, false)
}

// spill flushes a table's private heads: all, or those that are full.
func (x *Txn) spill(ctx context.Context, name tableName, all bool) error {
	for _, h := range x.versions[name].heads {
		if !h.private || !all && !h.sealed.Load() && h.bytes < x.store.heads.limit(&h) {
			continue
		}
		if h.rows > 0 {
			if err := x.store.needSpace(); err != nil {
				return err
			}
		}
		old := x.versions[name]
		r := x.store.newRewrite(old, []SourceID{h.id})
		r.commit = func(m *move) error {
			x.ownMoves, x.ownFiles = append(x.ownMoves, m), append(x.ownFiles, m.added...)
			x.set(old, r.swap(old, m))
			return nil
		}
		if err := errors.Join(x.flush(ctx, r), r.Close()); err != nil {
			return err
		}
	}
	return nil
}

// Drop removes a table.
func (x *Txn) Drop(schema *catalog.Table) error {
	old, err := x.current(nameOfTable(schema), schema)
	if err == nil {
		x.set(old, new(version))
	}
	return err
}

// Replace empties a table, and gives it a schema that may differ from base in
// any way but its name, or be base. Rows that others write meanwhile go too,
// unless Exclude keeps them out.
func (x *Txn) Replace(base, schema *catalog.Table) error {
	old, err := x.current(nameOfTable(schema), base)
	if err == nil {
		err = checkSchemaChange(nil, schema)
	}
	if err != nil {
		return err
	}
	if schema != base {
		x.store.number(Write{Base: base, Schema: schema}, true)
	}
	x.set(old, &version{schema: schema})
	x.emptied[base.ID] = true
	return nil
}

// Rename gives a table another name.
func (x *Txn) Rename(base *catalog.Table, name string) error {
	old, err := x.current(nameOfTable(base), base)
	if err == nil {
		err = catalog.CheckName("table", name)
	}
	if err != nil {
		return err
	}
	if other := x.versions[nameOf(base.Namespace, name)]; other != nil && other != old {
		return fault.DuplicateTable.Errorf("table %q already exists", other.schema.Name)
	}
	v := old.next()
	v.schema = base.Clone()
	v.schema.Name, v.schema.Version = name, base.Version+1
	x.set(old, v)
	return nil
}

// Exclude makes other writers of a table wait until the transaction ends, and
// brings its view of that table up to date: look the table up again. If the
// transaction has changed the table and others have too, that is a conflict.
func (x *Txn) Exclude(ctx context.Context, schema *catalog.Table) error {
	base, changed := x.base[schema.ID]
	if changed && base == nil {
		return nil // nobody else knows of it
	}
	if changed {
		schema = base.schema
	}
	tip, err := x.exclude(ctx, schema)
	switch {
	case err != nil:
		return err
	case !changed:
		x.versions = maps.Clone(x.versions)
		x.versions[nameOfTable(schema)] = tip
	case tip.commits != base.commits:
		return conflict(schema, "changed it")
	}
	return nil
}

// exclude returns the table as the last of the other writers has left it.
func (x *Txn) exclude(ctx context.Context, schema *catalog.Table) (tip *version, err error) {
	err = passGates(ctx, func() error {
		var locked []*table
		defer x.store.unlockAll(&locked)
		if err := x.store.lockAll(&locked, []tableName{nameOfTable(schema)}, x); err != nil {
			return err
		}
		t := locked[0]
		x.store.drain(t)
		if tip = t.tip; tip.schema == nil || tip.schema.ID != schema.ID {
			return conflict(schema, "dropped or renamed it")
		}
		if t.excluder == nil {
			if x.ended == nil {
				x.ended = make(chan struct{})
			}
			t.excluder, x.excluded = x, append(x.excluded, t)
		}
		return nil
	})
	return tip, err
}

// Drop removes a table, in a transaction of its own. Snapshots that have it keep it.
func (s *Store) Drop(ctx context.Context, schema *catalog.Table) error {
	x := s.Begin(nil)
	defer x.Release()
	t := x.Table(schema.Namespace, schema.Name)
	if t == nil || t.Schema.ID != schema.ID {
		return fault.UnknownTable.Errorf("table %q does not exist", schema.Name)
	}
	if err := x.Drop(t.Schema); err != nil {
		return err
	}
	return x.Commit(ctx)
}
