package agg

import (
	"encoding/binary"
	"math"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// An encoded state is a sequence of fields: counts and lengths as unsigned
// varints, integers as signed varints, doubles as 8 little-endian bytes.
// Whoever stores states adds the version and the checksum. docs/format.md specifies each state.

func appendCount(dst []byte, n int64) []byte { return binary.AppendUvarint(dst, uint64(n)) }

func appendFloats(dst []byte, xs ...float64) []byte {
	for _, x := range xs {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(x))
	}
	return dst
}

func appendWide(dst []byte, x vec.Int128) []byte {
	return binary.AppendVarint(binary.AppendVarint(dst, int64(x.Lo)), x.Hi)
}

// appendValue appends whether row i of the Flat vector v has a value, and then the value.
func appendValue(dst []byte, v *vec.Vector, i int) []byte {
	if v.IsNull(i) {
		return append(dst, 0)
	}
	dst = append(dst, 1)
	switch v.Type.Layout() {
	case vec.LayoutBool:
		return appendCount(dst, oneIf(v.Bools[i]))
	case vec.LayoutInt:
		return binary.AppendVarint(dst, v.Ints[i])
	case vec.LayoutFloat:
		return appendFloats(dst, v.Floats[i])
	case vec.LayoutWide:
		return appendWide(dst, v.Wides[i])
	default:
		value := v.BytesAt(i)
		return append(appendCount(dst, int64(len(value))), value...)
	}
}

// decoder reads the fields of a state. After a fault it reads zeros.
type decoder struct {
	rest    []byte
	damaged bool
}

func (d *decoder) fail() { d.rest, d.damaged = nil, true }

// close reports whether the state was whole and has been read to its end.
func (d *decoder) close() error {
	if d.damaged || len(d.rest) != 0 {
		return fault.Damaged.Errorf("the stored state of an aggregate is damaged")
	}
	return nil
}

func (d *decoder) count() int64 {
	n, size := binary.Uvarint(d.rest)
	if size <= 0 || n > math.MaxInt64 {
		d.fail()
		return 0
	}
	d.rest = d.rest[size:]
	return int64(n)
}

func (d *decoder) flag() bool {
	n := d.count()
	if n > 1 {
		d.fail()
	}
	return n == 1
}

func (d *decoder) int() int64 {
	x, size := binary.Varint(d.rest)
	if size <= 0 {
		d.fail()
		return 0
	}
	d.rest = d.rest[size:]
	return x
}

func (d *decoder) wide() vec.Int128 { return vec.Int128{Lo: uint64(d.int()), Hi: d.int()} }

func (d *decoder) bytes(n int64) []byte {
	if n > int64(len(d.rest)) {
		d.fail()
		return nil
	}
	b := d.rest[:n]
	d.rest = d.rest[n:]
	return b
}

func (d *decoder) word() uint64 {
	if b := d.bytes(8); b != nil {
		return binary.LittleEndian.Uint64(b)
	}
	return 0
}

func (d *decoder) float() float64 { return math.Float64frombits(d.word()) }

// value appends to out what appendValue wrote.
func (d *decoder) value(out *vec.Vector) {
	if !d.flag() {
		out.AppendNulls(1)
		return
	}
	switch out.Type.Layout() {
	case vec.LayoutBool:
		out.AppendBool(d.flag())
	case vec.LayoutInt:
		out.AppendInt(d.int())
	case vec.LayoutFloat:
		out.AppendFloat(d.float())
	case vec.LayoutWide:
		out.AppendWide(d.wide())
	default:
		out.AppendBytes(d.bytes(d.count()))
	}
}

// mergeDecoded merges into a cell the state that d has just given, unless it is damaged.
func mergeDecoded[S any, P interface {
	*S
	merge(S)
}](cell P, state S, d *decoder) error {
	if err := d.close(); err != nil {
		return err
	}
	cell.merge(state)
	return nil
}
