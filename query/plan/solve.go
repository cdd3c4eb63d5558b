package plan

import (
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// solve turns "f(column) op constant" into comparisons of the bare column, or
// returns nil. It needs a column that is stored as integers and an f that never
// decreases, such as a cast, date_trunc or time_bucket.
//
// It bisects with f's own kernels for the values at which f reaches and passes
// the constant. So the result is exact whatever f rounds, with no rule per function.
func (b *binder) solve(c Comparison) Expr {
	f := asRising(c.Left)
	if f == nil {
		return nil
	}
	// The rows equal to the constant are those from reaches up to passes.
	var reaches, passes int64
	ok := true
	if c.Op != ">" && c.Op != "<=" {
		reaches, ok = f.firstWhere(c.Value, 0)
	}
	if ok && c.Op != ">=" && c.Op != "<" {
		passes, ok = f.firstWhere(c.Value, 1)
	}
	if !ok {
		return nil
	}
	compare := func(op string, x int64) Expr { return b.comparison(f.column, op, intConst(f.column.Type(), x)) }
	switch {
	case c.Op == ">=" || c.Op == "<":
		return compare(c.Op, reaches)
	case c.Op == ">":
		return compare(">=", passes)
	case c.Op == "<=":
		return compare("<", passes)
	case passes-1 == reaches:
		return compare(c.Op, reaches)
	case c.Op == "=":
		return &And{Args: []Expr{compare(">=", reaches), compare("<", passes)}}
	default:
		return &Or{Args: []Expr{compare("<", reaches), compare(">=", passes)}}
	}
}

// SolveAtLeast returns a column and the least stored value from which on e is
// at least value, or beyond it if strictly. It finds none unless e is a
// function of that column which never decreases, such as time_bucket.
func SolveAtLeast(e Expr, value *vec.Vector, strictly bool) (_ *ColumnRef, from int64, ok bool) {
	f, order := asRising(e), 0
	if f == nil {
		return nil, 0, false
	}
	if strictly {
		order = 1
	}
	from, ok = f.firstWhere(value, order)
	return f.column, from, ok
}

// rising is a function of one column that never decreases, ready to be probed.
type rising struct {
	column *ColumnRef
	input  vec.Vector
	steps  []risingStep // the innermost first
}

type risingStep struct {
	kernel  fn.Kernel
	args    []*vec.Vector
	varying int // the argument that the step before gives
	out     vec.Vector
}

// asRising returns nil unless e is a chain of such calls on a suitable column.
func asRising(e Expr) *rising {
	var calls []*Call
	for call, ok := e.(*Call); ok; call, ok = e.(*Call) {
		if f := call.Func; f.Monotonic < 0 || !f.Strict || f.Volatile {
			return nil
		}
		calls, e = append(calls, call), call.Args[call.Func.Monotonic]
	}
	column, ok := e.(*ColumnRef)
	if !ok || len(calls) == 0 || column.Type().Layout() != vec.LayoutInt {
		return nil
	}
	f := &rising{column: column}
	for _, call := range slices.Backward(calls) {
		step := risingStep{kernel: call.Func.New(), args: make([]*vec.Vector, len(call.Args)), varying: call.Func.Monotonic}
		for i, arg := range call.Args {
			if c, ok := arg.(*Const); ok {
				step.args[i] = vec.Constant(c.Value, 1)
			} else if i != step.varying {
				return nil
			}
		}
		f.steps = append(f.steps, step)
	}
	return f
}

// compareAt orders f(x) against value.
func (f *rising) compareAt(x int64, value *vec.Vector) (int, error) {
	f.input.Reset(f.column.Type())
	f.input.AppendInt(x)
	v := &f.input
	for i := range f.steps {
		step := &f.steps[i]
		step.args[step.varying] = v
		if err := step.kernel(&step.out, step.args, 1); err != nil {
			return 0, err
		}
		v = &step.out
	}
	return vec.Compare(v, 0, value, 0), nil
}

// firstWhere returns the least x at which compareAt gives at least order.
func (f *rising) firstWhere(value *vec.Vector, order int) (_ int64, ok bool) {
	below, above := valueRange(f.column.Type())
	for uint64(above-below) > 1 {
		x := below + int64(uint64(above-below)/2)
		got, err := f.compareAt(x, value)
		if err != nil && !fault.OutOfRange.Is(err) && !fault.TimeOutOfRange.Is(err) {
			return 0, false
		}
		// An overflow is taken to lie beyond the answer, on its side of zero.
		if err != nil && x > 0 || err == nil && got >= order {
			above = x
		} else {
			below = x
		}
	}
	// Whatever the search assumed, two neighbours that straddle the value prove it.
	before, errBefore := f.compareAt(below, value)
	at, errAt := f.compareAt(above, value)
	return above, errBefore == nil && errAt == nil && before < order && at >= order
}

// valueRange returns stored values between which all are valid for the type.
func valueRange(t vec.Type) (lo, hi int64) {
	switch t.Kind {
	case vec.Date:
		return -719162, 2932896 // the years 1 to 9999
	case vec.Numeric:
		limit := int64(math.Pow10(int(t.Precision))) - 1
		return -limit, limit
	}
	return math.MinInt64, math.MaxInt64
}
