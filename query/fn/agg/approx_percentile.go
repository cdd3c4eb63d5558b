package agg

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

const (
	// exactValues is the number of values up to which a group keeps them all.
	exactValues = 128
	// A bucket is the doubles that share a sign, an exponent and the first
	// pageBits of the fraction, so its middle is within 2^-7 of them all.
	pageBits    = 6
	pageBuckets = 1 << pageBits
	bucketShift = 52 - pageBits
)

func resolveApproxPercentile(c call) (*Func, error) {
	if !(call{args: c.args[:1]}).allNumbers() {
		return nil, nil
	}
	fs, err := c.fractions()
	if err != nil {
		return nil, err
	}
	return &Func{
		Args: []vec.Type{vec.Float.Type(), fs.typ}, Result: fs.resultOf(vec.Float.Type()),
		newStates: func() States { return &histograms{fractions: fs} },
	}, nil
}

// histogram counts doubles in buckets of bounded relative width. It has
// DDSketch's guarantee, but reads the bucket off a rank's top bits instead of
// taking a logarithm, and has room for infinities and NaN.
type histogram struct {
	count  int64
	exact  []int64 // the ranks, while there are at most exactValues
	lo, hi int64   // the least and greatest rank

	// pages gives, for each exponent from first on, its page of counts plus one, or 0.
	first  int
	pages  []uint16
	counts []int64
}

func (h *histogram) size() int64 { return int64(8*(cap(h.exact)+cap(h.counts)) + 2*cap(h.pages)) }

// cover widens the bounds for n more values, and gives up the exact ones if they become too many.
func (h *histogram) cover(lo, hi, n int64) {
	if h.count != 0 {
		lo, hi = min(lo, h.lo), max(hi, h.hi)
	}
	h.lo, h.hi = lo, hi
	if h.count += n; h.count > exactValues && h.exact != nil {
		for _, rank := range h.exact {
			*h.bucket(rank >> bucketShift)++
		}
		h.exact = nil
	}
}

func (h *histogram) add(rank int64) {
	if h.cover(rank, rank, 1); h.count <= exactValues {
		h.exact = append(h.exact, rank)
	} else {
		*h.bucket(rank >> bucketShift)++
	}
}

func (h *histogram) bucket(b int64) *int64 {
	exponent := int(b >> pageBits)
	if at := exponent - h.first; uint(at) >= uint(len(h.pages)) || h.pages[at] == 0 {
		h.addPage(exponent)
	}
	return &h.counts[int(h.pages[exponent-h.first]-1)<<pageBits|int(b&(pageBuckets-1))]
}

func (h *histogram) addPage(exponent int) {
	if h.pages == nil {
		h.first = exponent
	}
	if exponent < h.first {
		h.pages, h.first = slices.Concat(make([]uint16, h.first-exponent), h.pages), exponent
	}
	h.pages = append(h.pages, make([]uint16, max(0, exponent-h.first+1-len(h.pages)))...)
	h.counts = append(h.counts, make([]int64, pageBuckets)...)
	h.pages[exponent-h.first] = uint16(len(h.counts) >> pageBits)
}

// buckets yields the buckets that are not empty, in order, with their counts.
func (h *histogram) buckets(yield func(bucket, count int64) bool) {
	for at, page := range h.pages {
		if page == 0 {
			continue
		}
		for i, count := range h.counts[int(page-1)<<pageBits:][:pageBuckets] {
			if count != 0 && !yield(int64((h.first+at)<<pageBits|i), count) {
				return
			}
		}
	}
}

func (h *histogram) merge(o *histogram) {
	if o.count <= exactValues {
		for _, rank := range o.exact {
			h.add(rank)
		}
		return
	}
	h.cover(o.lo, o.hi, o.count)
	for b, count := range o.buckets {
		*h.bucket(b) += count
	}
}

// at estimates the rank that sorting would put at a place.
func (h *histogram) at(place int64) int64 {
	switch {
	case place == 0:
		return h.lo
	case int(place) < len(h.exact):
		rank, _ := nth(h.exact, int(place))
		return rank
	case place == h.count-1:
		return h.hi
	}
	for b, count := range h.buckets {
		if place -= count; place < 0 {
			return max(h.lo, min(middleOf(b), h.hi))
		}
	}
	return h.hi
}

// middleOf returns the rank that stands for a bucket: its middle, or the zero or infinity at its edge.
func middleOf(bucket int64) int64 {
	lo := bucket << bucketShift
	for _, edge := range [...]int64{lo, lo + 1<<bucketShift - 1} {
		if x := floatOfRank(edge); x == 0 || math.IsInf(x, 0) {
			return edge
		}
	}
	return lo + 1<<(bucketShift-1)
}

// histograms are the states of approx_percentile.
type histograms struct {
	cells[histogram]
	in        reader
	fractions fractions
	bytes     int64
}

func (s *histograms) Reset() {
	s.cells.Reset()
	s.bytes = 0
}

func (s *histograms) Size() int64 { return s.cells.Size() + s.bytes }

func (s *histograms) add(r Range, v *vec.Vector) {
	h := &s.at[r.Group]
	before := h.size()
	for i := int(r.Lo); i < int(r.Hi); i++ {
		if !v.IsNull(i) {
			h.add(rankOfFloat(v.Floats[i]))
		}
	}
	s.bytes += h.size() - before
}

func (s *histograms) AddRows(groups []uint32, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	for i, g := range groups {
		s.add(Range{g, uint32(i), uint32(i + 1)}, v)
	}
}

func (s *histograms) AddRanges(ranges []Range, args []*vec.Vector) {
	v := s.in.flatten(args[0])
	for _, r := range ranges {
		s.add(r, v)
	}
}

func (s *histograms) merge(group uint32, o *histogram) {
	h := &s.at[group]
	before := h.size()
	h.merge(o)
	s.bytes += h.size() - before
}

func (s *histograms) Merge(to []uint32, src States, from []uint32) {
	other := src.(*histograms).at
	for i, g := range to {
		s.merge(g, &other[from[i]])
	}
}

func (s *histograms) Emit(out *vec.Vector, lo, hi int) error {
	out.Reset(s.fractions.resultOf(vec.Float.Type()))
	for g := lo; g < hi; g++ {
		h := &s.at[g]
		if h.count <= 0 {
			out.AppendNulls(1)
			continue
		}
		s.fractions.each(out, func(to *vec.Vector, fraction float64) {
			appendRank(to, h.at(int64(discretePlace(fraction, int(h.count)))))
		})
	}
	return nil
}

// Encode writes the count and then the ranks, or else the bounds and each bucket's number and count.
func (s *histograms) Encode(dst []byte, group uint32) []byte {
	h := &s.at[group]
	dst = appendCount(dst, h.count)
	for _, rank := range h.exact {
		dst = binary.AppendVarint(dst, rank)
	}
	if h.count > exactValues {
		dst = binary.AppendVarint(binary.AppendVarint(dst, h.lo), h.hi)
		for b, count := range h.buckets {
			dst = appendCount(binary.AppendVarint(dst, b), count)
		}
	}
	return dst
}

func (s *histograms) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	var h histogram
	if n := d.count(); n <= exactValues {
		for range n {
			h.add(d.int())
		}
	} else {
		for h.cover(d.int(), d.int(), n); n > 0 && !d.damaged; {
			b, count := d.int(), d.count()
			if b < h.lo>>bucketShift || b > h.hi>>bucketShift || count > n {
				d.fail()
				break
			}
			*h.bucket(b) += count
			n -= count
		}
	}
	if err := d.close(); err != nil {
		return err
	}
	s.merge(group, &h)
	return nil
}
