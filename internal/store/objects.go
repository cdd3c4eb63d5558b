package store

import (
	"container/list"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/segments"
)

// Objects is the object store that holds tiered segments. A missing object is fs.ErrNotExist.
type Objects interface {
	// NewKey returns a key for a segment that no other upload has had, or will.
	NewKey(SourceID) string
	// Owns reports whether NewKey could have made a key. A copy of a data folder reads the objects of its original, and never changes them.
	Owns(key string) bool
	// Put stores an object whole or not at all.
	Put(ctx context.Context, key string, content io.ReaderAt, size int64) error
	ReadAt(ctx context.Context, key string, p []byte, offset int64) error
	// Delete succeeds if the object is missing.
	Delete(ctx context.Context, key string) error
}

const (
	// objectPatience bounds one read.
	objectPatience = 15 * time.Second
	// objectStepBytes is what one request reads of an object that is needed whole.
	objectStepBytes = 4 << 20
	// The extents that were fetched last take this share of the memory limit, within bounds.
	extentShare                    = 32
	minExtentBytes, maxExtentBytes = 4 << 20, 64 << 20
)

var errNoLake = errors.New("no --lake was given")

// objectReader reads tiered segments. It keeps the extents that it fetched last,
// because the chunks in one are asked for one by one.
type objectReader struct {
	lake  Objects // may be nil
	ctx   context.Context
	stop  context.CancelFunc
	limit int64
	// missingIsDamage is for a check. To a daemon an unmounted folder looks the same, and senders must keep their rows.
	missingIsDamage bool

	mu      sync.Mutex
	byPlace map[extentPlace]*list.Element
	recent  list.List // of *fetch, latest first
	bytes   int64
}

type extentPlace struct {
	key string
	segments.Extent
}

// fetch is one request, which all who need its extent wait for.
type fetch struct {
	extentPlace
	done  chan struct{} // closed once the rest is set
	bytes []byte
	err   error
}

func newObjectReader(lake Objects, memoryLimit int64) *objectReader {
	r := &objectReader{lake: lake, byPlace: map[extentPlace]*list.Element{}}
	r.limit = min(max(memoryLimit/extentShare, minExtentBytes), maxExtentBytes)
	r.ctx, r.stop = context.WithCancel(context.Background())
	return r
}

func (r *objectReader) read(key string, p []byte, offset int64) error {
	if r.lake == nil {
		return objectFailure(key, errNoLake)
	}
	ctx, cancel := context.WithTimeout(r.ctx, objectPatience)
	defer cancel()
	err := r.lake.ReadAt(ctx, key, p, offset)
	if errors.Is(ctx.Err(), context.DeadlineExceeded) && err != nil {
		err = fmt.Errorf("no answer within %v", objectPatience)
	}
	if r.missingIsDamage && errors.Is(err, fs.ErrNotExist) {
		return fault.Damaged.Errorf("the lake has no object %s", key)
	}
	return objectFailure(key, err)
}

func objectFailure(key string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrNotExist):
		return fault.LakeUnavailable.Errorf("the lake has no object %s", key)
	default:
		return fault.LakeUnavailable.Errorf("cannot read %s from the lake: %v", key, err)
	}
}

// extent returns an extent's bytes, checked. The caller only reads them. If it
// stops waiting, the request goes on for the others.
func (r *objectReader) extent(ctx context.Context, key string, e segments.Extent) ([]byte, error) {
	f, joined := r.entry(extentPlace{key, e})
	bytes, err := f.await(ctx)
	if joined && fault.LakeUnavailable.Is(err) {
		// The request was made before the caller came, and the lake may be back since.
		f, _ = r.entry(f.extentPlace)
		return f.await(ctx)
	}
	return bytes, err
}

func (f *fetch) await(ctx context.Context) ([]byte, error) {
	select {
	case <-f.done:
		return f.bytes, f.err
	case <-ctx.Done():
		return nil, fault.Canceled.Errorf("the wait for %s in the lake was canceled: %w", f.key, context.Cause(ctx))
	}
}

// complete makes a fetch's request, and forgets one that fails.
func (r *objectReader) complete(f *fetch) {
	defer close(f.done)
	if f.bytes, f.err = r.download(f.extentPlace); f.err != nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		if kept := r.byPlace[f.extentPlace]; kept != nil && kept.Value == f {
			r.forget(kept)
		}
	}
}

func (r *objectReader) download(place extentPlace) (_ []byte, err error) {
	defer fault.Survive(&err)
	bytes := make([]byte, place.Length)
	if err = r.read(place.key, bytes, place.Offset); err == nil && !place.Holds(bytes) {
		err = fault.Damaged.Errorf("the %d bytes at %d of %s in the lake fail their checksum", place.Length, place.Offset, place.key)
	}
	return bytes, err
}

// entry starts a fetch, unless there is one to join.
func (r *objectReader) entry(place extentPlace) (_ *fetch, joined bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if kept := r.byPlace[place]; kept != nil {
		r.recent.MoveToFront(kept)
		return kept.Value.(*fetch), true
	}
	entry := &fetch{extentPlace: place, done: make(chan struct{})}
	go r.complete(entry)
	r.byPlace[place] = r.recent.PushFront(entry)
	for r.bytes += place.Length; r.bytes > r.limit && r.recent.Len() > 1; {
		r.forget(r.recent.Back())
	}
	return entry, false
}

func (r *objectReader) forget(kept *list.Element) {
	entry := r.recent.Remove(kept).(*fetch)
	delete(r.byPlace, entry.extentPlace)
	r.bytes -= entry.Length
}
