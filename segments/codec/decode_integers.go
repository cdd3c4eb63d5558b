package codec

import (
	"math"

	"github.com/ingestd/ingestd/internal/simd"
)

// integers fills dst from n. Codecs that transform their child work in
// place, so a cascade touches no memory but dst.
func (d *Decoder) integers(dst []int64, n *node) error {
	switch n.codec {
	case codecConstant:
		fill(dst, n.args[0])
		return nil
	case codecPacked:
		data, width, err := n.packed(len(dst))
		if err == nil {
			simd.UnpackInts(dst, data, n.args[0], width)
		}
		return err
	case codecDelta:
		return d.delta(dst, n)
	case codecScale:
		err := d.integers(dst, &n.children[0])
		simd.Scale(dst, n.args[1], n.args[0])
		return err
	case codecPatch:
		if err := d.integers(dst, &n.children[0]); err != nil {
			return err
		}
		return applyPatch(d, dst, n)
	case codecRuns:
		return d.integerRuns(dst, n)
	case codecDictionary:
		return d.integerDictionary(dst, n)
	case codecDecimal:
		return d.decimal(dst, n)
	case codecPieces:
		return d.pieces(dst, n)
	default:
		return misplaced(n, "numbers")
	}
}

// codes fills dst with the lower 32 bits of n's integers.
func (d *Decoder) codes(dst []uint32, n *node) error {
	switch {
	case n.codec == codecConstant:
		fill(dst, uint32(n.args[0]))
		return nil
	case n.codec == codecPacked && n.args[1] <= simd.MaxCodeWidth:
		data, width, err := n.packed(len(dst))
		if err == nil {
			simd.UnpackCodes(dst, data, uint32(n.args[0]), width)
		}
		return err
	case n.codec == codecPatch:
		if err := d.codes(dst, &n.children[0]); err != nil {
			return err
		}
		return applyPatch(d, dst, n)
	}
	defer d.ints.release(d.ints.mark())
	xs := d.ints.take(len(dst))
	err := d.integers(xs, n)
	for i, x := range xs {
		dst[i] = uint32(x)
	}
	return err
}

// codesBelow is codes for positions in something of limit elements.
func (d *Decoder) codesBelow(dst []uint32, n *node, limit int) error {
	if err := d.codes(dst, n); err != nil {
		return err
	}
	if highest := simd.MaxCode(dst); len(dst) > 0 && uint64(highest) >= uint64(limit) {
		return damaged("the code %d is not below %d", highest, limit)
	}
	return nil
}

// runEnds is codes for the ends of runs that cover so many rows.
func (d *Decoder) runEnds(ends []uint32, n *node, rows int) error {
	if err := d.codes(ends, n); err != nil {
		return err
	}
	var last uint32
	for _, end := range ends {
		if end <= last {
			return damaged("a run ends at row %d, after one that ends at %d", end, last)
		}
		last = end
	}
	if int(last) != rows {
		return damaged("runs cover %d rows instead of %d", last, rows)
	}
	return nil
}

// packed returns the payload and the width of count packed values.
func (n *node) packed(count int) ([]byte, int, error) {
	width := n.args[1]
	if width != 64 && (width < 1 || width > simd.MaxIntWidth) {
		return nil, 0, damaged("values are packed at %d bits", width)
	}
	data, err := n.data()
	if err == nil && len(data) != simd.PackedSize(count, int(width)) {
		err = damaged("%d values of %d bits are packed in %d bytes", count, width, len(data))
	}
	return data, int(width), err
}

func (d *Decoder) delta(dst []int64, n *node) error {
	if len(dst) == 0 {
		return misplaced(n, "an empty sequence")
	}
	dst[0] = n.args[0]
	err := d.integers(dst[1:], &n.children[0])
	simd.PrefixSum(dst)
	return err
}

// listed decodes the values of a patch, runs or a dictionary, of which there
// are at most limit. The caller releases them.
func (d *Decoder) listed(n *node, child, limit int) ([]int64, error) {
	count, err := n.arg(0, 0, limit)
	if err != nil {
		return nil, err
	}
	values := d.ints.take(count)
	return values, d.integers(values, &n.children[child])
}

func applyPatch[T int64 | uint32](d *Decoder, dst []T, n *node) error {
	defer d.ints.release(d.ints.mark())
	defer d.rows.release(d.rows.mark())
	exceptions, err := d.listed(n, 1, len(dst))
	if err != nil {
		return err
	}
	rows := d.rows.take(len(exceptions))
	if err := d.codesBelow(rows, &n.children[2], len(dst)); err != nil {
		return err
	}
	for i, row := range rows {
		dst[row] = T(exceptions[i])
	}
	return nil
}

func (d *Decoder) integerRuns(dst []int64, n *node) error {
	defer d.ints.release(d.ints.mark())
	defer d.rows.release(d.rows.mark())
	values, err := d.listed(n, 0, len(dst))
	if err != nil {
		return err
	}
	ends := d.rows.take(len(values))
	if err := d.runEnds(ends, &n.children[1], len(dst)); err != nil {
		return err
	}
	var start uint32
	for i, end := range ends {
		fill(dst[start:end], values[i])
		start = end
	}
	return nil
}

func (d *Decoder) integerDictionary(dst []int64, n *node) error {
	defer d.ints.release(d.ints.mark())
	defer d.rows.release(d.rows.mark())
	entries, err := d.listed(n, 0, len(dst))
	if err != nil {
		return err
	}
	codes := d.rows.take(len(dst))
	if err := d.codesBelow(codes, &n.children[1], len(entries)); err != nil {
		return err
	}
	for i, code := range codes {
		dst[i] = entries[code]
	}
	return nil
}

func (d *Decoder) decimal(dst []int64, n *node) error {
	places, err := n.arg(0, 0, maxPlaces)
	if err != nil {
		return err
	}
	if err := d.integers(dst, &n.children[0]); err != nil {
		return err
	}
	simd.Divide(dst, math.Pow10(places))
	if c := &n.children[1]; c.codec == codecConstant && c.args[0] == 0 {
		return nil
	}
	defer d.ints.release(d.ints.mark())
	corrections := d.ints.take(len(dst))
	err = d.integers(corrections, &n.children[1])
	for i, correction := range corrections {
		dst[i] += correction
	}
	return err
}

// fill doubles what it has filled, as copy is vectorised and a loop is not.
func fill[T any](xs []T, x T) {
	filled := min(len(xs), 32)
	for i := range xs[:filled] {
		xs[i] = x
	}
	for filled < len(xs) {
		filled += copy(xs[filled:], xs[:filled])
	}
}
