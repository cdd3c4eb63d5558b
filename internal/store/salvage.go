package store

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
	"github.com/ingestd/ingestd/wal"
)

// salvage rebuilds the tables of a damaged folder, and gives an account of what they lack.
type salvage struct {
	recovery
	out     *Store // takes the new files
	opened  []*segment
	heads   map[SourceID]*renumbering
	account []string
	// mayHaveStrays says that segments which the catalog does not name may hold the only copy of their rows.
	mayHaveStrays bool
	// undeleted are the tables whose segments have deleted rows back.
	undeleted map[*version]bool
}

func salvageInto(out, in *Store, contents *catalog.Contents, damage []error) (_ string, err error) {
	s := &salvage{
		recovery: recovery{Store: in, byID: map[catalog.TableID]*version{}}, out: out,
		heads: map[SourceID]*renumbering{}, undeleted: map[*version]bool{},
	}
	defer func() {
		for _, seg := range s.opened {
			err = errors.Join(err, seg.Close())
		}
	}()
	if err := out.fs.MkdirAll(out.segmentDir()); err != nil {
		return "", err
	}
	gaps, err := s.read(contents)
	if err != nil {
		return "", err
	}
	image, err := s.rebuild(len(gaps) > 0)
	if err != nil {
		return "", err
	}
	image.Receipts = slices.Concat(contents.Receipts, in.unsavedReceipts())
	if err := errors.Join(out.fs.SyncDir(out.segmentDir()), Import(out.dir, image)); err != nil {
		return "", err
	}
	var text strings.Builder
	for _, err := range damage {
		fmt.Fprintf(&text, "damaged: %v\n", err)
	}
	if len(s.account) == 0 {
		s.say("nothing was lost")
	}
	return text.String() + strings.Join(s.account, "\n") + "\n", nil
}

func (s *salvage) say(format string, args ...any) {
	s.account = append(s.account, fmt.Sprintf(format, args...))
}

func (s *salvage) sawID(ids ...uint64) { s.lastID.Store(max(s.lastID.Load(), slices.Max(ids))) }

func (s *salvage) read(contents *catalog.Contents) ([]wal.Gap, error) {
	if s.mayHaveStrays = contents.LacksTables; contents.LacksTables {
		s.say("lost: part of the catalog. Tables may be missing, lack their older rows, or be back after a DROP")
	}
	if contents.LacksReceipts {
		s.say("lost: any idempotency keys in the damaged part of the catalog. A request that is repeated may be stored again")
	}
	s.sawID(contents.LastID)
	for _, e := range contents.Entries {
		if err := s.loadTable(e); err != nil {
			return nil, err
		}
	}
	gaps, err := s.readLog(contents.Progress)
	if err != nil {
		return nil, err
	}
	return gaps, s.adoptStrays()
}

func (s *salvage) loadTable(e catalog.Entry) error {
	v := &version{schema: e.Schema, position: e.Position, deletes: wal.Deletes{}}
	s.byID[e.ID] = v
	s.sawID(uint64(e.ID))
	for _, stored := range e.Segments {
		s.sawID(stored.ID)
		seg, err := s.open(stored.ID)
		if errors.Is(err, fs.ErrNotExist) || err == nil && !seg.is(stored) {
			err, s.mayHaveStrays = fault.Damaged.Errorf("%s is missing, or another file is in its place", s.segmentPath(stored.ID)), true
		}
		if err == nil && s.checkSegmentTypes(e.Schema, seg) != nil {
			s.say("removed: %d rows of table %q, whose types are not the table's", seg.Rows(), e.Schema.Name)
			s.mayHaveStrays = true
			continue
		}
		if segments.IsDamage(err) {
			seg, err = s.standIn(e.Schema, stored, err)
		}
		if err != nil {
			return err
		}
		v.segments = append(v.segments, seg)
	}
	for _, stored := range e.WithDeletes() {
		deleted := roaring.New()
		switch {
		case stored.Deletes == nil || deleted.UnmarshalBinary(stored.Deletes) != nil:
			s.say("lost: which rows of source %x of table %q were deleted or replaced. They may be back", stored.ID, e.Schema.Name)
			s.undeleted[v] = true
		case v.segmentIndex(stored.ID) >= 0:
			v.deletes[stored.ID] = deleted
		default:
			s.renumbering(stored.ID).deleted = deleted
		}
	}
	return nil
}

// adoptStrays makes a table of each segment that may have belonged to a lost one.
func (s *salvage) adoptStrays() error {
	names, err := s.segmentNames(s.dir)
	if err != nil {
		return err
	}
	claimed, strays := map[SourceID]bool{}, []SourceID{}
	for _, v := range s.byID {
		for _, seg := range v.segments {
			claimed[seg.id] = true
		}
	}
	for _, name := range names {
		id, _ := segmentID(name)
		if s.sawID(id); !claimed[id] && s.mayHaveStrays {
			claimed[id], strays = true, append(strays, id)
		}
	}
	for _, id := range strays {
		seg, err := s.open(id)
		if segments.IsDamage(err) {
			s.say("lost: a segment of no known table (%v)", err)
			continue
		}
		if err != nil {
			return err
		}
		schema := nameless(catalog.TableID(s.lastID.Add(1)), id)
		schema.TimeColumn, schema.SortKey = seg.layout.TimeColumn, seg.layout.SortKey
		addNameless(schema, seg.types)
		s.byID[schema.ID] = &version{schema: schema, segments: []*segment{seg}, deletes: wal.Deletes{}}
		s.say("found: table %q has the %d rows of %s, which no table claims. They may include deleted rows, and rows that a table has too",
			schema.Name, seg.Rows(), s.segmentPath(id))
	}
	return nil
}

// nameless returns the schema of a table whose own is lost. Its name has the ID of the table or of its segment.
func nameless(id catalog.TableID, number uint64) *catalog.Table {
	return &catalog.Table{ID: id, Namespace: catalog.Public, Name: fmt.Sprintf("recovered_%x", number)}
}

// addNameless adds the columns that are newer than the schema, and returns their names.
func addNameless(schema *catalog.Table, types map[catalog.ColumnID]vec.Type) (names []string) {
	for _, id := range slices.Sorted(maps.Keys(types)) {
		if id > schema.LastColumn {
			schema.LastColumn = id - 1
			names = append(names, schema.AddColumn(fmt.Sprint("recovered_", id), types[id]).Name)
		}
	}
	return names
}

func (s *salvage) rebuild(hasGaps bool) (*Image, error) {
	byName := map[tableName]*version{}
	// Newest first: of two tables with one name, the older had been dropped or renamed.
	for _, id := range slices.Backward(slices.Sorted(maps.Keys(s.byID))) {
		v := s.byID[id]
		if v.schema == nil {
			continue
		}
		if name := v.schema.Name; byName[nameOfTable(v.schema)] != nil {
			v.schema = v.schema.Clone()
			v.schema.Name = nameless(id, uint64(id)).Name
			s.say("found: table %q is an older table %q", v.schema.Name, name)
		}
		byName[nameOfTable(v.schema)] = v
		s.finishHeads(v)
		err := s.saveSegments(v)
		if err == nil && (hasGaps || s.undeleted[v]) {
			err = s.dropRepeats(v)
		}
		if err != nil {
			return nil, fmt.Errorf("table %q: %w", v.schema.Name, err)
		}
	}
	image := &Image{LastID: s.lastID.Load()}
	return image, image.addTables(byName)
}

// dropRepeats makes keys unique again after deletes were lost. The newer row stays.
func (s *salvage) dropRepeats(v *version) error {
	var repeats RowSet
	for _, p := range v.next().readable().Parts {
		older := v.next()
		if at := v.headIndex(p.FirstID().source()); at >= 0 {
			older.heads = older.heads[:at]
		} else if older.heads, older.segments = nil, v.segments[:v.segmentIndex(p.FirstID().source())]; !s.undeleted[v] {
			continue
		}
		for _, key := range v.schema.UniqueKeys() {
			columns := v.schema.ColumnsOf(key)
			values, err := liveValues(append([]catalog.Column{catalog.RowID}, columns...), p)
			if err != nil {
				return err
			}
			search := newKeySearch(columns, values[1:], v.schema.MergeSeries)
			older.deletes = v.deletes.With(repeats.rows)
			if err := search.in(older); err != nil {
				return err
			}
			for row, stored := range search.found {
				if earlier := search.earlier[row]; earlier >= 0 {
					repeats.Add(RowID(values[0].Ints[earlier]))
				} else if stored != NoRow {
					repeats.Add(stored)
				}
			}
		}
	}
	if v.deletes = v.deletes.With(repeats.rows); repeats.Len() > 0 {
		s.say("removed: %d rows of table %q, whose keys newer rows have", repeats.Len(), v.schema.Name)
	}
	return nil
}
