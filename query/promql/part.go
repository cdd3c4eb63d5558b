package promql

import (
	"iter"
	"slices"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// seriesPart is a head or a stripe, as one selection sees it: its series are
// numbered, and only samples in the window count. It serves one goroutine
// at a time, but once it is prepared any number may load.
type seriesPart interface {
	// match returns the numbers of the series that satisfy sel. The
	// methods that take a series need a match that returned it, or the witnesses of an empty selector.
	match(sel *selector, sc *segments.Scanner) ([]uint32, error)
	// names visits each name that satisfies sel, has a sample and is wanted, at least once.
	names(sel *selector, sc *segments.Scanner, wanted func(name []byte) bool, visit func(name []byte)) error
	// witnesses yields a series for each label, besides the name, with a text that
	// the set then lacks. They come from the indexes' dictionaries, for at least the
	// labels of the series that match. Only an empty selector is sure to match them.
	witnesses(sel *selector, sc *segments.Scanner, set *textSet) (iter.Seq[uint32], error)
	name(series uint32) []byte
	// labels are valid until the next call, and may be reordered.
	labels(series uint32) []schema.Label
	hasSample(series uint32, sc *segments.Scanner) (bool, error)

	// indexAll builds what any match would. A stripe's summaries, of so many bytes, last while the caller keeps them.
	indexAll(sc *segments.Scanner) (summaries []any, size int, err error)

	// prepare readies what match returned for load, and returns the bytes that this keeps in memory.
	prepare(series []uint32, sc *segments.Scanner) (size int, err error)
	// load appends a series' samples. It is cheapest in the order of match.
	load(l *loader, series uint32, dst *samples) error
}

// partBase is what heads and stripes share.
type partBase struct {
	store.Part
	source *source
	window window
	rank   int
	times  *vec.Stats // nil until needed, and if the part has none
	asked  bool       // for times
}

// coverage is how much of a group is samples in the window.
type coverage uint8

const (
	noRows coverage = iota
	someRows
	allRows
)

// readTimes readies coverage, which from then on changes nothing.
func (p *partBase) readTimes() (err error) {
	if lo, hi, ok := p.TimeRange(); !p.asked && (!ok || !p.window.covers(window{lo, hi})) {
		p.times, err = p.Stats(p.source.time)
		p.asked = err == nil
	}
	return err
}

// coverage judges a group without reading it.
func (p *partBase) coverage(group int) (coverage, error) {
	if err := p.readTimes(); err != nil || p.asked && p.times == nil {
		return someRows, err
	}
	times := p.window
	if p.times != nil {
		times = window{p.times.Min.Ints[group], p.times.Max.Ints[group]}
	}
	switch {
	case !p.window.overlaps(times):
		return noRows, nil
	case p.window.covers(times) && !p.source.isField() && p.Deleted(group) == 0:
		return allRows, nil
	default:
		return someRows, nil
	}
}

// readFlat makes dst a Flat column that outlives further reads by sc.
func (p *partBase) readFlat(sc *segments.Scanner, column catalog.Column, group int, dst *vec.Vector) error {
	if err := p.Read(sc, column, group, dst); err != nil {
		return err
	}
	// A stripe's strings may alias the scanner's buffer.
	if dst.Form != vec.Flat || store.HeadOf(p.Part) == nil && column.Type.Layout() == vec.LayoutBytes {
		*dst = *dst.Clone()
	}
	return nil
}

// chunks are the columns of one group, all Flat.
type chunks struct {
	group         int // -1 for none
	first         uint32
	times, values vec.Vector
	histograms    vec.Vector // empty unless some value is NULL
	absent        []bool     // the rows that are deleted, or lack the field; empty if there are none
	live          []uint32
}

// read makes c a group. Without values it reads just enough to tell which rows are samples.
func (c *chunks) read(p *partBase, sc *segments.Scanner, group int, withValues bool) error {
	c.group = -1
	lo, hi := p.GroupRows(group)
	if err := p.readFlat(sc, p.source.time, group, &c.times); err != nil {
		return err
	}
	c.absent, c.histograms.Len = c.absent[:0], 0
	if withValues || p.source.isField() {
		if err := p.readFlat(sc, p.source.value, group, &c.values); err != nil {
			return err
		}
	}
	if p.source.isField() {
		c.absent = append(c.absent, c.values.Nulls...)
	} else if withValues && len(c.values.Nulls) > 0 {
		if err := p.readFlat(sc, schema.Histogram, group, &c.histograms); err != nil {
			return err
		}
	}
	if p.Deleted(group) > 0 {
		c.markDeleted(p, group, hi-lo)
	}
	c.group, c.first = group, uint32(lo)
	return nil
}

func (c *chunks) markDeleted(p *partBase, group, rows int) {
	if len(c.absent) == 0 {
		c.absent = slices.Grow(c.absent, rows)[:rows]
		clear(c.absent)
	}
	c.live = append(p.AppendLive(c.live[:0], group), uint32(rows))
	row := uint32(0)
	for _, live := range c.live {
		for ; row < live; row++ {
			c.absent[row] = true
		}
		row++
	}
}

// isSample reports whether a row, counted from the group's start, is a sample in w.
func (c *chunks) isSample(row uint32, w window) bool {
	return w.contains(c.times.Ints[row]) && (len(c.absent) == 0 || !c.absent[row])
}
