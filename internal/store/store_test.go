package store

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/segments"
)

// The crash simulation, which needs flushes and merges, is in package compactor.

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, c Config) *Store {
	t.Helper()
	if c.Dir == "" {
		c.Dir = t.TempDir()
	}
	s, err := Open(c)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

// numbers is a write to table t, whose only column is n.
func numbers(s *Store, values ...int64) []Write {
	w := Write{Base: s.Schema(catalog.Public, "t")}
	if w.Schema = w.Base; w.Base == nil {
		w.Schema = &catalog.Table{Namespace: catalog.Public, Name: "t", Inferred: true}
		w.Schema.AddColumn("n", vec.Int.Type())
	}
	v := vec.New(vec.Int.Type())
	for _, x := range values {
		v.AppendInt(x)
	}
	w.Rows = Rows{Len: len(values), Columns: []catalog.ColumnID{1}, Vectors: []*vec.Vector{v}}
	return []Write{w}
}

func widened(base *catalog.Table) []Write {
	schema := base.Clone()
	schema.Columns[0].Type = vec.Float.Type()
	v := vec.New(vec.Float.Type())
	v.AppendFloat(0.5)
	return []Write{{Base: base, Schema: schema, Rows: Rows{Len: 1, Columns: []catalog.ColumnID{1}, Vectors: []*vec.Vector{v}}}}
}

func read(t *testing.T, snapshot *Snapshot) *vec.Vector {
	defer snapshot.Release()
	table := snapshot.Table(catalog.Public, "T")
	all := vec.New(table.Schema.Columns[0].Type)
	for _, part := range table.Parts {
		for group := range part.Groups() {
			var v vec.Vector
			must(t, part.Read(new(segments.Scanner), table.Schema.Columns[0], group, &v))
			all.AppendRows(&v, part.AppendLive(nil, group))
		}
	}
	return all
}

// holdSync makes the next sync wait for its outcome on the channel.
func holdSync(disk *vfs.Mem) chan<- error {
	outcome := make(chan error)
	disk.SetHook(func(op vfs.Op, _ string) error {
		if op != vfs.OpSync {
			return nil
		}
		disk.SetHook(nil)
		return <-outcome
	})
	return outcome
}

func TestCommitsShareASyncAndShowOnlyAfterIt(t *testing.T) {
	for _, outcome := range []error{nil, syscall.EIO} {
		synctest.Test(t, func(t *testing.T) {
			disk := vfs.NewMem()
			s := open(t, Config{FS: disk})
			must(t, s.Commit(t.Context(), numbers(s, 0)))
			release := holdSync(disk)
			var writers sync.WaitGroup
			for i := range int64(5) {
				writers.Go(func() {
					if err := s.Commit(t.Context(), numbers(s, i+1)); !errors.Is(err, outcome) {
						t.Errorf("commit: %v, want %v", err, outcome)
					}
				})
				synctest.Wait()
			}
			if got := read(t, s.Snapshot()).Ints; !slices.Equal(got, []int64{0}) {
				t.Errorf("before the sync: %v", got)
			}
			release <- outcome
			writers.Wait()
			must(t, s.Commit(t.Context(), numbers(s, 6)))

			want, syncs := []int64{0, 1, 2, 3, 4, 5, 6}, int64(4)
			if outcome != nil {
				want, syncs = []int64{0, 6}, 2
			}
			if got := read(t, s.Snapshot()).Ints; !slices.Equal(got, want) || s.Metrics().Syncs != syncs {
				t.Errorf("%v after %d syncs, want %v after %d", got, s.Metrics().Syncs, want, syncs)
			}
		})
	}
}

func TestReadyFollowsTheDisk(t *testing.T) {
	disk := vfs.NewMem()
	s := open(t, Config{FS: disk})
	disk.SetHook(func(vfs.Op, string) error { return syscall.ENOSPC })
	if err := s.Commit(t.Context(), numbers(s, 1)); !fault.DiskFailure.Is(err) || !errors.Is(s.Ready(), syscall.ENOSPC) {
		t.Errorf("commit: %v; ready: %v", err, s.Ready())
	}
	disk.SetHook(nil)
	must(t, s.Ready())
	must(t, s.Commit(t.Context(), numbers(s, 2)))
	if got := read(t, s.Snapshot()).Ints; !slices.Equal(got, []int64{2}) {
		t.Errorf("rows %v", got)
	}
}

func TestASnapshotKeepsItsSchema(t *testing.T) {
	s := open(t, Config{})
	onlyNull := numbers(s, 0)
	onlyNull[0].Rows = Rows{Len: 1}
	must(t, s.Commit(t.Context(), onlyNull))
	stale, before := numbers(s, 1), s.Snapshot()
	must(t, s.Commit(t.Context(), widened(stale[0].Base)))
	if err := s.Commit(t.Context(), stale); !errors.Is(err, ErrSchemaChanged) {
		t.Errorf("a write for the old schema: %v", err)
	}
	if got := read(t, before); got.Type.Kind != vec.Int || !slices.Equal(got.Nulls, []bool{true}) {
		t.Errorf("before: %+v", got)
	}
	if got := read(t, s.Snapshot()).Floats; !slices.Equal(got, []float64{0, 0.5}) {
		t.Errorf("after: %v", got)
	}
}

func TestAColumnWidensOnlyIfItsValuesStayExact(t *testing.T) {
	for value, exact := range map[int64]bool{1 << 53: true, 1 << 60: true, math.MinInt64: true, 1<<53 + 1: false, math.MaxInt64: false} {
		s := open(t, Config{})
		must(t, s.Commit(t.Context(), numbers(s, value)))
		if err := s.Commit(t.Context(), widened(s.Schema(catalog.Public, "t"))); (err == nil) != exact {
			t.Errorf("widening after %d: %v", value, err)
		}
	}
}

func TestANullInANotNullColumnStoresNothing(t *testing.T) {
	s := open(t, Config{})
	writes := numbers(s, 1, 0)
	writes[0].Schema.Columns[0].NotNull, writes[0].Rows.Vectors[0].Nulls = true, []bool{false, true}
	if err := s.Commit(t.Context(), writes); !fault.NotNullViolation.Is(err) || !strings.Contains(err.Error(), "row 2") {
		t.Errorf("commit: %v", err)
	}
	if s.Schema(catalog.Public, "t") != nil {
		t.Error("the table was created")
	}
}

func TestHeadStatisticsCoverOnlyTheSnapshot(t *testing.T) {
	s := open(t, Config{})
	must(t, s.Commit(t.Context(), numbers(s, slices.Repeat([]int64{2}, vec.BatchRows+1)...)))
	before := s.Snapshot()
	defer before.Release()
	must(t, s.Commit(t.Context(), numbers(s, slices.Repeat([]int64{9}, vec.BatchRows)...)))
	after := s.Snapshot()
	defer after.Release()
	for i, want := range [][]int64{{2, 9, 9}, {2, 2}} {
		table := []*Snapshot{after, before}[i].Table(catalog.Public, "t")
		stats, err := table.Parts[0].Stats(table.Schema.Columns[0])
		if must(t, err); !slices.Equal(stats.Max.Ints, want) || len(stats.IntSums) != len(want) {
			t.Errorf("maxima %v and %d sums, want %v", stats.Max.Ints, len(stats.IntSums), want)
		}
	}
}

func TestAFolderWhosePartsDisagreeIsRefusedUntouched(t *testing.T) {
	dir := t.TempDir()
	s := open(t, Config{Dir: dir})
	writes := numbers(s, 7)
	must(t, s.Commit(t.Context(), writes))
	r, err := s.Rewrite(writes[0].Schema, []SourceID{s.Status().Tables[0].Heads[0].ID})
	must(t, err)
	must(t, errors.Join(r.Append(vec.Batch{Len: 1, Columns: writes[0].Rows.Vectors}), r.Commit(slices.Values([]Run{{Len: 1}})), r.Close(), s.Close()))

	for _, name := range []string{"catalog.db", "wal", "segments"} {
		path, aside := filepath.Join(dir, name), filepath.Join(t.TempDir(), name)
		must(t, os.Rename(path, aside))
		if _, err := Open(Config{Dir: dir}); !fault.Damaged.Is(err) || errors.Is(err, fs.ErrNotExist) {
			t.Errorf("without %s: %v", name, err)
		}
		must(t, errors.Join(os.RemoveAll(path), os.Rename(aside, path)))
	}
	if got := read(t, open(t, Config{Dir: dir}).Snapshot()).Ints; !slices.Equal(got, []int64{7}) {
		t.Errorf("rows %v", got)
	}
}

func TestSegmentsWithoutACatalogAreKept(t *testing.T) {
	for _, emptyCatalog := range []bool{false, true} {
		dir := t.TempDir()
		segment := filepath.Join(dir, "segments", "0000000000000003.seg")
		must(t, errors.Join(os.Mkdir(filepath.Dir(segment), 0o700), os.WriteFile(segment, []byte("rows"), 0o600)))
		if emptyCatalog {
			must(t, os.WriteFile(filepath.Join(dir, "catalog.db"), nil, 0o600))
		}
		for range 2 { // a refusal must not prepare the way for the next start
			if _, err := Open(Config{Dir: dir}); !fault.Damaged.Is(err) || !strings.Contains(err.Error(), "catalog.db") {
				t.Fatalf("open: %v", err)
			}
		}
		_, err := os.Stat(segment)
		must(t, err)
	}
}

func TestOnlyACrowdWaitsForCompany(t *testing.T) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		disk := vfs.NewMem()
		s := open(t, Config{FS: disk, Dir: dir})
		var writers sync.WaitGroup
		write := func() { writers.Go(func() { must(t, s.Commit(t.Context(), numbers(s, 1))) }) }
		timed := func(work func()) (time.Duration, int64) {
			start, syncs := time.Now(), s.Metrics().Syncs
			work()
			writers.Wait()
			return time.Since(start), s.Metrics().Syncs - syncs
		}
		write()
		writers.Wait()
		if took, _ := timed(write); took != 0 {
			t.Errorf("a lone writer waited %s", took)
		}
		outcome := holdSync(disk)
		for range 1 + 16 {
			write()
			synctest.Wait()
		}
		outcome <- nil
		writers.Wait()
		took, syncs := timed(func() {
			for range 12 {
				time.Sleep(time.Microsecond)
				write()
			}
		})
		if took >= gatherPatience || syncs != 1 {
			t.Errorf("most of a crowd came back, and took %s and %d syncs", took, syncs)
		}
		if took, _ := timed(write); took != gatherPatience {
			t.Errorf("the last of a crowd waited %s", took)
		}
	})
}
