package lake

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
)

// auditEvery is how often a folder of the lake is listed, to repair what others have done to it.
const auditEvery = time.Hour

// share is this node's part of one folder of the lake: that of a table, or of one that has been dropped or renamed.
type share struct {
	folder string
	ledger *ledger // nil until needed; guarded by Lake.turn

	gone            bool            // no table has the name
	seen, published uint64          // signatures; published is 0 until the first success
	table           catalog.TableID // that published is of
	current         time.Time       // the objects are no older than the table was then
	audited         time.Time
	notBefore       time.Time
	retry           backoff
}

// shares knows which tables are behind, and when each is due.
type shares struct {
	mu       sync.Mutex
	byFolder map[string]*share
	observed time.Time
	ledgers  stateFolder
	listed   bool
}

func (s *shares) start(ledgers stateFolder) {
	s.byFolder, s.observed, s.ledgers = map[string]*share{}, time.Now(), ledgers
}

// published returns the tables that belong in the lake, by folder. A view does
// not: one daemon's aggregates say nothing of the whole.
func published(snapshot *store.Snapshot) map[string]*store.Table {
	tables := map[string]*store.Table{}
	for _, t := range snapshot.Tables() {
		if t.Schema.Namespace == catalog.Public && t.Schema.View == nil {
			tables[escape(t.Schema.Name)] = t
		}
	}
	return tables
}

// get returns the share of a folder, which it adds if need be.
func (s *shares) get(folder string) *share {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.add(folder)
}

func (s *shares) add(folder string) *share {
	if s.byFolder[folder] == nil {
		s.byFolder[folder] = &share{folder: folder, current: s.observed}
	}
	return s.byFolder[folder]
}

// recall adds the folders that had objects before the daemon started.
func (s *shares) recall() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.listed {
		return nil
	}
	folders, err := s.ledgers.names()
	for _, folder := range folders {
		s.add(folder)
	}
	s.listed = err == nil
	return err
}

// observe notes which tables differ from what was last published.
func (s *shares) observe(st *store.Store) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now, snapshot := time.Now(), st.Snapshot()
	defer snapshot.Release()
	tables := published(snapshot)
	for folder := range tables {
		s.add(folder)
	}
	for folder, sh := range s.byFolder {
		if sh.gone, sh.seen = tables[folder] == nil, signature(tables[folder]); sh.seen == sh.published {
			sh.current = now
		}
	}
	s.observed = now
}

func (s *shares) lag() (longest time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sh := range s.byFolder {
		if sh.seen != sh.published {
			longest = max(longest, time.Since(sh.current))
		}
	}
	return longest
}

func (sh *share) needsAudit() bool { return time.Since(sh.audited) > auditEvery }

func (sh *share) isDue() bool {
	return (sh.seen != sh.published || sh.needsAudit()) && time.Now().After(sh.notBefore)
}

// passes plans the work on some shares. Folders without a table come last, so
// that a renamed table is in the lake all along.
func (s *shares) passes(wanted func(*share) bool) (passes []*pass) {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := slices.SortedFunc(maps.Values(s.byFolder), func(a, b *share) int {
		return cmp.Or(a.notBefore.Compare(b.notBefore), cmp.Compare(a.folder, b.folder))
	})
	for _, gone := range []bool{false, true} {
		for _, sh := range all {
			if sh.gone == gone && wanted(sh) {
				passes = append(passes, &pass{folder: sh.folder, audit: sh.needsAudit()})
			}
		}
	}
	return passes
}

// wasPublished reports whether a folder has been up to date with a table since the start.
func (s *shares) wasPublished(folder string, table catalog.TableID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	sh := s.add(folder)
	return sh.published != 0 && sh.table == table
}

// succeed records a finished pass. It ends the wait after a failure, but not the rest after an earlier pass.
func (s *shares) succeed(p *pass, rest time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sh := s.add(p.folder)
	if until := time.Now().Add(rest); sh.retry != 0 || until.After(sh.notBefore) {
		sh.notBefore = until
	}
	sh.published, sh.current, sh.retry = p.signature, p.began, 0
	if sh.table = p.table; p.audit {
		sh.audited = p.began
	}
}

// fail returns when the folder is tried again.
func (s *shares) fail(folder string) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	sh := s.add(folder)
	delay := sh.retry.next()
	sh.published, sh.notBefore = 0, time.Now().Add(delay)
	return delay
}

func (s *shares) forget(folder string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.byFolder, folder)
}
