package scan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
)

// Edge says that of the rows that pass, only the one with the earliest or the
// latest time is needed for each series. The scan may return others too.
type Edge uint8

// The edges.
const (
	NoEdge Edge = iota
	Earliest
	Latest
)

// surveyEdges finds out whether a part's series lie in time order, and if so
// drops the tasks that cannot hold an edge.
func (s *Scan) surveyEdges(p *part) error {
	schema := s.spec.Table.Schema
	if s.spec.Edge == NoEdge || len(p.tasks) == 0 || !sortsBySeries(p.SortKey(), schema) {
		return nil
	}
	stats, err := p.Stats(schema.Column(schema.TimeColumn))
	if stats == nil || err != nil || slices.Max(stats.Nulls) > 0 {
		return err
	}
	switch list, err := p.Series(); {
	case err != nil:
		return err
	case len(p.SortKey()) == 1:
		p.seriesEnds = []uint32{uint32(p.Rows())}
	case list != nil && len(list.Columns) == len(p.SortKey())-1:
		p.seriesEnds = list.Ends
	default:
		return nil
	}
	p.dropCovered(s.spec.Edge)
	return nil
}

// sortsBySeries reports whether a part is sorted by its table's series and then
// by time. A stripe's key lacks the tags that were added after it.
func sortsBySeries(key []catalog.ColumnID, schema *catalog.Table) bool {
	return len(key) > 0 && key[len(key)-1] == schema.TimeColumn && (schema.MergeSeries || slices.Equal(key, schema.SortKey))
}

// dropCovered drops each group that lies within one series, if a group nearer
// to the edge is sure to return a row of that series.
func (p *part) dropCovered(edge Edge) {
	if edge == Latest {
		slices.Reverse(p.tasks)
		defer func() { slices.Reverse(p.tasks) }()
	}
	kept, covered := p.tasks[:0], -1
	for _, t := range p.tasks {
		lo, hi := p.GroupRows(t.group)
		near, far := p.seriesOf(lo), p.seriesOf(hi-1)
		if edge == Latest {
			near, far = far, near
		}
		if near == covered && far == covered {
			continue
		}
		if kept = append(kept, t); t.unproven == 0 && p.Deleted(t.group) == 0 {
			covered = far
		}
	}
	p.tasks = kept
}

func (p *part) seriesOf(row int) int {
	series, _ := slices.BinarySearch(p.seriesEnds, uint32(row)+1)
	return series
}

// appendEdges appends the row at the edge of each series, among a selection
// of the group that holds the part's rows from lo up to hi.
func (p *part) appendEdges(dst, rows []uint32, edge Edge, lo, hi int) []uint32 {
	total := hi - lo
	if rows != nil {
		total = len(rows)
	}
	for at, series := 0, p.seriesOf(lo); at < total; series++ {
		end := min(int(p.seriesEnds[series]), hi) - lo
		if rows != nil {
			end, _ = slices.BinarySearch(rows, uint32(end))
		}
		if end == at {
			continue
		}
		if edge == Latest {
			at = end - 1
		}
		if rows != nil {
			at = int(rows[at])
		}
		dst, at = append(dst, uint32(at)), end
	}
	return dst
}
