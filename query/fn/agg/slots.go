package agg

import (
	"bytes"
	"cmp"
	"math"

	"github.com/ingestd/ingestd/internal/vec"
)

// slot holds a value of any type, or NULL.
type slot struct {
	word    int64 // a rank, the high half of a wide value, or a string's place in the arena
	low     uint64
	room    uint32 // of a string's place; low is its length
	present bool
}

// slots hold one replaceable value for each group.
type slots struct {
	cells[slot]
	typ   vec.Type
	arena []byte
}

func (s *slots) Reset() {
	s.cells.Reset()
	s.arena = s.arena[:0]
}

func (s *slots) Size() int64 { return s.cells.Size() + int64(cap(s.arena)) }

func (s *slots) bytes(c *slot) []byte { return s.arena[c.word:][:c.low] }

func (c *slot) wide() vec.Int128 { return vec.Int128{Hi: c.word, Lo: c.low} }

// set copies row i of the Flat vector v to a group's slot.
func (s *slots) set(group uint32, v *vec.Vector, i int) {
	c := &s.at[group]
	c.present = !v.IsNull(i)
	switch s.typ.Layout() {
	case vec.LayoutBool:
		c.word = oneIf(v.Bools[i])
	case vec.LayoutInt:
		c.word = v.Ints[i]
	case vec.LayoutFloat:
		c.word = rankOfFloat(v.Floats[i])
	case vec.LayoutWide:
		c.word, c.low = v.Wides[i].Hi, v.Wides[i].Lo
	case vec.LayoutBytes:
		value := v.BytesAt(i)
		if len(value) > int(c.room) {
			// Doubling keeps the abandoned places smaller than the live one.
			room := min(max(len(value), 2*int(c.room)), math.MaxUint32)
			c.word, c.room = int64(len(s.arena)), uint32(room)
			s.arena = append(s.arena, make([]byte, room)...)
		}
		c.low = uint64(copy(s.arena[c.word:], value))
	}
}

// compare orders row i of the Flat vector v against a group's value, as vec.Compare does.
func (s *slots) compare(v *vec.Vector, i int, group uint32) int {
	c := &s.at[group]
	if null := v.IsNull(i); null || !c.present {
		return int(oneIf(null) - oneIf(!c.present))
	}
	switch s.typ.Layout() {
	case vec.LayoutBool:
		return cmp.Compare(oneIf(v.Bools[i]), c.word)
	case vec.LayoutInt:
		return cmp.Compare(v.Ints[i], c.word)
	case vec.LayoutFloat:
		return cmp.Compare(vec.FloatRank(v.Floats[i]), vec.FloatRank(floatOfRank(c.word)))
	case vec.LayoutWide:
		if s.typ.Kind == vec.Interval {
			return v.Wides[i].Span().Length().Compare(c.wide().Span().Length())
		}
		return v.Wides[i].Compare(c.wide())
	default:
		return bytes.Compare(v.BytesAt(i), s.bytes(c))
	}
}

// appendTo appends a group's value to out.
func (s *slots) appendTo(out *vec.Vector, group uint32) {
	switch c := &s.at[group]; {
	case !c.present:
		out.AppendNulls(1)
	case s.typ.Layout() == vec.LayoutBytes:
		out.AppendBytes(s.bytes(c))
	case s.typ.Layout() == vec.LayoutWide:
		out.AppendWide(c.wide())
	default:
		appendRank(out, c.word)
	}
}
