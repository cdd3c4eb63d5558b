package promql

import (
	"runtime"
	"slices"
	"sync"
	"weak"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// attachments keeps values for as long as their owners live. A value must not refer to its owner.
type attachments[Owner, T any] struct {
	values sync.Map // attachmentKey[Owner] to *T
}

type attachmentKey[Owner any] struct {
	owner   weak.Pointer[Owner]
	variant string
}

// of returns an owner's value, which starts as the zero value.
func (a *attachments[Owner, T]) of(owner *Owner, variant string) *T {
	key := attachmentKey[Owner]{weak.Make(owner), variant}
	entry, known := a.values.Load(key)
	if !known {
		if entry, known = a.values.LoadOrStore(key, new(T)); !known {
			runtime.AddCleanup(owner, func(key attachmentKey[Owner]) { a.values.Delete(key) }, key)
		}
	}
	value, _ := entry.(*T)
	return value
}

// summaries remembers something that is derived from each stripe. A summary is
// built at first need, and lives as long as the column cache chooses to hold
// it, so that summaries take no memory beyond the cache's budget.
type summaries[T any] struct {
	slots attachments[segments.Stripe, summarySlot[T]]
}

type summarySlot[T any] struct {
	mu    sync.Mutex
	value weak.Pointer[T]
	size  int
}

// get returns a stripe's summary. What build returns must not refer to the stripe. cache may be nil.
func (s *summaries[T]) get(stripe *segments.Stripe, variant string, cache segments.Cache, build func() (value *T, size int, err error)) (*T, error) {
	slot := s.slots.of(stripe, variant)
	slot.mu.Lock()
	defer slot.mu.Unlock()
	value := slot.value.Value()
	if value == nil {
		var err error
		if value, slot.size, err = build(); err != nil {
			return nil, err
		}
		slot.value = weak.Make(value)
	}
	if cache != nil {
		cache.Hold(value, slot.size)
	}
	return value, nil
}

// stripeIndex is the series of a stripe, without their names.
type stripeIndex struct {
	*labelIndex
	ends []uint32 // series i's rows end before ends[i]
}

func newStripeIndex(list *tagList, ends []uint32) *stripeIndex {
	x := &stripeIndex{newLabelIndex(), ends}
	// Metrics of one target share their labels, and then the list is a dictionary.
	var firstUse []int
	if list.objects != nil && list.objects.Form == vec.Dict {
		firstUse = slices.Repeat([]int{-1}, list.objects.Entries.Len)
	}
	for series := range ends {
		if firstUse != nil {
			first := &firstUse[list.objects.Index[series]]
			if *first >= 0 {
				x.addTwin(*first)
				continue
			}
			*first = series
		}
		x.add(list.labels(series))
	}
	return x
}

func (x *stripeIndex) size() int { return x.labelIndex.size() + 4*len(x.ends) }

// seriesAt returns the series that holds a row, or their number for the row after the last.
func (x *stripeIndex) seriesAt(row uint32) int {
	series, _ := slices.BinarySearch(x.ends, row+1)
	return series
}

// rowsOf returns a series' rows: lo up to hi.
func (x *stripeIndex) rowsOf(series int) (lo, hi uint32) {
	if series > 0 {
		lo = x.ends[series-1]
	}
	return lo, x.ends[series]
}
