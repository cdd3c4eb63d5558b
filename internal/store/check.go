package store

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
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
	path := filepath.Join(dir, catalogFile)
	if _, err := os.Stat(path); err != nil {
		return report, fmt.Errorf("%s is no data folder: %w", dir, err)
	}
	file, err := catalog.Open(path)
	if fault.Damaged.Is(err) {
		return Report{Damage: []error{err}}, nil
	}
	if err != nil {
		return report, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	note := func(err error) {
		if err != nil {
			report.Damage = append(report.Damage, err)
		}
	}
	progress, entries, err := file.Load()
	if note(err); err != nil {
		return report, nil
	}

	r := recovery{Store: &Store{fs: vfs.Disk, dir: dir, objects: newObjectReader(objects, 0), receipts: map[catalog.ReceiptKey]*catalog.Receipt{}}, byID: map[catalog.TableID]*version{}}
	for _, e := range entries {
		for _, err := range r.load(e) {
			note(err)
		}
	}
	note(wal.Read(vfs.Disk, filepath.Join(dir, logFolder), wal.Recovery{Start: progress.LogStart, End: progress.LogEnd, Replay: r.replay, Logger: logger}))
	for _, v := range r.byID {
		if v.schema != nil {
			report.add(v, func(err error) {
				if err != nil {
					note(fmt.Errorf("table %q: %w", v.schema.Name, err))
				}
			})
		}
	}
	return report, nil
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
		r.verify(seg, note)
		note(seg.Close())
	}
}

func (r *Report) verify(seg *segment, note func(error)) {
	if stub := seg.file.tiered(); stub != nil {
		if note(stub.Verify()); seg.file.objects.objects == nil {
			r.Unread++
			return
		}
		if err := seg.file.compareWithObject(); err != nil {
			note(err)
			return
		}
	}
	for _, stripe := range seg.Stripes() {
		note(stripe.Verify())
	}
}
