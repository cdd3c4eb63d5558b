package memory

import (
	"context"
	"math"
)

// Budget is what one query holds of a Pool, or a spillable part of that. It
// is safe for concurrent use; a spillable one serves one goroutine.
type Budget struct {
	pool  *Pool
	query *query
	used  int64
	floor int64 // what is used beyond it is loose
}

func (b *Budget) loose() int64 { return max(b.used-b.floor, 0) }

// Limit returns the size of the pool.
func (b *Budget) Limit() int64 {
	if b == nil {
		return math.MaxInt64
	}
	return b.pool.limit
}

// Grow takes n more bytes, or takes none and returns a fault.OutOfMemory
// error, or fault.Overloaded if the query asks for little.
func (b *Budget) Grow(n int64) error {
	if b == nil {
		return nil
	}
	b.pool.mu.Lock()
	defer b.pool.mu.Unlock()
	firm := min(n, max(b.floor-b.used, 0))
	if err := b.pool.makeRoom(b.query, firm); err != nil {
		return err
	}
	b.used += n
	b.pool.add(b.query, firm, n-firm)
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
	loose := min(n, b.loose())
	b.used -= n
	b.pool.add(b.query, loose-n, -loose)
}

// Release gives back all that the query holds, once it has ended.
func (b *Budget) Release() {
	if b == nil {
		return
	}
	b.pool.mu.Lock()
	defer b.pool.mu.Unlock()
	b.used = 0
	b.pool.add(b.query, -b.query.firm, -b.query.loose)
}

// Peak returns the most bytes that the query has held.
func (b *Budget) Peak() int64 {
	if b == nil {
		return 0
	}
	b.pool.mu.Lock()
	defer b.pool.mu.Unlock()
	return b.query.peak
}

// Watch returns a context that ends, with the reason as its cause, when the
// query must make way for smaller ones. The caller must call stop.
func (b *Budget) Watch(ctx context.Context) (_ context.Context, stop func()) {
	if b == nil {
		return ctx, func() {}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	b.pool.mu.Lock()
	defer b.pool.mu.Unlock()
	outer := b.query.cancel
	b.query.cancel = cancel
	return ctx, func() {
		cancel(nil)
		b.pool.mu.Lock()
		defer b.pool.mu.Unlock()
		b.query.cancel = outer
	}
}

// Spillable returns a part of the query's budget that, beyond a floor, refuses
// nothing. Its holder asks ShouldSpill after each batch, until it calls Pin.
func (b *Budget) Spillable() *Budget {
	if b == nil {
		return nil
	}
	return &Budget{pool: b.pool, query: b.query, floor: b.SpillFloor()}
}

// SpillFloor returns the size up to which a structure is never asked to spill.
func (b *Budget) SpillFloor() int64 { return b.Limit() / floorShare }

// ShouldSpill reports whether the budget holds loose memory, and the pool would be short with more bytes in use.
func (b *Budget) ShouldSpill(more int64) bool {
	if b == nil || b.floor == math.MaxInt64 || b.loose() == 0 {
		return false
	}
	p := b.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.firm+p.loose+more > p.limit-p.limit/leewayShare
}

// Pin makes the budget firm, as its holder can no longer spill. It fails as Grow does.
func (b *Budget) Pin() error {
	if b == nil || b.floor == math.MaxInt64 {
		return nil
	}
	b.pool.mu.Lock()
	defer b.pool.mu.Unlock()
	loose := b.loose()
	if err := b.pool.makeRoom(b.query, loose); err != nil {
		return err
	}
	b.floor = math.MaxInt64
	b.pool.add(b.query, loose, -loose)
	return nil
}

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
	if a.held != 0 {
		a.Budget.Shrink(a.held)
		a.held = 0
	}
}
