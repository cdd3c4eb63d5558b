package store

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/wal"
)

// renumbering maps a head's rows and series, as the log numbers them, to those
// of the head that is left without the lost ones.
type renumbering struct {
	rows, series numbering
	deleted      *roaring.Bitmap // by the catalog, in the log's numbers; may be nil
	// unread counts the rows of lost records, and unnamed the later rows of the series that those defined.
	unread, unnamed int
}

type numbering struct {
	kept  []int32 // a new number, or -1
	count uint32
}

func (n *numbering) add(keep bool) {
	if n.kept = append(n.kept, -1); keep {
		n.kept[len(n.kept)-1] = int32(n.count)
		n.count++
	}
}

// skipTo returns how many it has skipped.
func (n *numbering) skipTo(next uint32) (skipped int) {
	for ; len(n.kept) < int(next); skipped++ {
		n.add(false)
	}
	return skipped
}

func (n *numbering) of(old uint32) (uint32, bool) {
	if int(old) >= len(n.kept) || n.kept[old] < 0 {
		return 0, false
	}
	return uint32(n.kept[old]), true
}

func (n *numbering) ofAll(old *roaring.Bitmap) *roaring.Bitmap {
	rows := roaring.New()
	for row := range roaring.Values(old) {
		if row, ok := n.of(row); ok {
			rows.Add(row)
		}
	}
	return rows
}

func (s *salvage) renumbering(head SourceID) *renumbering {
	if s.heads[head] == nil {
		s.heads[head] = new(renumbering)
	}
	return s.heads[head]
}

// apply renumbers a change, and takes out the rows of series that are lost.
func (m *renumbering) apply(c *wal.Change) {
	m.unread += m.rows.skipTo(c.FirstRow)
	m.series.skipTo(c.FirstSeries)
	c.FirstRow, c.FirstSeries = m.rows.count, m.series.count
	for range c.NewSeries {
		m.series.add(true)
	}
	var rows, series []uint32
	for row := range c.Rows.Len {
		keep := true
		if len(c.Rows.Series) > 0 {
			var number uint32
			if number, keep = m.series.of(c.Rows.Series[row]); keep {
				series = append(series, number)
			}
		}
		if m.rows.add(keep); keep {
			rows = append(rows, uint32(row))
		}
	}
	m.unnamed += c.Rows.Len - len(rows)
	for i, all := range c.Rows.Vectors {
		c.Rows.Vectors[i] = vec.New(all.Type)
		c.Rows.Vectors[i].AppendRows(all, rows)
	}
	c.Rows.Len, c.Rows.Series = len(rows), series
}

func (s *salvage) readLog(p catalog.Progress) ([]wal.Gap, error) {
	s.adapt = s.adaptChange
	gaps, err := wal.Salvage(s.fs, filepath.Join(s.dir, logFolder), wal.Recovery{Start: p.LogStart, End: p.LogEnd, Replay: s.replay})
	for _, g := range gaps {
		s.mayHaveStrays = s.mayHaveStrays || g.First == p.LogStart
		s.say("lost: log records %d to %d, a request each. Unless a flush had stored them, their rows are gone, "+
			"and what they changed or deleted is as it was before", g.First, g.Last)
	}
	return gaps, err
}

// adaptChange fits a change to what is left of its table, and reports whether to replay it.
func (s *salvage) adaptChange(v *version, c *wal.Change) (bool, error) {
	if v.schema == nil && len(c.Schema) == 0 {
		if c.Rows.Len == 0 {
			return false, nil
		}
		v.schema = nameless(catalog.TableID(c.Table), c.Table)
		if at := slices.IndexFunc(c.Rows.Vectors, func(v *vec.Vector) bool { return v.Type.Kind == vec.TimestampTZ }); at >= 0 {
			v.schema.TimeColumn, v.schema.SortKey = c.Rows.Columns[at], []catalog.ColumnID{c.Rows.Columns[at]}
		}
		if v.schema.MergeSeries = len(c.Rows.Series) > 0; v.schema.MergeSeries && v.schema.TimeColumn == 0 {
			v.schema = nil
			return false, errors.New("its series have no times")
		}
	}
	for i, id := range c.Rows.Columns {
		// The record that widened a column may be lost.
		if has := c.Rows.Vectors[i].Type; len(c.Schema) == 0 && !holds(v.schema, id, has) && !widens(v.schema.Column(id).Type, has) {
			return false, misfit(v.schema, id, has, "the log")
		}
	}
	s.renumbering(c.Head).apply(c)
	for source, rows := range c.Deletes {
		if m := s.heads[source]; m != nil {
			c.Deletes[source] = m.rows.ofAll(rows)
		}
	}
	return true, nil
}

// finishHeads applies the catalog's deletes, and makes up for the changes of schema that were lost.
func (s *salvage) finishHeads(v *version) {
	schema, unread, unnamed := v.schema.Clone(), 0, 0
	types, tags := map[catalog.ColumnID]vec.Type{}, []catalog.ColumnID{}
	for _, h := range v.heads {
		m := s.heads[h.id]
		if unread, unnamed = unread+m.unread, unnamed+m.unnamed; m.deleted != nil {
			v.deletes = v.deletes.With(wal.Deletes{h.id: m.rows.ofAll(m.deleted)})
		}
		for id, column := range h.columns {
			types[id] = column.Type // the newest head has the widest
		}
		for id, tag := range h.tags {
			if types[id] = tag.Type; id > schema.LastColumn {
				tags = append(tags, id)
			}
		}
	}
	slices.Sort(tags)
	schema.SortKey = slices.Insert(schema.SortKey, len(schema.SeriesColumns()), slices.Compact(tags)...)
	added := addNameless(schema, types)
	for i := range schema.Columns {
		c := &schema.Columns[i]
		if widens(c.Type, types[c.ID]) {
			c.Type = types[c.ID]
		}
		for _, h := range v.heads {
			if column := h.columns[c.ID]; schema.Inferred && c.Type.Kind == vec.Int && h.rows > 0 && column.Vector != nil && beyondFloat(column.Ints) {
				c.BeyondFloat = true
			}
		}
	}
	if v.schema = schema; unread > 0 {
		s.say("lost: at least %d rows of table %q, in those records", unread, schema.Name)
	}
	if unnamed > 0 {
		s.say("lost: %d later rows of table %q, whose tags were in those records", unnamed, schema.Name)
	}
	if len(added) > 0 {
		s.say("found: table %q has columns whose names are lost: %s", schema.Name, strings.Join(added, ", "))
	}
}
