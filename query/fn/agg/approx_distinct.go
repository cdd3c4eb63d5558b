package agg

import (
	"encoding/binary"
	"slices"

	"github.com/axiomhq/hyperloglog"
	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/vec"
)

const (
	// exactHashes is the number of distinct values up to which a group keeps their hashes.
	exactHashes = 512
	// sketchBytes is the size of a sketch, whose 2^14 registers give a standard error of 0.81%.
	sketchBytes = 1 << 14
)

func resolveApproxCountDistinct(c call) (*Func, error) {
	return &Func{
		Args: []vec.Type{c.typeOf(0, vec.Text)}, Result: vec.Int.Type(),
		newStates: func() States { return new(cardinalities) },
	}, nil
}

// cardinality is a sorted set of hashes that turns into a HyperLogLog sketch.
// It does not use the library's sparse form, whose estimate depends on the order of insertion.
type cardinality struct {
	hashes []uint64
	sketch *hyperloglog.Sketch
}

// cardinalities are the states of approx_count_distinct.
type cardinalities struct {
	cells[cardinality]
	in     reader
	hashes []uint64
	bytes  int64
	err    error
}

func (s *cardinalities) Reset() {
	s.cells.Reset()
	s.bytes, s.err = 0, nil
}

func (s *cardinalities) Size() int64 { return s.cells.Size() + s.bytes }

// hashOf hashes row i of the Flat vector v. Stored states depend on it, so it never changes.
func hashOf(v *vec.Vector, i int) uint64 {
	var x vec.Int128
	switch v.Type.Layout() {
	case vec.LayoutBytes:
		return xxh3.Hash(v.BytesAt(i))
	case vec.LayoutBool:
		x.Hi = oneIf(v.Bools[i])
	case vec.LayoutInt:
		x.Hi = v.Ints[i]
	case vec.LayoutFloat:
		x.Hi = vec.FloatRank(v.Floats[i])
	case vec.LayoutWide:
		if x = v.Wides[i]; v.Type.Kind == vec.Interval {
			x = x.Span().Length()
		}
	}
	var b [16]byte
	binary.LittleEndian.PutUint64(b[:], x.Lo)
	binary.LittleEndian.PutUint64(b[8:], uint64(x.Hi))
	return xxh3.Hash(b[:])
}

func (s *cardinalities) add(c *cardinality, hash uint64) {
	if c.sketch == nil {
		at, found := slices.BinarySearch(c.hashes, hash)
		if found {
			return
		}
		if len(c.hashes) < exactHashes {
			before := cap(c.hashes)
			c.hashes = slices.Insert(c.hashes, at, hash)
			s.bytes += 8 * int64(cap(c.hashes)-before)
			return
		}
		s.startSketch(c)
	}
	c.sketch.InsertHash(hash)
}

func (s *cardinalities) startSketch(c *cardinality) {
	c.sketch = hyperloglog.NewNoSparse()
	for _, hash := range c.hashes {
		c.sketch.InsertHash(hash)
	}
	s.bytes += sketchBytes - 8*int64(cap(c.hashes))
	c.hashes = nil
}

func (s *cardinalities) AddRows(groups []uint32, args []*vec.Vector) {
	values, places := s.in.entries(args[0])
	for i, g := range groups {
		if at := int(places[i]); !values.IsNull(at) {
			s.add(&s.at[g], hashOf(values, at))
		}
	}
}

func (s *cardinalities) AddRanges(ranges []Range, args []*vec.Vector) {
	if v := args[0]; v.Form == vec.Runs {
		for _, p := range s.in.split(ranges, v) {
			s.add(&s.at[p.group], hashOf(v.Entries, int(p.entry)))
		}
		return
	}
	values, places := s.in.entries(args[0])
	for _, r := range ranges {
		for _, at := range places[r.Lo:r.Hi] {
			if !values.IsNull(int(at)) {
				s.add(&s.at[r.Group], hashOf(values, int(at)))
			}
		}
	}
}

// merge fails only for a sketch of another precision.
func (s *cardinalities) merge(c *cardinality, o cardinality) error {
	for _, hash := range o.hashes {
		s.add(c, hash)
	}
	if o.sketch == nil {
		return nil
	}
	if c.sketch == nil {
		s.startSketch(c)
	}
	return c.sketch.Merge(o.sketch)
}

func (s *cardinalities) Merge(to []uint32, src States, from []uint32) {
	other := src.(*cardinalities).at
	for i, g := range to {
		if err := s.merge(&s.at[g], other[from[i]]); err != nil {
			s.err = err
		}
	}
}

func (s *cardinalities) Emit(out *vec.Vector, lo, hi int) error {
	out.Reset(vec.Int.Type())
	for _, c := range s.at[lo:hi] {
		if c.sketch == nil {
			out.AppendInt(int64(len(c.hashes)))
		} else {
			out.AppendInt(int64(c.sketch.Estimate()))
		}
	}
	return s.err
}

// Encode writes whether there is a sketch, and then the library's form of it or the counted hashes.
func (s *cardinalities) Encode(dst []byte, group uint32) []byte {
	c := s.at[group]
	if c.sketch != nil {
		encoded, err := c.sketch.AppendBinary(append(dst, 1))
		if err != nil {
			return dst // which MergeEncoded refuses
		}
		return encoded
	}
	dst = appendCount(append(dst, 0), int64(len(c.hashes)))
	for _, hash := range c.hashes {
		dst = binary.LittleEndian.AppendUint64(dst, hash)
	}
	return dst
}

func (s *cardinalities) MergeEncoded(group uint32, state []byte) error {
	d := decoder{rest: state}
	o := cardinality{hashes: s.hashes[:0]}
	if d.flag() {
		if o.sketch = new(hyperloglog.Sketch); o.sketch.UnmarshalBinary(d.bytes(int64(len(d.rest)))) != nil {
			d.fail()
		}
	} else {
		for n := d.count(); n > 0 && !d.damaged; n-- {
			o.hashes = append(o.hashes, d.word())
		}
		s.hashes = o.hashes
	}
	if d.close() == nil && s.merge(&s.at[group], o) != nil {
		d.fail()
	}
	return d.close()
}
