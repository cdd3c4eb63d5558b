package compactor

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

// memObjects is an object store whose hook may fail a request before or after it takes effect.
type memObjects struct {
	mu     sync.Mutex
	stored map[string][]byte
	hook   func(ctx context.Context, request string) error
}

func newObjects(stored map[string][]byte) *memObjects {
	o := &memObjects{stored: map[string][]byte{}, hook: func(context.Context, string) error { return nil }}
	maps.Copy(o.stored, stored)
	return o
}

func (o *memObjects) NewKey(id store.SourceID) string { return fmt.Sprint(id, "-", serial.Add(1)) }
func (o *memObjects) Owns(string) bool                { return true }

func (o *memObjects) request(ctx context.Context, name string, effect func() error) error {
	if err := o.hook(ctx, name); err != nil {
		return err
	}
	o.mu.Lock()
	err := effect()
	o.mu.Unlock()
	if err != nil {
		return err
	}
	return o.hook(ctx, name+" done")
}

func (o *memObjects) Put(ctx context.Context, key string, content io.ReaderAt, size int64) error {
	return o.request(ctx, "put", func() (err error) {
		o.stored[key], err = io.ReadAll(io.NewSectionReader(content, 0, size))
		return err
	})
}

func (o *memObjects) ReadAt(ctx context.Context, key string, p []byte, offset int64) error {
	return o.request(ctx, "get", func() error {
		if o.stored[key] == nil {
			return fs.ErrNotExist
		}
		copy(p, o.stored[key][offset:])
		return nil
	})
}

func (o *memObjects) Delete(ctx context.Context, key string) error {
	return o.request(ctx, "delete", func() error {
		delete(o.stored, key)
		return nil
	})
}

func openTiered(t *testing.T, m machine, objects store.Objects, hook vfs.Hook) *store.Store {
	t.Helper()
	m.catalog.hook = func(vfs.Op, string) error { return nil }
	s, err := store.Open(store.Config{Dir: "data", FS: m.fs, OpenCatalog: m.catalog.open, Objects: objects})
	must(t, err)
	m.fs.SetHook(hook)
	return s
}

func cold(w store.Write) store.Write {
	if w.Base == nil {
		w.Schema.Options.LocalRetention = vec.Span{Days: 1}
	}
	return w
}

func filesWith(t *testing.T, m machine, suffix string) int {
	names, err := m.fs.List("data/segments")
	must(t, err)
	return len(slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, suffix) }))
}

// The power is cut before every step of every move and sweep, and some steps fail.
func TestTieringLosesNoRowAndLeaksNoObject(t *testing.T) {
	cuts := 0
	for seed := range uint64(3) {
		random, m, objects := rand.New(rand.NewPCG(seed, 10)), newMachine(), newObjects(nil)
		want, tiering := model{}, false
		step := func(at string) error {
			if !tiering {
				return nil
			}
			cuts++
			checkTieredRecovery(t, at, m.crash(random), newObjects(objects.stored), want)
			if random.IntN(25) == 0 {
				return syscall.EIO
			}
			return nil
		}
		objects.hook = func(_ context.Context, request string) error { return step(request) }
		s := openTiered(t, m, objects, func(op vfs.Op, path string) error {
			if op == vfs.OpRead || op == vfs.OpWrite {
				return nil
			}
			return step(fmt.Sprint(op, " ", path))
		})
		c := New(s, nil)
		for range 14 {
			name := []string{"cpu", "logs", "logins"}[random.IntN(3)]
			writes := []store.Write{cold(randomWrite(random, s.Schema(catalog.Public, name), name, 24))}
			want = want.after(writes)
			must(t, s.Commit(t.Context(), writes))
			must(t, c.Checkpoint(t.Context()))
			switch random.IntN(8) {
			case 0:
				must(t, s.Drop(t.Context(), s.Schema(catalog.Public, name)))
				delete(want, name)
			case 1, 2:
				for _, table := range s.Status().Tables {
					for _, segment := range table.Segments {
						must(t, c.run(t.Context(), job{schema: table.Schema, sources: []store.SourceID{segment.ID}, write: resort}))
					}
				}
			}
			tiering = true
			err := c.Tier(t.Context(), nil)
			if tiering = false; err != nil && !strings.Contains(err.Error(), syscall.EIO.Error()) {
				t.Fatal(err)
			}
			if got := held(t, s); got.String() != want.String() {
				t.Fatalf("the store holds\n%s\nwant\n%s", got, want)
			}
		}
		must(t, s.Close())
	}
	if cuts < 300 {
		t.Fatalf("the power was cut only %d times", cuts)
	}
}

func checkTieredRecovery(t *testing.T, at string, m machine, objects *memObjects, want model) {
	s := openTiered(t, m, objects, nil)
	defer func() { must(t, s.Close()) }()
	c := New(s, nil)
	must(t, c.Tier(t.Context(), nil))
	if got := held(t, s); got.String() != want.String() {
		t.Fatalf("after a crash at %s the store holds\n%s\nwant\n%s", at, got, want)
	}
	metrics := c.TierMetrics()
	if tiered, stubs := int(metrics.Segments), filesWith(t, m, ".stub"); len(objects.stored) != tiered || stubs != tiered || metrics.WaitingBytes > 0 {
		t.Fatalf("after a crash at %s there are %d objects and %d stubs for %+v", at, len(objects.stored), stubs, metrics)
	}
}

func TestASegmentStaysUntilItsObjectReadsBack(t *testing.T) {
	m, objects := newMachine(), newObjects(nil)
	s := openTiered(t, m, objects, nil)
	defer func() { must(t, s.Close()) }()
	c := New(s, nil)
	must(t, s.Commit(t.Context(), []store.Write{cold(sample(s, "cpu", "a", "value", 1, 2, 3))}))
	must(t, c.Checkpoint(t.Context()))
	objects.hook = func(_ context.Context, request string) error {
		for _, stored := range objects.stored {
			if request == "put done" {
				stored[len(stored)/2] ^= 1
			}
		}
		return nil
	}
	if err := c.Tier(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "other bytes") || filesWith(t, m, ".seg") != 1 {
		t.Fatalf("got %v, with %d segments on disk", err, filesWith(t, m, ".seg"))
	}
	objects.hook = newObjects(nil).hook
	must(t, c.Tier(t.Context(), nil))
	if filesWith(t, m, ".seg") != 0 || len(objects.stored) != 1 {
		t.Fatalf("%d segments are on disk, and %d in the lake", filesWith(t, m, ".seg"), len(objects.stored))
	}
}

func TestAStalledLakeHoldsUpOnlyTheWriteThatNeedsIt(t *testing.T) {
	for _, name := range []string{"cpu", "logins"} {
		synctest.Test(t, func(t *testing.T) {
			objects := newObjects(nil)
			s := openTiered(t, newMachine(), objects, nil)
			defer func() { must(t, s.Close()) }()
			c := New(s, nil)
			first := cold(sample(s, name, "a", "value", 1, 2, 3))
			if !first.Schema.MergeSeries {
				first.Schema.SortKey = []catalog.ColumnID{first.Schema.TimeColumn} // or the stub would hold the unique key
			}
			must(t, s.Commit(t.Context(), []store.Write{first}))
			must(t, c.Vacuum(t.Context(), nil, VacuumOptions{}))
			answers := objects.hook
			objects.hook = func(ctx context.Context, _ string) error {
				<-ctx.Done()
				return ctx.Err()
			}
			late := make(chan error)
			go func() { late <- s.Commit(t.Context(), []store.Write{sample(s, name, "a", "value", 2)}) }()
			synctest.Wait()

			start := time.Now()
			must(t, s.Commit(t.Context(), []store.Write{sample(s, name, "a", "value", start.UnixNano())}))
			must(t, c.Checkpoint(t.Context()))
			if waited := time.Since(start); waited > 0 {
				t.Errorf("a new row of %s waited for %s", name, waited)
			}
			if err := <-late; !fault.LakeUnavailable.Is(err) || !strings.Contains(err.Error(), ".seg") {
				t.Errorf("the late row of %s got %v", name, err)
			}
			objects.hook = answers
			must(t, s.Commit(t.Context(), []store.Write{sample(s, name, "a", "value", 2)}))
			if got := held(t, s)[name]; len(got) != 4 {
				t.Errorf("%s holds %v", name, got)
			}
			time.Sleep(time.Hour) // for the store's timers
		})
	}
}

func TestBackgroundWorkOutlastsAnAbsentLake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, objects := newMachine(), newObjects(nil)
		var down sync.Map
		objects.hook = func(context.Context, string) error {
			if _, isDown := down.Load(true); isDown {
				return syscall.ECONNREFUSED
			}
			return nil
		}
		s := openTiered(t, m, objects, nil)
		defer func() { must(t, s.Close()) }()
		c := New(s, nil)
		c.Start()
		defer c.Stop()
		write := func(at int64) {
			must(t, s.Commit(t.Context(), []store.Write{cold(sample(s, "logs", "a", "value", at))}))
			time.Sleep(time.Minute)
		}
		for at := range int64(3) {
			write(at)
		}
		down.Store(true, true)
		write(3)
		for range 20 {
			write(time.Now().UnixNano())
		}
		if got := c.TierMetrics(); got.Segments != 3 || got.Lag < 20*time.Minute || got.Failures == 0 || filesWith(t, m, ".seg") > 1+minSmallFanIn {
			t.Fatalf("while the lake is down: %+v, with %d segments on disk", got, filesWith(t, m, ".seg"))
		}
		down.Clear()
		time.Sleep(5 * time.Minute)
		if got := c.TierMetrics(); got.Segments != 1 || got.Lag != 0 || filesWith(t, m, ".stub") != 1 || len(held(t, s)["logs"]) != 24 {
			t.Fatalf("after it is back: %+v, with %d stubs", got, filesWith(t, m, ".stub"))
		}
	})
}
