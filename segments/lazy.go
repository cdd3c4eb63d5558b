package segments

import (
	"sync"
	"sync/atomic"
	"weak"
)

// maxKeptBytes is the size up to which decoded values stay with their stripe.
const maxKeptBytes = 32 << 10

// lazy is a value that is loaded at first use and then shared. A large one is
// shared only while somebody holds it, so that the memory of open segments
// does not grow with their rows. A failed load is tried again.
type lazy[T any] struct {
	kept atomic.Pointer[T]

	mu     sync.Mutex
	shared weak.Pointer[T]
}

func (l *lazy[T]) get(load func() (value *T, keep bool, err error)) (*T, error) {
	if value := l.kept.Load(); value != nil {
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
	value, keep, err := load()
	switch {
	case err != nil:
		return nil, err
	case keep:
		l.kept.Store(value)
	default:
		l.shared = weak.Make(value)
	}
	return value, nil
}
