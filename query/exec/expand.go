package exec

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/plan"
)

// maxExpandedBytes of generated strings end a batch early.
const maxExpandedBytes = 32 << 20

func (r *run) expand(n *plan.Expand) stream {
	if values, ok := n.Input.(*plan.Values); ok && values.Rows.Len > 0 {
		return r.measured(n, r.expandValues(n, values))
	}
	return r.operator(n, r.stream(n.Input), func(w *worker, next consumer) consumer {
		calls, output, check := newExpansion(n, w.arena), newExpanded(n, w.arena), r.checker(w)
		return func(b vec.Batch) error {
			err := calls.start(b)
			for err == nil && !calls.done() {
				if err = calls.fill(output); err == nil && len(output.rows) > 0 {
					err = next(output.batch(b))
				}
				if err == nil {
					err = check()
				}
			}
			return err
		}
	})
}

// expandValues makes each batch of the output a morsel, so that all workers
// share what follows a long series.
func (r *run) expandValues(n *plan.Expand, values *plan.Values) stream {
	return func(out sink) error {
		arena := expr.NewArena()
		defer arena.Release()
		calls := newExpansion(n, arena)
		if err := calls.start(values.Rows); err != nil {
			return err
		}
		var mu sync.Mutex
		filled, end := 0, errors.New("the calls have ended")
		fill := func(w *worker, output *expanded) error {
			mu.Lock()
			defer mu.Unlock()
			w.morsel = filled // workers may get here in another order than they claimed
			if filled++; calls.done() {
				return end
			}
			return calls.fill(output)
		}
		workers := 1 + int(min(n.Calls[0].Func.Rows*float64(values.Rows.Len)/vec.BatchRows, float64(r.env.Workers)))
		err := r.work(job{node: n, morsels: math.MaxInt, workers: workers, start: func(w *worker) func(int) error {
			next, output := out(w), newExpanded(n, w.arena)
			return func(int) error {
				if err := fill(w, output); err != nil || len(output.rows) == 0 {
					return err
				}
				return next(output.batch(values.Rows))
			}
		}})
		if errors.Is(err, end) {
			return nil
		}
		return err
	}
}

// expansion runs an Expand's calls for the rows of a batch.
type expansion struct {
	calls      []plan.SetCall
	generators []fn.Generator
	evaluator  *expr.Evaluator // of all arguments
	args       []*vec.Vector
	flat       []*vec.Vector
	passed     []int // the input columns in the output

	row, rows int
	made      int // for the current row
	limit     int // of a batch's rows
}

func newExpansion(n *plan.Expand, arena *expr.Arena) *expansion {
	e := &expansion{calls: n.Calls, passed: passedColumns(n)}
	var args []plan.Expr
	for _, call := range n.Calls {
		e.generators, args = append(e.generators, call.Func.New()), append(args, call.Args...)
	}
	for range args {
		e.flat = append(e.flat, arena.Vector())
	}
	e.evaluator = expr.NewEvaluator(args, n.Input.Output(), arena)
	return e
}

func passedColumns(n *plan.Expand) (positions []int) {
	output := n.Output()
	for position, c := range n.Input.Output() {
		if plan.IndexOf(output, c.ID) >= 0 {
			positions = append(positions, position)
		}
	}
	return positions
}

func (e *expansion) start(b vec.Batch) error {
	args, err := e.evaluator.Eval(b)
	if err != nil {
		return err
	}
	e.args = append(e.args[:0], args.Columns...)
	for i, v := range e.args {
		if !v.IsConstant() {
			e.args[i] = v.Flatten(e.flat[i])
		}
	}
	e.row, e.rows, e.made, e.limit = 0, b.Len, 0, vec.BatchRows
	for _, position := range e.passed {
		e.limit = expr.RepeatLimit(b.Columns[position], e.limit)
	}
	return nil
}

func (e *expansion) done() bool { return e.row == e.rows }

// fill replaces out's rows by the next ones, which may be none.
func (e *expansion) fill(out *expanded) error {
	out.reset()
	for !e.done() && len(out.rows) < e.limit && !slices.ContainsFunc(out.results, isLarge) {
		if err := e.begin(); err != nil {
			e.row = e.rows
			return err
		}
		room, n, results := e.limit-len(out.rows), 0, out.results
		for i, g := range e.generators {
			width := len(e.calls[i].Columns)
			n, results = max(n, g.Next(results[:width], room)), results[width:]
		}
		out.extend(e.row, e.made, n)
		if e.made += n; n < room {
			e.row, e.made = e.row+1, 0
		}
	}
	return nil
}

func isLarge(v *vec.Vector) bool { return len(v.Bytes) > maxExpandedBytes }

// begin starts the calls for the current row, unless they are under way.
func (e *expansion) begin() error {
	if e.made > 0 {
		return nil
	}
	args := e.args
	for i, g := range e.generators {
		n := len(e.calls[i].Args)
		if err := g.Start(args[:n], e.row); err != nil {
			return err
		}
		args = args[n:]
	}
	return nil
}

// expanded is a batch of an Expand's output.
type expanded struct {
	rows       []uint32      // of the input
	results    []*vec.Vector // of all calls
	ordinality *vec.Vector   // or nil

	passed  []int
	gathers []*expr.Gather
	runs    expr.Picks
	columns []*vec.Vector
}

func newExpanded(n *plan.Expand, arena *expr.Arena) *expanded {
	out := &expanded{passed: passedColumns(n)}
	for i, c := range n.Output() {
		v := arena.Vector()
		v.Reset(c.Type)
		switch out.columns = append(out.columns, v); {
		case i < len(out.passed):
			out.gathers = append(out.gathers, expr.NewGather(arena))
		case c.ID == n.Ordinality.ID:
			out.ordinality = v
		default:
			out.results = append(out.results, v)
		}
	}
	return out
}

func (x *expanded) reset() {
	x.rows = x.rows[:0]
	for _, v := range x.columns[len(x.passed):] {
		v.Reset(v.Type)
	}
}

// extend completes n rows that follow the first made of an input row.
func (x *expanded) extend(row, made, n int) {
	x.rows = slices.Grow(x.rows, n)[:len(x.rows)+n]
	if len(x.passed) > 0 {
		for i := len(x.rows) - n; i < len(x.rows); i++ {
			x.rows[i] = uint32(row)
		}
	}
	for _, v := range x.results {
		v.AppendNulls(len(x.rows) - v.Len)
	}
	if x.ordinality != nil {
		for i := range n {
			x.ordinality.AppendInt(int64(made + i + 1))
		}
	}
}

func (x *expanded) batch(input vec.Batch) vec.Batch {
	if len(x.passed) > 0 {
		picks := x.runs.Condense(x.rows)
		for i, position := range x.passed {
			x.columns[i] = x.gathers[i].Of(input.Columns[position], picks)
		}
	}
	return vec.Batch{Len: len(x.rows), Columns: x.columns}
}
