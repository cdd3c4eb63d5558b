// Package engine opens and closes the daemon's parts, and runs a write or a
// statement on them. Every protocol enters here.
//
// Invariants: a statement reads one snapshot. A panic fails only the request
// that caused it. Close waits for running requests, and refuses later ones.
package engine

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/keep"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/lake"
	"github.com/ingestd/ingestd/mviews"
	"github.com/ingestd/ingestd/query/cache"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/promql"
	"github.com/ingestd/ingestd/query/spill"
)

const (
	defaultMemoryLimit            = 1 << 30
	defaultIdleTransactionTimeout = 5 * time.Minute
)

// Config describes an Engine. Only Dir is required.
type Config struct {
	Dir          string
	FS           vfs.FS        // nil is the disk
	MemoryLimit  int64         // bytes, the cache included
	CacheSize    int64         // bytes; 0 is no cache
	QueryTimeout time.Duration // 0 is none
	// IdleTransactionTimeout ends a transaction that runs no statement. 0 is five minutes.
	IdleTransactionTimeout time.Duration
	Logger                 *slog.Logger
	Lake                   *lake.Config // nil is none

	// These let tests reach every state with few rows.
	HeadBytes    int
	MinRowLimit  int
	RejectsLimit int
	MaxTables    int
	// These let tests cut the power at a chosen moment.
	OpenCatalog  func(path string) (store.Catalog, error) // nil is the bbolt file in Dir
	NoBackground bool                                     // flush, merge and expire only on request
}

// Engine is an open data folder. It is safe for concurrent use.
type Engine struct {
	config    Config
	store     *store.Store
	compactor *compactor.Compactor
	views     *mviews.Keeper
	lake      *lake.Lake // may be nil
	loader    *ingest.Loader
	cache     *cache.Cache
	memory    *memory.Pool
	spill     *spill.Folder
	promql    *promql.Engine
	counters  counters
	viewUses  viewUses
	viewCache plan.ViewCache
	known     knownTexts
	tooLong   error // ends a query at the timeout
	activity  activity
	rejects   rejectsCap
	leases    sync.Map // a set of *lease

	// schemaTurn is held by the ingest request that changes a schema.
	schemaTurn *semaphore.Weighted

	stopIndexing func()

	mu      sync.Mutex
	closed  bool
	running sync.WaitGroup
}

// Open recovers a data folder, or creates it.
func Open(c Config) (*Engine, error) {
	if c.MemoryLimit == 0 {
		c.MemoryLimit = defaultMemoryLimit
	}
	if c.IdleTransactionTimeout == 0 {
		c.IdleTransactionTimeout = defaultIdleTransactionTimeout
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	l, err := newLake(c)
	if err != nil {
		return nil, err
	}
	st, err := store.Open(store.Config{
		Dir: c.Dir, FS: c.FS, Logger: c.Logger, MemoryLimit: c.memoryBesideCache(), HeadBytes: c.HeadBytes,
		MaxTables: c.MaxTables, OpenCatalog: c.OpenCatalog, Objects: l.Segments(),
	})
	if err != nil {
		return nil, err
	}
	if err := createRejects(st); err != nil {
		return nil, errors.Join(err, st.Close())
	}
	e := &Engine{
		config: c, store: st, lake: l, compactor: compactor.New(st, c.Logger), loader: ingest.NewLoader(st), cache: cache.New(c.CacheSize),
		memory: memory.NewPool(c.queryMemory()), schemaTurn: semaphore.NewWeighted(1),
		known:   knownTexts{budget: keep.NewBudget(min(c.MemoryLimit/knownShare, maxKnownBytes))},
		tooLong: fault.Canceled.Errorf("the query ran longer than %s", c.QueryTimeout).WithHint("narrow it or raise --query-timeout"),
	}
	if e.spill, err = spill.Open(cmp.Or(c.FS, vfs.Disk), filepath.Join(c.Dir, "spill"), e.memory.Limit()); err != nil {
		return nil, errors.Join(err, st.Close())
	}
	e.promql = promql.NewEngine(e.cache, e.memory.Limit(), c.Logger)
	e.promql.WritersWait = st.IsFull
	e.loader.FitMemory(c.memoryBesideCache())
	e.loader.Defaults = computeDefault
	if e.views, err = e.openViews(); err != nil {
		return nil, errors.Join(err, st.Close())
	}
	e.stopIndexing = e.promql.IndexAhead(st)
	if l != nil {
		l.Start(st, c.MemoryLimit)
		e.compactor.BeforeTier = l.SurveyDisk
	}
	if !c.NoBackground {
		e.compactor.Start()
		e.views.Start()
	}
	return e, nil
}

func createRejects(st *store.Store) error {
	schema := ingest.RejectsSchema()
	if st.Schema(schema.Namespace, schema.Name) != nil {
		return nil
	}
	return st.Commit(context.Background(), []store.Write{{Schema: schema}})
}

// Close waits for running requests, which their callers should cancel first.
func (e *Engine) Close() error {
	e.mu.Lock()
	wasClosed := e.closed
	e.closed = true
	e.mu.Unlock()
	if wasClosed {
		return nil
	}
	e.store.LeaveLake()
	e.running.Wait()
	e.endLeases()
	if e.lake != nil {
		e.lake.Stop()
	}
	e.views.Stop()
	e.stopIndexing()
	e.compactor.Stop()
	e.cache.Close()
	return e.store.Close()
}

// Ready says why writes would be refused, or returns nil.
func (e *Engine) Ready() error { return e.request(e.store.Ready) }

// HasTable reports whether users have a table of this name.
func (e *Engine) HasTable(name string) bool { return e.store.Schema(catalog.Public, name) != nil }

// request runs work unless the engine is closed, and turns its panic into an error.
func (e *Engine) request(work func() error) (err error) {
	if !e.admit() {
		return fault.NotRunning.Errorf("the daemon is shutting down")
	}
	defer e.running.Done()
	defer func() {
		if cause := recover(); cause != nil {
			e.config.Logger.Error("a request panicked", "cause", cause, "stack", string(debug.Stack()))
			err = fault.InternalError.Errorf("panic: %v", cause)
		}
	}()
	return work()
}

func (e *Engine) admit() bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	if !e.closed {
		e.running.Add(1)
	}
	return !e.closed
}
