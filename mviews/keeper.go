// Package mviews keeps the groups of incremental materialized views.
//
// The planner reduces a view to rollups: aggregates of one table each. The
// groups that a rollup makes of a part are a pure function of the rollup, the
// part and its deleted rows, so they are kept under a hash of just those: in
// memory, and for stripes in files. Reading a view collects the groups of its
// snapshot's parts, and computes those that nobody has yet. A rollup that only
// selects rows is kept the same way, for the stripes in which few pass.
//
// Invariants: nothing is ever invalidated or updated in place, and no writer
// waits for a view. Whatever is lost, stale or damaged costs time, never an
// answer. The only state that cannot be computed again is a view's history,
// which is an ordinary table.
package mviews

import (
	"context"
	"log/slog"
	"sync"

	"github.com/zeebo/xxh3"
	"golang.org/x/sync/semaphore"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
)

// Config describes a Keeper. Every field is required.
type Config struct {
	Store      *store.Store
	FS         vfs.FS
	Dir        string // for the files of groups
	CacheBytes int64
	Memory     *memory.Pool // for the work in the background
	Logger     *slog.Logger
}

// Keeper looks after the views of one store. It is safe for concurrent use.
type Keeper struct {
	config Config
	cache  *cache
	files  *files
	plans  plan.ViewCache

	mu      sync.Mutex
	forests map[catalog.TableID]*forest // the latest that was asked for
	reads   map[xxh3.Uint128]readership // by rollup

	turn   *semaphore.Weighted // guards upkeep
	upkeep upkeep

	following *semaphore.Weighted       // guards positions
	positions map[xxh3.Uint128]position // by rollup
	missed    chan struct{}             // wakes the follower after a read that left a node unmerged

	stop context.CancelFunc
	loop sync.WaitGroup
}

// key names the groups that a rollup makes of a node.
type key struct{ rollup, node xxh3.Uint128 }

// Open returns a keeper that works on demand until Start.
func Open(c Config) (*Keeper, error) {
	files, err := openFiles(c.FS, c.Dir)
	if err != nil {
		return nil, err
	}
	return &Keeper{
		config: c, cache: newCache(c.CacheBytes), files: files, forests: map[catalog.TableID]*forest{},
		reads: map[xxh3.Uint128]readership{}, turn: semaphore.NewWeighted(1), missed: make(chan struct{}, 1), stop: func() {},
		following: semaphore.NewWeighted(1),
	}, nil
}

// Rollups returns what an incremental view keeps.
func Rollups(s *store.Snapshot, view *catalog.Table) ([]*plan.Rollup, error) {
	return plan.Rollups(view, schemas{s}.env())
}

// StoredBytes returns the size of a rollup's files.
func (k *Keeper) StoredBytes(r *plan.Rollup) int64 {
	total, _ := k.files.bytesOf(r.Fingerprint)
	return total
}

// schemas is a snapshot as a plan.Catalog.
type schemas struct{ *store.Snapshot }

func (s schemas) env() plan.Env {
	return plan.Env{Catalog: s, Rows: func(t *catalog.Table) int64 { return s.Table(t.Namespace, t.Name).Rows() }}
}

func (s schemas) Schema(namespace, name string) *catalog.Table {
	if t := s.Table(namespace, name); t != nil {
		return t.Schema
	}
	return nil
}

func (s schemas) TableNames(namespace string) (names []string) {
	for _, t := range s.Tables() {
		if t.Schema.Namespace == namespace {
			names = append(names, t.Schema.Name)
		}
	}
	return names
}

func sourceOf(s *store.Snapshot, r *plan.Rollup) *store.Table {
	return s.Table(r.Source.Table.Namespace, r.Source.Table.Name)
}
