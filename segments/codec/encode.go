package codec

import (
	"slices"
	"unsafe"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
)

// minRun is the mean length from which runs serve a query better than rows.
const minRun = 16

// Encoder holds the scratch memory of one goroutine. The zero value is ready.
type Encoder struct {
	out        []byte // the chunk so far; every method appends whole nodes
	compressor compressor
	ints       stack[int64]
	rows       stack[uint32]
	bytes      stack[byte]
	present    []bool
	strings    stringSet
	numbers    numberSet
	templater  *templater
	proseCoder *proseCoder
	pieceEnds  []uint32 // of the doubles being encoded, or nil
	inField    bool     // of a template or of prose, which may hold neither

	flat, entries, dense vec.Vector
}

// Encode appends to dst the stored form of v, which may have any form, any
// storable type and any length.
func (e *Encoder) Encode(dst []byte, v *vec.Vector, c Compression) []byte {
	e.out, e.compressor.Compression = dst, c
	e.vector(v)
	dst, e.out = e.out, nil
	return dst
}

func (e *Encoder) node(c codec, args ...int64) { e.out = appendNode(e.out, c, args...) }

func maxRuns(rows int) int { return max(rows/minRun, 1) }

func (e *Encoder) vector(v *vec.Vector) {
	defer e.rows.release(e.rows.mark())
	switch {
	case v.Len == 0:
		e.flat.Reset(v.Type)
		e.values(&e.flat)
	case v.Form == vec.Runs && len(v.Index) <= maxRuns(v.Len):
		e.givenRuns(v)
	case v.Type.Layout() == vec.LayoutBytes:
		e.stringVector(v)
	default:
		v = v.Flatten(&e.flat)
		if ends := e.runEnds(v, maxRuns(v.Len)); ends != nil {
			e.runs(v, ends, ends)
		} else {
			e.nullable(v)
		}
	}
}

// givenRuns joins equal neighbours among v's runs, with no work per row.
func (e *Encoder) givenRuns(v *vec.Vector) {
	values := v.Entries.Slice(0, len(v.Index))
	joined := e.runEnds(&values, values.Len)
	ends := e.rows.take(len(joined))
	for i, run := range joined {
		ends[i] = v.Index[run-1]
	}
	e.runs(&values, joined, ends)
}

// runs encodes runs that stop at ends. Run i holds the value that v has just
// before its row after[i].
func (e *Encoder) runs(v *vec.Vector, after, ends []uint32) {
	rows := e.rows.take(len(after))
	for i, row := range after {
		rows[i] = row - 1
	}
	e.entries.Reset(v.Type)
	e.entries.AppendRows(v, rows)
	e.node(codecRuns, int64(len(ends)))
	e.nullable(&e.entries)
	e.codes(ends, forPositions)
}

// runEnds returns where the runs of a Flat vector end, or nil if there are
// more than limit.
func (e *Encoder) runEnds(v *vec.Vector, limit int) []uint32 {
	if simd.CountChanges(v.Nulls) >= limit {
		return nil
	}
	ends := e.rows.take(2 * limit)[:0]
	switch v.Type.Layout() {
	case vec.LayoutBool:
		ends = appendRunEnds(ends, v.Bools, limit)
	case vec.LayoutInt:
		ends = appendRunEnds(ends, v.Ints, limit)
	case vec.LayoutFloat:
		ends = appendRunEnds(ends, floatBits(v.Floats), limit)
	case vec.LayoutWide:
		ends = appendRunEnds(ends, v.Wides, limit)
	case vec.LayoutBytes:
		values := make([]string, v.Len)
		for i := range values {
			value := v.BytesAt(i)
			values[i] = unsafe.String(unsafe.SliceData(value), len(value))
		}
		ends = appendRunEnds(ends, values, limit)
	}
	if ends == nil || len(v.Nulls) == 0 {
		return ends
	}
	ends = appendRunEnds(ends, v.Nulls, limit)
	slices.Sort(ends)
	if ends = slices.Compact(ends); len(ends) > limit {
		return nil
	}
	return ends
}

// appendRunEnds appends where each run of xs ends, or returns nil if there
// are more than limit. xs is not empty.
func appendRunEnds[T comparable](ends []uint32, xs []T, limit int) []uint32 {
	for i := 1; i < len(xs); i++ {
		if xs[i] != xs[i-1] {
			if limit--; limit <= 0 {
				return nil
			}
			ends = append(ends, uint32(i))
		}
	}
	return append(ends, uint32(len(xs)))
}

// nullable encodes a Flat vector. NULL rows are left out of the values, so
// that their zeros neither take room nor break a trend.
func (e *Encoder) nullable(v *vec.Vector) {
	if simd.CountTrue(v.Nulls) == 0 {
		e.values(v)
		return
	}
	e.present = resized(e.present, v.Len)
	simd.Negate(e.present, v.Nulls)
	e.dense.Reset(v.Type)
	e.dense.AppendRows(v, simd.SelectTrue(e.rows.take(v.Len)[:0], e.present))
	e.node(codecNulls)
	e.bools(e.present)
	e.values(&e.dense)
}

// values encodes a Flat vector without NULLs.
func (e *Encoder) values(v *vec.Vector) {
	switch v.Type.Layout() {
	case vec.LayoutBool:
		e.bools(v.Bools)
	case vec.LayoutInt:
		e.integers(v.Ints, forValues)
	case vec.LayoutFloat:
		if len(e.pieceEnds) > 1 {
			e.pieces(v.Floats, e.pieceEnds)
		} else {
			e.floats(v.Floats)
		}
	case vec.LayoutWide:
		e.wides(v.Wides)
	case vec.LayoutBytes:
		e.stringValues(v)
	}
}

func (e *Encoder) bools(bs []bool) {
	if trues := simd.CountTrue(bs); trues == 0 || trues == len(bs) {
		e.node(codecConstant, int64(min(trues, 1)))
		return
	}
	defer e.bytes.release(e.bytes.mark())
	data := e.bytes.take(simd.PackedSize(len(bs), 1))
	simd.PackBools(data, bs)
	e.node(codecPacked, 0, 1)
	e.out = e.compressor.appendSymbols(e.out, data)
}

func (e *Encoder) codes(codes []uint32, allowed transforms) {
	defer e.ints.release(e.ints.mark())
	xs := e.ints.take(len(codes))
	for i, code := range codes {
		xs[i] = int64(code)
	}
	e.integers(xs, allowed)
}

// wides takes the lower half's sign out of the upper half, which leaves zero
// for every value that fits 64 bits.
func (e *Encoder) wides(xs []vec.Int128) {
	defer e.ints.release(e.ints.mark())
	lower, upper := e.ints.take(len(xs)), e.ints.take(len(xs))
	for i, x := range xs {
		lower[i] = int64(x.Lo)
		upper[i] = x.Hi - lower[i]>>63
	}
	e.node(codecWide)
	e.integers(lower, forValues)
	e.integers(upper, forValues)
}

// floatBits returns the memory of fs as integers.
func floatBits(fs []float64) []int64 {
	return unsafe.Slice((*int64)(unsafe.Pointer(unsafe.SliceData(fs))), len(fs))
}
