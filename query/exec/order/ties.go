package order

import "github.com/ingestd/ingestd/internal/vec"

// isSorted reports whether the rows from lo up to hi, in any form, are in order.
func isSorted(keys []Key, columns []*vec.Vector, lo, hi int) bool {
	if len(keys) == 0 {
		return true
	}
	k := keys[0]
	v := columns[k.Column]
	if len(keys) == 1 && isPlainInts(v) {
		flip, xs := int64(k.flip()), v.Ints[lo:hi]
		for i := 1; i < len(xs); i++ {
			if xs[i-1]^flip > xs[i]^flip {
				return false
			}
		}
		return true
	}
	for lo < hi {
		end := TiesEnd(v, lo, hi)
		if end < hi && k.Compare(v, lo, v, end) > 0 || end-lo > 1 && !isSorted(keys[1:], columns, lo, end) {
			return false
		}
		lo = end
	}
	return true
}

// TiesEnd returns the first row after lo whose value differs from lo's, or else hi.
func TiesEnd(v *vec.Vector, lo, hi int) int {
	end := lo + 1
	switch {
	case isPlainInts(v):
		for xs := v.Ints[:hi]; end < len(xs) && xs[end] == xs[lo]; {
			end++
		}
	case v.Form == vec.Runs:
		_, first := v.At(lo)
		run := first
		for int(v.Index[run]) < hi && vec.Compare(v.Entries, first, v.Entries, run+1) == 0 {
			run++
		}
		end = min(int(v.Index[run]), hi)
	default:
		for end < hi && vec.Compare(v, lo, v, end) == 0 {
			end++
		}
	}
	return end
}
