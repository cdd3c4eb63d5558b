package window

import (
	"math"
	"sort"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/plan"
)

// limits are the keys at which the RANGE frames of a stretch start or end.
type limits struct {
	key    order.Key
	values vec.Vector
	// after says whether a row's bound lies after the rows that equal its limit, or before them.
	after []bool
}

// rangeBounds is Cursor.bounds for an offset in the order's key.
func (c *Cursor) rangeBounds(dst []uint32, bound plan.FrameBound, isEnd bool) error {
	l := &c.frames.limits
	l.key = c.block.spec.Order[0]
	keys := c.block.rows.Columns[l.key.Column]
	own := keys.Slice(c.lo, c.hi)
	if err := l.compute(&own, bound, isEnd); err != nil {
		return err
	}
	plain := keys.Type.Layout() == vec.LayoutInt && len(keys.Nulls) == 0
	for _, s := range c.segments {
		first := s.Lo - c.lo
		at := s.Start + sort.Search(s.End-s.Start, func(j int) bool { return !l.precedes(keys, s.Start+j, first) })
		if plain {
			l.followInts(dst, keys.Ints, s, first, at)
			continue
		}
		// A limit can fall back: a month after 30 January, 23:00 is later than one after 31 January, 01:00.
		for i := first; i < s.Hi-c.lo; i++ {
			for at > s.Start && !l.precedes(keys, at-1, i) {
				at--
			}
			for at < s.End && l.precedes(keys, at, i) {
				at++
			}
			dst[i] = uint32(at)
		}
	}
	return nil
}

// precedes reports whether a row lies before the ith bound.
func (l *limits) precedes(keys *vec.Vector, row, i int) bool {
	c := l.key.Compare(keys, row, &l.values, i)
	return c < 0 || c == 0 && l.after[i]
}

// followInts moves the bound along a segment whose keys are integers without a NULL.
func (l *limits) followInts(dst []uint32, keys []int64, s Segment, first, at int) {
	var flip int64
	if l.key.Descending {
		flip = -1
	}
	for i := first; i < first+s.Hi-s.Lo; i++ {
		limit, after := l.values.Ints[i]^flip, l.after[i]
		for at > s.Start && (keys[at-1]^flip > limit || keys[at-1]^flip == limit && !after) {
			at--
		}
		for at < s.End && (keys[at]^flip < limit || keys[at]^flip == limit && after) {
			at++
		}
		dst[i] = uint32(at)
	}
}

// compute moves each key by the bound's offset. A NULL stays, so its frame is its peers.
func (l *limits) compute(keys *vec.Vector, bound plan.FrameBound, isEnd bool) error {
	l.after = resize(l.after, keys.Len)
	for i := range l.after {
		l.after[i] = isEnd
	}
	if bound.Shift != nil {
		return l.shiftTimes(keys, bound)
	}
	l.values.Reset(keys.Type)
	l.values.AppendRange(keys, 0, keys.Len)
	rises := l.rises(bound)
	for i := range keys.Len {
		switch {
		case keys.IsNull(i):
		case len(keys.Floats) != 0:
			l.shiftFloat(i, bound.Offset.Floats[0], rises)
		case len(keys.Ints) != 0:
			x, moved := keys.Ints[i], keys.Ints[i]-bound.Offset.Ints[0]
			if rises {
				moved = x + bound.Offset.Ints[0]
			}
			if l.values.Ints[i] = moved; moved != x && moved > x != rises {
				l.overflow(i, bound)
			}
		default:
			x, moved := keys.Wides[i], keys.Wides[i].Sub(bound.Offset.Wides[0])
			if rises {
				moved = x.Add(bound.Offset.Wides[0])
			}
			if l.values.Wides[i] = moved; moved != x && moved.Compare(x) > 0 != rises {
				l.overflow(i, bound)
			}
		}
	}
	return nil
}

// rises reports whether the bound's offset is added to a key, and not subtracted.
func (l *limits) rises(bound plan.FrameBound) bool { return bound.Direction > 0 != l.key.Descending }

// overflow puts the ith bound beyond all values, in the bound's direction.
func (l *limits) overflow(i int, bound plan.FrameBound) {
	extreme := vec.Int128{Hi: math.MinInt64}
	if l.rises(bound) {
		extreme = vec.Int128{Hi: math.MaxInt64, Lo: math.MaxUint64}
	}
	if l.after[i] = bound.Direction > 0; len(l.values.Ints) != 0 {
		l.values.Ints[i] = extreme.Hi
	} else {
		l.values.Wides[i] = extreme
	}
}

func (l *limits) shiftFloat(i int, offset float64, rises bool) {
	if !rises {
		offset = -offset
	}
	x := &l.values.Floats[i]
	switch {
	case !math.IsInf(offset, 0) || *x != -offset:
		*x += offset
	case l.after[i] != l.key.Descending: // as in PostgreSQL, infinity less infinity admits every number
		*x = math.Inf(1)
	default:
		*x = math.Inf(-1)
	}
}

// shiftTimes adds an interval. If that leaves the range of timestamps, it goes row by row.
func (l *limits) shiftTimes(keys *vec.Vector, bound plan.FrameBound) error {
	kernel := bound.Shift.New()
	err := kernel(&l.values, []*vec.Vector{keys, vec.Constant(bound.Offset, keys.Len)}, keys.Len)
	if err == nil || !keys.Type.Kind.IsTimestamp() {
		return err
	}
	var key, moved vec.Vector
	args := []*vec.Vector{&key, vec.Constant(bound.Offset, 1)}
	l.values.Reset(keys.Type)
	for i := range keys.Len {
		if key = keys.Slice(i, i+1); kernel(&moved, args, 1) == nil {
			l.values.AppendRow(&moved, 0)
			continue
		}
		l.values.AppendInt(0)
		l.overflow(i, bound)
	}
	return nil
}
