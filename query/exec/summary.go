package exec

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/exec/group"
	"github.com/ingestd/ingestd/query/exec/scan"
	"github.com/ingestd/ingestd/query/plan"
)

// canSummarise reports whether the statistics of a chunk group may serve all of an Aggregate's calls.
func canSummarise(n *plan.Aggregate) bool {
	for _, call := range n.Calls {
		if !call.Func.UsesStats || call.Filter != nil {
			return false
		}
		for _, arg := range call.Args {
			if _, bare := arg.(*plan.ColumnRef); !bare {
				return false
			}
		}
	}
	return !slices.ContainsFunc(keyExprs(n), plan.IsVolatile)
}

// statsFeeder adds chunk groups to a table by their statistics, where these
// show that all rows have the same keys: each key column holds one value, or
// the key is monotonic and the same for the column's least and greatest.
type statsFeeder struct {
	table      *group.Table
	keys       *expr.Evaluator
	keyColumns []int
	mayVary    []bool    // by column: only monotonic keys use it
	bounds     vec.Batch // two rows
	arguments  []int     // each call's column, or -1
	stats      []*vec.Stats
}

func newStatsFeeder(n *plan.Aggregate, table *group.Table, arena *expr.Arena) *statsFeeder {
	input, keys := n.Input.Output(), keyExprs(n)
	f := &statsFeeder{
		table: table, keys: expr.NewEvaluator(keys, input, arena), keyColumns: expr.Positions(input, keys...), mayVary: make([]bool, len(input)),
		bounds: vec.Batch{Len: 2, Columns: make([]*vec.Vector, len(input))}, stats: make([]*vec.Stats, len(n.Calls)),
	}
	for _, position := range f.keyColumns {
		f.bounds.Columns[position] = arena.Vector()
		f.mayVary[position] = input[position].Type.Layout() == vec.LayoutInt
	}
	for _, key := range keys {
		if _, monotonic := expr.MonotonicIn(key); !monotonic {
			for _, position := range expr.Positions(input, key) {
				f.mayVary[position] = false
			}
		}
	}
	for _, call := range n.Calls {
		f.arguments = append(f.arguments, append(expr.Positions(input, call.Args...), -1)[0])
	}
	return f
}

func (f *statsFeeder) add(g scan.Whole) (bool, error) {
	for _, position := range f.keyColumns {
		stats, err := g.Stats(position)
		if stats == nil || err != nil || !f.setBounds(position, stats, g) {
			return false, err
		}
	}
	keys, err := f.keys.Eval(f.bounds)
	if err != nil || slices.ContainsFunc(keys.Columns, varies) {
		return false, nil //nolint:nilerr // Reading the rows meets the error again.
	}
	for i, position := range f.arguments {
		if position < 0 {
			continue
		}
		if f.stats[i], err = g.Stats(position); f.stats[i] == nil || err != nil {
			return false, err
		}
	}
	return f.table.AddStats(keys.Columns, f.stats, g.Group, g.Rows)
}

// setBounds loads a key column's bounds, and reports whether they can stand for its rows.
func (f *statsFeeder) setBounds(position int, stats *vec.Stats, g scan.Whole) bool {
	v := f.bounds.Columns[position]
	v.Reset(stats.Min.Type)
	v.AppendRow(stats.Min, g.Group)
	v.AppendRow(stats.Max, g.Group)
	if nulls := int(stats.Nulls[g.Group]); nulls > 0 {
		return nulls == g.Rows
	}
	if v.Type.EqualsMayDiffer() || v.IsNull(0) || v.IsNull(1) {
		return false
	}
	return f.mayVary[position] || !varies(v)
}

func varies(bounds *vec.Vector) bool { return vec.Compare(bounds, 0, bounds, 1) != 0 }
