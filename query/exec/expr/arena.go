package expr

import (
	"sync"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/memory"
)

// Arena lends one goroutine batch-sized buffers that earlier queries have
// grown, since allocating and clearing them would dominate a short query.
type Arena struct {
	vectors    shelf[vec.Vector]
	selections shelf[[]uint32]

	account memory.Account
	input   int // bytes of the batch at hand that are not the arena's
	nodes   int // that have been compiled
	// unseen is at most about what the vectors have grown by since they were charged, at a size of seen.
	unseen, seen int
}

const (
	// freeBytes of an arena are not charged, which spares most queries the pool's lock.
	freeBytes = 1 << 20
	// maxIdleBytes is the largest vector that waits for the next query.
	maxIdleBytes = 4 << 20
	// nodeBytes is about what a compiled node takes before its first batch, with its kernel and empty vectors.
	nodeBytes = 1<<10 + 1<<9
	// minUnseenBytes, or an eighth of the arena if that is more, may go uncharged within a batch.
	minUnseenBytes = 4 << 20
)

// ChargeTo makes the arena's vectors count against a budget, until Release.
func (a *Arena) ChargeTo(budget *memory.Budget) { a.account.Budget = budget }

// ChargeWith is Charge with a batch that has been read into other memory.
func (a *Arena) ChargeWith(b vec.Batch) error {
	a.input = ownBytes(b.Columns)
	return a.Charge()
}

// Charge brings the budget up to date.
func (a *Arena) Charge() error {
	a.seen, a.unseen = a.input+a.nodes*nodeBytes+ownBytes(a.vectors.items[:a.vectors.lent]), 0
	return a.account.Set(int64(a.seen / freeBytes * freeBytes))
}

func (a *Arena) addNode() {
	if a.nodes++; a.isDue(nodeBytes) {
		if err := a.Charge(); err != nil {
			panic(fault.From(err))
		}
	}
}

func (a *Arena) isDue(growth int) bool {
	a.unseen += growth
	return a.unseen >= max(minUnseenBytes, a.seen/8)
}

// chargeFor charges at once for a large result, or for many small ones, since a batch may pass through many expressions.
func (a *Arena) chargeFor(result *vec.Vector) error {
	if len(result.Bytes) < freeBytes && !a.isDue(8*result.Len+len(result.Bytes)) {
		return nil
	}
	return a.Charge()
}

// ownBytes leaves out dictionaries, which are shared.
func ownBytes(vectors []*vec.Vector) (size int) {
	for _, v := range vectors {
		size += len(v.Bools) + len(v.Nulls) + 4*(len(v.Index)+len(v.Offsets)) + 8*(len(v.Ints)+len(v.Floats)) + 16*len(v.Wides)
		if n := len(v.Offsets); n > 0 {
			size += int(v.Offsets[n-1] - v.Offsets[0])
		}
	}
	return size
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
		if v.Reset(v.Type); v.Capacity() > maxIdleBytes { // Reset lets go of dictionaries
			*v = vec.Vector{}
		}
	}
	a.account.Release()
	a.account.Budget, a.input, a.nodes, a.unseen, a.seen = nil, 0, 0, 0, 0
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
