package group

import (
	"fmt"
	"sync"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
)

const (
	benchBatches = 366 // about three million rows
	benchWorkers = 2
)

// shape makes a column of the batch that starts at a row.
type shape func(g generator, first int) *vec.Vector

func flatOf(kind vec.Kind, distinct, stride int64) shape {
	return func(g generator, _ int) *vec.Vector {
		v := vec.New(kind.Type())
		for range vec.BatchRows {
			appendBenchValue(v, g.Int64N(distinct)*stride)
		}
		return v
	}
}

func appendBenchValue(v *vec.Vector, x int64) {
	switch v.Type.Kind {
	case vec.Text:
		v.AppendString(fmt.Sprintf("%024x", uint64(x)))
	case vec.Float:
		v.AppendFloat(float64(x) / 100)
	default:
		v.AppendInt(x)
	}
}

// dictOf gives each batch a dictionary of its own, as chunks have.
func dictOf(distinct int64) shape {
	return func(g generator, _ int) *vec.Vector {
		v := new(vec.Vector)
		entries := v.OwnEntries(vec.Text.Type(), vec.Dict, vec.BatchRows)
		for x := range distinct {
			appendBenchValue(entries, x)
		}
		for range vec.BatchRows {
			v.Index = append(v.Index, g.Uint32N(uint32(distinct)))
		}
		return v
	}
}

func runsOf(kind vec.Kind, length, cycle int, stride int64) shape {
	return func(_ generator, first int) *vec.Vector {
		v := new(vec.Vector)
		entries := v.OwnEntries(kind.Type(), vec.Runs, vec.BatchRows)
		for run := first / length; run*length < first+vec.BatchRows; run++ {
			appendBenchValue(entries, int64(run%cycle)*stride)
			v.Index = append(v.Index, uint32(min((run+1)*length-first, vec.BatchRows)))
		}
		return v
	}
}

type benchCall struct {
	name     string
	distinct bool
	args     []shape
}

func BenchmarkGroupBy(b *testing.B) {
	const scatter = 0x2545_F491_4F6C_DD1D
	usage, duration, rowTime := flatOf(vec.Int, 101, 1), flatOf(vec.Float, 1e6, 1), func(g generator, first int) *vec.Vector {
		return runsOf(vec.TimestampTZ, 1, 4320, 10e9)(g, first).Clone()
	}
	host, hour, minute := runsOf(vec.Text, 4320, 1000, 1), runsOf(vec.TimestampTZ, 360, 12, 3600e9), runsOf(vec.TimestampTZ, 6, 720, 60e9)
	count := benchCall{name: "count"}
	of := func(name string, args ...shape) benchCall { return benchCall{name: name, args: args} }
	distinct := func(arg shape) benchCall { return benchCall{"count", true, []shape{arg}} }
	for _, c := range []struct {
		name  string
		keys  []shape
		calls []benchCall
	}{
		{"no keys", nil, []benchCall{count, of("sum", usage), of("avg", duration)}},
		{"host and hour", []shape{hour, host}, []benchCall{of("avg", usage)}},
		{"minute", []shape{minute}, []benchCall{of("max", usage)}},
		{"last point", []shape{host}, []benchCall{of("last", usage, rowTime)}},
		{"dictionary", []shape{dictOf(200)}, []benchCall{count, of("avg", duration)}},
		{"bucket and dictionary", []shape{runsOf(vec.TimestampTZ, 2000, 1e6, 60e9), dictOf(8)}, []benchCall{count}},
		{"two dictionaries and a status", []shape{dictOf(20), dictOf(200), flatOf(vec.Int, 5, 101)}, []benchCall{count, of("sum", usage)}},
		{"small integers", []shape{flatOf(vec.Int, 1000, 1)}, []benchCall{of("sum", usage)}},
		{"1k integers", []shape{flatOf(vec.Int, 1000, scatter)}, []benchCall{count}},
		{"1M integers", []shape{flatOf(vec.Int, 1e6, scatter)}, []benchCall{count}},
		{"200k strings", []shape{flatOf(vec.Text, 2e5, scatter)}, []benchCall{count}},
		{"unique pairs", []shape{flatOf(vec.Text, 2e5, scatter), dictOf(200)}, []benchCall{count, of("sum", usage), of("avg", duration)}},
		{"distinct integers", nil, []benchCall{distinct(flatOf(vec.Int, 1<<62, 1))}},
		{"distinct strings", nil, []benchCall{distinct(flatOf(vec.Text, 1<<62, 1))}},
		{"distinct by dictionary", []shape{dictOf(20)}, []benchCall{distinct(flatOf(vec.Text, 2e5, scatter))}},
		{"percentile", []shape{dictOf(20)}, []benchCall{of("percentile_cont", duration)}},
		{"approximate percentile", []shape{dictOf(20)}, []benchCall{of("approx_percentile", duration)}},
	} {
		b.Run(c.name, func(b *testing.B) { benchmark(b, c.keys, c.calls) })
	}
}

func benchmark(b *testing.B, keys []shape, calls []benchCall) {
	g := newGenerator(1)
	inputs := make([]Input, benchBatches)
	for i := range inputs {
		columns := func(shapes []shape) (vectors []*vec.Vector) {
			for _, s := range shapes {
				vectors = append(vectors, s(g, i*vec.BatchRows))
			}
			return vectors
		}
		inputs[i] = Input{Len: vec.BatchRows, Keys: columns(keys)}
		for _, c := range calls {
			inputs[i].Calls = append(inputs[i].Calls, Call{Args: columns(c.args)})
		}
	}
	q := query{keys: inputs[0].Keys}
	for i, c := range calls {
		call := testCall{name: c.name, distinct: c.distinct, args: inputs[0].Calls[i].Args, fraction: 0.95}.resolved(b)
		for j := range inputs {
			if args := &inputs[j].Calls[i].Args; len(*args) < len(call.args) {
				*args = append(*args, vec.Constant(constantFloat(call.fraction), vec.BatchRows))
			}
		}
		q.calls = append(q.calls, call)
	}
	b.ReportAllocs()
	for b.Loop() {
		tables := q.tables(benchWorkers, nil)
		var workers sync.WaitGroup
		for worker, table := range tables {
			workers.Go(func() {
				for i := worker; i < len(inputs); i += benchWorkers {
					if err := table.Add(inputs[i]); err != nil {
						b.Error(err)
					}
				}
			})
		}
		workers.Wait()
		if err := Finish(b.Context(), tables, func(int, vec.Batch) error { return nil }); err != nil {
			b.Fatal(err)
		}
	}
}
