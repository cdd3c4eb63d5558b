package spill

import (
	"encoding/binary"
	"math"
	"slices"
	"unsafe"

	"github.com/ingestd/ingestd/internal/vec"
)

// A block is the number of rows and then, for each column, whether it has
// NULLs, their mask and the values. Arrays lie as they do in memory: only the
// process that wrote a block reads it, and only with the checksum that it kept.

const maxEncodedBytes = math.MaxInt32

func bytesOf[T any](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(*new(T))))
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// fixedPart returns the memory of a Flat vector's values, or of its strings' offsets.
func fixedPart(v *vec.Vector) []byte {
	switch v.Type.Layout() {
	case vec.LayoutBool:
		return bytesOf(v.Bools[:v.Len])
	case vec.LayoutInt:
		return bytesOf(v.Ints[:v.Len])
	case vec.LayoutFloat:
		return bytesOf(v.Floats[:v.Len])
	case vec.LayoutWide:
		return bytesOf(v.Wides[:v.Len])
	default:
		return bytesOf(v.Offsets[:v.Len+1])
	}
}

func appendBatch(dst []byte, b vec.Batch) []byte {
	dst = binary.LittleEndian.AppendUint32(dst, uint32(b.Len))
	for _, v := range b.Columns {
		dst = append(append(dst, byte(min(len(v.Nulls), 1))), bytesOf(v.Nulls)...)
		if dst = append(dst, fixedPart(v)...); v.Type.Layout() == vec.LayoutBytes {
			dst = append(dst, v.Bytes[v.Offsets[0]:v.Offsets[v.Len]]...)
		}
	}
	return dst
}

func readBatch(dst *vec.Batch, types []vec.Type, data []byte) {
	dst.Len, data = int(binary.LittleEndian.Uint32(data)), data[4:]
	for i, t := range types {
		if i == len(dst.Columns) {
			dst.Columns = append(dst.Columns, new(vec.Vector))
		}
		v := dst.Columns[i]
		v.Resize(t, dst.Len)
		v.Nulls, data = resize(v.Nulls, int(data[0])*dst.Len), data[1:]
		data = data[copy(bytesOf(v.Nulls), data):]
		if data = data[copy(fixedPart(v), data):]; t.Layout() != vec.LayoutBytes {
			continue
		}
		first := v.Offsets[0]
		for row := range v.Offsets {
			v.Offsets[row] -= first
		}
		length := v.Offsets[v.Len]
		v.Bytes, data = append(v.Bytes, data[:length]...), data[length:]
	}
}
