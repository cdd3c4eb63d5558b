package store

import (
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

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
	extent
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
			keys.scanner.Context = d.ctx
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
	for _, part := range seg.stretches {
		if probes, err = d.appendProbes(probes, part); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(probes, func(a, b probe) int {
		return cmp.Or(cmp.Compare(a.stripe, b.stripe), cmp.Compare(a.series, b.series), cmp.Compare(d.times[a.row], d.times[b.row]))
	})
	return probes, nil
}
