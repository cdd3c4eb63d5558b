package engine

import (
	"context"

	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/pgcatalog"
	"github.com/ingestd/ingestd/query/plan"
)

// The parts of the daemon size themselves by what the cache leaves of the
// memory limit. docs/operations.md lists the shares.
const (
	// largeBodyShare is the part from which a body needs more than the room for requests.
	largeBodyShare = 32
	// bodyCopies are made of a body: its columns, its log record and its rows in a head.
	bodyCopies = 3
	// batchShare is the part of the queries' memory that one expression may give for one batch.
	batchShare = 8
)

func (c Config) memoryBesideCache() int64 { return c.MemoryLimit - c.CacheSize }

// queryMemory grows beyond a quarter once the other parts have reached their largest sizes.
func (c Config) queryMemory() int64 {
	return max(c.memoryBesideCache()/4, c.memoryBesideCache()/2-1<<30)
}

// makeRoomFor takes what a large body needs from the memory of queries, until release.
// It first waits for the heads, which the last such body may have filled several times over.
func (e *Engine) makeRoomFor(ctx context.Context, body []byte) (release func(), err error) {
	if int64(len(body)) <= e.config.memoryBesideCache()/largeBodyShare {
		return func() {}, nil
	}
	if err := e.store.AwaitRoom(ctx); err != nil {
		return nil, err
	}
	return e.memory.Seize(bodyCopies * int64(len(body))), nil
}

// holdSyntax charges a statement's tree to the budget, and prepares to charge its plan.
func (x *execution) holdSyntax(s Statement) error {
	x.planned.Budget = x.budget
	return (&memory.Account{Budget: x.budget}).Set(s.bytes)
}

// planAlone is planning for a statement that is only described, and so has no budget yet.
func (e *Engine) planAlone(s Statement, env plan.Env, bind func(plan.Env) (plan.Statement, error)) (plan.Statement, error) {
	account := memory.Account{Budget: e.memory.NewBudget()}
	defer account.Release()
	env.Hold = func(bytes int64) error { return account.Set(s.bytes + bytes) }
	return e.planning(context.Background(), env, bind)
}

// narrowTo lets a query that stands alone keep only its own tables' rows in memory.
func (x *execution) narrowTo(q *plan.Query) {
	read, known := q.Scanned()
	if !known || x.lease != nil || x.txn.Changed() {
		return
	}
	for schema := range read {
		if findSystemTable(schema.Namespace, schema.Name) != nil || pgcatalog.Schema(schema.Namespace, schema.Name) != nil {
			return // which describe all tables
		}
	}
	x.readable = read
	x.txn.Narrow(x.view.snapshot, read)
}
