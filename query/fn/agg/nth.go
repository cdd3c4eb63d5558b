package agg

import (
	"math"
	"math/bits"
	"slices"
)

const (
	sortedBelow  = 24   // lists shorter than this are simply sorted
	sampledAbove = 1024 // lists longer than this take their pivots from a sample
)

// nth returns the value that sorting would put at xs[k], and the one after it,
// or the same again if it is the last. It reorders xs, in linear time.
func nth(xs []int64, k int) (x, next int64) {
	// above is the least value known to lie beyond what is left of xs.
	above, last := int64(math.MaxInt64), k == len(xs)-1
	for tries := 2 * bits.Len(uint(len(xs))); len(xs) >= sortedBelow && tries > 0; tries-- {
		pivot := pivotFor(xs, k)
		below := partition(xs, pivot)
		if below == 0 { // the pivot is the least value: set its copies aside
			below = len(xs)
			if pivot < math.MaxInt64 {
				below = partition(xs, pivot+1)
			}
			if k < below {
				return pivot, successor(xs, k, above, last, below)
			}
		}
		if k < below {
			xs, above = xs[:below], pivot
		} else {
			xs, k = xs[below:], k-below
		}
	}
	slices.Sort(xs) // also the guard against pivots that keep failing
	return xs[k], successor(xs, k, above, last, len(xs))
}

// successor returns the value after xs[k], given that xs is sorted up to sorted, which is above k.
func successor(xs []int64, k int, above int64, last bool, sorted int) int64 {
	switch {
	case last:
		return xs[k]
	case k+1 < sorted:
		return xs[k+1]
	case k+1 < len(xs):
		return slices.Min(xs[k+1:])
	default:
		return above
	}
}

// pivotFor picks a value of xs. In a long list it aims, as Floyd and Rivest
// do, just beside the k-th, so that two partitions leave little around it.
func pivotFor(xs []int64, k int) int64 {
	n := len(xs)
	if n <= sampledAbove {
		a, b, c := xs[n/4], xs[n/2], xs[n-n/4]
		return max(min(a, b), min(max(a, b), c))
	}
	var buf [sampledAbove]int64
	sample := buf[:min(len(buf), n/32)]
	for i := range sample {
		sample[i] = xs[i*(n/len(sample))]
	}
	margin := int(math.Sqrt(float64(len(sample))))
	if k > n/2 {
		margin = -margin
	}
	x, _ := nth(sample, max(0, min(k*len(sample)/n+margin, len(sample)-1)))
	return x
}

// partition moves the values below pivot to the front, and counts them. It has no branch to mispredict.
func partition(xs []int64, pivot int64) int {
	below := 0
	for i, x := range xs {
		xs[i] = xs[below]
		xs[below] = x
		below += int(oneIf(x < pivot))
	}
	return below
}
