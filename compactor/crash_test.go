package compactor

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vfs"
)

// memCatalog crashes and fails a transaction at a time.
type memCatalog struct {
	progress catalog.Progress
	entries  map[catalog.TableID]catalog.Entry
	hook     vfs.Hook
}

func (c *memCatalog) open(string) (store.Catalog, error) { return c, nil }

func (c *memCatalog) Close() error { return nil }

func (c *memCatalog) Receipt(catalog.ReceiptKey) (*catalog.Receipt, error) {
	return nil, errors.ErrUnsupported
}

func (c *memCatalog) Receipts() ([]catalog.Receipt, error) { return nil, errors.ErrUnsupported }

func (c *memCatalog) Load() (catalog.Progress, []catalog.Entry, error) {
	return c.progress, slices.Collect(maps.Values(c.entries)), nil
}

func (c *memCatalog) Save(p catalog.Progress, entries ...catalog.Entry) error {
	if err := c.hook("before", "catalog"); err != nil {
		return err
	}
	c.progress = p
	for _, e := range entries {
		c.entries[e.ID] = e
	}
	maps.DeleteFunc(c.entries, func(_ catalog.TableID, e catalog.Entry) bool { return e.Schema == nil && e.Position < p.Settled })
	return c.hook("after", "catalog")
}

// machine is a disk with its catalog.
type machine struct {
	fs      *vfs.Mem
	catalog *memCatalog
}

func newMachine() machine {
	return machine{vfs.NewMem(), &memCatalog{progress: catalog.Progress{LogStart: 1}, entries: map[catalog.TableID]catalog.Entry{}}}
}

func (m machine) crash(random *rand.Rand) machine {
	return machine{m.fs.Crash(random), &memCatalog{progress: m.catalog.progress, entries: maps.Clone(m.catalog.entries)}}
}

func (m machine) open(hook vfs.Hook) (*store.Store, error) {
	m.fs.SetHook(hook)
	m.catalog.hook = hook
	return store.Open(store.Config{Dir: "data", FS: m.fs, OpenCatalog: m.catalog.open, HeadBytes: 1 << 10})
}

// simulation runs a random history against a store and a model. It does one
// thing at a time, so its hook needs no lock.
type simulation struct {
	t      *testing.T
	random *rand.Rand
	machine
	store *store.Store

	acknowledged model
	// doubtful are the other states that a crash may leave: of the change in
	// progress, and of failed ones that could not be voided yet.
	doubtful  []model
	failOneIn int // 0 for a sound disk
	busy      bool
	crashes   []crash
}

type crash struct {
	machine
	at      string
	allowed []model
}

func (s *simulation) hook(op vfs.Op, path string) error {
	if op == vfs.OpRead {
		return nil
	}
	if s.random.IntN(4) == 0 {
		allowed := append([]model{s.acknowledged}, s.doubtful...)
		s.crashes = append(s.crashes, crash{s.crash(s.random), fmt.Sprint(op, " ", path), allowed})
	}
	if op == vfs.OpSync && strings.HasSuffix(path, ".seg") && !s.busy && s.store.Metrics().HeadBytes < 3<<10 {
		s.write() // in the middle of a flush or a merge
	}
	if s.failOneIn > 0 && s.random.IntN(s.failOneIn) == 0 {
		return syscall.EIO
	}
	return nil
}

// attempt runs a change that leads to the state next if it succeeds.
func (s *simulation) attempt(next model, change func() error) {
	s.busy, s.doubtful = true, append(s.doubtful, next)
	err := change()
	if err == nil {
		s.acknowledged = next
	} else {
		s.check(err)
		// Whatever failed is void once the log is ready and each table has been locked.
		for _, name := range tableNames {
			for s.voidFailures(name) != nil {
				continue
			}
		}
	}
	s.busy, s.doubtful = false, nil
}

func (s *simulation) voidFailures(name string) error {
	if err := s.store.Ready(); err != nil && !fault.Overloaded.Is(err) {
		return err
	}
	_, err := s.store.Rewrite(&catalog.Table{Namespace: catalog.Public, Name: name}, nil)
	if errors.Is(err, store.ErrGone) {
		return nil
	}
	return err
}

func (s *simulation) check(err error) {
	if err != nil && (s.failOneIn == 0 || !errors.Is(err, syscall.EIO)) {
		s.t.Fatal(err)
	}
}

var tableNames = []string{"cpu", "mem", "logs", "logins"}

func (s *simulation) write() {
	var writes []store.Write
	for _, i := range s.random.Perm(len(tableNames))[:1+s.random.IntN(2)] {
		writes = append(writes, randomWrite(s.random, s.store.Schema(catalog.Public, tableNames[i]), tableNames[i], 12))
	}
	s.attempt(s.acknowledged.after(writes), func() error { return s.store.Commit(s.t.Context(), writes) })
}

func (s *simulation) step() {
	ctx, schema := s.t.Context(), s.store.Schema(catalog.Public, tableNames[s.random.IntN(len(tableNames))])
	switch choice := s.random.IntN(40); {
	case s.store.Metrics().HeadBytes > 3<<10: // before writers would wait
		s.check(New(s.store, nil).Checkpoint(ctx))
	case choice < 16 || schema == nil:
		s.write()
	case choice < 25:
		s.transact()
	case choice < 31:
		s.check(New(s.store, nil).flushAll(ctx, schema))
	case choice < 33:
		s.check(New(s.store, nil).Checkpoint(ctx))
	case choice < 37:
		s.check(New(s.store, nil).Vacuum(ctx, schema, VacuumOptions{Full: choice == 33}))
	case choice == 37:
		next := maps.Clone(s.acknowledged)
		delete(next, schema.Name)
		s.attempt(next, func() error { return s.store.Drop(ctx, schema) })
	default:
		s.restart()
	}
	if got := held(s.t, s.store); got.String() != s.acknowledged.String() {
		s.t.Fatalf("the store holds\n%s\nwant\n%s", got, s.acknowledged)
	}
}

// restart cuts the power, and goes on with what is left.
func (s *simulation) restart() {
	next := s.crash(s.random)
	if s.store != nil {
		s.fs.SetHook(nil)
		must(s.t, s.store.Close())
	}
	for s.machine, s.store = next, nil; s.store == nil; {
		var err error
		s.store, err = s.open(s.hook)
		s.check(err)
	}
}

func (s *simulation) verify(c crash) {
	recovered, err := c.open(func(vfs.Op, string) error { return nil })
	if err != nil {
		s.t.Fatalf("after a crash at %s: %v", c.at, err)
	}
	got := held(s.t, recovered).String()
	must(s.t, recovered.Close())
	if !slices.ContainsFunc(c.allowed, func(m model) bool { return m.String() == got }) {
		s.t.Fatalf("after a crash at %s the store holds\n%s\nwant\n%s", c.at, got, c.allowed[0])
	}
}

var seeds = flag.Uint64("seeds", 10, "how many histories the crash simulation runs")

func TestADropOutlivesASaveThatIsTakenBack(t *testing.T) {
	m, failing := newMachine(), false
	s, err := m.open(func(op vfs.Op, _ string) error {
		if failing && op == "after" {
			return syscall.EIO
		}
		return nil
	})
	must(t, err)
	ctx := t.Context()
	must(t, s.Commit(ctx, []store.Write{sample(s, "cpu", "a", "value", 1), sample(s, "mem", "a", "value", 1)}))
	must(t, s.Drop(ctx, s.Schema(catalog.Public, "mem")))
	failing = true
	if err := New(s, nil).Checkpoint(ctx); !errors.Is(err, syscall.EIO) {
		t.Fatalf("checkpoint: %v", err)
	}
	failing = false
	must(t, s.Commit(ctx, []store.Write{sample(s, "cpu", "a", "value", 2)}))
	want := held(t, s)
	(&simulation{t: t}).verify(crash{m.crash(nil), "the end", []model{want}})
	must(t, s.Close())
}

func TestAFailedRecordDoesNotOutliveItsHead(t *testing.T) {
	m := newMachine()
	fails := func(vfs.Op) bool { return false }
	s, err := m.open(func(op vfs.Op, _ string) error {
		if fails(op) {
			return syscall.EIO
		}
		return nil
	})
	must(t, err)
	ctx := t.Context()
	must(t, s.Commit(ctx, []store.Write{sample(s, "cpu", "a", "value", 1)}))
	want := held(t, s)
	fails = func(op vfs.Op) bool { return op == vfs.OpSync }
	if err := s.Commit(ctx, []store.Write{sample(s, "cpu", "a", "value", 2)}); !errors.Is(err, syscall.EIO) {
		t.Fatalf("commit: %v", err)
	}
	// The daemon dies right after the flush is in the catalog, and the page cache survives.
	dead := false
	fails = func(op vfs.Op) bool {
		was := dead
		dead = dead || op == "after"
		return was
	}
	must(t, New(s, nil).Checkpoint(ctx))
	if err := s.Close(); err != nil && !errors.Is(err, syscall.EIO) {
		t.Fatal(err)
	}
	(&simulation{t: t}).verify(crash{m, "the flush", []model{want}})
}

func TestEveryAcknowledgedRowOutlivesCrashesAndFailures(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s := &simulation{t: t, random: rand.New(rand.NewPCG(seed, 1)), machine: newMachine(), acknowledged: model{}}
			s.failOneIn = int(seed%2) * 12
			s.restart()
			for range 60 {
				s.step()
			}
			s.fs.SetHook(nil)
			must(t, s.store.Close())
			for _, c := range s.crashes {
				s.verify(c)
			}
		})
	}
}
