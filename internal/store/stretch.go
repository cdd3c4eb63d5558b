package store

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/keep"
)

const (
	// stretchSeries ends a stretch, so that its extents are a small part of any budget.
	stretchSeries = 1 << 17
	// rosterSeries is the size from which a stretch asks a roster before it loads extents.
	rosterSeries = 1 << 12
	// stretchPatience is how long, at least, a stretch keeps what it has loaded and its budget has room for.
	stretchPatience = time.Minute
	extentBytes     = 32
)

// stretch is some neighbouring stripes of a segment, with what late rows need to know of them.
//
// With its extents, a row is looked up only if it falls among its own series'
// times, and not because another series was backfilled or has a wrong clock.
// Its roster takes an eighth of their memory, and is all that new series need.
type stretch struct {
	segment     *segment
	first, last int // stripes
	series      int
	times       span

	roster  kept[roster]
	extents kept[extentList]
}

type extentList struct {
	all     []extent        // by hash, then time
	damaged []damagedStripe // which have no extents
}

// damagedStripe refuses the rows within its times, which may repeat its own.
type damagedStripe struct {
	times span
	cause error
}

// extent is the rows that one series has in one stripe.
type extent struct {
	hash           uint64
	times          span
	stripe, series uint32
}

// divide gives the segment its stretches and its span of times.
func (s *segment) divide(budget *keep.Budget) {
	var open *stretch
	for i, stripe := range s.Stripes() {
		if open == nil || open.series+stripe.SeriesCount() > stretchSeries {
			open = &stretch{segment: s, first: i, times: noTimes}
			open.roster.within(budget)
			open.extents.within(budget)
			s.stretches = append(s.stretches, open)
		}
		open.last, open.series = i, open.series+stripe.SeriesCount()
		if lo, hi, ok := stripe.TimeRange(); ok {
			open.times, s.times = open.times.union(span{lo, hi}), s.times.union(span{lo, hi})
		}
	}
}

// Close closes the file, and gives back the memory that the segment keeps.
func (s *segment) Close() error {
	for _, part := range s.stretches {
		part.roster.slot.Empty()
		part.extents.slot.Empty()
	}
	return s.Reader.Close()
}

// eachSeries visits the series of the stretch, and leaves a stripe where it proves damaged.
func (s *stretch) eachSeries(visit func(keys *stripeKeys, stripe, series int) error) (damaged []damagedStripe, _ error) {
	for stripe := s.first; stripe <= s.last; stripe++ {
		keys, err := s.segment.stripeKeys(stripe)
		for series := 0; err == nil && series < len(keys.ends); series++ {
			err = visit(keys, stripe, series)
		}
		if fault.Damaged.Is(err) {
			lo, hi, _ := s.segment.Stripes()[stripe].TimeRange()
			damaged = append(damaged, damagedStripe{span{lo, hi}, err})
		} else if err != nil {
			return nil, err
		}
	}
	return damaged, nil
}

func (s *stretch) loadExtents() (*extentList, int, error) {
	extents := make([]extent, 0, s.series)
	damaged, err := s.eachSeries(func(keys *stripeKeys, stripe, series int) error {
		lo, hi := keys.rows(uint32(series))
		first, err := keys.time(lo)
		if err != nil {
			return err
		}
		last, err := keys.time(hi - 1)
		if err == nil {
			extents = append(extents, extent{xxh3.Hash(keys.key(series)), span{first, last}, uint32(stripe), uint32(series)})
		}
		return err
	})
	slices.SortFunc(extents, func(a, b extent) int {
		return cmp.Or(cmp.Compare(a.hash, b.hash), cmp.Compare(a.times.lo, b.times.lo))
	})
	return &extentList{extents, damaged}, extentBytes * cap(extents), err
}

const rosterBits = 12

// roster is a set of hashes, of which it knows the top rosterBits and the low 32.
type roster struct {
	starts  [1<<rosterBits + 1]uint32 // in lows, by the top bits
	lows    []uint32
	hasGaps bool // a stripe is damaged
}

func (s *stretch) loadRoster() (*roster, int, error) {
	hashes := make([]uint64, 0, s.series)
	damaged, err := s.eachSeries(func(keys *stripeKeys, _, series int) error {
		hashes = append(hashes, xxh3.Hash(keys.key(series)))
		return nil
	})
	r := &roster{lows: make([]uint32, len(hashes)), hasGaps: len(damaged) > 0}
	for _, hash := range hashes {
		r.starts[hash>>(64-rosterBits)]++
	}
	for i := 1; i < len(r.starts); i++ {
		r.starts[i] += r.starts[i-1]
	}
	for _, hash := range hashes {
		at := &r.starts[hash>>(64-rosterBits)]
		*at--
		r.lows[*at] = uint32(hash)
	}
	return r, 4 * (len(r.starts) + len(r.lows)), err
}

func (r *roster) mayHave(hash uint64) bool {
	top := hash >> (64 - rosterBits)
	return r.hasGaps || slices.Contains(r.lows[r.starts[top]:r.starts[top+1]], uint32(hash))
}

// appendProbes appends the rows to look up in a stretch.
func (d *duplicateSearch) appendProbes(probes []probe, s *stretch) (_ []probe, err error) {
	var known *roster
	var extents *extentList
	for row := range d.candidates(s.times) {
		hash := d.series[row].hash
		if extents == nil && s.series >= rosterSeries && !s.extents.isLoaded() {
			if known == nil {
				if known, err = s.roster.get(s.loadRoster); err != nil {
					return nil, err
				}
			}
			if !known.mayHave(hash) {
				continue
			}
		}
		if extents == nil {
			if extents, err = s.extents.get(s.loadExtents); err != nil {
				return nil, err
			}
		}
		for _, stripe := range extents.damaged {
			if stripe.times.contains(d.times[row]) {
				return nil, fmt.Errorf("cannot tell whether row %d repeats a stored one: %w", row+1, stripe.cause)
			}
		}
		all := extents.all
		for i := sort.Search(len(all), func(i int) bool { return all[i].hash >= hash }); i < len(all) && all[i].hash == hash; i++ {
			if all[i].times.contains(d.times[row]) {
				probes = append(probes, probe{all[i], row})
			}
		}
	}
	return probes, nil
}

// kept is a value that stays while it is used and its budget has room.
type kept[T any] struct {
	value atomic.Pointer[T]
	slot  keep.Slot

	mu    sync.Mutex // serialises loads
	timer *time.Timer
	used  bool // since the timer last looked
}

func (k *kept[T]) within(budget *keep.Budget) {
	k.slot.Budget, k.slot.Drop = budget, func() { k.value.Store(nil) }
}

func (k *kept[T]) isLoaded() bool { return k.value.Load() != nil }

func (k *kept[T]) get(load func() (value *T, size int, err error)) (*T, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.used = true
	if value := k.value.Load(); value != nil {
		k.slot.Touch()
		return value, nil
	}
	value, size, err := load()
	if err != nil {
		return nil, err
	}
	k.value.Store(value)
	if k.slot.Add(size); k.timer == nil {
		k.timer = time.AfterFunc(stretchPatience, k.expire)
	}
	return value, nil
}

func (k *kept[T]) expire() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.used {
		k.used = false
		k.timer.Reset(stretchPatience)
		return
	}
	k.slot.Empty()
	k.timer = nil
}
