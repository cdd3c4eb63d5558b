package exec

import (
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/exec/group"
	"github.com/ingestd/ingestd/query/exec/scan"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/plan"
)

// aggregate returns the stream of an Aggregate node. Unless input is nil, it
// stands in for the node's.
func (r *run) aggregate(n *plan.Aggregate, input stream) stream {
	return r.measured(n, func(out sink) (err error) {
		types, funcs := shapeOf(n)
		newTable := func() *group.Table { return group.NewTable(types, funcs, r.env.Budget) }
		if r.env.Spill != nil {
			disk := group.NewSpill(types, funcs, r.env.Budget, r.env.Spill, r.spilled(n))
			defer func() { err = cmp.Or(err, disk.Close()) }()
			newTable = disk.NewTable
		}
		tables := make([]*group.Table, r.env.Workers)
		defer func() {
			for _, t := range tables {
				if t != nil {
					t.Release()
				}
			}
		}()
		source := input
		if source == nil {
			source = r.aggregateInput(n, tables)
		}
		err = source(func(w *worker) consumer {
			tables[w.id] = newTable()
			f := newFeeder(n, tables[w.id], w.arena)
			return r.charged(n, w, func(b vec.Batch) error {
				if err := f.add(b); err != nil {
					return err
				}
				return f.table.Relieve(r.ctx)
			})
		})
		if err != nil {
			return err
		}
		used := slices.DeleteFunc(tables, func(t *group.Table) bool { return t == nil })
		if tables = nil; len(used) == 0 {
			used = append(used, newTable())
		}
		return r.emitGroups(n, used, out)
	})
}

// shapeOf returns the types of the keys, and the aggregates.
func shapeOf(n *plan.Aggregate) ([]vec.Type, []*agg.Func) {
	types, funcs := make([]vec.Type, len(n.Keys)), make([]*agg.Func, len(n.Calls))
	for i, key := range n.Keys {
		types[i] = key.Column.Type
	}
	for i, call := range n.Calls {
		funcs[i] = call.Func
	}
	return types, funcs
}

func keyExprs(n *plan.Aggregate) []plan.Expr {
	exprs := make([]plan.Expr, len(n.Keys))
	for i, key := range n.Keys {
		exprs[i] = key.Expr
	}
	return exprs
}

// aggregateInput returns the rows to aggregate. A scan leaves out those that
// cannot matter, and adds statistics to the workers' tables in place of others.
func (r *run) aggregateInput(n *plan.Aggregate, tables []*group.Table) stream {
	table, ok := n.Input.(*plan.Scan)
	if !ok {
		return r.unordered(n.Input)
	}
	spec := r.scanSpec(table)
	spec.AnyOrder = true
	if fixedBySeries(table, keyExprs(n)) {
		spec.Edge = aggregateEdge(n, table)
	}
	if !canSummarise(n) {
		return r.scan(table, spec, nil)
	}
	return r.scan(table, spec, func(w *worker) func(scan.Whole) (bool, error) {
		f := newStatsFeeder(n, tables[w.id], w.arena)
		return func(chunk scan.Whole) (bool, error) {
			used, err := f.add(chunk)
			if err != nil {
				return false, err
			}
			return used, tables[w.id].Relieve(r.ctx)
		}
	})
}

// aggregateEdge returns the edge of each series that settles all the calls.
func aggregateEdge(n *plan.Aggregate, table *plan.Scan) scan.Edge {
	edge := scan.NoEdge
	for _, call := range n.Calls {
		needs := edgeOfCall[call.Name]
		if needs == scan.NoEdge || call.Filter != nil || !isTime(table, call.Args[len(call.Args)-1]) || cmp.Or(edge, needs) != needs {
			return scan.NoEdge
		}
		edge = needs
	}
	return cmp.Or(edge, scan.Earliest) // without calls, any row of a series will do
}

// edgeOfCall lists the aggregates that look only at the row in which their last argument is extreme.
var edgeOfCall = map[string]scan.Edge{"first": scan.Earliest, "min": scan.Earliest, "last": scan.Latest, "max": scan.Latest}

// emitGroups merges the tables. Each batch of groups is a morsel, in the order of arrival.
func (r *run) emitGroups(n *plan.Aggregate, tables []*group.Table, out sink) error {
	c := newCrew()
	workers, consumers := make([]*worker, len(tables)), make([]consumer, len(tables))
	for id := range workers {
		workers[id] = r.newWorker(c, id)
		defer workers[id].arena.Release()
		workers[id].clock.switchTo(r.profiles[n])
	}
	err := group.Finish(r.ctx, tables, func(id int, b vec.Batch) error {
		if b.Len == 0 {
			return nil
		}
		w := workers[id]
		w.claim()
		err := protect(func() error {
			if consumers[id] == nil {
				consumers[id] = out(w)
			}
			return consumers[id](b)
		})
		w.finish(err)
		return err
	})
	return cmp.Or(c.err, err)
}

// feeder evaluates an Aggregate's expressions for one worker's table.
type feeder struct {
	table   *group.Table
	filters *expr.Evaluator // of the calls that have one
	values  *expr.Evaluator // the keys and then the arguments, over the input and the filters' results
	keys    int
	calls   []group.Call
	columns []*vec.Vector
}

func newFeeder(n *plan.Aggregate, table *group.Table, arena *expr.Arena) *feeder {
	f := &feeder{table: table, keys: len(n.Keys), calls: make([]group.Call, len(n.Calls))}
	input, values := slices.Clip(n.Input.Output()), keyExprs(n)
	var filters []plan.Expr
	for i, call := range n.Calls {
		f.calls[i] = group.Call{Args: make([]*vec.Vector, len(call.Args)), Filtered: call.Filter != nil}
		if call.Filter == nil {
			values = append(values, call.Args...)
			continue
		}
		passes := plan.Column{ID: ^plan.ColumnID(i), Type: call.Filter.Type()} // far from the plan's IDs
		input, filters = append(input, passes), append(filters, call.Filter)
		for _, arg := range call.Args {
			values = append(values, onlyWhere(passes, arg))
		}
	}
	f.filters, f.values = expr.NewEvaluator(filters, input, arena), expr.NewEvaluator(values, input, arena)
	return f
}

// onlyWhere keeps e from failing on the rows that do not pass a FILTER.
func onlyWhere(passes plan.Column, e plan.Expr) plan.Expr {
	if len(plan.Children(e)) == 0 {
		return e
	}
	null := vec.New(e.Type())
	null.AppendNulls(1)
	return &plan.Case{Whens: []plan.When{{Cond: &plan.ColumnRef{Column: passes}, Result: e}}, Else: &plan.Const{Value: null}}
}

func (f *feeder) add(b vec.Batch) error {
	filters, err := f.filters.Eval(b)
	if err != nil {
		return err
	}
	f.columns = append(append(f.columns[:0], b.Columns...), filters.Columns...)
	values, err := f.values.Eval(vec.Batch{Len: b.Len, Columns: f.columns})
	if err != nil {
		return err
	}
	args, passes := values.Columns[f.keys:], filters.Columns
	for i := range f.calls {
		call := &f.calls[i]
		if args = args[copy(call.Args, args):]; call.Filtered {
			call.Filter, passes = expr.AppendTrue(call.Filter[:0], passes[0]), passes[1:]
		}
	}
	return f.table.Add(group.Input{Len: b.Len, Keys: values.Columns[:f.keys], Calls: f.calls})
}
