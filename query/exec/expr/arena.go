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

// The strings of a computed vector, repeats included, stay within these bytes and this part of the memory for queries.
const maxFlatBytes, flatShare = 256 << 20, 8

// bounded refuses a Dict or Runs vector that is small but could not safely be
// copied row by row, as whoever reads it may do.
func (a *Arena) bounded(v *vec.Vector) (*vec.Vector, error) {
	limit := int(min(maxFlatBytes, max(a.account.Budget.Limit()/flatShare, freeBytes)))
	if len(v.Entries.Bytes)*v.Len > limit && flatBytes(v) > limit {
		return nil, fault.LimitExceeded.Errorf("an expression gives more than %d MiB of text for %d rows", limit>>20, v.Len)
	}
	return v, a.chargeFor(v.Entries)
}

func flatBytes(v *vec.Vector) (total int) {
	offsets, start := v.Entries.Offsets, uint32(0)
	for i, x := range v.Index {
		if v.Form == vec.Dict {
			total += int(offsets[x+1] - offsets[x])
		} else {
			total += int(offsets[i+1]-offsets[i]) * int(x-start)
			start = x
		}
	}
	return total
}
