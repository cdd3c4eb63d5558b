package wal

import (
	"encoding/binary"
	"math"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
)

// field is a column as the row loop needs it.
type field struct {
	*vec.Vector
	layout vec.Layout
	// A timestamp is stored as its difference from the previous one, which
	// delta keeps by masking nothing of it.
	delta, previous int64
	nullBit         int // in the bitmap that begins each row, or -1
}

func newField(v *vec.Vector, nullable bool, nullBits *int) field {
	f := field{Vector: v, layout: v.Type.Layout(), nullBit: -1}
	if v.Type.Kind.IsTimestamp() {
		f.delta = -1
	}
	if nullable {
		f.nullBit = *nullBits
		*nullBits++
	}
	return f
}

func (r *Rows) append(b []byte) []byte {
	b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(r.Len)), uint64(len(r.Columns)))
	b = append(b, flag(len(r.Series) > 0))
	k, nullBits := blocks.Get().(*block), 0
	defer k.release()
	for i, v := range r.Vectors {
		b = binary.AppendUvarint(b, uint64(r.Columns[i]))
		b = append(b, byte(v.Type.Kind), v.Type.Precision, v.Type.Scale, flag(len(v.Nulls) > 0))
		k.fields = append(k.fields, newField(v, len(v.Nulls) > 0, &nullBits))
	}
	for ; nullBits > 0; nullBits -= 8 {
		k.allNull = append(k.allNull, 1<<min(nullBits, 8)-1)
	}
	for k.lo = 0; k.lo < r.Len; k.lo = k.hi {
		k.hi = min(k.lo+blockRows, r.Len)
		b = k.append(b, r.Series)
	}
	return b
}

// blockRows stay in the processor's cache while each of their columns is written.
const blockRows = 128

// block writes some rows a column at a time, so that no loop chooses between types. Each row
// gets a slot as large as it could be, and the rows are then moved together.
type block struct {
	lo, hi  int
	fields  []field
	allNull []byte // the bitmap of a row without values
	out     []byte
	// These are by row: where its slot starts, where its bitmap does, and how far it is written.
	starts, bitmaps, ends [blockRows]int
	// Scratch for the field that is being written.
	hasValue  [blockRows]bool
	withValue [blockRows]uint32
}

var blocks = sync.Pool{New: func() any { return new(block) }}

func (k *block) release() {
	clear(k.fields)
	k.fields, k.allNull, k.out = k.fields[:0], k.allNull[:0], nil
	blocks.Put(k)
}

func (k *block) append(b []byte, series []uint32) []byte {
	size := k.layOut()
	b = slices.Grow(b, size)
	k.out = b[len(b):][:size]
	for i := range k.hi - k.lo {
		at := k.starts[i]
		if len(series) > 0 {
			at = putUvarint(k.out, at, uint64(series[k.lo+i]))
		}
		if k.bitmaps[i], k.ends[i] = at, at+len(k.allNull); len(k.allNull) > 0 {
			copy(k.out[at:], k.allNull)
		}
	}
	for i := range k.fields {
		k.put(&k.fields[i])
	}
	end := 0
	for i := range k.hi - k.lo {
		end += copy(k.out[end:], k.out[k.starts[i]:k.ends[i]])
	}
	return b[:len(b)+end]
}

// layOut sets the slots' starts, and returns their size together.
func (k *block) layOut() (size int) {
	fixed, sizes := binary.MaxVarintLen32+len(k.allNull), k.starts[:k.hi-k.lo]
	clear(sizes)
	for i := range k.fields {
		f := &k.fields[i]
		if fixed += max(f.layout.Width(), binary.MaxVarintLen64); f.layout == vec.LayoutBytes {
			for row := range sizes {
				sizes[row] += int(f.Offsets[k.lo+row+1] - f.Offsets[k.lo+row])
			}
		}
	}
	for row, text := range sizes {
		sizes[row], size = size, size+fixed+text
	}
	return size
}

// everyRow lists the rows of a block.
var everyRow = func() (rows [blockRows]uint32) {
	for i := range rows {
		rows[i] = uint32(i)
	}
	return rows
}()

// present lists the rows in which a field is not NULL, and says so in their bitmaps.
func (k *block) present(f *field) []uint32 {
	simd.Negate(k.hasValue[:], f.Nulls[k.lo:k.hi])
	rows := simd.SelectTrue(k.withValue[:0], k.hasValue[:k.hi-k.lo])
	for _, i := range rows {
		k.out[k.bitmaps[i]+f.nullBit>>3] &^= 1 << (f.nullBit & 7)
	}
	return rows
}

func (k *block) put(f *field) {
	rows, out, ends := everyRow[:k.hi-k.lo], k.out, &k.ends
	if f.nullBit >= 0 {
		rows = k.present(f)
	}
	switch f.layout {
	case vec.LayoutInt:
		values, previous, delta := f.Ints[k.lo:k.hi], f.previous, f.delta
		for _, i := range rows {
			x := values[i] - previous
			ends[i], previous = putUvarint(out, ends[i], uint64(x<<1)^uint64(x>>63)), values[i]&delta
		}
		f.previous = previous
	case vec.LayoutFloat:
		for _, i := range rows {
			le.PutUint64(out[ends[i]:], math.Float64bits(f.Floats[k.lo+int(i)]))
			ends[i] += 8
		}
	case vec.LayoutBytes:
		for _, i := range rows {
			value := f.BytesAt(k.lo + int(i))
			at := putUvarint(out, ends[i], uint64(len(value)))
			ends[i] = at + copy(out[at:], value)
		}
	case vec.LayoutBool:
		for _, i := range rows {
			out[ends[i]] = flag(f.Bools[k.lo+int(i)])
			ends[i]++
		}
	case vec.LayoutWide:
		for _, i := range rows {
			x := f.Wides[k.lo+int(i)]
			le.PutUint64(out[ends[i]:], x.Lo)
			le.PutUint64(out[ends[i]+8:], uint64(x.Hi))
			ends[i] += 16
		}
	}
}

// putUvarint returns the end of what it writes, and may spoil the byte there. It makes no choice
// between one byte and two, which everyday values make the CPU mispredict.
func putUvarint(b []byte, at int, u uint64) int {
	for ; u >= 1<<14; at++ {
		b[at], u = byte(u)|0x80, u>>7
	}
	long := (u + (1<<14 - 1<<7)) >> 14
	b[at], b[at+1] = byte(u&0x7f|long<<7), byte(u>>7)
	return at + 1 + int(long)
}

func flag(set bool) byte {
	if set {
		return 1
	}
	return 0
}

func parseRows(r *reader) Rows {
	count, columns, hasSeries := r.uvarint(), r.uvarint(), r.fixed(1)[0] != 0
	if count > math.MaxUint32 {
		r.fail(errMalformed)
	}
	rows := Rows{Len: int(count)}
	var fields []field
	var nullBits int
	for ; columns > 0 && r.err == nil; columns-- {
		id, b := r.uvarint(), r.fixed(4)
		v := vec.New(vec.Type{Kind: vec.Kind(b[0]), Precision: b[1], Scale: b[2]})
		if !v.Type.Storable() {
			r.fail(errMalformed)
		}
		rows.Columns, rows.Vectors = append(rows.Columns, uint32(id)), append(rows.Vectors, v)
		fields = append(fields, newField(v, b[3] != 0, &nullBits))
	}
	for ; count > 0 && r.err == nil && (hasSeries || len(fields) > 0); count-- {
		if hasSeries {
			rows.Series = append(rows.Series, uint32(r.uvarint()))
		}
		if bitmap := r.bytes(uint64(nullBits+7) / 8); r.err == nil {
			parseRow(r, fields, bitmap)
		}
	}
	return rows
}

func parseRow(r *reader, fields []field, bitmap []byte) {
	for i := range fields {
		f := &fields[i]
		if f.nullBit >= 0 && bitmap[f.nullBit>>3]&(1<<(f.nullBit&7)) != 0 {
			f.AppendNulls(1)
			continue
		}
		switch f.layout {
		case vec.LayoutInt:
			u := r.uvarint()
			x := (int64(u>>1) ^ -int64(u&1)) + f.previous
			f.previous = x & f.delta
			f.AppendInt(x)
		case vec.LayoutFloat:
			f.AppendFloat(math.Float64frombits(le.Uint64(r.fixed(8))))
		case vec.LayoutBytes:
			f.AppendBytes(r.bytes(r.uvarint()))
		case vec.LayoutBool:
			f.AppendBool(r.fixed(1)[0] != 0)
		case vec.LayoutWide:
			b := r.fixed(16)
			f.AppendWide(vec.Int128{Lo: le.Uint64(b), Hi: int64(le.Uint64(b[8:]))})
		}
	}
}
