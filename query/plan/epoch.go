package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// bucketEpochs makes a group by time_bucket wherever a key is Grafana's
// floor(extract(epoch from t)/n)*n, and leaves the arithmetic to a Project
// above, where it is done once a group.
func (b *binder) bucketEpochs(a *Aggregate) Node {
	p := passThrough(nil, a.Output())
	out := &Aggregate{Input: a.Input, Keys: slices.Clone(a.Keys), Calls: a.Calls}
	for i, key := range a.Keys {
		if time, bucket := b.epochBucket(key.Expr); bucket != nil {
			out.Keys[i] = GroupKey{Column: b.columnFor(bucket), Expr: bucket}
			p.Input, p.Exprs[i] = out, replacing(key.Expr, time, &ColumnRef{out.Keys[i].Column})
		}
	}
	if p.Input == nil {
		return a
	}
	return p
}

func replacing(e, old, replacement Expr) Expr {
	return Rewrite(e, func(part Expr) Expr {
		if part == old {
			return replacement
		}
		return nil
	})
}

// epochBucket returns the time in key, and a bucket of it that makes the same groups, or else nils.
func (b *binder) epochBucket(key Expr) (time, bucket Expr) {
	floored := key
	if product := numericCall(key, "*"); product != nil && is[*Const](product.Args[1]) {
		floored = product.Args[0]
	}
	floor := numericCall(floored, "floor")
	if floor == nil {
		return nil, nil
	}
	quotient := numericCall(floor.Args[0], "/")
	if quotient == nil || !is[*Const](quotient.Args[1]) {
		return nil, nil
	}
	epoch := numericCall(quotient.Args[0], "extract")
	if epoch == nil || Format(epoch.Args[0]) != "'epoch'" || !epoch.Args[1].Type().Kind.IsTimestamp() || IsVolatile(epoch) {
		return nil, nil
	}
	time = epoch.Args[1]
	width, ok := b.nanoseconds(quotient.Args[1])
	if !ok || !stepsEvery(key, time, width) {
		return nil, nil
	}
	span := vec.New(vec.Interval.Type())
	span.AppendWide(vec.Span{Nanos: width}.Pack())
	args := []Expr{&Const{Value: span}, time, intConst(time.Type(), 0)}
	f, err := fn.Resolve("time_bucket", describeArgs(args), b.fnEnv)
	if err != nil {
		return nil, nil
	}
	return time, &Call{Name: "time_bucket", Func: f, Args: args}
}

// numericCall returns e if it is a call of this name with an exact result. It
// looks through the casts that only widen an operand.
func numericCall(e Expr, name string) *Call {
	call, ok := e.(*Call)
	if !ok || call.Type().Kind != vec.Numeric {
		return nil
	}
	if call.Name == name {
		return call
	}
	if call.Name == CastName {
		if from, to := call.Args[0].Type(), call.Type(); to.Scale >= from.Scale && to.Precision-to.Scale >= from.Precision-from.Scale {
			return numericCall(call.Args[0], name)
		}
	}
	return nil
}

// nanoseconds converts a constant number of seconds, if that is positive and at most about 30 years.
func (b *binder) nanoseconds(seconds Expr) (int64, bool) {
	cast, err := fn.Cast(seconds.Type(), vec.NumericType(vec.MaxNarrowPrecision, 9), fn.Explicit, b.fnEnv)
	if err != nil || seconds.Type().Scale > 9 {
		return 0, false
	}
	nanos, err := evaluate(&Call{Name: CastName, Func: cast, Args: []Expr{seconds}})
	if err != nil {
		return 0, false
	}
	return nanos.Value.Ints[0], nanos.Value.Ints[0] > 0
}

// stepsEvery reports whether key changes just at the multiples of width. A
// quotient is rounded to a fixed scale, so the two buckets at zero stand for all.
func stepsEvery(key, time Expr, width int64) bool {
	var values []*vec.Vector
	for _, t := range []int64{-width, -1, 0, width - 1} {
		value, err := evaluate(replacing(key, time, intConst(time.Type(), t)))
		if err != nil {
			return false
		}
		values = append(values, value.Value)
	}
	same := func(i int) bool { return vec.Compare(values[i], 0, values[i+1], 0) == 0 }
	return same(0) && !same(1) && same(2)
}
