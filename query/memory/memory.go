// Package memory shares out the memory that queries may use.
//
// It only counts: an operator says what it holds, and gives up when told
// that this is too much. Invariant: a Pool's use is the sum of its Budgets'
// and never exceeds its limit. A nil *Budget allows everything.
package memory

import (
	"sync"

	"github.com/dustin/go-humanize"

	"github.com/ingestd/ingestd/internal/fault"
)

// Pool is the memory of all queries together. It is safe for concurrent use.
type Pool struct {
	limit int64

	mu   sync.Mutex // also guards the pool's budgets
	used int64
}

// NewPool returns a pool of limit bytes.
func NewPool(limit int64) *Pool { return &Pool{limit: limit} }

// Limit returns the pool's size in bytes.
func (p *Pool) Limit() int64 { return p.limit }

// Used returns the bytes that queries hold.
func (p *Pool) Used() int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.used
}

// NewBudget returns an empty budget for one query, which must Release it.
func (p *Pool) NewBudget() *Budget { return &Budget{pool: p} }

// Budget is what one query holds of a Pool. It is safe for concurrent use.
type Budget struct {
	pool       *Pool
	used, peak int64
}

// Grow takes n more bytes, or takes none and returns a fault.OutOfMemory error.
func (b *Budget) Grow(n int64) error {
	if b == nil {
		return nil
	}
	p := b.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if n > p.limit-p.used {
		return fault.OutOfMemory.Errorf("the query needs more than %s of memory: queries may use %s, and others hold %s",
			size(p.limit-p.used+b.used), size(p.limit), size(p.used-b.used)).
			WithHint("narrow the query or raise --memory-limit")
	}
	p.used += n
	b.used += n
	b.peak = max(b.peak, b.used)
	return nil
}

// Shrink gives back n bytes, or all that the budget holds if that is less.
func (b *Budget) Shrink(n int64) {
	if b == nil {
		return
	}
	b.pool.mu.Lock()
	defer b.pool.mu.Unlock()
	n = min(n, b.used)
	b.used -= n
	b.pool.used -= n
}

// Release gives back everything.
func (b *Budget) Release() {
	if b != nil {
		b.Shrink(b.pool.limit)
	}
}

// Peak returns the most bytes that the budget has held.
func (b *Budget) Peak() int64 {
	if b == nil {
		return 0
	}
	b.pool.mu.Lock()
	defer b.pool.mu.Unlock()
	return b.peak
}

func size(n int64) string { return humanize.IBytes(uint64(n)) }

// Account is the part of a Budget that one structure holds. It serves one
// goroutine, and leaves the pool alone while the size stays the same.
type Account struct {
	Budget *Budget
	held   int64
}

// Set makes the account hold n bytes. After an error it holds what it held before.
func (a *Account) Set(n int64) error {
	if n > a.held {
		if err := a.Budget.Grow(n - a.held); err != nil {
			return err
		}
	} else if n < a.held {
		a.Budget.Shrink(a.held - n)
	}
	a.held = n
	return nil
}

// Release gives back everything.
func (a *Account) Release() {
	a.Budget.Shrink(a.held)
	a.held = 0
}
