package compactor

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

func openMem(t *testing.T, headBytes int) (*store.Store, *vfs.Mem) {
	m := newMachine()
	m.catalog.hook = func(vfs.Op, string) error { return nil }
	s, err := store.Open(store.Config{Dir: "data", FS: m.fs, OpenCatalog: m.catalog.open, HeadBytes: headBytes})
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s, m.fs
}

// sample is a write of one field of one series.
func sample(s *store.Store, name, host, field string, times ...int64) store.Write {
	w := store.Write{Base: s.Schema(catalog.Public, name)}
	if w.Schema = w.Base; w.Base == nil {
		w.Schema = newSchema(name)
	}
	if w.Schema.Find(field) < 0 {
		w.Schema = w.Schema.Clone()
		w.Schema.AddColumn(field, vec.Int.Type())
	}
	when, values, tag := vec.New(vec.TimestampTZ.Type()), vec.New(vec.Int.Type()), vec.New(vec.Text.Type())
	for _, at := range times {
		when.AppendInt(at)
		values.AppendInt(at)
		tag.AppendString(host)
	}
	id := func(name string) catalog.ColumnID { return w.Schema.Columns[w.Schema.Find(name)].ID }
	w.Rows = store.Rows{Len: len(times), Columns: []catalog.ColumnID{id("time"), id(field), id("host")}, Vectors: []*vec.Vector{when, values, tag}}
	return w
}

func TestConcurrentWritersMergeFieldsWhileCompactionRuns(t *testing.T) {
	s, _ := openMem(t, 4<<10)
	c := New(s, nil)
	c.Start()
	defer c.Stop()

	const writers, hosts, times = 4, 3, 600
	var group sync.WaitGroup
	for writer := range writers {
		group.Go(func() {
			order := make([]int64, times)
			for i, at := range rand.New(rand.NewPCG(uint64(writer), 2)).Perm(times) {
				order[i] = int64(at)
			}
			for batch := range slices.Chunk(order, 20) {
				for host := range hosts {
					err := store.ErrSchemaChanged
					for errors.Is(err, store.ErrSchemaChanged) {
						err = s.Commit(t.Context(), []store.Write{sample(s, "cpu", fmt.Sprint(host), fmt.Sprint("f", writer), batch...)})
					}
					if err != nil {
						t.Error(err)
					}
				}
			}
		})
	}
	for range 5 {
		must(t, c.Vacuum(t.Context(), nil, VacuumOptions{Full: true}))
		held(t, s)
	}
	group.Wait()

	rows := held(t, s)["cpu"]
	if len(rows) != hosts*times {
		t.Fatalf("%d rows, want %d", len(rows), hosts*times)
	}
	for _, r := range rows {
		if len(r) != 2+writers {
			t.Fatalf("a row lacks a writer's field: %v", r)
		}
	}
	if m := c.Metrics(); m.Flushes < 10 || m.Failures > 0 {
		t.Errorf("metrics %+v", m)
	}
}

func TestATrickleLeavesFewFilesAndAnEmptyLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, disk := openMem(t, 1<<20)
		c := New(s, nil)
		c.Start()
		defer c.Stop()
		// The pauses are too short for the table to count as idle.
		const writes = 300
		for i := range int64(writes) {
			must(t, s.Commit(t.Context(), []store.Write{sample(s, "logs", "a", "value", i)}))
			time.Sleep(20 * time.Second)
			if h := s.Status().Tables[0].Heads; len(h) > 0 && time.Since(h[0].Created) > maxAge+tick {
				t.Fatalf("a head is %v old", time.Since(h[0].Created))
			}
		}
		time.Sleep(maxIdle)
		status := s.Status()
		files, err := disk.List("data/segments")
		must(t, err)
		if len(status.Tables[0].Heads) > 0 || len(files) >= minSmallFanIn || status.LogBytes > 100 {
			t.Errorf("%d heads, files %v, %d bytes of log", len(status.Tables[0].Heads), files, status.LogBytes)
		}
		if rows := held(t, s)["logs"]; len(rows) != writes {
			t.Errorf("%d rows", len(rows))
		}
	})
}

func TestWritersWaitForTheFlushAndThenAreRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := openMem(t, 100)
		write := func() error {
			return s.Commit(t.Context(), []store.Write{sample(s, "logs", "a", "value", make([]int64, 100)...)})
		}
		must(t, write())
		if err := write(); !fault.Overloaded.Is(err) || s.Ready() == nil {
			t.Fatalf("write: %v; ready: %v", err, s.Ready())
		}
		waiter := make(chan error)
		go func() { waiter <- write() }()
		synctest.Wait()
		must(t, New(s, nil).Checkpoint(t.Context()))
		must(t, <-waiter)
	})
}

func TestASnapshotKeepsItsFiles(t *testing.T) {
	s, disk := openMem(t, 1<<20)
	c := New(s, nil)
	for at := range int64(2) {
		must(t, s.Commit(t.Context(), []store.Write{sample(s, "logs", "a", "value", at)}))
		must(t, c.Checkpoint(t.Context()))
	}
	snapshot := s.Snapshot()
	must(t, c.Vacuum(t.Context(), nil, VacuumOptions{}))
	must(t, s.Drop(t.Context(), s.Schema(catalog.Public, "LOGS")))
	if rows := contents(t, snapshot)["logs"]; len(rows) != 2 {
		t.Errorf("the snapshot has %d rows", len(rows))
	}
	snapshot.Release()
	if files, err := disk.List("data/segments"); err != nil || len(files) > 0 {
		t.Errorf("after its release: %v, %v", files, err)
	}
}

func TestMergingBoundsFilesAndRewrites(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, headRows := range []int{10, 20_000, 300_000} {
		table := store.TableStatus{Schema: new(catalog.Table)}
		var arrived, rewritten int
		for id := range store.SourceID(600) {
			rows := headRows/2 + random.IntN(headRows)
			table.Segments, arrived = append(table.Segments, store.SegmentStatus{ID: id, Rows: rows, Bytes: int64(rows) * 30, Sorted: true}), arrived+rows
			for {
				j, found := nextMerge(store.Status{Tables: []store.TableStatus{table}}, time.Time{}, func(*catalog.Table) bool { return true })
				if !found {
					break
				}
				at := slices.IndexFunc(table.Segments, func(s store.SegmentStatus) bool { return s.ID == j.sources[0] })
				for _, s := range table.Segments[at+1 : at+len(j.sources)] {
					table.Segments[at].Rows += s.Rows
					table.Segments[at].Bytes += s.Bytes
				}
				table.Segments, rewritten = slices.Delete(table.Segments, at+1, at+len(j.sources)), rewritten+table.Segments[at].Rows
			}
		}
		if limit := 20 + arrived/(maxSegmentRows/minGrowth); len(table.Segments) > limit {
			t.Errorf("heads of %d rows left %d segments, want at most %d", headRows, len(table.Segments), limit)
		}
		if arrived > smallRows && rewritten > 4*arrived {
			t.Errorf("heads of %d rows: %d rows arrived and %d were rewritten", headRows, arrived, rewritten)
		}
	}
}

func TestAQuietTableDoesNotPinTheLog(t *testing.T) {
	now := time.Now()
	table := func(id store.SourceID, first uint64) store.TableStatus {
		return store.TableStatus{Heads: []store.HeadStatus{{ID: id, Bytes: 1, Created: now, Written: now, FirstRecord: first}}}
	}
	status := store.Status{FullHeadBytes: 100, Tables: []store.TableStatus{table(1, 50), table(2, 7)}}
	all := func(*catalog.Table) bool { return true }
	if j, found := nextFlush(status, now, all); found {
		t.Errorf("flushes %v without need", j.sources)
	}
	status.LogBytes = 100*logHeads + 1
	if j, _ := nextFlush(status, now, all); !slices.Equal(j.sources, []store.SourceID{2}) {
		t.Errorf("flushes %v, want the oldest", j.sources)
	}
	status.LogBytes, status.Tables[0].Heads[0].Sealed, status.Tables[1].Heads[0].Bytes = 0, true, 0
	if j, _ := nextFlush(status, now, all); len(j.along) != 1 {
		t.Errorf("flushes %v without the head that has no rows", j.sources)
	}
}

func TestTheLargestHeadsShareAFlushWhenMemoryIsShort(t *testing.T) {
	now, status := time.Now(), store.Status{FullHeadBytes: 100}
	for i, bytes := range []int{20, 30, 20, 20, 25, 20, 20, 20, 20, 20, 20} {
		status.Tables = append(status.Tables, store.TableStatus{Heads: []store.HeadStatus{{ID: store.SourceID(i), Bytes: bytes, Created: now, Written: now}}})
	}
	j, _ := nextFlush(status, now, func(*catalog.Table) bool { return true })
	flushed := j.sources
	for _, other := range j.along {
		flushed = append(flushed, other.sources...)
	}
	if want := []store.SourceID{1, 4}; !slices.Equal(flushed, want) {
		t.Errorf("flushes %v, want %v", flushed, want)
	}
}

func TestSortRowsIsAStableSort(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	floats := []float64{math.NaN(), math.Inf(1), math.Inf(-1), 0, math.Copysign(0, -1), 1.5}
	kinds := []vec.Kind{vec.Bool, vec.Int, vec.Float, vec.Text, vec.Interval}
	for range 300 {
		n := random.IntN(400)
		columns := make([]*vec.Vector, 1+random.IntN(3))
		for i := range columns {
			v, spread, hasNulls := vec.New(kinds[random.IntN(len(kinds))].Type()), 1+random.IntN(300), random.IntN(2) == 0
			for range n {
				switch x := random.IntN(spread); {
				case hasNulls && x == 0:
					v.AppendNulls(1)
				case v.Type.Kind == vec.Bool:
					v.AppendBool(x%2 == 0)
				case v.Type.Kind == vec.Int:
					v.AppendInt(int64(x) << 56)
				case v.Type.Kind == vec.Float:
					v.AppendFloat(floats[x%len(floats)])
				case v.Type.Kind == vec.Text:
					v.AppendString(fmt.Sprint(x))
				default:
					v.AppendWide(vec.Span{Months: int32(x % 2), Days: int32(x % 40)}.Pack())
				}
			}
			columns[i] = v
		}
		got := make([]uint32, n)
		for i := range got {
			got[i] = uint32(i)
		}
		want := slices.Clone(got)
		slices.SortStableFunc(want, func(a, b uint32) int { return compareKeys(columns, int(a), columns, int(b)) })
		if sortRows(got, columns); !slices.Equal(got, want) {
			t.Fatalf("got %v\nwant %v", got, want)
		}
	}
}
