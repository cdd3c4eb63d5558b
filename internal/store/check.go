package store

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/wal"
)

// Report is what Check found.
type Report struct {
	Tables, Segments int
	Rows, Bytes      int64 // live rows; bytes of segments
	// Unread counts the tiered segments of which only the stub was checked.
	Unread int
	// Damage names each damaged part.
	Damage []error
}

// Check verifies every checksum and reference of a data folder that no daemon
// has open, and changes nothing. It reads tiered segments from objects, unless
// that is nil. It fails only if it cannot look.
func Check(dir string, objects Objects, logger *slog.Logger) (report Report, err error) {
	s := offline(Config{Dir: dir, Objects: objects})
	if _, err := os.Stat(filepath.Join(dir, repairFolder)); err == nil {
		return Report{Damage: []error{s.refuseUnfinished()}}, nil
	}
	contents, release, err := s.inspect()
	if err != nil {
		return report, err
	}
	defer func() { err = errors.Join(err, release()) }()
	return s.check(contents, logger)
}

// inspect reads the catalog, and keeps daemons out until release.
func (s *Store) inspect() (_ *catalog.Contents, release func() error, _ error) {
	path := filepath.Join(s.dir, catalogFile)
	if !catalog.IsAbsent(path) {
		return catalog.Inspect(path)
	}
	segments, _ := s.fs.List(s.segmentDir()) // either may be missing
	logs, _ := s.fs.List(filepath.Join(s.dir, logFolder))
	if len(segments)+len(logs) == 0 {
		return nil, nil, fmt.Errorf("%s is no data folder", s.dir)
	}
	lost := &catalog.Contents{LacksTables: true, LacksReceipts: true, Damage: []error{fault.Damaged.Errorf("%s is missing or empty", path)}}
	return lost, func() error { return nil }, nil
}

func (s *Store) check(contents *catalog.Contents, logger *slog.Logger) (report Report, err error) {
	if len(contents.Damage) > 0 {
		return Report{Damage: contents.Damage}, nil
	}
	note := func(problem error) {
		switch {
		case problem == nil:
		case fault.Unsupported.Is(problem), fault.LakeUnavailable.Is(problem), errors.Is(problem, fs.ErrPermission):
			err = errors.Join(err, problem)
		default:
			report.Damage = append(report.Damage, problem)
		}
	}
	if contents.LacksSpare {
		note(fault.Damaged.Errorf("one of the two meta pages of %s is damaged; the next start writes it again", filepath.Join(s.dir, catalogFile)))
	}
	r := recovery{Store: s, byID: map[catalog.TableID]*version{}}
	for _, e := range contents.Entries {
		for _, err := range r.load(e) {
			note(err)
		}
	}
	note(wal.Read(s.fs, filepath.Join(s.dir, logFolder), wal.Recovery{Start: contents.LogStart, End: contents.LogEnd, Replay: r.replay, Logger: logger}))
	for _, err := range r.checkTypes() {
		note(err)
	}
	for _, v := range r.byID {
		if v.schema != nil {
			report.add(v, func(err error) {
				if err != nil {
					note(fmt.Errorf("table %q: %w", v.schema.Name, err))
				}
			})
		}
	}
	return report, err
}

// add counts and verifies a table, and closes its segments.
func (r *Report) add(v *version, note func(error)) {
	r.Tables++
	count := func(source SourceID, rows int) {
		deleted := v.deletes[source]
		if r.Rows += int64(rows - countDeleted(deleted, 0, rows)); deleted != nil && !deleted.IsEmpty() && int(deleted.Maximum()) >= rows {
			note(fault.Damaged.Errorf("row %d of source %x is deleted, but it has only %d", deleted.Maximum(), source, rows))
		}
	}
	for _, h := range v.heads {
		count(h.id, h.rows)
	}
	for _, seg := range v.segments {
		count(seg.id, seg.Rows())
		r.Segments, r.Bytes = r.Segments+1, r.Bytes+seg.Size()
		if !seg.verify(note) {
			r.Unread++
		}
		note(seg.Close())
	}
}

// verify passes on all that is wrong with a segment. It returns false if it
// could read only the stub, for want of a lake.
func (s *segment) verify(note func(error)) (read bool) {
	if stub := s.file.tiered(); stub != nil {
		if note(stub.Verify()); s.file.objects.lake == nil {
			return false
		}
		if err := s.file.compareWithObject(); err != nil {
			note(err)
			return true
		}
	}
	for _, stripe := range s.Stripes() {
		note(stripe.Verify())
	}
	return true
}
