package segments

import (
	"sync"
	"sync/atomic"
	"weak"

	"github.com/ingestd/ingestd/internal/keep"
)

const (
	// maxKeptBytes is the size up to which decoded values stay with their stripe.
	maxKeptBytes = 32 << 10
	// notKept stands for the size of a larger value.
	notKept = -1

	// About what the structures around decoded values take.
	vectorBytes      = 256
	entryBytes       = 112
	columnIndexBytes = 512
	chunkBytes       = 64 // its place, counts and sum
)

// keptSize returns what values of this size count as, or notKept.
func keptSize(bytes int) int {
	if bytes > maxKeptBytes {
		return notKept
	}
	return vectorBytes + bytes
}

// lazy is a value that is loaded at first use and then shared. A small one
// stays until its stripe's slot is emptied. A large one is shared only while
// somebody holds it. A failed load is tried again.
type lazy[T any] struct {
	kept atomic.Pointer[T]

	mu     sync.Mutex
	shared weak.Pointer[T]
}

func (l *lazy[T]) get(slot *keep.Slot, load func() (value *T, size int, err error)) (*T, error) {
	if value := l.kept.Load(); value != nil {
		slot.Touch()
		return value, nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if value := l.kept.Load(); value != nil {
		return value, nil
	}
	if value := l.shared.Value(); value != nil {
		return value, nil
	}
	value, size, err := load()
	switch {
	case err != nil:
		return nil, err
	case size == notKept:
		l.shared = weak.Make(value)
	default:
		l.kept.Store(value)
		slot.Add(size)
	}
	return value, nil
}

// isLoaded reports whether get would find the value just now.
func (l *lazy[T]) isLoaded() bool {
	if l.kept.Load() != nil {
		return true
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.shared.Value() != nil
}

// KeepWithin bounds what the stripes keep of their directories, statistics and
// series. It precedes any read.
func (r *Reader) KeepWithin(budget *keep.Budget) {
	for _, s := range r.stripes {
		s.slot.Budget, s.slot.Drop = budget, s.forget
	}
}

// forget drops all that has been decoded: the rest hangs from the directory.
func (s *Stripe) forget() {
	s.directory.kept.Store(nil)
	s.ends.kept.Store(nil)
	s.series.kept.Store(nil)
}

func (c *columnIndex) size() int {
	size := columnIndexBytes + chunkBytes*c.stats.Min.Len + 2*vectorBytes + c.stats.Min.Size() + c.stats.Max.Size()
	if c.postings != nil {
		size += chunkBytes * len(c.postings.pages)
	}
	return size
}

// SeriesCount returns the number of series, without I/O. It is 0 in a segment without series columns.
func (s *Stripe) SeriesCount() int { return s.seriesCount }
