package plan

import (
	"math"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

const (
	gapfillName = "time_bucket_gapfill"
	// maxBuckets is far more than a chart can show, and is listed in a moment.
	maxBuckets = 1_000_000
)

// gapfillCall is a call of time_bucket_gapfill.
type gapfillCall struct {
	at     sql.Node
	bucket *Call     // of time_bucket, under the name gapfillName
	time   Expr      // the second argument, in the type of the buckets
	limits [2]*Const // the start and the finish; nil where WHERE has to tell
}

// gapfillBucket binds time_bucket_gapfill(width, time [, zone] [, start, finish]).
func (b *exprBinder) gapfillBucket(e *sql.Call) Expr {
	if len(e.Args) < 2 || len(e.Args) > 5 {
		panic(errorAt(e, fault.UnknownFunction, "%s takes a width and a time, then perhaps a time zone, then perhaps a start and a finish", e.Name))
	}
	args := mapped(e.Args, b.bind)
	own := 2
	if len(args) == 5 || len(args) > 2 && b.namesZone(args[1], args[2]) {
		own, args[2] = 3, b.typed(args[2], e.Args[2])
	}
	f := b.resolve(e, "time_bucket", args[:own], e.Args...)
	call := &gapfillCall{at: e, bucket: &Call{Name: gapfillName, Func: f, Args: b.convertArgs(args[:own], f.Args, e.Args, e)}}
	call.time = b.convert(args[1], f.Result, fn.Explicit, e.Args[1])
	for i, arg := range call.bucket.Args {
		if i != 1 && (!is[*Const](arg) || isNullConst(arg)) {
			panic(errorAt(e.Args[i], fault.InvalidParameter, "the width and the time zone of %s must be constants, and not NULL", e.Name))
		}
	}
	_, err := evaluate(replacing(call.bucket, call.bucket.Args[1], intConst(f.Args[1], 0))) // tries the width and the zone
	check(e, err)
	for i, arg := range args[own:] {
		at := e.Args[own+i]
		if len(ColumnsOf(arg)) > 0 {
			panic(errorAt(at, fault.InvalidParameter, "the start and the finish of %s must be constants", e.Name))
		}
		value, err := evaluate(b.convert(arg, f.Result, fn.Assignment, at))
		check(at, err)
		if !value.IsNull() {
			call.limits[i] = value
		}
	}
	b.gapfills = append(b.gapfills, call)
	return call.bucket
}

// namesZone tells a time zone from a start.
func (b *binder) namesZone(time, arg Expr) bool {
	c, constant := arg.(*Const)
	if !constant || c.Type().Kind != vec.Unknown || c.IsNull() || time.Type().Kind != vec.TimestampTZ {
		return arg.Type().Kind == vec.Text
	}
	return literal.Parse(vec.New(time.Type()), c.Value.BytesAt(0), b.fnEnv.Zone) != nil
}

// fillCall binds locf(value [, prev [, treat_null_as_missing]]) or interpolate(value).
func (b *exprBinder) fillCall(e *sql.Call) Expr {
	switch {
	case b.windows == nil:
		panic(errorAt(e, fault.WindowingError, "%s is not allowed in %s", e.Name, b.clause))
	case e.Name == "interpolate" && len(e.Args) > 1:
		panic(unsupported(e.Args[1], "prev or next in interpolate").WithHint("rows outside the start and the finish serve as neighbours"))
	case len(e.Args) == 0 || len(e.Args) > 3:
		panic(errorAt(e, fault.UnknownFunction, "function %s does not take %d arguments", e.Name, len(e.Args)))
	}
	inner := b.withoutWindows("the arguments of " + e.Name)
	value := b.typed(inner.bind(e.Args[0]), e.Args[0])
	if e.Name == "interpolate" && value.Type().Kind != vec.Int {
		if !isNumber(value.Type()) {
			panic(errorAt(e, fault.UnknownFunction, "function interpolate(%s) does not exist", value.Type()))
		}
		value = b.convert(value, vec.Float.Type(), fn.Explicit, e)
	}
	known := Expr(boolConst(true))
	if len(e.Args) == 3 {
		skipNulls := inner.condition(e.Args[2], "treat_null_as_missing")
		if !is[*Const](skipNulls) {
			panic(errorAt(e.Args[2], fault.InvalidParameter, "treat_null_as_missing must be a constant"))
		}
		if isBool(skipNulls, true) {
			known = &IsNull{Arg: value, Negated: true}
		}
	}
	filled := b.addFill(e, value, known)
	if len(e.Args) == 1 {
		return filled
	}
	prev := b.convert(inner.bind(e.Args[1]), value.Type(), fn.Assignment, e.Args[1])
	if isNullConst(prev) {
		return filled
	}
	return &Case{Whens: []When{{Cond: b.addFill(e, boolConst(true), known), Result: filled}}, Else: prev}
}

func (b *exprBinder) addFill(e *sql.Call, value, known Expr) Expr {
	checkColumnCount(len(b.windows.fills)+1, e)
	column := b.newColumn(shorten(e.Name+"("+Format(value)+")"), value.Type())
	call := WindowCall{Column: column, Name: e.Name, Args: []Expr{value, known}, Keys: 1, Frame: defaultFrame}
	b.windows.fills = append(b.windows.fills, &boundCall{WindowCall: call, at: e})
	return b.reference(column, e)
}

// fillGaps adds the missing buckets to a query's groups, and computes locf and interpolate.
func (sb *selectBinder) fillGaps(node Node) Node {
	calls := sb.gapfills[sb.windows.outerGapfills:]
	sb.gapfills = sb.gapfills[:sb.windows.outerGapfills]
	if len(calls) == 0 {
		if fills := sb.windows.fills; len(fills) > 0 {
			panic(errorAt(fills[0].at, fault.GroupingError, "%s needs GROUP BY %s(...)", fills[0].Name, gapfillName))
		}
		return node
	}
	first := calls[0]
	for _, c := range calls {
		if !Equal(c.bucket, first.bucket) || !slices.EqualFunc(c.limits[:], first.limits[:], sameConst) {
			panic(unsupported(c.at, "more than one "+gapfillName+" in a query"))
		}
	}
	key := sb.aggregate.keyFor(first.bucket)
	if key == nil {
		panic(errorAt(first.at, fault.GroupingError, "%s must itself be an entry of GROUP BY", gapfillName))
	}
	g := &Gapfill{Input: node, Bucket: key.Column, Buckets: sb.buckets(first, sb.aggregate.Input), Present: sb.newColumn("present", boolType)}
	over := windowSpec{order: []windowKey{{expr: &ColumnRef{g.Bucket}}}}
	for _, k := range sb.aggregate.Keys {
		if k.Column.ID != g.Bucket.ID {
			g.Groups, over.partition = append(g.Groups, k.Column), append(over.partition, &ColumnRef{k.Column})
		}
	}
	if len(sb.windows.fills) == 0 {
		return g
	}
	present := &ColumnRef{g.Present}
	for _, c := range sb.windows.fills {
		value := guarded(c.Args[0], present)
		known := &Case{Whens: []When{{Cond: present, Result: c.Args[1]}}, Else: boolConst(false)}
		if c.Args = []Expr{value, known}; c.Name == "interpolate" {
			c.Args = append(c.Args, &ColumnRef{g.Bucket})
		}
	}
	return sb.windowNode(g, over, sb.windows.fills)
}

func sameConst(a, b *Const) bool { return a == b || a != nil && b != nil && Equal(a, b) }

// limits returns the first and the last time to cover. What the call leaves
// open is taken from the filter that input, the rows to be grouped, has.
func (b *binder) limits(c *gapfillCall, input Node) (first, last int64) {
	first, last = math.MinInt64, math.MaxInt64
	var conditions []Expr
	if f, ok := input.(*Filter); ok {
		conditions = b.conjuncts(f.Predicate)
	}
	for _, condition := range conditions {
		cmp, ok := AsComparison(condition)
		if !ok || !Equal(cmp.Left, c.time) {
			continue
		}
		switch x := cmp.Value.Ints[0]; cmp.Op {
		case ">":
			first = max(first, min(x, math.MaxInt64-1)+1)
		case ">=":
			first = max(first, x)
		case "<":
			last = min(last, max(x, math.MinInt64+1)-1)
		case "<=":
			last = min(last, x)
		case "=":
			first, last = max(first, x), min(last, x)
		}
	}
	if start := c.limits[0]; start != nil {
		first = start.Value.Ints[0]
	}
	if finish := c.limits[1]; finish != nil {
		last = max(finish.Value.Ints[0], math.MinInt64+1) - 1
	}
	if first == math.MinInt64 || last == math.MaxInt64 {
		panic(errorAt(c.at, fault.InvalidParameter, "%s needs a start and a finish", gapfillName).
			WithHint("give them as arguments, or bound %s on both sides in WHERE", Format(c.time)))
	}
	return first, last
}

// buckets lists the buckets that hold a time within the call's limits. It asks
// time_bucket itself, so that they are the groups' buckets in any time zone.
func (b *binder) buckets(c *gapfillCall, input Node) []int64 {
	first, last := b.limits(c, input)
	if first > last {
		return nil
	}
	times := vec.New(c.bucket.Type())
	args := make([]*vec.Vector, len(c.bucket.Args))
	width, step := bucketSteps(c.bucket)
	if count := uint64(last-first) / width; count >= maxBuckets {
		panic(errorAt(c.at, fault.LimitExceeded, "%s would make about %d buckets, and at most %d are allowed", gapfillName, count+1, maxBuckets).
			WithHint("use wider buckets or a shorter time range"))
	}
	for i := range uint64(last-first)/step + 1 {
		times.AppendInt(first + int64(i*step))
	}
	times.AppendInt(last)
	if cast, ok := c.bucket.Args[1].(*Call); ok && cast.Type() != times.Type {
		dates := times
		times = new(vec.Vector)
		check(c.at, cast.Func.New()(times, []*vec.Vector{dates}, dates.Len))
	}
	for i, arg := range c.bucket.Args {
		if args[i] = times; i != 1 {
			args[i] = vec.Constant(arg.(*Const).Value, times.Len)
		}
	}
	var starts vec.Vector
	check(c.at, c.bucket.Func.New()(&starts, args, times.Len))
	slices.Sort(starts.Ints)
	return slices.Compact(starts.Ints)
}

// bucketSteps returns a bucket's usual width, and a step that misses no bucket.
func bucketSteps(bucket *Call) (width, step uint64) {
	v := bucket.Args[0].(*Const).Value
	if v.Type.Kind == vec.Int {
		return uint64(max(v.Ints[0], 1)), uint64(max(v.Ints[0], 1))
	}
	nanos, fits := v.Wides[0].Span().Length().Int64()
	if !fits {
		nanos = math.MaxInt64
	}
	if bucket.Type().Kind == vec.Date {
		nanos /= vec.NanosPerDay
	}
	width = uint64(max(nanos, 1))
	if len(bucket.Args) == 2 && v.Wides[0].Span().Months == 0 {
		return width, width
	}
	// Months are shorter at times, and so is a bucket in which the clock is put forward.
	if quarterHour := uint64(15 * time.Minute); width > quarterHour && width < 4*uint64(time.Hour) {
		return width, quarterHour
	}
	return width, max(width/4, 1)
}

func isGapfill(e Expr) bool {
	call, ok := e.(*Call)
	return ok && call.Name == gapfillName
}
