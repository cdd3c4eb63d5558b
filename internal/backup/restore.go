package backup

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vfs"
)

// Verify reads an archive to its checksum.
func Verify(archive io.Reader) error {
	_, err := read(archive, func(_ string, content io.Reader) error {
		_, err := io.Copy(io.Discard, content)
		return err
	})
	return err
}

// Restore makes a data folder from an archive, and checks it. The folder must
// be empty or missing, and is left empty after an error. What was damaged before
// it was backed up is restored as it was, and named in the report.
func Restore(archive io.Reader, dir string) (store.Report, error) {
	names, err := vfs.Disk.List(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return store.Report{}, err
	}
	// A file system of its own has this folder from the start.
	if slices.ContainsFunc(names, func(name string) bool { return name != "lost+found" }) {
		return store.Report{}, fmt.Errorf("%s is not empty", dir)
	}
	marker := filepath.Join(dir, store.UnfinishedName)
	if err := createFile(marker, bytes.NewReader(nil)); err != nil {
		return store.Report{}, err
	}
	report, err := fill(archive, dir)
	if err != nil {
		if undoErr := undo(dir, names); undoErr != nil {
			return report, errors.Join(err, undoErr)
		}
	}
	return report, errors.Join(err, vfs.Disk.Remove(marker), vfs.Disk.SyncDir(dir))
}

func fill(archive io.Reader, dir string) (report store.Report, err error) {
	image, err := read(archive, func(name string, content io.Reader) error { return createFile(filepath.Join(dir, name), content) })
	if err != nil {
		return report, err
	}
	if err := store.Import(dir, image); err != nil {
		return report, err
	}
	return store.Check(dir, nil, slog.New(slog.DiscardHandler))
}

// undo removes all but the marker and what was there before.
func undo(dir string, before []string) error {
	names, err := vfs.Disk.List(dir)
	for _, name := range names {
		if name != store.UnfinishedName && !slices.Contains(before, name) {
			err = errors.Join(err, os.RemoveAll(filepath.Join(dir, name)))
		}
	}
	return err
}

func createFile(path string, content io.Reader) error {
	if err := vfs.Disk.MkdirAll(filepath.Dir(path)); err != nil {
		return err
	}
	f, err := vfs.Disk.Create(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, content)
	return errors.Join(err, f.Sync(), f.Close(), vfs.Disk.SyncDir(filepath.Dir(path)))
}

// reader yields an archive's members, which must come in their order. Reading
// the archive fails with fault.Damaged, unlike whatever is done with its bytes.
type reader struct {
	tar *tar.Reader
	sum hash.Hash
}

func damaged(format string, args ...any) error {
	return fault.Damaged.Errorf("the archive is damaged, cut off or no backup of ingestd: "+format, args...)
}

func (r reader) Read(p []byte) (int, error) {
	n, err := r.tar.Read(p)
	if r.sum.Write(p[:n]); err != nil && !errors.Is(err, io.EOF) {
		err = damaged("%v", err)
	}
	return n, err
}

func (r reader) next(name string) error {
	header, err := r.tar.Next()
	if err != nil {
		return damaged("before %s: %v", name, err)
	}
	if header.Name != name {
		return damaged("it has %.100q in place of %s", header.Name, name)
	}
	sumHeader(r.sum, header)
	return nil
}

func (r reader) bytes(name string) ([]byte, error) {
	if err := r.next(name); err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

// read hands each segment to take, which reads all of it, and returns the rest once the checksum holds.
func read(archive io.Reader, take func(name string, content io.Reader) error) (*store.Image, error) {
	r := reader{tar.NewReader(archive), sha256.New()}
	m, err := r.manifest()
	if err != nil {
		return nil, err
	}
	image, err := r.image(m)
	if err != nil {
		return nil, err
	}
	for _, e := range image.Tables {
		for _, segment := range e.Segments {
			name := m.segmentName(segment.ID)
			if err := r.next(name); err != nil {
				return nil, err
			}
			if err := take(name, r); err != nil {
				return nil, err
			}
		}
	}
	want := spell(r.sum)
	got, err := r.bytes(checksumName)
	if err == nil && !bytes.Equal(got, want) {
		err = damaged("it fails its checksum")
	}
	return image, err
}

func (r reader) manifest() (*manifest, error) {
	text, err := r.bytes(manifestName)
	if err != nil {
		return nil, err
	}
	var m manifest
	if err := json.Unmarshal(text, &m); err != nil || m.Magic != magic {
		return nil, damaged("its manifest is unreadable")
	}
	if m.Version != formatVersion {
		return nil, fault.Unsupported.Errorf("the archive has format version %d, and this ingestd reads version %d", m.Version, formatVersion)
	}
	return &m, nil
}

func (r reader) image(m *manifest) (*store.Image, error) {
	image := &store.Image{LastID: m.LastID}
	for _, t := range m.Tables {
		if t.Schema == nil {
			return nil, damaged("a table has no schema")
		}
		t.ID = t.Schema.ID
		for _, source := range t.WithDeletes() {
			source.Deletes = t.Deletes[source.ID]
		}
		image.Tables = append(image.Tables, t.Entry)
	}
	receipts, err := r.bytes(receiptsName)
	if err != nil {
		return nil, err
	}
	for stored := range slices.Chunk(receipts, binary.Size(catalog.Receipt{})) {
		var receipt catalog.Receipt
		if err := receipt.UnmarshalBinary(stored); err != nil {
			return nil, damaged("%v", err)
		}
		image.Receipts = append(image.Receipts, receipt)
	}
	for i := range m.Heads {
		record, err := r.bytes(headName(i))
		if err != nil {
			return nil, err
		}
		image.Heads = append(image.Heads, record)
	}
	return image, nil
}
