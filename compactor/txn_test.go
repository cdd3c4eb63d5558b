package compactor

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// deleteWhere returns a write that deletes the rows of a table that match.
func deleteWhere(t testing.TB, table *store.Table, matches func(row) bool) store.Write {
	w := store.Write{Base: table.Schema, Schema: table.Schema}
	var ids []catalog.ColumnID
	for _, c := range table.Schema.Columns {
		ids = append(ids, c.ID)
	}
	for _, part := range table.Parts {
		for group := range part.Groups() {
			columns := newVectors(len(ids))
			must(t, readGroup(new(segments.Scanner), table.Schema, part, group, columns))
			lo, _ := part.GroupRows(group)
			for _, i := range part.AppendLive(nil, group) {
				if matches(rowAt(table.Schema, ids, columns, int(i))) {
					w.Deletes.Add(part.FirstID() + store.RowID(lo) + store.RowID(i))
				}
			}
		}
	}
	return w
}

// transact runs a random transaction, while the compactor renumbers the rows under it.
func (s *simulation) transact() {
	ctx, next := s.t.Context(), s.acknowledged
	s.busy = true
	defer func() { s.busy = false }()
	x := s.store.Begin(Flush)
	defer x.Release()
	for range 1 + s.random.IntN(5) {
		name := tableNames[s.random.IntN(len(tableNames))]
		var err error
		if next, err = s.edit(x, name, maps.Clone(next)); err != nil {
			s.check(err)
			return
		}
		if got := contents(s.t, x.Snapshot); got.String() != next.String() {
			s.t.Fatalf("the transaction sees\n%s\nwant\n%s", got, next)
		}
		if s.random.IntN(4) == 0 {
			s.check(New(s.store, nil).Vacuum(ctx, s.store.Schema(catalog.Public, name), VacuumOptions{}))
		}
	}
	if s.random.IntN(6) > 0 {
		s.attempt(next, func() error { return x.Commit(ctx) })
	}
}

func (s *simulation) edit(x *store.Txn, name string, m model) (model, error) {
	ctx, table := s.t.Context(), x.Table(catalog.Public, name)
	switch choice := s.random.IntN(14); {
	case table == nil:
		w := randomWrite(s.random, nil, name, 12)
		return m.after([]store.Write{w}), x.Write(ctx, w)
	case choice < 6:
		w := randomWrite(s.random, table.Schema, name, 12+s.random.IntN(2)*20)
		return m.after([]store.Write{w}), x.Write(ctx, w)
	case choice < 11:
		digit := fmt.Sprint(s.random.IntN(10))
		matches := func(r row) bool { return strings.Contains(r["value"], digit) }
		m[name] = maps.Clone(m[name])
		maps.DeleteFunc(m[name], func(_ string, r row) bool { return matches(r) })
		return m, x.Write(ctx, deleteWhere(s.t, table, matches))
	case choice == 11:
		m[name] = nil
		return m, x.Replace(table.Schema, table.Schema)
	case choice == 12 && name == "mem":
		if old := x.Table(catalog.Public, "cpu"); old != nil {
			must(s.t, x.Drop(old.Schema))
		}
		m["cpu"] = m[name]
		delete(m, name)
		return m, x.Rename(table.Schema, "cpu")
	default:
		delete(m, name)
		return m, x.Drop(table.Schema)
	}
}

// keyed is a write to a table that is unique on value.
func keyed(s *store.Store, values ...int64) store.Write {
	w := sample(s, "logs", "a", "value", values...)
	if w.Strict = true; w.Base == nil {
		w.Schema.Indexes = []catalog.Index{{Name: "logs_pkey", Columns: w.Rows.Columns[1:2], Unique: true}}
	}
	return w
}

func TestTheFirstToCommitWins(t *testing.T) {
	many := make([]int64, 500) // enough to spill
	for i := range many {
		many[i] = int64(100 + i)
	}
	remove := func(value string) func(*store.Store, *store.Txn) store.Write {
		return func(_ *store.Store, x *store.Txn) store.Write {
			return deleteWhere(t, x.Table(catalog.Public, "logs"), func(r row) bool { return r["value"] == value })
		}
	}
	insert := func(values ...int64) func(*store.Store, *store.Txn) store.Write {
		return func(s *store.Store, _ *store.Txn) store.Write { return keyed(s, values...) }
	}
	for name, c := range map[string]struct {
		first, second func(*store.Store, *store.Txn) store.Write
		conflict      bool
		rows          int
	}{
		"the same row":             {remove("1"), remove("1"), true, 1},
		"other rows":               {remove("1"), remove("2"), false, 0},
		"the same key":             {insert(3), insert(3), true, 3},
		"the same key among many":  {insert(300), insert(many...), true, 3},
		"other keys, one of many":  {insert(3), insert(many...), false, 503},
		"the same key, many first": {insert(many...), insert(300), true, 502},
	} {
		for _, vacuum := range []bool{false, true} {
			s, _ := openMem(t, 4<<10)
			must(t, s.Commit(t.Context(), []store.Write{keyed(s, 1, 2)}))
			first, second := s.Begin(Flush), s.Begin(Flush)
			must(t, errors.Join(first.Write(t.Context(), c.first(s, first)), second.Write(t.Context(), c.second(s, second))))
			must(t, first.Commit(t.Context()))
			if vacuum {
				must(t, New(s, nil).Vacuum(t.Context(), nil, VacuumOptions{Full: true}))
			}
			if err := second.Commit(t.Context()); fault.Conflict.Is(err) != c.conflict || !c.conflict && err != nil {
				t.Errorf("%s: %v", name, err)
			}
			first.Release()
			second.Release()
			if rows := held(t, s)["logs"]; len(rows) != c.rows {
				t.Errorf("%s: %d rows, want %d", name, len(rows), c.rows)
			}
		}
	}
}

func TestAStrictWriteNamesTheRepeatedKey(t *testing.T) {
	s, _ := openMem(t, 1<<20)
	must(t, s.Commit(t.Context(), []store.Write{keyed(s, 1, 2)}))
	for range 2 {
		for _, values := range [][]int64{{5, 2}, {2, 2}, {7, 7}} {
			err := s.Commit(t.Context(), []store.Write{keyed(s, values...)})
			if !fault.UniqueViolation.Is(err) || !strings.Contains(err.Error(), fmt.Sprintf("(value)=(%d)", values[1])) {
				t.Errorf("%v: %v", values, err)
			}
		}
		must(t, New(s, nil).Checkpoint(t.Context()))
	}
	if rows := held(t, s)["logs"]; len(rows) != 2 {
		t.Errorf("%d rows", len(rows))
	}
}

func TestExcludeHoldsWritersUntilTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := openMem(t, 1<<20)
		must(t, s.Commit(t.Context(), []store.Write{keyed(s, 1)}))
		x := s.Begin(Flush)
		must(t, s.Commit(t.Context(), []store.Write{keyed(s, 2)}))
		schema := s.Schema(catalog.Public, "logs")
		must(t, x.Exclude(t.Context(), schema))
		if rows := contents(t, x.Snapshot)["logs"]; len(rows) != 2 {
			t.Errorf("the transaction sees %d rows", len(rows))
		}
		writer := make(chan error)
		go func() { writer <- s.Commit(t.Context(), []store.Write{keyed(s, 3)}) }()
		synctest.Wait()
		must(t, errors.Join(x.Replace(schema, schema), x.Commit(t.Context())))
		x.Release()
		if must(t, <-writer); len(held(t, s)["logs"]) != 1 {
			t.Errorf("the table holds %v", held(t, s))
		}
	})
}

func TestPartitionsExpireWithoutBeingAsked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := openMem(t, 1<<20)
		var times []int64
		for hour := range 5 * 24 {
			times = append(times, time.Now().Add(-time.Duration(hour+1)*time.Hour).UnixNano())
		}
		w := sample(s, "cpu", "a", "value", times...)
		w.Schema.Options.PartitionBy, w.Schema.Options.Retention = vec.Span{Days: 1}, vec.Span{Days: 4}
		must(t, s.Commit(t.Context(), []store.Write{w}))
		c := New(s, nil)
		expect := func(segments, rows int) {
			t.Helper()
			if got := s.Status().Tables[0].Segments; len(got) != segments || len(held(t, s)["cpu"]) != rows {
				t.Errorf("%d rows in %+v, want %d in %d segments", len(held(t, s)["cpu"]), got, rows, segments)
			}
		}
		must(t, c.Checkpoint(t.Context()))
		expect(4, 4*24)

		time.Sleep(26 * time.Hour)
		c.Start()
		synctest.Wait()
		c.Stop()
		if expect(3, 3*24); c.Metrics().RowsWritten != 4*24 {
			t.Errorf("expiry rewrote rows: %+v", c.Metrics())
		}
		must(t, c.Vacuum(t.Context(), nil, VacuumOptions{}))
		expect(3, 3*24-2)
	})
}

func TestPartitionsFollowTheCalendar(t *testing.T) {
	for _, c := range []struct {
		span  vec.Span
		first string // of a partition
	}{
		{vec.Span{Days: 1}, "1969-12-31"}, {vec.Span{Days: 7}, "2026-12-21"}, {vec.Span{Days: 7}, "1880-01-05"},
		{vec.Span{Months: 3}, "2024-10-01"}, {vec.Span{Months: 12}, "1900-01-01"}, {vec.Span{Nanos: int64(time.Hour)}, "2001-02-03"},
	} {
		first, err := time.Parse(time.DateOnly, c.first)
		must(t, err)
		o, at := catalog.Options{PartitionBy: c.span}, first.UnixNano()
		last := first.AddDate(0, int(c.span.Months), int(c.span.Days)).UnixNano() + c.span.Nanos - 1
		got := []int64{o.Partition(math.MinInt64), o.Partition(at - 1), o.Partition(at), o.Partition(last), o.Partition(last + 1)}
		if !slices.IsSorted(got) || got[1]+1 != got[2] || got[2] != got[3] || got[3]+1 != got[4] {
			t.Errorf("%+v from %s: %v", c.span, c.first, got)
		}
	}
}
