package expr

import (
	"sync"

	"github.com/ingestd/ingestd/internal/vec"
)

// Arena lends one goroutine batch-sized buffers that earlier queries have
// grown, since allocating and clearing them would dominate a short query.
type Arena struct {
	vectors    shelf[vec.Vector]
	selections shelf[[]uint32]
}

var arenas = sync.Pool{New: func() any { return new(Arena) }}

// NewArena returns an arena, which the caller should Release.
func NewArena() *Arena { return arenas.Get().(*Arena) }

// Vector lends a vector. It must be Reset before use, and never be pointed at
// another vector's buffers.
func (a *Arena) Vector() *vec.Vector { return a.vectors.take() }

// Rows lends a buffer for row numbers, which is not nil.
func (a *Arena) Rows() *[]uint32 {
	rows := a.selections.take()
	if *rows == nil {
		*rows = []uint32{}
	}
	return rows
}

// Release takes back all that was lent.
func (a *Arena) Release() {
	for _, v := range a.vectors.items[:a.vectors.lent] {
		v.Reset(v.Type) // lets go of dictionaries
	}
	a.vectors.lent, a.selections.lent = 0, 0
	arenas.Put(a)
}

type shelf[T any] struct {
	items []*T
	lent  int
}

func (s *shelf[T]) take() *T {
	if s.lent == len(s.items) {
		s.items = append(s.items, new(T))
	}
	s.lent++
	return s.items[s.lent-1]
}
