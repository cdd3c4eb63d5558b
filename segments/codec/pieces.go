package codec

import (
	"slices"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
)

const (
	// minPiece is the length below which a piece's headers outweigh its gain.
	minPiece = 32
	// maxPieces keeps a chunk of any length within maxNodes.
	maxPieces = 1024
)

// EncodeSeries is Encode for rows that are whole or partial series, which end
// before the ascending rows in ends, the last at v.Len. Doubles may then get
// codecs of their own for each series: counters, gauges and constants share
// no scale and no trend.
func (e *Encoder) EncodeSeries(dst []byte, v *vec.Vector, ends []uint32, c Compression) []byte {
	start := len(dst)
	dst = e.Encode(dst, v, c)
	whole := len(dst) - start
	if v.Type.Layout() != vec.LayoutFloat || len(ends) < 2 || len(ends) > v.Len/minPiece || whole < minPiece*len(ends)/4 {
		return dst
	}
	defer e.rows.release(e.rows.mark())
	e.out = dst
	v = v.Flatten(&e.flat)
	e.pieceEnds = e.cutPieces(v, ends)
	e.nullable(v)
	dst, e.out, e.pieceEnds = e.out, nil, nil
	// Many small pieces decode more slowly, and so must save an eighth.
	if pieces := len(dst) - start - whole; pieces < whole-whole/8 {
		return slices.Delete(dst, start, start+whole)
	}
	return dst[:start+whole]
}

// cutPieces returns where pieces end among the values of v that are not NULL. Short series join the next.
func (e *Encoder) cutPieces(v *vec.Vector, ends []uint32) []uint32 {
	cuts := e.rows.take(len(ends) + 1)[:0]
	var row, values, last uint32
	for _, end := range ends {
		values += end - row
		if len(v.Nulls) > 0 {
			values -= uint32(simd.CountTrue(v.Nulls[row:end]))
		}
		if row = end; values-last >= minPiece/2 && len(cuts) < maxPieces-1 {
			cuts, last = append(cuts, values), values
		}
	}
	if last < values {
		cuts = append(cuts, values)
	}
	return cuts
}

// pieces encodes each part of fs on its own.
func (e *Encoder) pieces(fs []float64, ends []uint32) {
	e.node(codecPieces, int64(len(ends)+1))
	e.codes(ends, forPositions)
	var start uint32
	for _, end := range ends {
		if b := boundsOf(floatBits(fs[start:end])); b.span == 0 {
			e.node(codecConstant, b.low)
		} else {
			e.floats(fs[start:end])
		}
		start = end
	}
}

func (d *Decoder) pieces(dst []int64, n *node) error {
	children, err := n.arg(0, 2, len(dst)+1)
	if err != nil {
		return err
	}
	defer d.rows.release(d.rows.mark())
	ends := d.rows.take(children - 1)
	err = d.runEnds(ends, &n.children[0], len(dst))
	for i, start := 0, uint32(0); i < len(ends) && err == nil; i++ {
		err, start = d.integers(dst[start:ends[i]], &n.children[1+i]), ends[i]
	}
	return err
}
