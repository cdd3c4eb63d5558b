package store

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// open opens a segment even if its header is damaged. It reads a tiered one
// whose stub is damaged from the lake alone.
func (s *salvage) open(id SourceID) (*segment, error) {
	file, err := s.openFile(id)
	if err != nil {
		return nil, err
	}
	var bytes segments.File = file
	if stub := file.tiered(); stub != nil && stub.Verify() != nil {
		bytes = whole{file}
	}
	r, err := segments.OpenDamaged(bytes, s.segmentPath(id), id)
	if err != nil {
		return nil, err
	}
	s.opened = append(s.opened, newSegment(r, file, id, nil))
	return s.opened[len(s.opened)-1], nil
}

// saveSegments replaces each damaged segment by one of its chunk groups that can be read.
func (s *salvage) saveSegments(v *version) error {
	var kept []*segment
	for _, seg := range v.segments {
		var damage error
		seg.verify(func(err error) { damage = errors.Join(damage, err) })
		if damage = cmp.Or(damage, seg.Damage()); damage == nil {
			kept = append(kept, seg)
			continue
		}
		saved, err := s.saveSegment(v, seg)
		if err != nil {
			return err
		}
		if saved != nil {
			kept, s.opened = append(kept, saved), append(s.opened, saved)
		}
	}
	v.segments = kept
	return nil
}

// saveSegment returns nil if no row is left.
func (s *salvage) saveSegment(v *version, seg *segment) (*segment, error) {
	id := s.lastID.Add(1)
	w, err := segments.Create(s.out.fs, s.out.segmentPath(id), seg.layout)
	if err != nil {
		return nil, err
	}
	saved := 0
	for _, stripe := range seg.Stripes() {
		rows, err := s.saveStripe(w, v, &stripePart{stripe, seg, v.schema, v.deletes[seg.id]})
		if err != nil {
			return nil, errors.Join(err, w.Abort())
		}
		saved += rows
	}
	if saved == 0 {
		return nil, w.Abort()
	}
	if err := w.Finish(); err != nil {
		return nil, errors.Join(err, w.Abort())
	}
	return s.out.openSegment(id)
}

func (s *salvage) saveStripe(w *segments.Writer, v *version, p *stripePart) (saved int, err error) {
	var scanner segments.Scanner
	var cause error
	lost, times := 0, noTimes
	for group := range p.Groups() {
		live := p.AppendLive(nil, group)
		if len(live) == 0 {
			continue
		}
		rows, err := p.readLive(&scanner, group, live)
		if segments.IsDamage(err) {
			lost, times, cause = lost+len(live), times.union(p.timesOf(group)), cmp.Or(cause, err)
			continue
		}
		if err == nil {
			err = w.Append(rows)
		}
		if saved += len(live); err != nil {
			return 0, err
		}
	}
	if lost > 0 {
		s.say("lost: %d rows of table %q%s (%v)", lost, v.schema.Name, times.describe(), cause)
	}
	return saved, nil
}

// readLive reads some rows of a group as the segment lays them out. It skips the columns that were dropped.
func (p *stripePart) readLive(sc *segments.Scanner, group int, live []uint32) (vec.Batch, error) {
	rows, layout := vec.Batch{Len: len(live)}, p.segment.layout
	for _, c := range layout.Columns {
		var all vec.Vector
		values := vec.New(c.Type)
		if rows.Columns = append(rows.Columns, values); p.schema.Position(c.ID) < 0 && !slices.Contains(layout.SortKey, c.ID) {
			values.AppendNulls(len(live))
			continue
		}
		if err := p.Stripe.Read(sc, c.ID, group, &all); err != nil {
			return rows, err
		}
		values.AppendRows(&all, live)
	}
	return rows, nil
}

// timesOf bounds a group's times as closely as damage allows.
func (p *stripePart) timesOf(group int) span {
	lo, hi, known := p.TimeRange()
	if !known {
		return noTimes
	}
	if stats, err := p.Stripe.Stats(p.segment.layout.TimeColumn); err == nil && !stats.Min.IsNull(group) {
		lo, hi = stats.Min.Ints[group], stats.Max.Ints[group]
	}
	return span{lo, hi}
}

func (s span) describe() string {
	if s == noTimes {
		return ""
	}
	spell := func(nanos int64) string { return time.Unix(0, nanos).UTC().Format(time.RFC3339Nano) }
	return fmt.Sprintf(", between %s and %s", spell(s.lo), spell(s.hi))
}
