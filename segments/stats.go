package segments

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
)

// maxBoundBytes is the length to which a string's bounds are cut.
const maxBoundBytes = 64

// wideType is the type under which 128-bit sums are encoded.
var wideType = vec.NumericType(vec.MaxPrecision, 0)

func newStats(t vec.Type) vec.Stats { return vec.Stats{Min: vec.New(t), Max: vec.New(t)} }

func hasIntSums(t vec.Type) bool {
	return t.Kind == vec.Int || t.Kind == vec.Numeric && t.Layout() == vec.LayoutInt
}

// summarizer computes statistics. It is scratch only.
type summarizer struct {
	flat, present vec.Vector
	used          []bool
	rows          []uint32
}

var summarizers = sync.Pool{New: func() any { return new(summarizer) }}

// AppendStats appends the summary of one group, the rows of v, to stats,
// which may be the zero value.
func AppendStats(stats *vec.Stats, v *vec.Vector) {
	if stats.Min == nil {
		*stats = newStats(v.Type)
	}
	s := summarizers.Get().(*summarizer)
	defer summarizers.Put(s)
	s.add(stats, v)
}

// add appends one group, the rows of v, to stats, and returns its NULLs.
func (s *summarizer) add(stats *vec.Stats, v *vec.Vector) int {
	nulls := countNulls(v)
	if nulls == v.Len {
		addNullGroup(stats, nulls)
		return nulls
	}
	stats.Nulls = append(stats.Nulls, uint32(nulls))
	if v.Type.Layout() == vec.LayoutBytes {
		lo, hi := s.stringBounds(v)
		stats.Min.AppendBytes(lo[:min(len(lo), maxBoundBytes)])
		appendUpperBound(stats.Max, hi)
		return nulls
	}
	v = v.Flatten(&s.flat)
	if nulls > 0 {
		s.present.Reset(v.Type)
		s.present.AppendRows(v, s.presentRows(v))
		v = &s.present
	}
	addNumbers(stats, v)
	return nulls
}

func addNullGroup(stats *vec.Stats, rows int) {
	stats.Nulls = append(stats.Nulls, uint32(rows))
	stats.Min.AppendNulls(1)
	stats.Max.AppendNulls(1)
	if t := stats.Min.Type; hasIntSums(t) {
		stats.IntSums = append(stats.IntSums, vec.Int128{})
	} else if t.Kind == vec.Float {
		stats.FloatSums = append(stats.FloatSums, 0)
	}
}

func countNulls(v *vec.Vector) (n int) {
	if v.Form == vec.Flat {
		return simd.CountTrue(v.Nulls)
	}
	nulls := v.Entries.Nulls
	if len(nulls) == 0 {
		return 0
	}
	start := uint32(0)
	for i, x := range v.Index {
		if v.Form == vec.Dict && nulls[x] {
			n++
		} else if v.Form == vec.Runs && nulls[i] {
			n += int(x - start)
		}
		start = x
	}
	return n
}

// presentRows lists the rows of a Flat vector that are not NULL.
func (s *summarizer) presentRows(v *vec.Vector) []uint32 {
	s.used = slices.Grow(s.used[:0], v.Len)[:v.Len]
	clear(s.used[copy(s.used, v.Nulls):])
	simd.Negate(s.used, s.used)
	s.rows = simd.SelectTrue(s.rows[:0], s.used)
	return s.rows
}

// addNumbers appends the bounds and the sum of a Flat vector without NULLs.
func addNumbers(stats *vec.Stats, v *vec.Vector) {
	switch v.Type.Layout() {
	case vec.LayoutBool:
		trues := simd.CountTrue(v.Bools)
		stats.Min.AppendBool(trues == v.Len)
		stats.Max.AppendBool(trues > 0)
	case vec.LayoutInt:
		lo, hi := simd.MinMaxInts(v.Ints)
		stats.Min.AppendInt(lo)
		stats.Max.AppendInt(hi)
		if hasIntSums(v.Type) {
			low, high := simd.SumInts(v.Ints)
			stats.IntSums = append(stats.IntSums, vec.Int128{Lo: low, Hi: high})
		}
	case vec.LayoutFloat:
		lo, hi := simd.MinMaxFloats(v.Floats)
		stats.Min.AppendFloat(lo)
		stats.Max.AppendFloat(hi)
		sum, compensation := simd.SumFloats(v.Floats)
		stats.FloatSums = append(stats.FloatSums, sum+compensation)
	default:
		lo, hi := 0, 0
		for i := range v.Len {
			if vec.Compare(v, i, v, lo) < 0 {
				lo = i
			} else if vec.Compare(v, i, v, hi) > 0 {
				hi = i
			}
		}
		stats.Min.AppendRow(v, lo)
		stats.Max.AppendRow(v, hi)
	}
}

// stringBounds returns the least and greatest strings of v, which has one
// that is not NULL. It visits an entry or a run once where it can.
func (s *summarizer) stringBounds(v *vec.Vector) (lo, hi []byte) {
	flat, rows := v.Entries, v.Index
	switch {
	case v.Form == vec.Flat:
		flat, rows = v, s.presentRows(v)
	case v.Form == vec.Runs:
		rows = s.presentRows(flat)
	case flat.Len <= 8*v.Len:
		s.used = slices.Grow(s.used[:0], flat.Len)[:flat.Len]
		clear(s.used)
		for _, entry := range v.Index {
			s.used[entry] = true
		}
		s.rows = simd.SelectTrue(s.rows[:0], s.used)
		rows = s.rows
	}
	loPrefix, hiPrefix, found := uint64(0), uint64(0), false
	for _, row := range rows {
		if flat.IsNull(int(row)) {
			continue
		}
		value := flat.BytesAt(int(row))
		prefix := orderedPrefix(value)
		if !found || prefix < loPrefix || prefix == loPrefix && bytes.Compare(value, lo) < 0 {
			lo, loPrefix = value, prefix
		}
		if !found || prefix > hiPrefix || prefix == hiPrefix && bytes.Compare(value, hi) > 0 {
			hi, hiPrefix = value, prefix
		}
		found = true
	}
	return lo, hi
}

// orderedPrefix returns a number that settles most comparisons of strings.
func orderedPrefix(s []byte) uint64 {
	if len(s) >= 8 {
		return binary.BigEndian.Uint64(s)
	}
	var padded [8]byte
	copy(padded[:], s)
	return binary.BigEndian.Uint64(padded[:])
}

// appendUpperBound appends a short string that is not below s, or NULL if there is none.
func appendUpperBound(dst *vec.Vector, s []byte) {
	if len(s) <= maxBoundBytes {
		dst.AppendBytes(s)
		return
	}
	for i, c := range slices.Backward(s[:maxBoundBytes]) {
		if c != math.MaxUint8 {
			dst.Bytes = append(append(dst.Bytes, s[:i]...), c+1)
			dst.EndBytes()
			return
		}
	}
	dst.AppendNulls(1)
}

// appendTimeRange appends the range of the time column, unless it is all NULL.
func appendTimeRange(entry []byte, stats *vec.Stats) []byte {
	lo, hi := int64(math.MaxInt64), int64(math.MinInt64)
	for g := range stats.Nulls {
		if !stats.Min.IsNull(g) {
			lo, hi = min(lo, stats.Min.Ints[g]), max(hi, stats.Max.Ints[g])
		}
	}
	if lo > hi {
		return entry
	}
	bounds := binary.LittleEndian.AppendUint64(nil, uint64(lo))
	return appendSection(entry, tagTimeRange, binary.LittleEndian.AppendUint64(bounds, uint64(hi)))
}

// appendStats appends statistics to a column's index.
func (w *Writer) appendStats(index []byte, stats *vec.Stats) []byte {
	groups := len(stats.Nulls)
	index = appendSection(index, tagNulls, w.encode(widen(&w.codes, stats.Nulls)))
	index = appendSection(index, tagMin, w.encode(stats.Min))
	index = appendSection(index, tagMax, w.encode(stats.Max))
	switch {
	case stats.IntSums != nil:
		return appendSection(index, tagSums, w.encode(&vec.Vector{Type: wideType, Len: groups, Wides: stats.IntSums}))
	case stats.FloatSums != nil:
		return appendSection(index, tagSums, w.encode(&vec.Vector{Type: vec.Float.Type(), Len: groups, Floats: stats.FloatSums}))
	default:
		return index
	}
}

// parseStats undoes one section of appendStats, for a column of type t.
func (s *Stripe) parseStats(stats *vec.Stats, t vec.Type, tag int, p *parser) {
	stored := t
	if tag == tagNulls {
		stored = vec.Int.Type()
	} else if tag == tagSums && hasIntSums(t) {
		stored = wideType
	}
	v, err := decodeVector(p.rest, stored, s.Groups())
	if err != nil {
		p.fail(err)
		return
	}
	switch v = v.Clone(); {
	case tag == tagNulls:
		stats.Nulls = make([]uint32, v.Len)
		for g, n := range v.Ints {
			lo, hi := s.GroupRows(g)
			p.require(n >= 0 && n <= int64(hi-lo))
			stats.Nulls[g] = uint32(n)
		}
	case tag == tagMin:
		stats.Min = v
	case tag == tagMax:
		stats.Max = v
	case hasIntSums(t):
		stats.IntSums = v.Wides
	case t.Kind == vec.Float:
		stats.FloatSums = v.Floats
	}
}
