package join

import (
	"math"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/exec/group"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/plan"
)

// maxListed values of a key are sorted and hashed anew in about a millisecond.
const maxListed = 2048

// digest sums up the values of one key of the build side.
type digest struct {
	typ     vec.Type
	mu      sync.Mutex
	values  *group.Keys // nil once there are more than maxListed
	numbers []uint32
	lo, hi  int64 // if they are stored as integers
	nulls   bool  // may be among them
}

// ProbeKeys returns the probe side's keys, if its rows matter only where they match.
func (j *Join) ProbeKeys() []plan.Expr {
	if !j.dropsUnmatchedProbes() {
		return nil
	}
	return j.probeKeys
}

// Watch prepares, before the building, for a call of Conditions with one of the ProbeKeys.
func (j *Join) Watch(key int) {
	t := j.buildKeys[key].Type()
	j.digests[key] = &digest{typ: t, values: group.NewKeys([]vec.Type{t}, nil), lo: math.MaxInt64, hi: math.MinInt64}
}

func (d *digest) add(v, scratch *vec.Vector) (err error) {
	lo, hi := intRange(v, scratch)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.lo, d.hi, d.nulls = min(d.lo, lo), max(d.hi, hi), d.nulls || mayBeNull(v)
	if d.values == nil {
		return nil
	}
	if d.numbers, err = d.values.Insert(d.numbers, []*vec.Vector{v}, v.Len, nil); d.values.Len() > maxListed {
		d.values = nil
	}
	return err
}

// intRange returns the least and the greatest of v's values, if they are stored as integers.
func intRange(v, scratch *vec.Vector) (lo, hi int64) {
	lo, hi = math.MaxInt64, math.MinInt64
	switch {
	case v.Type.Layout() != vec.LayoutInt:
		return lo, hi
	case v.Form == vec.Runs:
		v = v.Entries
	default:
		v = v.Flatten(scratch)
	}
	if len(v.Nulls) == 0 {
		return simd.MinMaxInts(v.Ints)
	}
	for i, x := range v.Ints {
		if !v.Nulls[i] {
			lo, hi = min(lo, x), max(hi, x)
		}
	}
	return lo, hi
}

// Conditions returns, after Seal, what must be true of a value e that is to
// match in a watched key. The bounds cost next to nothing and cannot fail. The
// member test, which may be nil, costs about as much as a probe.
func (j *Join) Conditions(key int, e plan.Expr) (bounds []plan.Expr, member plan.Expr) {
	d := j.digests[key]
	nullMatches := d.nulls && j.nullsEqual[key]
	if d.lo <= d.hi && !nullMatches {
		bounds = within(e, d.lo, d.hi)
	}
	switch list := d.list(); {
	case list == nil && len(j.buildKeys) == 1:
		return bounds, j.isKey(e)
	case list == nil || list.Len == 0, len(bounds) == 2 && uint64(d.hi-d.lo) < uint64(list.Len):
		return bounds, nil
	case nullMatches:
		return bounds, &plan.Or{Args: []plan.Expr{&plan.In{Arg: e, List: list}, &plan.IsNull{Arg: e}}}
	default:
		return bounds, &plan.In{Arg: e, List: list}
	}
}

// within returns comparisons of a bare column that say e is from lo to hi, as far as there are any.
func within(e plan.Expr, lo, hi int64) (bounds []plan.Expr) {
	if _, bare := e.(*plan.ColumnRef); bare {
		return slices.Concat(bound(e, ">=", lo), bound(e, "<=", hi))
	}
	if column, from, ok := plan.SolveAtLeast(e, stored(e.Type(), lo), false); ok {
		bounds = bound(column, ">=", from)
	}
	if column, from, ok := plan.SolveAtLeast(e, stored(e.Type(), hi), true); ok {
		bounds = append(bounds, bound(column, "<", from)...)
	}
	return bounds
}

func stored(t vec.Type, x int64) *vec.Vector {
	v := vec.New(t)
	v.AppendInt(x)
	return v
}

// bound returns the comparison of e with a stored integer, if it needs no cast.
func bound(e plan.Expr, op string, x int64) []plan.Expr {
	t := e.Type()
	f, err := fn.Resolve(op, []fn.Arg{{Type: t}, {Type: t}}, fn.Env{})
	if err != nil || f.Args[0] != t || f.Args[1] != t {
		return nil
	}
	return []plan.Expr{&plan.Call{Name: op, Func: f, Args: []plan.Expr{e, &plan.Const{Value: stored(t, x)}}}}
}

// list returns the values in order and without NULL, or nil if they are too many.
func (d *digest) list() *vec.Vector {
	if d.values == nil {
		return nil
	}
	all := keysOf(d.values, []vec.Type{d.typ}).Columns[0]
	rows := slices.DeleteFunc(expr.AppendSequence(nil, 0, all.Len), func(row uint32) bool { return all.IsNull(int(row)) })
	slices.SortFunc(rows, func(a, b uint32) int { return vec.Compare(all, int(a), all, int(b)) })
	list := vec.New(d.typ)
	list.AppendRows(all, rows)
	return list
}

// isKey returns the test whether e is in the table of a join with one key.
func (j *Join) isKey(e plan.Expr) plan.Expr {
	f := &fn.Func{Name: "is_join_key", Args: []vec.Type{e.Type()}, Result: vec.Bool.Type(), Monotonic: -1}
	f.New = func() fn.Kernel {
		var numbers []uint32
		finder := j.table.index.newFinder()
		return func(out *vec.Vector, args []*vec.Vector, n int) error {
			numbers = finder.find(numbers, vec.Batch{Len: n, Columns: args})
			out.Resize(f.Result, n)
			for i, number := range numbers {
				out.Bools[i] = number != absent
			}
			return nil
		}
	}
	return &plan.Call{Name: f.Name, Func: f, Args: []plan.Expr{e}}
}
