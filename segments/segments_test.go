package segments

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/segments/codec"
)

// verify compares all that a reader offers with the table that was written.
func verify(t *testing.T, r *Reader, sc *Scanner, tb *table) {
	t.Helper()
	if r.Rows() != tb.rows() {
		t.Errorf("%d rows, want %d", r.Rows(), tb.rows())
		return
	}
	got := make([]vec.Vector, len(tb.Columns))
	for n, s := range r.Stripes() {
		verifySeries(t, s, tb)
		verifyTimeRange(t, s, tb)
		for g := range s.Groups() {
			lo, hi := s.GroupRows(g)
			if s.GroupOf(lo) != g || s.GroupOf(hi-1) != g {
				t.Errorf("rows %d up to %d are not found in group %d", lo, hi, g)
			}
			// All columns are read before any is compared, as none may spoil another.
			for i, c := range tb.Columns {
				check(s.Read(sc, c.ID, g, &got[i]))
			}
			for i, c := range tb.Columns {
				want := tb.values[i].Slice(s.FirstRow()+lo, s.FirstRow()+hi)
				for _, err := range []error{compareRows(&got[i], &want), compareStats(must(s.Stats(c.ID)), g, &want)} {
					if err != nil {
						t.Errorf("stripe %d, group %d, column %d (%s): %v", n, g, c.ID, c.Type, err)
						return
					}
				}
			}
		}
	}
}

func compareRows(got, want *vec.Vector) error {
	if got.Type != want.Type || got.Len != want.Len {
		return fmt.Errorf("%d rows of %s, want %d of %s", got.Len, got.Type, want.Len, want.Type)
	}
	for i := range want.Len {
		if show(got, i) != show(want, i) {
			return fmt.Errorf("row %d is %.80v, want %.80v", i, show(got, i), show(want, i))
		}
	}
	return nil
}

func compareStats(stats *vec.Stats, g int, v *vec.Vector) error {
	nulls, lo, hi := 0, -1, -1
	for i := range v.Len {
		switch {
		case v.IsNull(i):
			nulls++
		case lo < 0:
			lo, hi = i, i
		case vec.Compare(v, i, v, lo) < 0:
			lo = i
		case vec.Compare(v, i, v, hi) > 0:
			hi = i
		}
	}
	isLong := func(row int) bool { return v.Type.Layout() == vec.LayoutBytes && len(v.BytesAt(row)) > maxBoundBytes }
	switch {
	case int(stats.Nulls[g]) != nulls:
		return fmt.Errorf("%d NULLs, want %d", stats.Nulls[g], nulls)
	case lo < 0 && (!stats.Min.IsNull(g) || !stats.Max.IsNull(g)):
		return fmt.Errorf("bounds %v and %v of nothing", show(stats.Min, g), show(stats.Max, g))
	case lo < 0:
	case vec.Compare(stats.Min, g, v, lo) != 0 && (!isLong(lo) || vec.Compare(stats.Min, g, v, lo) > 0):
		return fmt.Errorf("minimum %v, want %.80v", show(stats.Min, g), show(v, lo))
	case vec.Compare(stats.Max, g, v, hi) != 0 && (!isLong(hi) || vec.Compare(stats.Max, g, v, hi) < 0):
		return fmt.Errorf("maximum %v, want %.80v", show(stats.Max, g), show(v, hi))
	}
	return compareSums(stats, g, v)
}

func compareSums(stats *vec.Stats, g int, v *vec.Vector) error {
	if v.Type == vec.Int.Type() || v.Type == vec.NumericType(10, 2) {
		var want vec.Int128
		for _, x := range v.Ints {
			want = want.Add(vec.Widen(x))
		}
		if stats.IntSums[g] != want {
			return fmt.Errorf("sum %v, want %v", stats.IntSums[g], want)
		}
	}
	if v.Type.Kind == vec.Float {
		exact, special := new(big.Float).SetPrec(256), 0.0
		for _, x := range v.Floats {
			if math.IsNaN(x) || math.IsInf(x, 0) {
				special += x
			} else {
				exact.Add(exact, big.NewFloat(x))
			}
		}
		want, _ := exact.Float64()
		want += special
		if got := stats.FloatSums[g]; vec.FloatRank(got) != vec.FloatRank(want) && !(math.Abs(got/want-1) < 1e-15) {
			return fmt.Errorf("sum %v, want %v", got, want)
		}
	}
	return nil
}

func verifySeries(t *testing.T, s *Stripe, tb *table) {
	t.Helper()
	list := must(s.Series())
	if tb.SeriesColumns == 0 {
		if list != nil {
			t.Error("a series list without series columns")
		}
		return
	}
	var starts, ends []uint32
	for row := s.FirstRow(); row < s.FirstRow()+s.Rows(); row++ {
		changes := func(v *vec.Vector) bool { return show(v, row) != show(v, row-1) }
		if row == s.FirstRow() || slices.ContainsFunc(tb.values[:tb.SeriesColumns], changes) {
			starts, ends = append(starts, uint32(row)), append(ends, 0)
		}
		ends[len(ends)-1] = uint32(row + 1 - s.FirstRow())
	}
	if !slices.Equal(list.Ends, ends) || !slices.Equal(list.Columns, tb.SortKey) {
		t.Errorf("series of %v end at %v, want of %v at %v", list.Columns, list.Ends, tb.SortKey, ends)
		return
	}
	for i, got := range list.Values {
		want := vec.New(tb.values[i].Type)
		want.AppendRows(tb.values[i], starts)
		if err := compareRows(got, want); err != nil {
			t.Errorf("series column %d: %v", i, err)
		}
	}
}

func verifyTimeRange(t *testing.T, s *Stripe, tb *table) {
	t.Helper()
	var times []int64
	for i, c := range tb.Columns {
		for row := s.FirstRow(); c.ID == tb.TimeColumn && row < s.FirstRow()+s.Rows(); row++ {
			if !tb.values[i].IsNull(row) {
				times = append(times, tb.values[i].Ints[row])
			}
		}
	}
	if lo, hi, ok := s.TimeRange(); ok != (times != nil) || ok && (lo != slices.Min(times) || hi != slices.Max(times)) {
		t.Errorf("time range %d to %d (%t) of %d times", lo, hi, ok, len(times))
	}
}

func TestRoundTrip(t *testing.T) {
	for seed := range uint64(120) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			tb := randomTable(r, pick(r, 1, 2, 50, 50, 400, 400, 3000))
			tb.Compression.Method = pick(r, codec.Zstd, codec.LZ4, codec.None)
			reader := open(t, write(tb.Layout, randomBatches(r, tb)...))
			if got := reader.Layout(); !reflect.DeepEqual(got, tb.Layout) {
				t.Errorf("layout %+v, want %+v", got, tb.Layout)
			}
			cache := newMapCache()
			cold, warm := Scanner{Cache: cache}, Scanner{Cache: cache}
			verify(t, reader, &cold, tb)
			verify(t, reader, &warm, tb)
			if cold.CacheHits != 0 || warm.CacheHits != cold.CacheMisses || warm.CacheMisses != 0 || warm.BytesRead != 0 {
				t.Errorf("the cold scan hit %d and missed %d; the warm one hit %d, missed %d and read %d bytes",
					cold.CacheHits, cold.CacheMisses, warm.CacheHits, warm.CacheMisses, warm.BytesRead)
			}
		})
	}
}

func TestEmptySegment(t *testing.T) {
	r := open(t, write(Layout{Columns: []Column{{ID: 1, Type: vec.Int.Type()}}}))
	if r.Rows() != 0 || len(r.Stripes()) != 0 {
		t.Errorf("%d rows in %d stripes", r.Rows(), len(r.Stripes()))
	}
}

func TestConcurrentReaders(t *testing.T) {
	tb := randomTable(rand.New(rand.NewPCG(2, 2)), 5000)
	r := open(t, write(tb.Layout, tb.batch()))
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() { verify(t, r, new(Scanner), tb) })
	}
	readers.Wait()
}

func groupRows(r *Reader) (stripes [][]int) {
	for _, s := range r.Stripes() {
		var groups []int
		for g := range s.Groups() {
			lo, hi := s.GroupRows(g)
			groups = append(groups, hi-lo)
		}
		stripes = append(stripes, groups)
	}
	return stripes
}

func TestRowLimits(t *testing.T) {
	tb := &table{Layout: Layout{StripeRows: 25, GroupRows: 10}}
	tb.addColumn(ints(vec.Int, 61, func(row int) int { return row }))
	r := open(t, write(tb.Layout, randomBatches(rand.New(rand.NewPCG(3, 3)), tb)...))
	if got, want := groupRows(r), [][]int{{10, 10, 5}, {10, 10, 5}, {10, 1}}; !reflect.DeepEqual(got, want) {
		t.Errorf("groups %v, want %v", got, want)
	}
}

func TestByteLimits(t *testing.T) {
	const groupBytes = 64 << 10
	// Rows of which a group holds two, in each form, and then one that no group can hold.
	noise := make([]byte, groupBytes+1)
	must(rand.NewChaCha8([32]byte{}).Read(noise))
	large := vec.New(vec.Bytea.Type())
	for i := range 3 {
		large.AppendBytes(noise[i:][:groupBytes*7/16])
	}
	huge := vec.New(large.Type)
	huge.AppendBytes(noise)
	forms := []*vec.Vector{
		large,
		{Type: large.Type, Form: vec.Dict, Len: 3, Entries: large, Index: []uint32{1, 0, 2}},
		{Type: large.Type, Form: vec.Runs, Len: 3, Entries: large, Index: []uint32{1, 2, 3}},
		huge, large,
	}
	tb := &table{Layout: Layout{Compression: codec.Compression{Method: codec.None}}}
	tb.addColumn(vec.New(large.Type))
	disk := newDisk()
	w := must(Create(disk, testPath, tb.Layout))
	w.maxGroupBytes, w.maxStripeBytes = groupBytes, 3*groupBytes
	for _, v := range forms {
		tb.values[0].AppendRange(v, 0, v.Len)
		check(w.Append(vec.Batch{Len: v.Len, Columns: []*vec.Vector{v}}))
	}
	check(w.Finish())
	r := open(t, disk)
	if got, want := groupRows(r), [][]int{{2, 2, 2, 2}, {1, 1, 2, 1}}; !reflect.DeepEqual(got, want) {
		t.Errorf("groups %v, want %v", got, want)
	}
	verify(t, r, new(Scanner), tb)
}

// countReads counts a disk's reads from now on.
func countReads(disk *vfs.Mem) *int {
	reads := new(int)
	disk.SetHook(func(op vfs.Op, _ string) error {
		if op == vfs.OpRead {
			*reads++
		}
		return nil
	})
	return reads
}

func TestWideSparseTable(t *testing.T) {
	const columns, stripes, rows = 2000, 20, 2000
	tb := &table{Layout: Layout{StripeRows: rows / stripes}}
	tb.TimeColumn = tb.addColumn(ints(vec.TimestampTZ, rows, func(row int) int { return row }))
	narrow := open(t, write(tb.Layout, tb.batch()))
	var nulls vec.Vector
	nulls.SetNull(vec.Text.Type(), rows)
	for i := range columns {
		tb.addColumn([]*vec.Vector{&nulls, nulls.Clone()}[min(1, i%100/99)])
	}
	disk := write(tb.Layout, tb.batch())
	reads := countReads(disk)
	r := open(t, disk)
	if extra := r.Size() - narrow.Size(); extra > 6*columns {
		t.Errorf("%d NULL columns take %d bytes", columns, extra)
	}
	s := r.Stripes()[7]
	if lo, hi, _ := s.TimeRange(); lo != 700 || hi != 799 || *reads != 3 {
		t.Errorf("times %d to %d after %d reads, want header, trailer and footer", lo, hi, *reads)
	}
	var v vec.Vector
	check(s.Read(new(Scanner), tb.TimeColumn, 0, &v))
	check(s.Read(new(Scanner), tb.Columns[5].ID, 0, &v))
	if *reads != 6 || !isNullConstant(&v) {
		t.Errorf("%d reads, want a directory, an index and a chunk more; read %+v", *reads, v)
	}
	if used, unused := must(s.ColumnBytes(tb.TimeColumn)), must(s.ColumnBytes(tb.Columns[5].ID)); used == 0 || unused != 0 {
		t.Errorf("the time takes %d bytes and a NULL column %d", used, unused)
	}
}

func TestStripeDictionary(t *testing.T) {
	const rows = 4 * DefaultGroupRows
	r := rand.New(rand.NewPCG(4, 4))
	tb := new(table)
	repeating := tb.addColumn(texts(rows, func(int) string { return fmt.Sprint("/some/long/path/", r.IntN(3000)) }))
	unique := tb.addColumn(texts(rows, func(int) string { return fmt.Sprint(r.Uint64()) }))
	turning := tb.addColumn(texts(rows, func(row int) string { return fmt.Sprint(row % max(1, row/(rows/2)*rows, 50)) }))
	bulky := tb.addColumn(texts(rows, func(row int) string { return fmt.Sprint(strings.Repeat("x", 400), row/4) }))
	steady := tb.addColumn(texts(rows, func(row int) string { return fmt.Sprint("release ", row/3000) }))
	reader := open(t, write(tb.Layout, tb.batch()))
	s := reader.Stripes()[0]
	var runs vec.Vector
	if check(s.Read(new(Scanner), steady, 1, &runs)); runs.Form != vec.Runs {
		t.Errorf("long runs of codes come in form %d", runs.Form)
	}
	for id, want := range map[uint32][]bool{
		repeating: {true, true, true, true},
		unique:    {false, false, false, false},
		turning:   {true, true, true, false},
		bulky:     {true, false, false, false},
	} {
		var got []bool
		for _, chunk := range must(s.column(id)).chunks {
			got = append(got, chunk.coded)
		}
		if !slices.Equal(got, want) {
			t.Errorf("column %d is coded in %v, want %v", id, got, want)
		}
	}

	// read reports the dictionary's ID, and whether it was decoded for this read.
	read := func(cache Cache, group int) (id uint64, decoded bool) {
		runtime.GC()
		sc, v := Scanner{Cache: cache}, vec.Vector{}
		check(s.Read(&sc, repeating, group, &v))
		return v.Entries.ID, sc.BytesRead > must(s.column(repeating)).chunks[group].length
	}
	cache := newMapCache()
	first, _ := read(nil, 0)
	if id, decoded := read(cache, 1); id == 0 || id != first || !decoded {
		t.Errorf("ID %d after %d; a large dictionary that nobody held was dropped: %t", id, first, decoded)
	}
	if id, decoded := read(cache, 2); id != first || decoded {
		t.Errorf("ID %d after %d; a dictionary that the cache held was dropped: %t", id, first, decoded)
	}
	verify(t, reader, new(Scanner), tb)
}

func TestSeriesOfEveryLength(t *testing.T) {
	const rows = 3 * DefaultGroupRows
	for _, length := range []int{1, 2, 100, rows} {
		tb := new(table)
		tb.addSeriesColumn(texts(rows, func(row int) string { return fmt.Sprint("region", row/length/1000) }))
		tb.addSeriesColumn(texts(rows, func(row int) string { return fmt.Sprintf("host%06d", row/length) }))
		tb.addSeriesColumn(texts(rows, func(row int) string { return fmt.Sprint("os", row/length*7%3) }))
		r := open(t, write(tb.Layout, tb.batch()))
		verify(t, r, new(Scanner), tb)
		var v vec.Vector
		check(r.Stripes()[0].Read(new(Scanner), tb.SortKey[1], 1, &v))
		if length >= 100 && (v.Form != vec.Runs || len(v.Index) > v.Len/length+2) {
			t.Errorf("series of %d rows come in form %d with %d indexes", length, v.Form, len(v.Index))
		}
	}
}

func TestFloatSumsAreCompensated(t *testing.T) {
	v := vec.New(vec.Float.Type())
	for _, x := range []float64{1e100, 1, -1e100, 2} {
		v.AppendFloat(x)
	}
	var stats vec.Stats
	if AppendStats(&stats, v); stats.FloatSums[0] != 3 {
		t.Errorf("sum %v, want 3", stats.FloatSums[0])
	}
}

func TestMisuseIsRefused(t *testing.T) {
	number, text := Column{ID: 1, Type: vec.Int.Type()}, Column{ID: 2, Type: vec.Text.Type()}
	columns := []Column{number, text}
	for name, l := range map[string]Layout{
		"repeated column":  {Columns: []Column{number, number}},
		"unstorable type":  {Columns: []Column{{ID: 1}}},
		"unknown sort key": {Columns: columns, SortKey: []uint32{3}},
		"long series":      {Columns: columns, SortKey: []uint32{1}, SeriesColumns: 2},
		"text as time":     {Columns: columns, TimeColumn: 2},
		"negative limit":   {Columns: columns, GroupRows: -1},
	} {
		if _, err := Create(newDisk(), testPath, l); !fault.InternalError.Is(err) {
			t.Errorf("%s: %v", name, err)
		}
	}
	one := ints(vec.Int, 1, func(int) int { return 0 })
	for name, b := range map[string]vec.Batch{
		"missing column": {Len: 1},
		"wrong length":   {Len: 2, Columns: []*vec.Vector{one}},
		"wrong type":     {Columns: []*vec.Vector{vec.New(text.Type)}},
	} {
		w := must(Create(newDisk(), testPath, Layout{Columns: columns[:1]}))
		if err := w.Append(b); !fault.InternalError.Is(err) || w.Finish() == nil {
			t.Errorf("%s: %v", name, err)
		}
		check(w.Abort())
	}
	r := open(t, write(Layout{Columns: columns[:1]}, vec.Batch{Len: 1, Columns: []*vec.Vector{one}}))
	if _, err := r.Stripes()[0].Stats(text.ID); !fault.InternalError.Is(err) {
		t.Errorf("statistics of a missing column: %v", err)
	}
}
