package promql

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/ingestd/ingestd/segments"
)

// A query for a few series, such as those of one host, decodes whole groups for
// a few rows of each. The column cache therefore keeps an excerpt of each such
// series: all its samples in the stripe, as pairs of a time and a value.

// excerptShare is the most of their groups' rows, as a divisor, that series have if they get excerpts.
const excerptShare = 8

// suitsExcerpts reports whether ascending series are few among the rows of their groups.
// An excerpt outlasts the snapshot, so it can know of no deleted row.
func (p *stripePart) suitsExcerpts(series []uint32) bool {
	wanted, decoded, next := 0, 0, 0
	for _, s := range series {
		lo, hi := p.index.rowsOf(int(s))
		wanted += int(hi - lo)
		for group := max(next, p.stripe.GroupOf(int(lo))); group <= p.stripe.GroupOf(int(hi-1)); group++ {
			if p.Deleted(group) > 0 {
				return false
			}
			first, end := p.GroupRows(group)
			decoded, next = decoded+end-first, group+1
		}
	}
	return excerptShare*wanted <= decoded
}

// loadExcerpt appends the samples in the window from a series' excerpt, which it makes at first need.
func (p *stripePart) loadExcerpt(l *loader, series uint32, dst *samples) error {
	// No chunk has this key, as no segment has so many stripes.
	key := segments.ChunkKey{Segment: uint64(p.FirstID()), Stripe: math.MaxUint32, Column: p.source.value.ID, Group: series}
	var found bool
	if l.excerpt, found = p.engine.cache.Get(l.excerpt[:0], key); !found {
		whole := stripePart{partBase: partBase{Part: p.Part, source: p.source, window: Always.window(), rank: p.rank}, stripe: p.stripe, index: p.index}
		var all samples
		if err := whole.loadRows(l, series, &all); err != nil {
			return err
		}
		if len(all.histograms) > 0 {
			return p.loadRows(l, series, dst)
		}
		l.excerpt = slices.Grow(l.excerpt, pointBytes*len(all.times))
		for i, t := range all.times {
			l.excerpt = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(l.excerpt, uint64(t)), math.Float64bits(all.values[i]))
		}
		p.engine.cache.Set(key, l.excerpt)
	}
	times, values := dst.times, dst.values
	for rest, w := l.excerpt, p.window; len(rest) >= pointBytes; rest = rest[pointBytes:] {
		if t := int64(binary.LittleEndian.Uint64(rest)); w.contains(t) {
			times, values = append(times, t), append(values, math.Float64frombits(binary.LittleEndian.Uint64(rest[8:])))
		}
	}
	dst.times, dst.values = times, values
	return nil
}
