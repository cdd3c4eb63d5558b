package store

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// extentPatience is how long a segment keeps its extents after their last use.
const extentPatience = time.Minute

// extent is the rows that one series has in one stripe.
type extent struct {
	hash           uint64
	times          span
	stripe, series uint32
}

// extentCache keeps a segment's extents while late rows keep coming. With them
// a row is looked up only if it falls among its own series' times, and not
// because another series was backfilled or has a wrong clock.
type extentCache struct {
	mu      sync.Mutex
	extents []extent        // by hash, then time
	damaged []damagedStripe // which have no extents
	used    time.Time
}

// damagedStripe refuses the rows within its times, which may repeat its own.
type damagedStripe struct {
	times span
	cause error
}

func (s *segment) loadExtents() ([]extent, []damagedStripe, error) {
	c := &s.cache
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.used = time.Now(); c.extents != nil {
		return c.extents, c.damaged, nil
	}
	extents, damaged := []extent{}, []damagedStripe(nil)
	for i, stripe := range s.Stripes() {
		switch more, err := s.appendExtents(extents, i); {
		case err == nil:
			extents = more
		case fault.Damaged.Is(err):
			lo, hi, _ := stripe.TimeRange()
			damaged = append(damaged, damagedStripe{span{lo, hi}, err})
		default:
			return nil, nil, err
		}
	}
	slices.SortFunc(extents, func(a, b extent) int {
		return cmp.Or(cmp.Compare(a.hash, b.hash), cmp.Compare(a.times.lo, b.times.lo))
	})
	c.extents, c.damaged = extents, damaged
	time.AfterFunc(extentPatience, c.expire)
	return extents, damaged, nil
}

func (c *extentCache) expire() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if left := extentPatience - time.Since(c.used); left > 0 {
		time.AfterFunc(left, c.expire)
	} else {
		c.extents = nil
	}
}

func (s *segment) appendExtents(extents []extent, stripe int) ([]extent, error) {
	keys, err := s.stripeKeys(stripe)
	if err != nil {
		return nil, err
	}
	for series := range keys.ends {
		lo, hi := keys.rows(uint32(series))
		first, err := keys.time(lo)
		if err != nil {
			return nil, err
		}
		last, err := keys.time(hi - 1)
		if err != nil {
			return nil, err
		}
		extents = append(extents, extent{xxh3.Hash(keys.key(series)), span{first, last}, uint32(stripe), uint32(series)})
	}
	return extents, nil
}

// stripeKeys reads the series and times of a stripe's rows.
type stripeKeys struct {
	*segments.Stripe
	tags       tagColumns
	ends       []uint32
	timeColumn uint32

	scanner     segments.Scanner
	keyBuffer   []byte
	chunk, flat vec.Vector
	times       []int64 // of the group last read
	first       int     // its first row
}

func (s *segment) stripeKeys(stripe int) (*stripeKeys, error) {
	k := &stripeKeys{Stripe: s.Stripes()[stripe], timeColumn: s.layout.TimeColumn}
	list, err := k.Series()
	if err != nil {
		return nil, err
	}
	if list == nil {
		k.ends = []uint32{uint32(k.Rows())}
		return k, nil
	}
	for i, id := range list.Columns {
		k.tags = append(k.tags, tagColumn{id, list.Values[i]})
	}
	k.tags.sort()
	k.ends = list.Ends
	return k, nil
}

// key returns a series' key, which is valid until the next call.
func (k *stripeKeys) key(series int) []byte {
	k.keyBuffer = k.tags.appendKey(k.keyBuffer[:0], series)
	return k.keyBuffer
}

func (k *stripeKeys) rows(series uint32) (lo, hi int) {
	if series > 0 {
		lo = int(k.ends[series-1])
	}
	return lo, int(k.ends[series])
}

func (k *stripeKeys) time(row int) (int64, error) {
	if row < k.first || row >= k.first+len(k.times) {
		group := k.GroupOf(row)
		if err := k.Read(&k.scanner, k.timeColumn, group, &k.chunk); err != nil {
			return 0, err
		}
		k.first, _ = k.GroupRows(group)
		k.times = k.chunk.Flatten(&k.flat).Ints
	}
	return k.times[row-k.first], nil
}

// search returns the first row from lo up to hi whose time is at least t. It
// tries the group at hand first, where the next of several ascending times usually is.
func (k *stripeKeys) search(lo, hi int, t int64) (int, error) {
	for lo < hi {
		from, to := max(lo, k.first), min(hi, k.first+len(k.times))
		if from >= to {
			if _, err := k.time((lo + hi) / 2); err != nil {
				return 0, err
			}
			continue
		}
		i, exact := slices.BinarySearch(k.times[from-k.first:to-k.first], t)
		switch at := from + i; {
		case at == to:
			lo = to
		case at == from && !exact:
			hi = from
		default:
			return at, nil
		}
	}
	return lo, nil
}

// probe is a row of a write that falls within an extent.
type probe struct {
	*extent
	row int
}

func (d *duplicateSearch) inSegment(seg *segment) error {
	probes, err := d.probes(seg)
	if err != nil {
		return err
	}
	var keys *stripeKeys
	for i, p := range probes {
		if i == 0 || p.stripe != probes[i-1].stripe {
			if keys, err = seg.stripeKeys(int(p.stripe)); err != nil {
				return err
			}
		}
		if string(keys.key(int(p.series))) != d.series[p.row].key {
			continue // another series with the same hash
		}
		// The extent ends at or after the time, so the search ends on a row.
		lo, hi := keys.rows(p.series)
		row, err := keys.search(lo, hi, d.times[p.row])
		if err != nil {
			return err
		}
		t, err := keys.time(row)
		if err != nil {
			return err
		}
		if t == d.times[p.row] {
			d.report(p.row, seg.id, uint32(keys.FirstRow()+row))
		}
	}
	return nil
}

// probes returns the rows to look up in a segment, in its order.
func (d *duplicateSearch) probes(seg *segment) (probes []probe, err error) {
	var extents []extent
	var damaged []damagedStripe
	for row := range d.candidates(seg.times) {
		if extents == nil {
			if extents, damaged, err = seg.loadExtents(); err != nil {
				return nil, err
			}
		}
		for _, stripe := range damaged {
			if stripe.times.contains(d.times[row]) {
				return nil, fmt.Errorf("cannot tell whether row %d repeats a stored one: %w", row+1, stripe.cause)
			}
		}
		hash := d.series[row].hash
		i, _ := slices.BinarySearchFunc(extents, hash, func(e extent, hash uint64) int { return cmp.Compare(e.hash, hash) })
		for ; i < len(extents) && extents[i].hash == hash; i++ {
			if extents[i].times.contains(d.times[row]) {
				probes = append(probes, probe{&extents[i], row})
			}
		}
	}
	slices.SortFunc(probes, func(a, b probe) int {
		return cmp.Or(cmp.Compare(a.stripe, b.stripe), cmp.Compare(a.series, b.series), cmp.Compare(d.times[a.row], d.times[b.row]))
	})
	return probes, nil
}
