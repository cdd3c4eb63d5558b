package scan

import (
	"slices"
	"sort"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/segments"
)

// Survey decides which chunk groups of a part need reading.
func (r *Reader) Survey(number int) error {
	s, p := r.scan, &r.scan.parts[number]
	unproven, err := r.surveySeries(p)
	if err != nil || p.spans != nil && len(p.spans) == 0 {
		return err
	}
	if err := r.loadStats(p, unproven); err != nil {
		return err
	}
	if p.spans == nil && s.sieve == nil {
		p.tasks = make([]Task, 0, p.Groups())
	}
	// The sieve reads postings, so it waits for a group that statistics leave.
	var sifted segments.GroupSet
	unsifted := s.sieve != nil
	for group := range p.Groups() {
		lo, hi := p.GroupRows(group)
		if !sifted.Has(group) || p.Deleted(group) == hi-lo || p.spans != nil && len(p.spansIn(lo, hi)) == 0 {
			continue
		}
		sum := summary{stats: r.stats, group: group, rows: hi - lo}
		left, possible := s.judge(sum, unproven)
		if possible && unsifted {
			if sifted, err = s.sieve(&r.buffers.scanner, p.Part); err != nil {
				return err
			}
			unsifted = false
		}
		if possible && sifted.Has(group) {
			p.tasks = append(p.tasks, Task{part: p, group: group, unproven: left, rank: s.spec.Leading.bestRank(sum)})
		}
	}
	return s.surveyEdges(p)
}

// surveySeries applies the terms that use only series columns, once a series,
// and returns the other terms.
func (r *Reader) surveySeries(p *part) (expr.TermSet, error) {
	s := r.scan
	all := expr.AllTerms(len(s.terms))
	if s.spec.NoPruning || s.termsWithin(p.SortKey()[:max(len(p.SortKey())-1, 0)]) == 0 {
		return all, nil
	}
	list, err := p.Series()
	if list == nil || err != nil {
		return all, err
	}
	series, usable := s.seriesBatch(list)
	terms := s.termsWithin(usable)
	passed, err := r.filter.Select(series, nil, terms, nil)
	if err != nil {
		return all, nil //nolint:nilerr // The rows of the series that failed may be deleted or filtered out.
	}
	if passed != nil {
		p.spans = spansOf(passed, list.Ends)
	}
	return all &^ terms, nil
}

// seriesBatch returns a row for each series, and the columns that it holds.
func (s *Scan) seriesBatch(list *segments.SeriesList) (vec.Batch, []uint32) {
	b := vec.Batch{Len: len(list.Ends), Columns: make([]*vec.Vector, len(s.input))}
	var held []uint32
	for position, c := range s.spec.Columns {
		if i := slices.Index(list.Columns, c.Source.ID); i >= 0 && list.Values[i].Type == c.Type {
			b.Columns[position], held = list.Values[i], append(held, c.Source.ID)
		}
	}
	return b, held
}

// termsWithin returns the terms that depend on these columns of the table alone.
func (s *Scan) termsWithin(columns []uint32) expr.TermSet {
	var set expr.TermSet
	outside := func(position int) bool { return !slices.Contains(columns, s.spec.Columns[position].Source.ID) }
	for i, t := range s.terms {
		if !slices.ContainsFunc(t.Columns, outside) && !plan.IsVolatile(t.Expr) {
			set |= 1 << i
		}
	}
	return set
}

// spansOf returns the rows of some series, with neighbours joined. It is not nil.
func spansOf(series, ends []uint32) []span {
	spans := []span{}
	for _, i := range series {
		next := span{hi: int(ends[i])}
		if i > 0 {
			next.lo = int(ends[i-1])
		}
		if last := len(spans) - 1; last >= 0 && spans[last].hi == next.lo {
			spans[last].hi = next.hi
		} else {
			spans = append(spans, next)
		}
	}
	return spans
}

// spansIn returns the spans that overlap the rows from lo up to hi.
func (p *part) spansIn(lo, hi int) []span {
	spans := p.spans[sort.Search(len(p.spans), func(i int) bool { return p.spans[i].hi > lo }):]
	return spans[:sort.Search(len(spans), func(i int) bool { return spans[i].lo >= hi })]
}

// loadStats puts in r.stats the statistics that can judge the terms or rank a group.
func (r *Reader) loadStats(p *part, terms expr.TermSet) error {
	s := r.scan
	if s.spec.NoPruning {
		return nil
	}
	var wanted []int
	if s.spec.Leading != nil {
		wanted = append(wanted, s.spec.Leading.Key.Column)
	}
	for i, j := range s.judges {
		if terms.Has(i) {
			wanted = append(wanted, j.columns...)
		}
	}
	for _, position := range wanted {
		if _, err := r.statsOf(p, position); err != nil {
			return err
		}
	}
	return nil
}

// judge returns the terms that a group's statistics leave unproven, and
// whether any row can pass.
func (s *Scan) judge(sum summary, terms expr.TermSet) (expr.TermSet, bool) {
	for i, j := range s.judges {
		if !terms.Has(i) {
			continue
		}
		switch o := j.decide(sum); {
		case !o.yes:
			return 0, false
		case o.certain():
			terms &^= 1 << i
		}
	}
	return terms, true
}

// bestRank returns a rank before which no row of a group comes. l may be nil.
func (l *Leading) bestRank(sum summary) uint64 {
	if l == nil || sum.stats[l.Key.Column] == nil {
		return order.First
	}
	stats := sum.stats[l.Key.Column]
	bound := stats.Min
	if l.Key.Descending {
		bound = stats.Max
	}
	switch nulls := int(stats.Nulls[sum.group]); {
	case nulls == sum.rows:
		return l.Key.NullRank()
	case nulls > 0 && l.Key.NullsFirst, bound.IsNull(sum.group):
		return order.First
	}
	return l.Key.Rank(bound, sum.group)
}
