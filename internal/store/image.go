package store

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/wal"
)

// Image is all that a data folder holds at one moment, apart from its segment files.
type Image struct {
	LastID   uint64
	Tables   []catalog.Entry
	Receipts []catalog.Receipt
	// Heads has a log record for each head.
	Heads [][]byte
}

// SegmentName returns a segment's path within its data folder.
func SegmentName(id SourceID) string { return segmentFolder + "/" + segmentFileName(id) }

// Export returns an image of the store. Its segments can be read with
// Files until the snapshot is released.
func (s *Store) Export() (_ *Image, _ *Snapshot, err error) {
	// Under this lock no receipt moves from memory to the catalog.
	s.catalogMu.Lock()
	saved, err := s.catalog.Receipts()
	s.mu.Lock()
	snapshot := &Snapshot{store: s, epoch: s.pin(), versions: s.currentVersions()}
	image := &Image{LastID: s.lastID.Load(), Receipts: append(saved, s.unsavedReceipts()...)}
	s.mu.Unlock()
	s.catalogMu.Unlock()
	if err == nil {
		err = image.addTables(snapshot.versions)
	}
	if err != nil {
		snapshot.Release()
		return nil, nil, err
	}
	return image, snapshot, nil
}

// File is a file of a data folder.
type File struct {
	Size int64
	// IsStub says that it stands for a segment in the lake.
	IsStub  bool
	content io.ReaderAt
}

// Reader reads the file from its start, in steps that suit the lake.
func (f File) Reader() io.Reader {
	return bufio.NewReaderSize(io.NewSectionReader(f.content, 0, f.Size), int(min(f.Size, objectStepBytes)))
}

// Files returns a file for each of the snapshot's segments. That of a tiered
// one is its stub, or else is read from the lake.
func (s *Snapshot) Files(stubs bool) (map[SourceID]File, error) {
	files := map[SourceID]File{}
	for _, v := range s.versions {
		for _, seg := range v.segments {
			files[seg.id] = File{Size: seg.Size(), content: whole{seg.file}}
			if stub := seg.file.tiered(); stub != nil && stubs {
				size, err := stub.File().Size()
				if err != nil {
					return nil, err
				}
				files[seg.id] = File{Size: size, IsStub: true, content: stub.File()}
			}
		}
	}
	return files, nil
}

func (image *Image) addTables(versions map[tableName]*version) (err error) {
	byID := map[catalog.TableID]*version{}
	for _, v := range versions {
		byID[v.schema.ID] = v.next()
		byID[v.schema.ID].position = 0 // the image's log starts anew
		for _, h := range v.heads {
			change := h.asChange(v.schema.ID)
			record, err := change.Append(nil)
			if err != nil {
				return err
			}
			image.Heads = append(image.Heads, record)
		}
	}
	image.Tables, err = entriesOf(byID, nil, 0)
	return err
}

// asChange returns the one change that would make this view of a head.
func (h headView) asChange(table catalog.TableID) wal.Change {
	h.mu.Lock()
	defer h.mu.Unlock()
	c := wal.Change{Table: uint64(table), Head: h.id, NewSeries: h.seriesKeys(), Rows: wal.Rows{Len: h.rows}}
	if h.series > 0 {
		c.Rows.Series = h.seriesOf[:h.rows]
	}
	for _, id := range slices.Sorted(maps.Keys(h.columns)) {
		if column := h.columns[id]; column.since < h.rows {
			c.Rows.Columns, c.Rows.Vectors = append(c.Rows.Columns, id), append(c.Rows.Vectors, new(column.Slice(0, h.rows)))
		}
	}
	return c
}

// UnfinishedName marks a folder that is being restored. No store opens it.
const UnfinishedName = "restore-unfinished"

// Import makes a data folder of one that holds just the image's segment files.
func Import(dir string, image *Image) error {
	log, err := wal.Open(vfs.Disk, filepath.Join(dir, logFolder), wal.Recovery{
		Start: 1, Logger: slog.New(slog.DiscardHandler), Replay: func(wal.LSN, []byte) error { return fs.ErrExist },
	})
	if err != nil {
		return err
	}
	_, err = log.Append(image.Heads)
	if err = errors.Join(err, log.Close()); err != nil {
		return err
	}
	file, err := catalog.Open(filepath.Join(dir, catalogFile))
	if err != nil {
		return err
	}
	progress := catalog.Progress{LogStart: 1, LogEnd: uint64(len(image.Heads)), LastID: image.LastID, Receipts: image.Receipts}
	return errors.Join(file.Save(progress, image.Tables...), file.Close(), vfs.Disk.SyncDir(dir))
}
