package promql

import (
	"slices"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// headPart finds series in a head's own dictionaries. A head is small and
// soon replaced, so an index of it would cost more to build than it saves.
type headPart struct {
	partBase
	list    *tagList
	anyTag  catalog.Column // its codes are the rows' series; the zero Column if all rows are one series
	codes   vec.Vector
	sampled []bool // by series; nil until needed

	// After prepare, series i has the rows rows[starts[i]:starts[i+1]], in arrival order.
	rows, starts []uint32
	groups       []chunks
}

func (p *headPart) readSeries(sc *segments.Scanner) (err error) {
	if p.list != nil {
		return nil
	}
	series := 1
	p.list = newTagList(p.source, 0, func(tag catalog.Column) *vec.Vector {
		var v vec.Vector
		if err == nil {
			err = p.Read(sc, tag, 0, &v)
		}
		if v.Form != vec.Dict {
			return nil
		}
		series, p.anyTag = v.Entries.Len, tag
		return v.Entries
	})
	p.list.len = series
	return err
}

// seriesOf returns the series of each row in a group.
func (p *headPart) seriesOf(group int, sc *segments.Scanner) ([]uint32, error) {
	if p.anyTag.ID == 0 {
		lo, hi := p.GroupRows(group)
		return make([]uint32, hi-lo), nil
	}
	err := p.Read(sc, p.anyTag, group, &p.codes)
	return p.codes.Index, err
}

func (p *headPart) match(sel *selector, sc *segments.Scanner) ([]uint32, error) {
	if err := p.readSeries(sc); err != nil {
		return nil, err
	}
	return p.list.match(sel), nil
}

func (p *headPart) names(sel *selector, sc *segments.Scanner, wanted func([]byte) bool, visit func([]byte)) error {
	if err := p.readSeries(sc); err != nil {
		return err
	}
	for series := range uint32(p.list.len) {
		name := p.name(series)
		if !wanted(name) || !sel.matchesName(name) {
			continue
		}
		if found, err := p.hasSample(series, sc); err != nil {
			return err
		} else if found {
			visit(name)
		}
	}
	return nil
}

func (p *headPart) mayHave(func(schema.Label) bool) bool { return true }

func (p *headPart) name(series uint32) []byte {
	if p.source.isField() {
		return p.source.name
	}
	return textAt(p.list.names, int(series))
}

func (p *headPart) labels(series uint32) []schema.Label { return p.list.labels(int(series)) }

func (p *headPart) hasSample(series uint32, sc *segments.Scanner) (bool, error) {
	if p.sampled == nil {
		p.sampled = make([]bool, p.list.len)
		var c chunks
		err := p.eachGroup(sc, func(group int, covered coverage, seriesOf []uint32) error {
			if covered == someRows {
				if err := c.read(&p.partBase, sc, group, false); err != nil {
					return err
				}
			}
			for row, series := range seriesOf {
				if covered == allRows || c.isSample(uint32(row), p.window) {
					p.sampled[series] = true
				}
			}
			return nil
		})
		if err != nil {
			return false, err
		}
	}
	return p.sampled[series], nil
}

// eachGroup visits the groups that may have samples.
func (p *headPart) eachGroup(sc *segments.Scanner, visit func(group int, covered coverage, seriesOf []uint32) error) error {
	for group := range p.Groups() {
		covered, err := p.coverage(group)
		if err != nil {
			return err
		}
		if covered == noRows {
			continue
		}
		seriesOf, err := p.seriesOf(group, sc)
		if err == nil {
			err = visit(group, covered, seriesOf)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// prepare sorts the numbers of the series' rows by series, in two passes: to count, and to place.
func (p *headPart) prepare(series []uint32, sc *segments.Scanner) ([]uint32, int, error) {
	wanted := make([]bool, p.list.len)
	for _, s := range series {
		wanted[s] = true
	}
	p.groups = make([]chunks, p.Groups())
	next := make([]uint32, p.list.len+2)
	err := p.eachSample(wanted, sc, func(_ uint32, rows, seriesOf []uint32) {
		for _, row := range rows {
			next[seriesOf[row]+2]++
		}
	})
	if err != nil {
		return nil, 0, err
	}
	for i := 2; i < len(next); i++ {
		next[i] += next[i-1]
	}
	p.rows, p.starts = make([]uint32, next[len(next)-1]), next
	err = p.eachSample(wanted, sc, func(first uint32, rows, seriesOf []uint32) {
		for _, row := range rows {
			at := &next[seriesOf[row]+1]
			p.rows[*at] = first + row
			*at++
		}
	})
	series = slices.DeleteFunc(series, func(s uint32) bool { return p.starts[s] == p.starts[s+1] })
	return series, 4 * (len(p.rows) + len(p.starts)), err
}

// eachSample visits the samples of the wanted series a group at a time, and
// reads the groups that have any. Rows count from first.
func (p *headPart) eachSample(wanted []bool, sc *segments.Scanner, visit func(first uint32, rows, seriesOf []uint32)) error {
	var rows []uint32
	return p.eachGroup(sc, func(group int, covered coverage, seriesOf []uint32) error {
		if rows = simd.SelectCodes(rows[:0], seriesOf, wanted); len(rows) == 0 {
			return nil
		}
		c := &p.groups[group]
		if c.times.Len == 0 {
			if err := c.read(&p.partBase, sc, group, true); err != nil {
				return err
			}
		}
		if covered == someRows {
			rows = slices.DeleteFunc(rows, func(row uint32) bool { return !c.isSample(row, p.window) })
		}
		visit(c.first, rows, seriesOf)
		return nil
	})
}

func (p *headPart) load(l *loader, series uint32) error {
	c := &p.groups[0]
	group, end := -1, 0
	for _, row := range p.rows[p.starts[series]:p.starts[series+1]] {
		for int(row) >= end {
			group++
			c = &p.groups[group]
			end = int(c.first) + c.times.Len // a group that was not read ends at 0
		}
		if err := l.samples.appendRow(c, row-c.first); err != nil {
			return err
		}
	}
	return nil
}
