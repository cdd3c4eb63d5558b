package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/segments"
)

// A segment's files say where it is, so the catalog need not:
//
//	file and stub    on disk; its upload has begun
//	stub alone       tiered
//	stub, no table   replaced or dropped; its object is yet to be deleted
//
// The stub is durable before the upload begins and stays until the object is
// gone. So no object is forgotten, and none is deleted that this folder did not name.

// CanTier reports whether the store has somewhere to move segments to.
func (s *Store) CanTier() bool { return s.objects.lake != nil }

// Tier moves a segment to the object store, while it is read and written. Calls must not overlap.
func (s *Store) Tier(ctx context.Context, schema *catalog.Table, id SourceID) error {
	snapshot := s.Snapshot()
	defer snapshot.Release()
	v := snapshot.versions[nameOfTable(schema)]
	if v == nil || v.segmentIndex(id) < 0 {
		return ErrGone
	}
	seg := v.segments[v.segmentIndex(id)]
	if seg.file.tiered() != nil {
		return nil
	}
	stub, err := s.prepareStub(seg)
	if err != nil {
		return err
	}
	if err := s.upload(ctx, seg, stub.Key); err != nil {
		return errors.Join(err, stub.Close())
	}
	s.hasTiered.Store(true)
	return errors.Join(seg.file.useStub(stub), s.fs.Remove(s.segmentPath(id)))
}

// prepareStub takes over the key of an earlier attempt, which may have left an
// object. It writes the stub anew, since that attempt's sync may have failed.
func (s *Store) prepareStub(seg *segment) (*segments.Stub, error) {
	path, key := s.stubPath(seg.id), s.objects.lake.NewKey(seg.id)
	switch earlier, err := s.keyOf(seg.id); {
	case err == nil && s.objects.lake.Owns(earlier):
		key = earlier
	case err != nil && !errors.Is(err, fs.ErrNotExist) && !fault.Damaged.Is(err):
		return nil, err
	}
	draft := path + draftSuffix
	if err := s.fs.Remove(draft); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, stubFailure(err)
	}
	file, err := s.fs.Create(draft)
	if err != nil {
		return nil, stubFailure(err)
	}
	if err := vfs.Install(s.fs, file, draft, path, func() error { return seg.WriteStub(file, key) }); err != nil {
		return nil, stubFailure(err)
	}
	return segments.OpenStub(s.fs, path)
}

func stubFailure(err error) error {
	if fault.Damaged.Is(err) {
		return err
	}
	return fault.DiskFailure.Errorf("cannot write the stub of a segment: %w", err)
}

func (s *Store) keyOf(id SourceID) (string, error) {
	stub, err := segments.OpenStub(s.fs, s.stubPath(id))
	if err != nil {
		return "", err
	}
	return stub.Key, stub.Close()
}

// upload reads the object back, which alone shows that this daemon can get every byte of it.
func (s *Store) upload(ctx context.Context, seg *segment, key string) error {
	objects := s.objects.lake
	if err := objects.Put(ctx, key, seg.file, seg.Size()); err != nil {
		return fault.LakeUnavailable.Errorf("cannot upload %s: %v", key, err)
	}
	step := min(objectStepBytes, seg.Size())
	local, stored := make([]byte, step), make([]byte, step)
	for offset := int64(0); offset < seg.Size(); offset += step {
		n := min(step, seg.Size()-offset)
		if read, err := seg.file.ReadAt(local[:n], offset); int64(read) < n {
			return fault.DiskFailure.Errorf("reading segment %s: %w", s.segmentPath(seg.id), err)
		}
		if err := objects.ReadAt(ctx, key, stored[:n], offset); err != nil {
			return objectFailure(key, err)
		}
		if !bytes.Equal(local[:n], stored[:n]) {
			return fault.LakeUnavailable.Errorf("%s came back from the lake with other bytes than were sent", key)
		}
	}
	return nil
}

// abandonStub leaves to Sweep the stub, if any, of a segment that nothing refers to.
func (s *Store) abandonStub(id SourceID) {
	if !s.CanTier() {
		return // the next start with a lake finds it
	}
	s.sweepMu.Lock()
	defer s.sweepMu.Unlock()
	s.abandoned = append(s.abandoned, id)
}

// Sweep deletes the objects of the tiered segments that have been replaced or dropped. Calls must not overlap.
func (s *Store) Sweep(ctx context.Context) error {
	s.sweepMu.Lock()
	ids := slices.Clone(s.abandoned)
	s.sweepMu.Unlock()
	for _, id := range ids {
		if err := s.sweep(ctx, id); err != nil {
			return err
		}
		s.sweepMu.Lock()
		s.abandoned = s.abandoned[1:]
		s.sweepMu.Unlock()
	}
	return nil
}

func (s *Store) sweep(ctx context.Context, id SourceID) error {
	switch key, err := s.keyOf(id); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case fault.Damaged.Is(err):
		s.logger.Warn("the object of an unused segment stays in the lake, because its key is lost", "error", err)
	case err != nil:
		return err
	case s.objects.lake.Owns(key):
		if err := s.objects.lake.Delete(ctx, key); err != nil {
			return fault.LakeUnavailable.Errorf("cannot delete %s: %v", key, err)
		}
	}
	return s.fs.Remove(s.stubPath(id))
}

// StubName returns the path of a tiered segment's stub within its data folder.
func StubName(id SourceID) string { return fmt.Sprintf("%s/%016x%s", segmentFolder, id, stubSuffix) }

// stubID is the reverse of StubName, for a name in the folder of segments.
func stubID(name string) (SourceID, bool) {
	digits, isStub := strings.CutSuffix(name, stubSuffix)
	id, err := strconv.ParseUint(digits, 16, 64)
	return id, isStub && err == nil
}
