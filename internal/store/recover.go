package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/segments"
	"github.com/ingestd/ingestd/wal"
)

// recovery rebuilds the tables. Nobody else sees its versions, so it changes them in place.
type recovery struct {
	*Store
	byID map[catalog.TableID]*version // a dropped table's has no schema
	rows int
	// adapt, unless nil, may alter a change before it is replayed, or leave it out.
	adapt func(*version, *wal.Change) (replay bool, err error)
}

// openCatalog makes no new catalog beside segments, which would all pass for orphans.
func (s *Store) openCatalog(path string) (Catalog, error) {
	names, err := s.fs.List(s.segmentDir())
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(names, func(name string) bool {
		return strings.HasSuffix(name, segmentSuffix) || strings.HasSuffix(name, stubSuffix)
	}) && catalog.IsAbsent(path) {
		return nil, fault.Damaged.Errorf("%s is missing or empty, but %s holds rows", path, s.segmentDir())
	}
	return catalog.Open(path)
}

// recover removes nothing until the catalog, its segments and the log have proved to belong together.
func (s *Store) recover() error {
	if err := s.fs.SyncDir(s.dir); err != nil { // the catalog may be new
		return err
	}
	progress, entries, err := s.catalog.Load()
	if err != nil {
		return err
	}
	s.lastID.Store(progress.LastID)
	s.logStart, s.durable = progress.LogStart, progress.LogEnd
	r := recovery{Store: s, byID: map[catalog.TableID]*version{}}
	for _, e := range entries {
		err = errors.Join(err, errors.Join(r.load(e)...))
	}
	if err == nil {
		s.log, err = wal.Open(s.fs, filepath.Join(s.dir, logFolder),
			wal.Recovery{Start: progress.LogStart, End: progress.LogEnd, Replay: r.replay, Logger: s.logger})
	}
	if err == nil {
		err = errors.Join(r.checkTypes()...)
	}
	r.publishAll() // also after an error, so that the segments get closed
	if err != nil {
		return err
	}
	if r.rows > 0 {
		s.logger.Info("replayed the log", "rows", r.rows)
	}
	return r.removeOrphans()
}

// load opens as much of a table as it can, and returns what is wrong with the rest.
func (r *recovery) load(e catalog.Entry) (problems []error) {
	v := &version{schema: e.Schema, position: e.Position, deletes: wal.Deletes{}}
	r.byID[e.ID] = v
	for _, stored := range e.Segments {
		seg, err := r.openSegment(stored.ID)
		if errors.Is(err, fs.ErrNotExist) {
			err = fault.Damaged.Errorf("table %q needs %s, which is missing", e.Schema.Name, r.segmentPath(stored.ID))
		} else if segments.IsDamage(err) {
			r.logger.Error("a segment cannot be read; what needs its rows will fail", "table", e.Schema.Name, "error", err)
			seg, err = r.standIn(e.Schema, stored, err)
		}
		if err != nil {
			problems = append(problems, err)
			continue
		}
		v.segments = append(v.segments, seg)
		if !seg.is(stored) {
			problems = append(problems, fault.Damaged.Errorf("%s is not the file that table %q had there", r.segmentPath(stored.ID), e.Schema.Name))
		}
	}
	for _, stored := range e.WithDeletes() {
		deleted := roaring.New()
		if err := deleted.UnmarshalBinary(stored.Deletes); err != nil {
			problems = append(problems, fault.Damaged.Errorf("cannot read the deleted rows of table %q: %w", e.Schema.Name, err))
			continue
		}
		v.deletes[stored.ID] = deleted
	}
	return problems
}

func (r *recovery) replay(lsn wal.LSN, record []byte) error {
	changes, err := wal.ParseRecord(record)
	if err != nil {
		return err
	}
	r.durable = max(r.durable, lsn)
	for _, c := range changes {
		r.lastID.Store(max(r.lastID.Load(), c.Table, c.Head))
		if len(c.Receipt) > 0 {
			receipt := new(catalog.Receipt)
			if err := receipt.UnmarshalBinary(c.Receipt); err != nil {
				return err
			}
			r.receipts[receipt.Key] = receipt
		}
		v := r.byID[catalog.TableID(c.Table)]
		if v == nil {
			v = &version{deletes: wal.Deletes{}}
			r.byID[catalog.TableID(c.Table)] = v
		}
		if lsn <= v.position {
			continue
		}
		if r.adapt != nil {
			if replay, err := r.adapt(v, &c); err != nil {
				return err
			} else if !replay {
				continue
			}
		}
		if err := v.replay(lsn, c); err != nil {
			return fmt.Errorf("table %d: %w", c.Table, err)
		}
		r.rows += c.Rows.Len
	}
	return nil
}

func (v *version) replay(lsn wal.LSN, c wal.Change) error {
	if len(c.Schema) > 0 {
		schema := new(catalog.Table)
		if err := json.Unmarshal(c.Schema, schema); err != nil {
			return err
		}
		if err := schema.CheckStored(); err != nil {
			return err
		}
		if v.schema == nil || schema.Version > v.schema.Version {
			v.schema = schema
		}
	}
	if v.schema == nil {
		return errors.New("neither the catalog nor the log defines it")
	}
	if n := len(v.heads); n == 0 || v.heads[n-1].id != c.Head {
		v.heads = append(v.heads, newHead(c.Head, v.schema.TimeColumn))
	}
	h := &v.heads[len(v.heads)-1]
	if int(c.FirstRow) != h.rows || int(c.FirstSeries) != h.series {
		return errors.New("its rows do not follow those before them")
	}
	if err := h.checkLogged(c.Rows); err != nil {
		return err
	}
	if !h.defineSeries(c.NewSeries) || len(c.Rows.Series) > 0 && int(slices.Max(c.Rows.Series)) >= h.series {
		return errors.New("a row belongs to a series that the log does not define")
	}
	if len(c.Rows.Series) > 0 {
		h.addKeys(c.Rows)
	}
	h.add(c.Rows)
	h.logged(lsn)
	for source, rows := range c.Deletes {
		switch {
		case !v.has(source): // rewritten since, and the delete with it
		case v.deletes[source] == nil:
			v.deletes[source] = rows
		default:
			v.deletes[source].Or(rows)
		}
	}
	return nil
}

func (r *recovery) publishAll() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, v := range r.byID {
		if v.schema == nil {
			continue
		}
		for _, h := range v.heads {
			h.sealed.Store(true) // the catalog's schema may no longer suit it
		}
		t := &table{name: nameOfTable(v.schema), tip: v, published: new(version)}
		r.tables[t.name] = t
		r.publish(t, v)
	}
}

// removeOrphans deletes the segments that a crash left unfinished or replaced.
func (r *recovery) removeOrphans() error {
	used := map[string]bool{}
	for _, v := range r.byID {
		for _, seg := range v.segments {
			used[r.segmentPath(seg.id)] = true
		}
	}
	names, err := r.fs.List(r.segmentDir())
	for _, name := range names {
		if path := filepath.Join(r.segmentDir(), name); strings.HasSuffix(name, segmentSuffix) && !used[path] || strings.HasSuffix(name, draftSuffix) {
			err = errors.Join(err, r.fs.Remove(path))
		}
		if id, isStub := stubID(name); isStub && !used[r.segmentPath(id)] {
			r.abandonStub(id)
		}
	}
	return err
}
