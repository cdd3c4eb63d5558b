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
	"path/filepath"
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
	repairFolder  = "repair-unfinished"
)

// Config says where and how a store runs.
type Config struct {
	Dir    string
	FS     vfs.FS // nil for the disk
	Logger *slog.Logger
	// MemoryLimit is what the store shares with the rest of the daemon. Heads
	// take an eighth of it at most. 0 is no limit.
	MemoryLimit int64
	// HeadBytes, unless 0, overrides the size at which a head is full, up to the usual bound.
	HeadBytes int
	// MaxTables, unless 0, overrides the limit of RoomForTables.
	MaxTables int
	// OpenCatalog, unless nil, opens a stand-in for the bbolt file in Dir.
	OpenCatalog func(path string) (Catalog, error)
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
	memory memoryShares
	log    *wal.Log
	lastID atomic.Uint64

	maxTables int

	catalogMu sync.Mutex // orders saves, so that the log's start only advances
	catalog   Catalog
	logStart  wal.LSN
	doubt     doubt

	objects   *objectReader
	hasTiered atomic.Bool // now or earlier
	sweepMu   sync.Mutex
	abandoned []SourceID // segments that are gone, and may have left a stub

	reserve reserve

	claims sync.Map // of idempotency keys: a channel that closes at release

	syncMu     sync.Mutex // is held from a group's append until it is published
	wakeSyncer chan struct{}
	syncerDone chan struct{}
	flushDue   chan struct{}
	written    chan struct{}

	mu       sync.Mutex
	tables   map[tableName]*table
	queue    []*commit
	awaited  int // the length of the queue that wakes the syncer
	durable  wal.LSN
	unsaved  error // of a segment or the catalog, until a save succeeds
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
	KeptBytes           int64 // that open segments have decoded
	// Totals.
	Commits, Syncs, Rows, ReplacedRows, Stalls int64
}

// Open opens or creates a data folder, and recovers what its log holds.
func Open(c Config) (*Store, error) {
	s := &Store{
		fs: cmp.Or(c.FS, vfs.Disk), dir: c.Dir, logger: cmp.Or(c.Logger, slog.New(slog.DiscardHandler)),
		heads: headLimitsOf(c), memory: memorySharesOf(c.MemoryLimit), maxTables: cmp.Or(c.MaxTables, defaultMaxTables), objects: newObjectReader(c.Objects, c.MemoryLimit),
		wakeSyncer: make(chan struct{}, 1), syncerDone: make(chan struct{}), flushDue: make(chan struct{}, 1), written: make(chan struct{}, 1),
		tables: map[tableName]*table{}, room: make(chan struct{}), epochs: []*epoch{{}},
		receipts: map[catalog.ReceiptKey]*catalog.Receipt{},
	}
	if err := s.refuseUnfinished(); err != nil {
		return nil, err
	}
	for _, dir := range []string{s.segmentDir(), filepath.Join(s.dir, logFolder)} {
		if err := s.fs.MkdirAll(dir); err != nil {
			return nil, err
		}
	}
	if c.OpenCatalog == nil {
		c.OpenCatalog = s.openCatalog
	}
	var err error
	if s.catalog, err = c.OpenCatalog(filepath.Join(s.dir, catalogFile)); err != nil {
		return nil, s.advise(err)
	}
	if err := s.recover(); err != nil {
		return nil, errors.Join(s.advise(err), s.closeFiles())
	}
	s.reserve.shortage.Store(true)
	if err := s.needSpace(); err != nil {
		s.logger.Error("writes are refused", "error", err)
	}
	go s.runSyncer()
	return s, nil
}

func (s *Store) refuseUnfinished() error {
	switch names, _ := s.fs.List(s.dir); { // the folder may not exist yet
	case slices.Contains(names, UnfinishedName):
		return fault.Damaged.Errorf("the restore into %s did not finish", s.dir).WithHint("empty the folder, and restore again")
	case slices.Contains(names, repairFolder):
		return fault.Damaged.Errorf("the repair of %s did not finish", s.dir).WithHint("run `ingestd check --repair --data %s` again", s.dir)
	}
	return nil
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
	if err = s.releaseReserve(); s.log != nil {
		err = errors.Join(err, s.log.Close())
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
	closed, unsaved, full := s.closed, s.unsaved, s.isFull()
	s.mu.Unlock()
	if closed {
		return errClosed
	}
	if err := s.needSpace(); err != nil {
		return err
	}
	if full {
		return s.overload()
	}
	// No write may come to find out that the disk is well again, if a load
	// balancer holds them back.
	if err := s.repairLog(); err != nil || unsaved == nil {
		return err
	}
	return s.clearDoubt()
}

// repairLog voids the records of a write that failed.
func (s *Store) repairLog() error {
	if err := s.log.Repair(); err != nil {
		return s.diskFailure("the log", err)
	}
	return nil
}

// Metrics returns the current figures.
func (s *Store) Metrics() Metrics {
	s.mu.Lock()
	defer s.mu.Unlock()
	m := s.metrics
	m.LogBytes, m.KeptBytes = s.log.Bytes(), s.memory.kept.Bytes()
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
