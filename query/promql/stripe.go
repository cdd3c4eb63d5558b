package promql

import (
	"iter"
	"slices"
	"sort"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// stripePart finds series through the stripe's summaries. A series is a run
// of rows, ascending in time.
type stripePart struct {
	partBase
	engine *Engine
	stripe *segments.Stripe

	runs  []nameRun // of the names that matched
	index *stripeIndex
	set   []schema.Label

	current      *chunks // the group that was searched for a sample last, or nil
	last         uint32  // the highest series that will be loaded
	usesExcerpts bool
}

// matchNames sets runs.
func (p *stripePart) matchNames(sel *selector, sc *segments.Scanner) error {
	if p.source.isField() {
		p.runs = []nameRun{{name: p.source.name, hi: uint32(p.Rows())}}
		return nil
	}
	list, err := p.engine.namesOf(p.Part, sc)
	if err != nil {
		return err
	}
	runs := list.runs
	if sel.name != nil {
		at := sort.Search(len(runs), func(i int) bool { return runs[i].compare(sel.name) >= 0 })
		runs = runs[at:min(at+1, len(runs))]
	}
	p.runs = nil
	for _, run := range runs {
		if sel.matchesName(run.name) {
			p.runs = append(p.runs, run)
		}
	}
	return nil
}

// findIndex sets runs, and index if there are any.
func (p *stripePart) findIndex(sel *selector, sc *segments.Scanner) (err error) {
	if err = p.matchNames(sel, sc); err == nil && len(p.runs) > 0 {
		p.index, err = p.engine.indexes.get(p.stripe, p.source.tagNames, sc.Cache, p.buildIndex)
	}
	return err
}

func (p *stripePart) match(sel *selector, sc *segments.Scanner) (matched []uint32, err error) {
	if err := p.findIndex(sel, sc); err != nil || len(p.runs) == 0 {
		return nil, err
	}
	if search := p.index.search(sel.onLabels); search != nil {
		for _, run := range p.runs {
			matched = search.appendMatches(matched, p.index.seriesAt(run.lo), p.index.seriesAt(run.hi))
		}
	}
	return matched, nil
}

func (p *stripePart) buildIndex() (*stripeIndex, int, error) {
	list, err := p.Series()
	switch {
	case err != nil:
		return nil, 0, err
	case list == nil && len(p.SortKey()) != 1:
		return nil, 0, fault.Unsupported.Errorf("PromQL cannot read table %q, which is not stored by series", p.source.table.Schema.Name)
	case list == nil: // the table had no tags yet
		list = &segments.SeriesList{Ends: []uint32{uint32(p.Rows())}}
	}
	index := newStripeIndex(newTagList(p.source, func(tag catalog.Column) *vec.Vector {
		if at := slices.Index(list.Columns, tag.ID); at >= 0 {
			return list.Values[at]
		}
		return nil
	}), list.Ends)
	return index, index.size(), nil
}

func (p *stripePart) names(sel *selector, sc *segments.Scanner, wanted func([]byte) bool, visit func([]byte)) error {
	if err := p.matchNames(sel, sc); err != nil {
		return err
	}
	for _, run := range p.runs {
		if !wanted(run.name) {
			continue
		}
		if found, err := p.anySample(run.lo, run.hi, sc); err != nil {
			return err
		} else if found {
			visit(run.name)
		}
	}
	return nil
}

func (p *stripePart) witnesses(sel *selector, sc *segments.Scanner, set *textSet) (iter.Seq[uint32], error) {
	if err := p.findIndex(sel, sc); err != nil || len(p.runs) == 0 {
		return func(func(uint32) bool) {}, err
	}
	return p.index.witnesses(set), nil
}

func (p *stripePart) name(series uint32) []byte {
	end := p.index.ends[series]
	return p.runs[sort.Search(len(p.runs), func(i int) bool { return p.runs[i].hi >= end })].name
}

func (p *stripePart) labels(series uint32) []schema.Label {
	p.set = p.index.appendLabels(p.set[:0], int(series))
	return p.set
}

func (p *stripePart) hasSample(series uint32, sc *segments.Scanner) (bool, error) {
	lo, hi := p.index.rowsOf(int(series))
	return p.anySample(lo, hi, sc)
}

// anySample reports whether there is a sample among the rows from lo up to hi.
func (p *stripePart) anySample(lo, hi uint32, sc *segments.Scanner) (bool, error) {
	for group, last := p.stripe.GroupOf(int(lo)), p.stripe.GroupOf(int(hi-1)); group <= last; group++ {
		covered, err := p.coverage(group)
		if err != nil || covered == allRows {
			return err == nil, err
		}
		if covered == noRows {
			continue
		}
		if p.current == nil {
			p.current = &chunks{group: -1}
		}
		c := p.current
		if c.group != group {
			if err := c.read(&p.partBase, sc, group, false); err != nil {
				return false, err
			}
		}
		for row, end := c.clip(lo, hi); row < end; row++ {
			if c.isSample(row, p.window) {
				return true, nil
			}
		}
	}
	return false, nil
}

// clip returns the group's share of the part's rows from lo up to hi, counted from the group's start.
func (c *chunks) clip(lo, hi uint32) (start, end uint32) {
	return max(lo, c.first) - c.first, min(hi-c.first, uint32(c.times.Len))
}

func (p *stripePart) prepare(series []uint32, _ *segments.Scanner) (int, error) {
	p.last, p.usesExcerpts = series[len(series)-1], p.engine.cache != nil && p.suitsExcerpts(series)
	return p.index.size(), p.readTimes()
}

func (p *stripePart) load(l *loader, series uint32, dst *samples) error {
	if series == p.last {
		defer l.closeStripe(p.rank)
	}
	if p.usesExcerpts {
		return p.loadExcerpt(l, series, dst)
	}
	return p.loadRows(l, series, dst)
}

func (p *stripePart) loadRows(l *loader, series uint32, dst *samples) error {
	lo, hi := p.index.rowsOf(int(series))
	for group, last := p.stripe.GroupOf(int(lo)), p.stripe.GroupOf(int(hi-1)); group <= last; group++ {
		covered, err := p.coverage(group)
		if err != nil {
			return err
		}
		if covered == noRows {
			continue
		}
		c, err := l.chunksOf(p.rank)
		if err == nil && c.group != group {
			err = c.read(&p.partBase, &l.scanner, group, true)
		}
		if err != nil {
			return err
		}
		start, end := c.clip(lo, hi)
		if covered != allRows {
			times := c.times.Ints[start:end]
			from, _ := slices.BinarySearch(times, p.window.lo)
			to := sort.Search(len(times), func(i int) bool { return times[i] > p.window.hi })
			start, end = start+uint32(from), start+uint32(max(from, to))
		}
		if err := dst.appendRange(c, start, end); err != nil {
			return err
		}
	}
	return nil
}
