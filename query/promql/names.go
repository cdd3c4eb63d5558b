package promql

import (
	"bytes"
	"cmp"
	"context"
	"sort"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// nameList is the metric names in a stripe, ascending. It is small, and spares
// most stripes the decoding of their labels.
type nameList struct {
	runs []nameRun
	size int
}

// nameRun is the rows of one metric: lo up to hi.
type nameRun struct {
	name   []byte
	lo, hi uint32
	isNull bool
}

// compare follows the order of the rows, in which NULL comes last.
func (r nameRun) compare(name []byte) int {
	if r.isNull {
		return 1
	}
	return bytes.Compare(r.name, name)
}

func (e *Engine) namesOf(part store.Part, sc *segments.Scanner) (*nameList, error) {
	stripe, _ := store.StripeOf(part)
	return e.names.get(stripe.Stripe, "", sc.Cache, func() (*nameList, int, error) { return readNames(part, sc) })
}

// partsWithName leaves out the stripes that lie before or after a name in their segments.
func (e *Engine) partsWithName(ctx context.Context, parts []store.Part, name []byte) (kept []store.Part, err error) {
	sc := &segments.Scanner{Cache: e.cache, Context: ctx}
	// first finds the first stripe whose names pass a test that, once passed, later ones pass too.
	first := func(stripes []store.Part, passes func([]nameRun) bool) int {
		return sort.Search(len(stripes), func(i int) bool {
			var list *nameList
			if err == nil {
				list, err = e.namesOf(stripes[i], sc)
			}
			return err != nil || passes(list.runs)
		})
	}
	for len(parts) > 0 && err == nil {
		together := parts[:stripesTogether(parts)]
		if parts = parts[len(together):]; len(together) > 1 {
			together = together[first(together, func(runs []nameRun) bool { return runs[len(runs)-1].compare(name) >= 0 }):]
			together = together[:first(together, func(runs []nameRun) bool { return runs[0].compare(name) > 0 })]
		}
		kept, err = append(kept, together...), cmp.Or(err, ctx.Err())
	}
	return kept, err
}

// stripesTogether counts the parts that share the first one's segment. A head is alone.
func stripesTogether(parts []store.Part) int {
	first, isStripe := store.StripeOf(parts[0])
	n := 1
	for ; isStripe && n < len(parts); n++ {
		if next, ok := store.StripeOf(parts[n]); !ok || next.SegmentID != first.SegmentID {
			break
		}
	}
	return n
}

func readNames(part store.Part, sc *segments.Scanner) (list *nameList, size int, err error) {
	const runBytes = 32
	list = new(nameList)
	var names vec.Vector
	for group := range part.Groups() {
		if err := part.Read(sc, schema.Name, group, &names); err != nil {
			return nil, 0, err
		}
		first, _ := part.GroupRows(group)
		for row := 0; row < names.Len; {
			name, start := textAt(&names, row), uint32(first+row)
			if n := len(list.runs); n == 0 || !bytes.Equal(list.runs[n-1].name, name) {
				list.runs = append(list.runs, nameRun{name: bytes.Clone(name), lo: start, isNull: nullAt(&names, row)})
				list.size += runBytes + len(name)
			}
			row = endOfName(&names, row)
			list.runs[len(list.runs)-1].hi = uint32(first + row)
		}
	}
	return list, list.size, nil
}

// endOfName returns the first row after this one that has another name. Names are sorted.
func endOfName(names *vec.Vector, row int) int {
	name, isNull, end := textAt(names, row), nullAt(names, row), names.Len
	for row+1 < end {
		if mid := (row + end) / 2; nullAt(names, mid) == isNull && bytes.Equal(textAt(names, mid), name) {
			row = mid
		} else {
			end = mid
		}
	}
	return end
}

func nullAt(v *vec.Vector, row int) bool {
	flat, at := v.At(row)
	return flat.IsNull(at)
}
