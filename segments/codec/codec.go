// Package codec turns a vector into the bytes of a chunk, and back.
package codec

import (
	"encoding/binary"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// Encoder holds the scratch memory of one goroutine. The zero value is ready.
type Encoder struct{ flat vec.Vector }

// Encode appends the stored form of v to dst.
func (e *Encoder) Encode(dst []byte, v *vec.Vector, _ Compression) []byte {
	e.flat.Reset(v.Type)
	e.flat.AppendRange(v, 0, v.Len)
	dst = append(dst, byte(min(len(e.flat.Nulls), 1)))
	for _, field := range fields(&e.flat) {
		dst, _ = binary.Append(dst, binary.LittleEndian, field)
	}
	return append(dst, e.flat.Bytes...)
}

func fields(v *vec.Vector) []any {
	return []any{v.Nulls, v.Bools, v.Ints, v.Floats, v.Wides, v.Offsets}
}

// Decoder holds the scratch memory of one goroutine. The zero value is ready.
type Decoder struct{}

// Inflate appends the light form of a stored chunk to dst.
func (d *Decoder) Inflate(dst, stored []byte) (light []byte, err error) {
	return append(dst, stored...), nil
}

// Decode makes dst the rows of a chunk. Its strings may alias light.
func (d *Decoder) Decode(dst *vec.Vector, t vec.Type, rows int, light []byte) error {
	if len(light) == 0 {
		return fault.Damaged.Errorf("the chunk is empty")
	}
	dst.Resize(t, rows)
	if light[0] != 0 {
		dst.Nulls = make([]bool, rows)
	}
	light = light[1:]
	for _, field := range fields(dst) {
		n, err := binary.Decode(light, binary.LittleEndian, field)
		if err != nil {
			return fault.Damaged.Errorf("the chunk is cut short")
		}
		light = light[n:]
	}
	dst.Bytes = append(dst.Bytes, light...)
	return nil
}

// Describe names the codecs of a stored chunk.
func Describe(_ []byte) string { return "plain" }
