// Package store keeps the tables: it commits writes through the log into
// heads, swaps heads for segments, and hands out snapshots.
//
// A table's state is an immutable version. Each table has two: the tip, on
// which the next write builds, and the published one, which readers see. They
// differ by the commits that wait for their fsync.
//
// Invariants:
//   - Commits are published in log order, after their fsync, and before they return.
//   - A series and time has at most one live row. The log records how a
//     duplicate was settled, so replay looks nothing up.
//   - A table's catalog entry changes only while none of its commits is pending,
//     so a logged delete names the same rows at replay, or a source that is gone
//     and whose successor has the delete.
//
// Locks are taken in this order: tables by name, Store.catalogMu, Store.mu, head.mu.
package store

import (
	"cmp"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/wal"
)

// The parts of a data folder.
const (
	catalogFile   = "catalog.db"
	logFolder     = "wal"
	segmentFolder = "segments"
)

// Config says where and how a store runs.
type Config struct {
	Dir    string
	FS     vfs.FS // nil for the disk
	Logger *slog.Logger
	// MemoryLimit is the daemon's. Heads take a quarter of it at most, or half
	// when they are crowded with series.
	MemoryLimit int64
	// HeadBytes, unless 0, overrides the size at which a head is full.
	HeadBytes int
	// Catalog, unless nil, stands in for the bbolt file in Dir.
	Catalog Catalog
	// Objects, unless nil, is where segments can be tiered to.
	Objects Objects
}

// Catalog is the store's view of *catalog.File, which bypasses vfs and so
// cannot take part in a simulated crash itself.
type Catalog interface {
	Load() (catalog.Progress, []catalog.Entry, error)
	Save(catalog.Progress, ...catalog.Entry) error
	Receipt(catalog.ReceiptKey) (*catalog.Receipt, error)
	Receipts() ([]catalog.Receipt, error)
	Close() error
}

// Store is an open data folder. It is safe for concurrent use.
type Store struct {
	fs     vfs.FS
	dir    string
	logger *slog.Logger
	heads  headLimits
	log    *wal.Log
	lastID atomic.Uint64

	catalogMu sync.Mutex // orders saves, so that the log's start only advances
	catalog   Catalog
	logStart  wal.LSN
	doubt     doubt

	objects   *objectReader
	hasTiered atomic.Bool // now or earlier
	sweepMu   sync.Mutex
	abandoned []SourceID // segments that are gone, and may have left a stub

	claims sync.Map // of idempotency keys: a channel that closes at release

	wakeSyncer chan struct{}
	syncerDone chan struct{}
	flushDue   chan struct{}

	mu       sync.Mutex
	tables   map[tableName]*table
	queue    []*commit
	durable  wal.LSN
	failure  error // of the last attempt to write the log
	closed   bool
	room     chan struct{}                           // closed and replaced when heads shrink
	versions map[tableName]*version                  // for snapshots; nil when out of date
	epochs   []*epoch                                // oldest first
	receipts map[catalog.ReceiptKey]*catalog.Receipt // published, and not yet in the catalog
	metrics  Metrics

	headWeight int64 // of all published heads
}

// Metrics describe a store. The totals count from its opening.
type Metrics struct {
	HeadBytes, LogBytes int64
	// Totals.
	Commits, Syncs, Rows, ReplacedRows, Stalls int64
}

// Open opens or creates a data folder, and recovers what its log holds.
func Open(c Config) (*Store, error) {
	s := &Store{
		fs: cmp.Or(c.FS, vfs.Disk), dir: c.Dir, logger: cmp.Or(c.Logger, slog.New(slog.DiscardHandler)),
		heads: headLimitsOf(c), catalog: c.Catalog, objects: newObjectReader(c.Objects, c.MemoryLimit),
		wakeSyncer: make(chan struct{}, 1), syncerDone: make(chan struct{}), flushDue: make(chan struct{}, 1),
		tables: map[tableName]*table{}, room: make(chan struct{}), epochs: []*epoch{{}},
		receipts: map[catalog.ReceiptKey]*catalog.Receipt{},
	}
	if names, err := s.fs.List(s.dir); err == nil && slices.Contains(names, UnfinishedName) {
		return nil, fault.Damaged.Errorf("the restore into %s did not finish", s.dir).WithHint("empty the folder, and restore again")
	}
	if err := s.fs.MkdirAll(s.segmentDir()); err != nil {
		return nil, err
	}
	if s.catalog == nil {
		file, err := s.openCatalog()
		if err != nil {
			return nil, err
		}
		s.catalog = file
	}
	if err := s.recover(); err != nil {
		return nil, errors.Join(err, s.closeFiles())
	}
	go s.runSyncer()
	return s, nil
}

// Close waits for the pending commits, and closes the files. Rewrites and
// snapshots must have ended.
func (s *Store) Close() error {
	s.mu.Lock()
	wasClosed := s.closed
	s.closed = true
	s.mu.Unlock()
	if wasClosed {
		return nil
	}
	signal(s.wakeSyncer)
	<-s.syncerDone
	return s.closeFiles()
}

// LeaveLake fails the reads of tiered segments that are under way, and all later ones, so that a shutdown need not wait for them.
func (s *Store) LeaveLake() { s.objects.stop() }

func (s *Store) closeFiles() (err error) {
	s.LeaveLake()
	if s.log != nil {
		err = s.log.Close()
	}
	for _, v := range s.publishedVersions() {
		for _, seg := range v.segments {
			err = errors.Join(err, seg.Close())
		}
	}
	return errors.Join(err, s.catalog.Close())
}

// Schema returns the schema of the table with this name in any case, or nil.
func (s *Store) Schema(namespace, name string) *catalog.Table {
	key := nameOf(namespace, name)
	s.mu.Lock()
	defer s.mu.Unlock()
	if t := s.tables[key]; t != nil {
		return t.published.schema
	}
	return nil
}

// Ready returns why the store cannot take writes, or nil.
func (s *Store) Ready() error {
	s.mu.Lock()
	closed, failure, full := s.closed, s.failure, s.isFull()
	s.mu.Unlock()
	switch {
	case closed:
		return errClosed
	case full:
		return errOverloaded
	case failure == nil:
		return nil
	}
	// No write may come to find out that the disk is well again, if a load
	// balancer holds them back.
	if err := s.log.Repair(); err != nil {
		return failure
	}
	return nil
}

// Metrics returns the current figures.
func (s *Store) Metrics() Metrics {
	s.mu.Lock()
	defer s.mu.Unlock()
	m := s.metrics
	m.LogBytes = s.log.Bytes()
	return m
}

var (
	errClosed     = fault.NotRunning.Errorf("the daemon is shutting down")
	errOverloaded = fault.Overloaded.Errorf("rows arrive faster than they can be written to stripes")
)

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
