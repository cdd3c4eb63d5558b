package vec

import (
	"encoding/binary"
	"math"
)

// An array has one dimension, and its value is its elements one after
// another, so that two arrays concatenate as bytes. An element is the byte 2
// if it is NULL, and otherwise the byte 1 and its value: numbers big-endian
// with the sign bit flipped, strings with 0 written as 0 255 and ended by
// 0 0. Arrays thereby order as their bytes do, except that the two zeros of
// a double, and equally long intervals, stay apart.
const (
	elementValue = 1
	elementNull  = 2
	signBit      = 1 << 63
)

// ArrayOf returns the type of arrays of elem, which is no array itself.
func ArrayOf(elem Type) Type {
	return Type{Kind: Array, Elem: elem.Kind, Precision: elem.Precision, Scale: elem.Scale}
}

// ElemType returns the type of an array's elements.
func (t Type) ElemType() Type { return Type{Kind: t.Elem, Precision: t.Precision, Scale: t.Scale} }

// AppendElement appends row i of src, which may have any form, to an array's value.
func AppendElement(array []byte, src *Vector, i int) []byte {
	src, i = src.At(i)
	if src.IsNull(i) {
		return append(array, elementNull)
	}
	array = append(array, elementValue)
	switch src.Type.Layout() {
	case LayoutBool:
		if src.Bools[i] {
			return append(array, 1)
		}
		return append(array, 0)
	case LayoutInt:
		return binary.BigEndian.AppendUint64(array, uint64(src.Ints[i])^signBit)
	case LayoutFloat:
		x := src.Floats[i]
		if math.IsNaN(x) {
			x = math.NaN()
		}
		word := math.Float64bits(x)
		return binary.BigEndian.AppendUint64(array, word^(uint64(int64(word)>>63)|signBit))
	case LayoutWide:
		array = binary.BigEndian.AppendUint64(array, uint64(src.Wides[i].Hi)^signBit)
		return binary.BigEndian.AppendUint64(array, src.Wides[i].Lo)
	default:
		for _, c := range src.BytesAt(i) {
			if array = append(array, c); c == 0 {
				array = append(array, 255)
			}
		}
		return append(array, 0, 0)
	}
}

// AppendElements appends a row for each element of an array of v's type.
func (v *Vector) AppendElements(array []byte) {
	for len(array) > 0 {
		if array[0] == elementNull {
			v.AppendNulls(1)
			array = array[1:]
		} else {
			array = v.appendElementValue(array[1:])
		}
	}
}

func (v *Vector) appendElementValue(b []byte) (rest []byte) {
	switch v.Type.Layout() {
	case LayoutBool:
		v.AppendBool(b[0] != 0)
		return b[1:]
	case LayoutInt:
		v.AppendInt(int64(binary.BigEndian.Uint64(b) ^ signBit))
		return b[8:]
	case LayoutFloat:
		word := binary.BigEndian.Uint64(b)
		v.AppendFloat(math.Float64frombits(word ^ (uint64(^int64(word)>>63) | signBit)))
		return b[8:]
	case LayoutWide:
		v.AppendWide(Int128{Hi: int64(binary.BigEndian.Uint64(b) ^ signBit), Lo: binary.BigEndian.Uint64(b[8:])})
		return b[16:]
	default:
		for ; b[0] != 0 || b[1] != 0; b = b[1:] {
			if v.Bytes = append(v.Bytes, b[0]); b[0] == 0 {
				b = b[1:]
			}
		}
		v.EndBytes()
		return b[2:]
	}
}
