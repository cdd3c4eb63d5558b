package codec

import (
	"github.com/klauspost/compress/huff0"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
)

// Decoder holds the scratch memory of one goroutine. The zero value is ready.
// No result refers to it.
type Decoder struct {
	parser parser
	huff   *huff0.Scratch
	ints   stack[int64]
	rows   stack[uint32]

	expander *expander
	inField  bool // of a template, which may not hold another

	plane, inflated, text []byte
}

// Decode makes dst the rows of a light chunk, in the form that is cheapest:
// Flat, Dict or Runs. Its strings may alias light. After an error dst is empty.
func (d *Decoder) Decode(dst *vec.Vector, t vec.Type, rows int, light []byte) error {
	root, err := d.parser.parse(light)
	if err == nil {
		err = d.vector(dst, t, root, rows)
	}
	if err != nil {
		dst.Reset(t)
	}
	return err
}

// DecodeCodes returns, in dst's memory, the rows of a light bigint chunk
// without NULLs whose values all lie from 0 up to, but not at, limit.
func (d *Decoder) DecodeCodes(dst []uint32, rows int, limit uint32, light []byte) ([]uint32, error) {
	root, err := d.parser.parse(light)
	if err == nil {
		dst = resized(dst, rows)
		err = d.codesBelow(dst, root, int(limit))
	}
	if err != nil {
		return dst[:0], err
	}
	return dst, nil
}

func (d *Decoder) vector(dst *vec.Vector, t vec.Type, n *node, rows int) error {
	form := vec.Runs
	if n.codec == codecDictionary {
		form = vec.Dict
	} else if n.codec != codecRuns {
		return d.flat(dst, t, n, rows)
	}
	count, err := n.arg(0, 1, rows)
	if err != nil {
		return err
	}
	entries := dst.OwnEntries(t, form, rows)
	if err := d.flat(entries, t, &n.children[0], count); err != nil {
		return err
	}
	if form == vec.Runs {
		dst.Index = resized(dst.Index, count)
		return d.runEnds(dst.Index, &n.children[1], rows)
	}
	entries.ID = vec.NewID()
	dst.Index = resized(dst.Index, rows)
	return d.codesBelow(dst.Index, &n.children[1], count)
}

func (d *Decoder) flat(dst *vec.Vector, t vec.Type, n *node, rows int) error {
	dst.Resize(t, rows)
	if n.codec != codecNulls {
		return d.values(dst, n, rows)
	}
	defer d.rows.release(d.rows.mark())
	dst.Nulls = resized(dst.Nulls, rows)
	if err := d.bools(dst.Nulls, &n.children[0]); err != nil {
		return err
	}
	present := simd.SelectTrue(d.rows.take(rows)[:0], dst.Nulls)
	if err := d.values(dst, &n.children[1], len(present)); err != nil {
		return err
	}
	simd.Negate(dst.Nulls, dst.Nulls)
	switch t.Layout() {
	case vec.LayoutBool:
		spread(dst.Bools, present)
	case vec.LayoutInt:
		spread(dst.Ints, present)
	case vec.LayoutFloat:
		spread(dst.Floats, present)
	case vec.LayoutWide:
		spread(dst.Wides, present)
	case vec.LayoutBytes:
		spread(dst.Offsets[1:], present)
		var end uint32
		for i, offset := range dst.Offsets {
			end = max(end, offset)
			dst.Offsets[i] = end
		}
	}
	return nil
}

// spread moves the first of xs to the given rows, and zeroes all others.
func spread[T any](xs []T, rows []uint32) {
	var zero T
	clear(xs[len(rows):])
	for i := len(rows) - 1; i >= 0; i-- {
		x := xs[i]
		xs[i] = zero
		xs[rows[i]] = x
	}
}

// values fills the first count rows of a Flat vector.
func (d *Decoder) values(dst *vec.Vector, n *node, count int) error {
	switch dst.Type.Layout() {
	case vec.LayoutBool:
		return d.bools(dst.Bools[:count], n)
	case vec.LayoutInt:
		return d.integers(dst.Ints[:count], n)
	case vec.LayoutFloat:
		return d.integers(floatBits(dst.Floats[:count]), n)
	case vec.LayoutWide:
		return d.wides(dst.Wides[:count], n)
	default:
		return d.strings(dst, n, count)
	}
}

func (d *Decoder) bools(dst []bool, n *node) error {
	if n.codec == codecPacked && n.args == [4]int64{0, 1} {
		data, _, err := n.packed(len(dst))
		if err == nil {
			simd.UnpackBools(dst, data)
		}
		return err
	}
	defer d.rows.release(d.rows.mark())
	codes := d.rows.take(len(dst))
	err := d.codesBelow(codes, n, 2)
	for i, code := range codes {
		dst[i] = code != 0
	}
	return err
}

func (d *Decoder) wides(dst []vec.Int128, n *node) error {
	if n.codec != codecWide {
		return misplaced(n, "128-bit values")
	}
	defer d.ints.release(d.ints.mark())
	lower, upper := d.ints.take(len(dst)), d.ints.take(len(dst))
	if err := d.integers(lower, &n.children[0]); err != nil {
		return err
	}
	err := d.integers(upper, &n.children[1])
	for i, low := range lower {
		dst[i] = vec.Int128{Lo: uint64(low), Hi: upper[i] + low>>63}
	}
	return err
}

func misplaced(n *node, what string) error { return damaged("%s cannot hold %s", n.codec, what) }

// arg returns an argument that must lie between lo and hi.
func (n *node) arg(i, lo, hi int) (int, error) {
	if n.args[i] < int64(lo) || n.args[i] > int64(hi) {
		return 0, damaged("%s has the argument %d, which is not between %d and %d", n.codec, n.args[i], lo, hi)
	}
	return int(n.args[i]), nil
}

// data returns the payload of a light node.
func (n *node) data() ([]byte, error) {
	if n.payload.stage != stageRaw {
		return nil, damaged("the chunk has not been inflated")
	}
	return n.payload.data, nil
}
