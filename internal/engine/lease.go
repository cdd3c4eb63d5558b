package engine

import (
	"sync"
	"time"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
)

// lease is a store transaction that outlives a statement. It pins files and
// may hold off writers, so it ends by itself when nobody uses it for long.
type lease struct {
	engine *Engine
	txn    *store.Txn // only within use

	mu    sync.Mutex
	users int   // a suspended query is one beside the running statement
	ended error // why, or nil
	idle  *time.Timer
	read  map[catalog.TableID]bool
}

var errEnded = fault.FailedTransaction.Errorf("the transaction has ended")

func (e *Engine) newLease() *lease {
	l := &lease{engine: e, txn: e.store.Begin(compactor.Flush), read: map[catalog.TableID]bool{}}
	l.mu.Lock()
	defer l.mu.Unlock()
	timeout := e.config.IdleTransactionTimeout
	l.idle = time.AfterFunc(timeout, func() {
		l.end(fault.IdleTransaction.Errorf("the transaction was idle for %s, and has been rolled back", timeout))
	})
	e.leases.Store(l, nil)
	return l
}

// use runs work on the transaction, unless that has ended.
func (l *lease) use(work func(*store.Txn) error) error {
	l.mu.Lock()
	if err := l.ended; err != nil {
		l.mu.Unlock()
		return err
	}
	l.users++
	l.idle.Stop()
	l.mu.Unlock()
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.users--; l.users == 0 && l.ended == nil {
			l.idle.Reset(l.engine.config.IdleTransactionTimeout)
		}
		l.releaseIfDone()
	}()
	return work(l.txn)
}

// end discards what is not committed, once the last user is done.
func (l *lease) end(why error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ended == nil {
		l.ended = why
		l.idle.Stop()
		l.releaseIfDone()
	}
}

func (l *lease) releaseIfDone() {
	if l.ended != nil && l.users == 0 {
		l.txn.Release()
		l.engine.leases.Delete(l)
	}
}

// noteRead may be called by a query's workers.
func (l *lease) noteRead(table *catalog.Table) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.read[table.ID] = true
}

func (e *Engine) endLeases() {
	for l := range e.leases.Range {
		l.(*lease).end(errEnded)
	}
}
