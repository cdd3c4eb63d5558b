// Package backup writes a store's image as a tar archive, and restores it.
// docs/format.md lists the members.
//
// Invariants: the last member is a checksum of the names and contents of all
// the others, so no damaged or cut-off archive passes for whole. No name in an
// archive becomes a path. A folder opens only after its restore has finished.
package backup

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"hash"
	"io"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
)

const (
	magic         = "ingestd backup"
	formatVersion = 1

	manifestName = "manifest.json"
	receiptsName = "receipts"
	checksumName = "sha256"
)

type manifest struct {
	Magic   string  `json:"magic"`
	Version int     `json:"version"`
	LastID  uint64  `json:"last_id"`
	Heads   int     `json:"heads"`
	Tables  []table `json:"tables"`
	// Stubs are the segments that the archive leaves in the lake.
	Stubs map[store.SourceID]bool `json:"stubs,omitempty"`
}

func (m manifest) segmentName(id store.SourceID) string {
	if m.Stubs[id] {
		return store.StubName(id)
	}
	return store.SegmentName(id)
}

type table struct {
	catalog.Entry
	Deletes map[store.SourceID][]byte `json:"deletes,omitempty"`
}

func headName(i int) string { return fmt.Sprint("heads/", i) }

// member is a file of an archive.
type member struct {
	name string
	size int64
	open func() io.Reader
}

func inMemory(name string, content []byte) member {
	return member{name, int64(len(content)), func() io.Reader { return bytes.NewReader(content) }}
}

// Archive is a backup that is ready to be written. Release it in any case.
type Archive struct {
	snapshot *store.Snapshot
	members  []member
}

// New takes a backup of all acknowledged writes. Writes and compaction go on meanwhile.
// With skipTiered it holds only the stubs of tiered segments, and so needs the lake.
func New(s *store.Store, skipTiered bool) (*Archive, error) {
	image, snapshot, err := s.Export()
	if err != nil {
		return nil, err
	}
	a := &Archive{snapshot: snapshot}
	if err := a.list(image, skipTiered); err != nil {
		a.Release()
		return nil, err
	}
	return a, nil
}

// Release lets the daemon remove the files that only the backup needed.
func (a *Archive) Release() { a.snapshot.Release() }

func (a *Archive) list(image *store.Image, skipTiered bool) error {
	files, err := a.snapshot.Files(skipTiered)
	if err != nil {
		return err
	}
	m := manifest{Magic: magic, Version: formatVersion, LastID: image.LastID, Heads: len(image.Heads), Stubs: map[store.SourceID]bool{}}
	for id, file := range files {
		if file.IsStub {
			m.Stubs[id] = true
		}
	}
	for _, e := range image.Tables {
		t := table{e, map[store.SourceID][]byte{}}
		for _, source := range e.WithDeletes() {
			t.Deletes[source.ID] = source.Deletes
		}
		m.Tables = append(m.Tables, t)
	}
	text, err := json.Marshal(m)
	if err != nil {
		return err
	}
	var receipts []byte
	for _, r := range image.Receipts {
		stored, err := r.MarshalBinary()
		if err != nil {
			return err
		}
		receipts = append(receipts, stored...)
	}
	a.members = []member{inMemory(manifestName, text), inMemory(receiptsName, receipts)}
	for i, record := range image.Heads {
		a.members = append(a.members, inMemory(headName(i), record))
	}
	for _, e := range image.Tables {
		for _, segment := range e.Segments {
			a.members = append(a.members, member{m.segmentName(segment.ID), files[segment.ID].Size, files[segment.ID].Reader})
		}
	}
	return nil
}

// Size returns the bytes that Write will write.
func (a *Archive) Size() int64 {
	const block = 512
	size := int64(4 * block) // the checksum with its header, and the end
	for _, m := range a.members {
		size += block + (m.size+block-1)/block*block
	}
	return size
}

// Write writes the archive.
func (a *Archive) Write(w io.Writer) error {
	out, sum := tar.NewWriter(w), sha256.New()
	for _, m := range a.members {
		if err := m.write(out, sum); err != nil {
			return err
		}
	}
	if err := inMemory(checksumName, spell(sum)).write(out, sum); err != nil {
		return err
	}
	return out.Close()
}

func (m member) write(out *tar.Writer, sum hash.Hash) error {
	// GNU's format has one header block for a member of any size.
	header := &tar.Header{Name: m.name, Size: m.size, Mode: 0o600, ModTime: time.Now(), Format: tar.FormatGNU}
	if err := out.WriteHeader(header); err != nil {
		return err
	}
	sumHeader(sum, header)
	_, err := io.Copy(io.MultiWriter(out, sum), m.open())
	return err
}

func sumHeader(sum hash.Hash, h *tar.Header) { sum.Write(fmt.Appendf(nil, "%s %d\n", h.Name, h.Size)) }

func spell(sum hash.Hash) []byte { return append(hex.AppendEncode(nil, sum.Sum(nil)), '\n') }
