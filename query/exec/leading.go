package exec

import (
	"cmp"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/exec/scan"
	"github.com/ingestd/ingestd/query/plan"
)

// maxLeadingGroups bounds the list that a frontier keeps in order.
const maxLeadingGroups = 1024

// leadingGroups returns the input of a bounded Sort whose first key is a GROUP
// BY key that follows a time column, as in a query for the latest buckets.
// Once enough buckets are known, older rows are neither read nor aggregated.
// For any other Sort it returns nil.
func (r *run) leadingGroups(n *plan.Sort) stream {
	below, exprs := unproject(n.Input, n.Keys[0].Column)
	groups, isAggregate := below.(*plan.Aggregate)
	ref, isColumn := exprs[0].(*plan.ColumnRef)
	if !isAggregate || !isColumn || r.env.NoPruning || n.Bound > maxLeadingGroups {
		return nil
	}
	table, isTable := groups.Input.(*plan.Scan)
	position := plan.IndexOf(groups.Output(), ref.ID)
	if !isTable || position >= len(groups.Keys) {
		return nil
	}
	bucket := groups.Keys[position].Expr
	source, monotonic := expr.MonotonicIn(bucket)
	if !monotonic || !source.Type.Kind.IsTimestamp() {
		return nil
	}
	key := orderKeys(n.Keys[:1], nil)[0]
	return r.projected(n.Input, func(out sink) error {
		f := &frontier{size: int(n.Bound), key: key}
		spec, leading := r.scanSpec(table), key
		leading.Column = scanPosition(table, &plan.ColumnRef{Column: source})
		spec.Leading = &scan.Leading{Key: leading, Cutoff: &f.cutoff}
		input := r.through(groups, r.scan(table, spec, nil), f.watch(bucket, source, table.Output()))
		return r.aggregate(groups, input)(func(w *worker) consumer {
			// The groups behind the frontier lack rows, so nothing may see them.
			var selector order.Selector
			pass := passRows(w, len(groups.Output()), out(w))
			return func(b vec.Batch) error { return pass(b, selector.UpTo(key, b.Columns[position], f.lastBucket())) }
		})
	})
}

// frontier tracks the first buckets that rows have fallen in. A time in the
// bucket after those that are wanted rules out itself and all that follow.
type frontier struct {
	size   int
	key    order.Key
	cutoff order.Cutoff // on the time

	mu      sync.Mutex
	buckets []bucketRanks // the first size+1, in order
}

// bucketRanks are the ranks of a bucket and of the first time seen in it.
type bucketRanks struct{ bucket, time uint64 }

// watch returns a stage that passes rows on, and notes their buckets.
func (f *frontier) watch(bucket plan.Expr, source plan.Column, input []plan.Column) stage {
	position := plan.IndexOf(input, source.ID)
	return func(w *worker, next consumer) consumer {
		var buckets, times []uint64
		evaluator := expr.NewEvaluator([]plan.Expr{bucket}, input, w.arena)
		return func(b vec.Batch) error {
			values, err := evaluator.Eval(b)
			if err != nil {
				return err
			}
			buckets, times = f.key.Ranks(buckets, values.Columns[0]), f.key.Ranks(times, b.Columns[position])
			f.observe(buckets, times)
			return next(b)
		}
	}
}

func (f *frontier) observe(buckets, times []uint64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for end := 0; end < len(buckets); {
		seen := bucketRanks{bucket: buckets[end], time: order.Last}
		for ; end < len(buckets) && buckets[end] == seen.bucket; end++ {
			seen.time = min(seen.time, times[end])
		}
		switch at, found := slices.BinarySearchFunc(f.buckets, seen, func(a, b bucketRanks) int { return cmp.Compare(a.bucket, b.bucket) }); {
		case found:
			f.buckets[at].time = min(f.buckets[at].time, seen.time)
		case at <= f.size:
			f.buckets = slices.Insert(f.buckets[:min(len(f.buckets), f.size)], at, seen)
		}
	}
	if len(f.buckets) <= f.size {
		return
	}
	if time := f.buckets[f.size].time; time != order.First && time != order.Last { // which NULL shares
		f.cutoff.Lower(time - 1)
	}
}

// lastBucket returns the rank of the last bucket that is wanted, once all rows are in.
func (f *frontier) lastBucket() uint64 {
	if len(f.buckets) <= f.size {
		return order.Last
	}
	return f.buckets[f.size-1].bucket
}
