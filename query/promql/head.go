package promql

import (
	"iter"
	"slices"
	"sync/atomic"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// headPart finds series through the head's index. A series' rows lie anywhere, in any order of time.
type headPart struct {
	partBase
	index  *headIndex
	list   *tagList
	anyTag catalog.Column // its codes are the rows' series; the zero Column if all rows are one series

	// These are set at the first look at a row.
	groups    []atomic.Pointer[chunks] // those that have been read
	groupRows uint32
	lo, hi    uint32 // the rows outside these are no samples
}

// matchNames returns the metrics whose name satisfies sel.
func (p *headPart) matchNames(sel *selector, sc *segments.Scanner) (_ []namedSeries, err error) {
	count := 1
	p.list = newTagList(p.source, func(tag catalog.Column) *vec.Vector {
		var v vec.Vector
		if err == nil {
			err = p.Read(sc, tag, 0, &v)
		}
		if v.Form != vec.Dict {
			return nil
		}
		count, p.anyTag = v.Entries.Len, tag
		return v.Entries
	})
	if err != nil {
		return nil, err
	}
	if p.index.addSeries(count, p.list.names); p.source.isField() {
		return p.index.metrics(nil, count), nil
	}
	return slices.DeleteFunc(p.index.metrics(sel.name, count), func(m namedSeries) bool { return !sel.matchesName(m.name) }), nil
}

func (p *headPart) match(sel *selector, sc *segments.Scanner) (matched []uint32, err error) {
	metrics, err := p.matchNames(sel, sc)
	for _, metric := range metrics {
		if len(sel.onLabels) == 0 {
			matched = append(matched, metric.series...)
			continue
		}
		start := len(matched)
		metric.withLabels(p.list, func(x *labelIndex) {
			if search := x.search(sel.onLabels); search != nil {
				matched = search.appendMatches(matched, 0, len(metric.series))
			}
		})
		for i := start; i < len(matched); i++ {
			matched[i] = metric.series[matched[i]]
		}
	}
	return matched, err
}

func (p *headPart) names(sel *selector, sc *segments.Scanner, wanted func([]byte) bool, visit func([]byte)) error {
	metrics, err := p.matchNames(sel, sc)
	for _, metric := range metrics {
		for i := 0; err == nil && i < len(metric.series) && wanted(p.name(metric.series[i])); i++ {
			var found bool
			if found, err = p.hasSample(metric.series[i], sc); found {
				visit(p.name(metric.series[i]))
			}
		}
	}
	return err
}

func (p *headPart) witnesses(sel *selector, sc *segments.Scanner, set *textSet) (iter.Seq[uint32], error) {
	metrics, err := p.matchNames(sel, sc)
	return func(yield func(uint32) bool) {
		for i, more := 0, true; more && i < len(metrics); i++ {
			metrics[i].withLabels(p.list, func(x *labelIndex) {
				for at := range x.witnesses(set) {
					// The index may be ahead of the snapshot.
					if more = int(at) >= len(metrics[i].series) || yield(metrics[i].series[at]); !more {
						break
					}
				}
			})
		}
	}, err
}

func (p *headPart) name(series uint32) []byte {
	if p.source.isField() {
		return p.source.name
	}
	return textAt(p.list.names, int(series))
}

func (p *headPart) labels(series uint32) []schema.Label { return p.list.labels(int(series)) }

func (p *headPart) hasSample(series uint32, sc *segments.Scanner) (bool, error) {
	if err := p.indexRows(sc); err != nil {
		return false, err
	}
	w := p.walk(series)
	c, _, err := w.peek(sc)
	return c != nil, err
}

func (p *headPart) prepare(_ []uint32, sc *segments.Scanner) (int, error) { return 0, p.indexRows(sc) }

// indexRows brings the index up to date, and finds the groups that the window touches.
func (p *headPart) indexRows(sc *segments.Scanner) error {
	if p.groups != nil {
		return nil
	}
	_, groupRows := p.GroupRows(0)
	p.groups, p.groupRows = make([]atomic.Pointer[chunks], p.Groups()), uint32(groupRows)
	for group := range p.groups {
		if covered, err := p.coverage(group); err != nil {
			return err
		} else if covered != noRows {
			lo, hi := p.GroupRows(group)
			if p.hi == 0 {
				p.lo = uint32(lo)
			}
			p.hi = uint32(hi)
		}
	}
	var codes vec.Vector
	return p.index.addRows(p.Rows(), func(first int) ([]uint32, error) {
		if p.anyTag.ID == 0 {
			return make([]uint32, p.Rows()-first), nil
		}
		if err := p.Read(sc, p.anyTag, first/groupRows, &codes); err != nil {
			return nil, err
		}
		return codes.Index[first%groupRows:], nil
	})
}
