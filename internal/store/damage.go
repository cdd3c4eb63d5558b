package store

import (
	"errors"
	"fmt"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/segments"
)

// tickShift turns nanoseconds into the ticks of catalog.Source.
const tickShift = 30

// record returns a segment as the catalog lists it.
func (s *segment) record() catalog.Source {
	stored := catalog.Source{ID: s.id, Rows: s.Rows(), Bytes: s.Size()}
	if s.times != noTimes {
		stored.Ticks = &[2]int64{s.times.lo >> tickShift, s.times.hi >> tickShift}
	}
	return stored
}

func (s *segment) is(stored catalog.Source) bool {
	return s.Rows() == stored.Rows && s.Size() == stored.Bytes
}

// standIn takes the place of a segment whose header or footer is damaged, so
// that only what needs its rows fails.
func (s *Store) standIn(schema *catalog.Table, stored catalog.Source, cause error) (*segment, error) {
	layout, err := layoutOf(schema)
	if err != nil {
		return nil, err
	}
	times := noTimes
	if stored.Ticks != nil {
		times = span{stored.Ticks[0] << tickShift, stored.Ticks[1]<<tickShift | (1<<tickShift - 1)}
	}
	cause = fault.Damaged.Errorf("%w", cause)
	file := &segmentFile{objects: s.objects, local: unreadableFile{cause: cause}}
	r, err := segments.Unreadable(file, segments.Outline{Layout: layout, Rows: stored.Rows, Size: stored.Bytes, Earliest: times.lo, Latest: times.hi}, cause)
	if err != nil {
		return nil, err
	}
	return newSegment(r, file, stored.ID, nil), nil
}

// unreadableFile has only the methods that a segmentFile calls.
type unreadableFile struct {
	vfs.File
	cause error
}

func (f unreadableFile) ReadAt([]byte, int64) (int, error) { return 0, f.cause }
func (f unreadableFile) Size() (int64, error)              { return 0, f.cause }
func (unreadableFile) Close() error                        { return nil }

// Recheck reads again the segments in which damage was met: of a table, or of all
// if it is nil. It returns the damage that is still there.
func (s *Store) Recheck(only *catalog.Table) (damage error) {
	snapshot := s.Snapshot()
	defer snapshot.Release()
	for _, v := range snapshot.versions {
		if only != nil && only.ID != v.schema.ID {
			continue
		}
		for _, seg := range v.segments {
			if err := seg.Recheck(); err != nil {
				damage = errors.Join(damage, fmt.Errorf("table %q: %w", v.schema.Name, err))
			}
		}
	}
	return damage
}

// advise adds the way out to the damage that keeps a folder from opening.
func (s *Store) advise(err error) error {
	if !fault.Damaged.Is(err) {
		return err
	}
	return fault.Damaged.Errorf("%w", err).WithHint("no data was changed; restore a backup, "+
		"or run `ingestd check --repair --data %s`, which saves what can be saved and sets the rest aside", s.dir)
}
