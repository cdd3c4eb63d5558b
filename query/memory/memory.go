// Package memory shares out the memory that queries may use.
//
// It only counts: an operator says what it holds, and gives up when told
// that this is too much. Memory is firm, or loose if its holder can move it
// to disk and will look whether it should after its next batch.
//
// Invariants: firm memory never exceeds the pool's limit, but for a reserve
// that only small queries may enter. A query is not refused because a much
// larger one is in the way: that one is ended. A nil *Budget allows everything.
package memory

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/ingestd/ingestd/internal/fault"
)

// Parts of a pool's limit, as divisors.
const (
	// ReserveShare is what small queries may hold together beyond the limit.
	ReserveShare = 8
	smallShare   = 32 // the most that a small query holds
	modestShare  = 4  // a query that is refused less than this met an overload
	floorShare   = 64 // of a spillable budget is firm, since spilling less is not worth a file
	leewayShare  = 4  // is left when spilling starts, for what cannot spill
)

// evictionPatience is how long a query waits for the memory of one that was ended.
const evictionPatience = 5 * time.Second

// Pool is the memory of all queries together. It is safe for concurrent use.
type Pool struct {
	limit int64

	mu          sync.Mutex // also guards the pool's queries and budgets
	firm, loose int64
	seized      int64 // the part of firm that is no query's
	holders     map[*query]struct{}
	freed       chan struct{} // closed when firm memory is given back; nil when nobody waits
}

// query is what all the budgets of one query hold.
type query struct {
	firm, loose, peak int64
	eviction          error // why it must end
	cancel            context.CancelCauseFunc
}

// NewPool returns a pool of limit bytes.
func NewPool(limit int64) *Pool { return &Pool{limit: limit, holders: map[*query]struct{}{}} }

// Limit returns the pool's size in bytes.
func (p *Pool) Limit() int64 { return p.limit }

// Used returns the bytes that queries hold.
func (p *Pool) Used() int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.firm + p.loose
}

// NewBudget returns an empty budget for one query, which must Release it.
func (p *Pool) NewBudget() *Budget { return &Budget{pool: p, query: new(query), floor: math.MaxInt64} }

// add changes what q holds.
func (p *Pool) add(q *query, firm, loose int64) {
	if q.firm+q.loose == 0 {
		p.holders[q] = struct{}{}
	}
	p.firm, p.loose, q.firm, q.loose = p.firm+firm, p.loose+loose, q.firm+firm, q.loose+loose
	if q.peak = max(q.peak, q.firm+q.loose); q.firm+q.loose == 0 {
		delete(p.holders, q)
	}
	if firm < 0 {
		p.announceRelease()
	}
}

func (p *Pool) announceRelease() {
	if p.freed != nil {
		close(p.freed)
		p.freed = nil
	}
}

// makeRoom returns once q may take n more firm bytes. It unlocks the pool while it waits.
func (p *Pool) makeRoom(q *query, n int64) error {
	var timeout <-chan time.Time
	for q.eviction == nil && !p.hasRoom(q, n) {
		if n > p.limit-q.firm || !p.evictAbove(2*(q.firm+n)) {
			return p.refusal(q, n)
		}
		if timeout == nil {
			timeout = time.After(evictionPatience)
		}
		if !p.awaitRelease(timeout) {
			return p.refusal(q, n)
		}
	}
	return q.eviction
}

func (p *Pool) hasRoom(q *query, n int64) bool {
	small := p.limit / smallShare
	if n == 0 || n <= p.limit-p.firm {
		return true
	}
	return n <= small-q.firm && n <= p.limit+p.limit/ReserveShare-p.firm
}

// evictAbove ends the largest query, if it holds more than this.
func (p *Pool) evictAbove(bytes int64) bool {
	var largest *query
	for q := range p.holders {
		if q.firm > bytes {
			largest, bytes = q, q.firm
		}
	}
	if largest != nil && largest.eviction == nil {
		largest.eviction = fault.OutOfMemory.Errorf("the query was ended to let smaller ones run: it held %s, and queries may use %s",
			size(largest.firm), size(p.limit)).WithHint(narrowHint)
		if largest.cancel != nil {
			largest.cancel(largest.eviction)
		}
	}
	return largest != nil
}

func (p *Pool) awaitRelease(timeout <-chan time.Time) bool {
	if p.freed == nil {
		p.freed = make(chan struct{})
	}
	freed := p.freed
	p.mu.Unlock()
	defer p.mu.Lock()
	select {
	case <-freed:
		return true
	case <-timeout:
		return false
	}
}

const narrowHint = "narrow the query or raise --memory-limit"

func (p *Pool) refusal(q *query, n int64) error {
	others := p.firm - q.firm
	if n <= p.limit/modestShare-q.firm {
		return fault.Overloaded.Errorf("other requests hold %s of memory, and queries may use %s", size(others), size(p.limit))
	}
	return fault.OutOfMemory.Errorf("the query needs more than %s of memory: queries may use %s, and others hold %s",
		size(max(p.limit-others, 0)), size(p.limit), size(others)).WithHint(narrowHint)
}

func size(n int64) string { return humanize.IBytes(uint64(n)) }

// Seize takes up to n bytes for work that goes before queries, until release.
// It ends queries that are in the way, but for small ones, and never fails.
func (p *Pool) Seize(n int64) (release func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	n = min(n, p.limit-p.seized)
	timeout := time.After(evictionPatience)
	for n > p.limit-p.firm && p.evictAbove(p.limit/smallShare) {
		if !p.awaitRelease(timeout) {
			break
		}
	}
	n = max(min(n, p.limit-p.firm), 0)
	p.firm, p.seized = p.firm+n, p.seized+n
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.firm, p.seized = p.firm-n, p.seized-n
		p.announceRelease()
	}
}
