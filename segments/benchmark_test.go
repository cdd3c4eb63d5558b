package segments

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
)

// metricsTable is a stripe of ten tags and ten random walks, in series of this length.
func metricsTable(r *rand.Rand, length int) *table {
	const rows = DefaultStripeRows
	tb := new(table)
	series := (rows + length - 1) / length
	for tag := range 10 {
		v := &vec.Vector{Type: vec.Text.Type(), Form: vec.Runs, Len: rows}
		v.Entries = texts(series, func(i int) string { return fmt.Sprint("value_", []int{i, r.IntN(10)}[min(tag, 1)]) })
		for i := range series {
			v.Index = append(v.Index, uint32(min((i+1)*length, rows)))
		}
		tb.addSeriesColumn(v)
	}
	tb.TimeColumn = tb.addColumn(ints(vec.TimestampTZ, rows, func(row int) int { return 1e18 + row%length*1e10 }))
	for range 10 {
		walk := 50.0
		tb.addColumn(ints(vec.Int, rows, func(int) int {
			walk = min(max(walk+r.NormFloat64(), 0), 100)
			return int(walk)
		}))
	}
	return tb
}

// logsTable is a stripe of text columns that range from repetitive to unique.
func logsTable(r *rand.Rand) *table {
	const rows = DefaultStripeRows
	tb := new(table)
	tb.TimeColumn = tb.addColumn(ints(vec.TimestampTZ, rows, func(row int) int { return 1e18 + (30*row+r.IntN(30))*1e6 }))
	for _, distinct := range []uint64{4, 12, 100, 5000, 200_000} {
		rank := rand.NewZipf(r, 1.1, 10, distinct-1)
		tb.addColumn(texts(rows, func(int) string { return fmt.Sprint("value_", rank.Uint64()*7919) }))
	}
	tb.addColumn(ints(vec.Int, rows, func(int) int { return int(math.Exp(7 + r.NormFloat64())) }))
	tb.addColumn(texts(rows, func(int) string { return fmt.Sprintf("%016x%016x", r.Uint64(), r.Uint64()) }))
	tb.addColumn(texts(rows, func(int) string { return fmt.Sprint("stored a record for user ", r.IntN(100_000)) }))
	return tb
}

func benchmarkTables(b *testing.B, run func(b *testing.B, tb *table)) {
	r := rand.New(rand.NewPCG(7, 7))
	tables := []*table{metricsTable(r, 1000), metricsTable(r, 1), logsTable(r)}
	for i, name := range []string{"metrics", "one-row-series", "logs"} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			run(b, tables[i])
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*tables[i].rows()), "ns/row")
		})
	}
}

func BenchmarkWrite(b *testing.B) {
	benchmarkTables(b, func(b *testing.B, tb *table) {
		for b.Loop() {
			write(tb.Layout, tb.batch())
		}
		b.ReportMetric(float64(open(b, write(tb.Layout, tb.batch())).Size())/float64(tb.rows()), "bytes/row")
	})
}

func BenchmarkReadCached(b *testing.B) {
	benchmarkTables(b, func(b *testing.B, tb *table) {
		s := open(b, write(tb.Layout, tb.batch())).Stripes()[0]
		sc, vectors := Scanner{Cache: newMapCache()}, make([]vec.Vector, len(tb.Columns))
		for b.Loop() {
			for g := range s.Groups() {
				for i, c := range tb.Columns {
					check(s.Read(&sc, c.ID, g, &vectors[i]))
				}
			}
		}
	})
}
