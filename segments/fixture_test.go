package segments

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

const testPath = "/data/1.seg"

var allTypes = []vec.Type{
	vec.Bool.Type(), vec.Int.Type(), vec.Float.Type(), vec.NumericType(10, 2), vec.NumericType(30, 4),
	vec.Text.Type(), vec.Bytea.Type(), vec.TimestampTZ.Type(), vec.Timestamp.Type(), vec.Date.Type(),
	vec.Interval.Type(), vec.JSONB.Type(),
}

// table is a layout with its rows, as Flat vectors.
type table struct {
	Layout
	values []*vec.Vector
}

func (tb *table) rows() int { return tb.values[0].Len }

func (tb *table) addColumn(v *vec.Vector) uint32 {
	id := uint32(3*len(tb.Columns) + 1)
	tb.Columns, tb.values = append(tb.Columns, Column{ID: id, Type: v.Type}), append(tb.values, v)
	return id
}

func (tb *table) addSeriesColumn(v *vec.Vector) {
	tb.SortKey = append(tb.SortKey, tb.addColumn(v))
	tb.SeriesColumns++
}

func (tb *table) batch() vec.Batch { return vec.Batch{Len: tb.rows(), Columns: tb.values} }

func pick[T any](r *rand.Rand, xs ...T) T { return xs[r.IntN(len(xs))] }

func ints(t vec.Kind, n int, value func(row int) int) *vec.Vector {
	v := vec.New(t.Type())
	for i := range n {
		v.AppendInt(int64(value(i)))
	}
	return v
}

func texts(n int, value func(row int) string) *vec.Vector {
	v := vec.New(vec.Text.Type())
	for i := range n {
		v.AppendString(value(i))
	}
	return v
}

// appendValue appends the nth value of v's type. The first few are the awkward ones.
func appendValue(v *vec.Vector, n int) {
	mixed := int64(uint64(n) * 0x9E3779B97F4A7C15)
	switch v.Type.Layout() {
	case vec.LayoutBool:
		v.AppendBool(n%2 == 1)
	case vec.LayoutInt:
		v.AppendInt([]int64{0, math.MaxInt64, math.MinInt64, mixed}[min(n, 3)])
	case vec.LayoutFloat:
		v.AppendFloat([]float64{0, math.Copysign(0, -1), math.Inf(1), math.NaN(), float64(mixed%1e6) / 100}[min(n, 4)])
	case vec.LayoutWide:
		v.AppendWide(vec.Int128{Lo: uint64(mixed), Hi: mixed >> 40})
	default:
		long := strings.Repeat("z", maxBoundBytes-1)
		v.AppendString([]string{"", "\x00", strings.Repeat("\xff", 70), long + "\xff\xffa", long + "zz", fmt.Sprint("v", mixed)}[min(n, 5)])
	}
}

// randomColumn varies, along the column, how values repeat and how many are NULL.
func randomColumn(r *rand.Rand, t vec.Type, rows int) *vec.Vector {
	v := vec.New(t)
	for v.Len < rows {
		end := min(rows, v.Len+1+r.IntN(2*rows))
		first, distinct := pick(r, 0, 3, 5), pick(r, 1, 2, 7, 100, 1<<30)
		longestRun, nullShare := pick(r, 1, 1, 3, 200), pick(r, 0, 0, 0, 0.1, 0.9, 1)
		for v.Len < end {
			if r.Float64() < nullShare {
				v.AppendNulls(1)
			} else {
				appendValue(v, first+r.IntN(distinct))
			}
			v.AppendRepeated(v, v.Len-1, min(r.IntN(longestRun), end-v.Len))
		}
	}
	return v
}

func randomTable(r *rand.Rand, rows int) *table {
	tb := &table{Layout: Layout{StripeRows: 1 + r.IntN(2*rows), GroupRows: 1 + r.IntN(rows/2+1)}}
	tb.StripeRows, tb.GroupRows = max(tb.StripeRows, rows/4), max(tb.GroupRows, rows/20)
	for range r.IntN(4) {
		tb.addSeriesColumn(randomColumn(r, pick(r, allTypes...), rows))
	}
	for _, t := range allTypes {
		if id := tb.addColumn(randomColumn(r, t, rows)); t.Kind == vec.TimestampTZ {
			tb.TimeColumn = id
		}
	}
	return tb
}

// reshape returns a Flat vector's rows from lo up to hi, in a random form.
func reshape(r *rand.Rand, v *vec.Vector, lo, hi int) *vec.Vector {
	out := v.Slice(lo, hi)
	switch form := pick(r, vec.Flat, vec.Dict, vec.Runs); form {
	case vec.Dict:
		out = vec.Vector{Type: v.Type, Form: form, Len: hi - lo, Entries: v}
		for row := lo; row < hi; row++ {
			out.Index = append(out.Index, uint32(row))
		}
		if v.ID == 0 {
			v.ID = vec.NewID()
		}
	case vec.Runs:
		entries := out.OwnEntries(v.Type, form, hi-lo)
		for row := lo; row < hi; row++ {
			if row == hi-1 || show(v, row) != show(v, row+1) || r.IntN(100) == 0 {
				entries.AppendRow(v, row)
				out.Index = append(out.Index, uint32(row+1-lo))
			}
		}
	}
	return &out
}

// show returns a value that is equal for two rows if they are equal to the bit.
func show(v *vec.Vector, row int) any {
	v, row = v.At(row)
	if v.IsNull(row) {
		return nil
	}
	switch v.Type.Layout() {
	case vec.LayoutBool:
		return v.Bools[row]
	case vec.LayoutInt:
		return v.Ints[row]
	case vec.LayoutFloat:
		return math.Float64bits(v.Floats[row])
	case vec.LayoutWide:
		return v.Wides[row]
	default:
		return string(v.BytesAt(row))
	}
}

// randomBatches cuts a table into batches of random lengths and forms.
func randomBatches(r *rand.Rand, tb *table) (batches []vec.Batch) {
	for lo := 0; lo < tb.rows(); {
		hi := min(tb.rows(), lo+pick(r, 0, 1, 7, tb.GroupRows, tb.GroupRows, r.IntN(tb.rows())))
		b := vec.Batch{Len: hi - lo}
		for _, v := range tb.values {
			b.Columns = append(b.Columns, reshape(r, v, lo, hi))
		}
		batches, lo = append(batches, b), hi
	}
	return batches
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func newDisk() *vfs.Mem {
	disk := vfs.NewMem()
	check(disk.MkdirAll("/data"))
	return disk
}

func write(l Layout, batches ...vec.Batch) *vfs.Mem {
	disk := newDisk()
	w := must(Create(disk, testPath, l))
	for _, b := range batches {
		check(w.Append(b))
	}
	check(w.Finish())
	return disk
}

func open(tb testing.TB, disk vfs.FS) *Reader {
	r := must(openOn(disk))
	tb.Cleanup(func() { check(r.Close()) })
	return r
}

func fileBytes(disk vfs.FS) []byte {
	file := must(disk.Open(testPath))
	var b bytes.Buffer
	must(b.ReadFrom(io.NewSectionReader(file, 0, must(file.Size()))))
	check(file.Close())
	return b.Bytes()
}

func diskWith(data []byte) *vfs.Mem {
	disk := newDisk()
	file := must(disk.Create(testPath))
	must(file.Write(data))
	check(file.Close())
	return disk
}

// readAll makes every kind of read of a segment, and returns the first error.
func readAll(disk vfs.FS) (err error) {
	r, err := openOn(disk)
	if err != nil {
		return err
	}
	defer func() { check(r.Close()) }()
	var sc Scanner
	var v vec.Vector
	for _, s := range r.Stripes() {
		if err := s.Verify(); err != nil {
			return err
		}
		// What passes must be safe to use.
		for _, c := range r.Layout().Columns {
			for g := range s.Groups() {
				if err := s.Read(&sc, c.ID, g, &v); err != nil {
					return err
				}
				v.Clone()
			}
		}
	}
	return nil
}

// mapCache keeps everything. It serves one goroutine.
type mapCache struct {
	chunks map[ChunkKey][]byte
	held   []any
}

func newMapCache() *mapCache { return &mapCache{chunks: map[ChunkKey][]byte{}} }

func (c *mapCache) Get(dst []byte, k ChunkKey) ([]byte, bool) {
	light, ok := c.chunks[k]
	return append(dst, light...), ok
}

func (c *mapCache) Set(k ChunkKey, light []byte) { c.chunks[k] = slices.Clone(light) }

func (c *mapCache) Hold(pointer any, _ int) { c.held = append(c.held, pointer) }

func openOn(disk vfs.FS) (*Reader, error) {
	file, err := disk.Open(testPath)
	if err != nil {
		return nil, err
	}
	return OpenFile(file, testPath, 1)
}
