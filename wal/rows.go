package wal

import (
	"encoding/binary"
	"math"
	"slices"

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
	fields, nullBits := make([]field, 0, 32), 0
	for i, v := range r.Vectors {
		b = binary.AppendUvarint(b, uint64(r.Columns[i]))
		b = append(b, byte(v.Type.Kind), v.Type.Precision, v.Type.Scale, flag(len(v.Nulls) > 0))
		fields = append(fields, newField(v, len(v.Nulls) > 0, &nullBits))
	}
	for row := range r.Len {
		if len(r.Series) > 0 {
			b = binary.AppendUvarint(b, uint64(r.Series[row]))
		}
		b = appendRow(b, fields, row, (nullBits+7)/8)
	}
	return b
}

func appendRow(b []byte, fields []field, row, bitmapBytes int) []byte {
	bitmap := len(b)
	if bitmapBytes > 0 {
		b = slices.Grow(b, bitmapBytes)[:bitmap+bitmapBytes]
		clear(b[bitmap:])
	}
	for i := range fields {
		f := &fields[i]
		if f.nullBit >= 0 && f.Nulls[row] {
			b[bitmap+f.nullBit>>3] |= 1 << (f.nullBit & 7)
			continue
		}
		switch f.layout {
		case vec.LayoutInt:
			x := f.Ints[row]
			b, f.previous = appendInt(b, x-f.previous), x&f.delta
		case vec.LayoutFloat:
			b = le.AppendUint64(b, math.Float64bits(f.Floats[row]))
		case vec.LayoutBytes:
			value := f.BytesAt(row)
			b = append(binary.AppendUvarint(b, uint64(len(value))), value...)
		case vec.LayoutBool:
			b = append(b, flag(f.Bools[row]))
		case vec.LayoutWide:
			b = le.AppendUint64(le.AppendUint64(b, f.Wides[row].Lo), uint64(f.Wides[row].Hi))
		}
	}
	return b
}

// appendInt is binary.AppendVarint without the choice between one byte and
// two, which everyday values make the CPU mispredict.
func appendInt(b []byte, x int64) []byte {
	u := uint64(x<<1) ^ uint64(x>>63)
	if u >= 1<<14 {
		return binary.AppendUvarint(b, u)
	}
	long := (u + (1<<14 - 1<<7)) >> 14
	b = append(b, byte(u&0x7f|long<<7), byte(u>>7))
	return b[:len(b)-1+int(long)]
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
