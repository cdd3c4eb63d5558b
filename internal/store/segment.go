package store

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"sort"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/keep"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// segment is an open segment file.
type segment struct {
	*segments.Reader
	file   *segmentFile
	opened time.Time
	id     SourceID
	layout segments.Layout
	types  map[catalog.ColumnID]vec.Type
	times  span

	stretches []*stretch
}

func (s *Store) segmentDir() string { return filepath.Join(s.dir, segmentFolder) }

func (s *Store) segmentPath(id SourceID) string {
	return filepath.Join(s.segmentDir(), segmentFileName(id))
}

func segmentFileName(id SourceID) string { return fmt.Sprintf("%016x%s", id, segmentSuffix) }

func (s *Store) openSegment(id SourceID) (*segment, error) {
	file, err := s.openFile(id)
	if err != nil {
		return nil, err
	}
	r, err := segments.OpenFile(file, s.segmentPath(id), id)
	if err != nil {
		return nil, err
	}
	return newSegment(r, file, id, s.memory.kept), nil
}

func newSegment(r *segments.Reader, file *segmentFile, id SourceID, kept *keep.Budget) *segment {
	seg := &segment{Reader: r, file: file, opened: time.Now(), id: id, layout: r.Layout(), types: map[catalog.ColumnID]vec.Type{}, times: noTimes}
	for _, c := range seg.layout.Columns {
		seg.types[c.ID] = c.Type
	}
	r.KeepWithin(kept)
	seg.divide(kept)
	return seg
}

// removeSegments deletes files that nothing refers to. The next start removes any that it cannot.
func (s *Store) removeSegments(unused []*segment) {
	for _, seg := range unused {
		closeErr, err := seg.Close(), s.fs.Remove(s.segmentPath(seg.id))
		if errors.Is(err, fs.ErrNotExist) && seg.file.tiered() != nil {
			err = nil
		}
		if err := errors.Join(closeErr, err); err != nil {
			s.logger.Warn("cannot remove an unused segment", "error", err)
		}
		s.abandonStub(seg.id)
	}
}

// isSortedBy ignores key columns that the segment lacks, as they are constant in it.
func (s *segment) isSortedBy(schema *catalog.Table) bool {
	key := slices.DeleteFunc(slices.Clone(schema.SortKey), func(id catalog.ColumnID) bool { return s.types[id].Kind == vec.Unknown })
	return len(key) <= len(s.layout.SortKey) && slices.Equal(key, s.layout.SortKey[:len(key)])
}

func (s *segment) stripeOf(row int) *segments.Stripe {
	stripes := s.Stripes()
	return stripes[sort.Search(len(stripes), func(i int) bool { return stripes[i].FirstRow() > row })-1]
}
