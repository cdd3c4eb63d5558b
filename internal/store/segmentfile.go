package store

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"sync"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/segments"
)

const (
	segmentSuffix = ".seg"
	stubSuffix    = ".stub"
	draftSuffix   = ".draft" // of a stub that is being written
)

// segmentFile is a segment's bytes: a file on disk until the segment is tiered,
// and then a stub and an object. Readers do not notice the change.
type segmentFile struct {
	objects *objectReader

	mu    sync.RWMutex
	local vfs.File // nil once there is a stub
	stub  *segments.Stub
}

func (s *Store) stubPath(id SourceID) string { return filepath.Join(s.dir, StubName(id)) }

// openFile prefers a segment's own file: a stub beside it is that of an unfinished upload.
func (s *Store) openFile(id SourceID) (*segmentFile, error) {
	local, err := s.fs.Open(s.segmentPath(id))
	if err == nil {
		return &segmentFile{objects: s.objects, local: local}, nil
	}
	err = fault.DiskFailure.Errorf("reading segment %s: %w", s.segmentPath(id), err)
	if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	stub, stubErr := segments.OpenStub(s.fs, s.stubPath(id))
	if errors.Is(stubErr, fs.ErrNotExist) {
		return nil, err
	}
	s.hasTiered.Store(true)
	return &segmentFile{objects: s.objects, stub: stub}, stubErr
}

// tiered returns the stub, or nil while the segment is on disk.
func (f *segmentFile) tiered() *segments.Stub {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return f.stub
}

// useStub closes the segment's own file, once no read is under way.
func (f *segmentFile) useStub(stub *segments.Stub) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	local := f.local
	f.local, f.stub = nil, stub
	return local.Close()
}

func (f *segmentFile) ReadAt(p []byte, offset int64) (int, error) {
	f.mu.RLock()
	stub := f.stub
	if stub == nil {
		defer f.mu.RUnlock()
		return f.local.ReadAt(p, offset)
	}
	f.mu.RUnlock()
	return remoteFile{context.Background(), f.objects, stub}.ReadAt(p, offset)
}

// Remote implements segments.RemoteFile.
func (f *segmentFile) Remote(ctx context.Context) io.ReaderAt {
	if stub := f.tiered(); stub != nil {
		return remoteFile{ctx, f.objects, stub}
	}
	return nil
}

// remoteFile reads a tiered segment for one caller.
type remoteFile struct {
	ctx     context.Context
	objects *objectReader
	stub    *segments.Stub
}

func (f remoteFile) ReadAt(p []byte, offset int64) (int, error) {
	err := f.stub.ReadAt(p, offset, func(e segments.Extent) ([]byte, error) { return f.objects.extent(f.ctx, f.stub.Key, e) })
	if err != nil {
		return 0, err
	}
	return len(p), nil
}

func (f *segmentFile) Size() (int64, error) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	if f.stub != nil {
		return f.stub.SegmentSize(), nil
	}
	return f.local.Size()
}

func (f *segmentFile) Close() error {
	if stub := f.tiered(); stub != nil {
		return stub.Close()
	}
	return f.local.Close()
}

// whole reads a segment in large steps, and so takes even the bytes of its stub from the object.
type whole struct{ *segmentFile }

func (w whole) ReadAt(p []byte, offset int64) (int, error) {
	stub := w.tiered()
	if stub == nil {
		return w.segmentFile.ReadAt(p, offset)
	}
	if err := w.objects.read(stub.Key, p, offset); err != nil {
		return 0, err
	}
	return len(p), nil
}

// compareWithObject checks a tiered segment's object, also where queries read the stub instead.
func (f *segmentFile) compareWithObject() error {
	stub := f.tiered()
	step := min(objectStepBytes, stub.SegmentSize())
	stored, want := make([]byte, step), make([]byte, step)
	for offset := int64(0); offset < stub.SegmentSize(); offset += step {
		n := min(step, stub.SegmentSize()-offset)
		if err := f.objects.read(stub.Key, stored[:n], offset); err != nil {
			return err
		}
		if _, err := f.ReadAt(want[:n], offset); err != nil {
			return err
		}
		if !bytes.Equal(stored[:n], want[:n]) {
			return fault.Damaged.Errorf("%s in the lake differs from its stub within the %d bytes at %d", stub.Key, n, offset)
		}
	}
	return nil
}
