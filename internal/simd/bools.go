package simd

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

// These loops need no kernel: they take eight booleans as one word.

// allTrue is the word of eight trues.
const allTrue = 0x0101010101010101

// CountTrue returns how many of bs are true.
func CountTrue(bs []bool) int { return bytes.Count(boolBytes(bs), []byte{1}) }

// CountChanges returns how many of bs differ from the one before.
func CountChanges(bs []bool) (n int) {
	in := boolBytes(bs)
	for ; len(in) > 8; in = in[8:] {
		n += bits.OnesCount64(binary.LittleEndian.Uint64(in) ^ binary.LittleEndian.Uint64(in[1:]))
	}
	for ; len(in) > 1; in = in[1:] {
		n += int(in[0] ^ in[1])
	}
	return n
}

// Negate sets dst, which may be src, to the opposites of src.
func Negate(dst, src []bool) {
	in, out := boolBytes(src), boolBytes(dst[:len(src)])
	for ; len(in) >= 8 && len(out) >= 8; in, out = in[8:], out[8:] {
		binary.LittleEndian.PutUint64(out, binary.LittleEndian.Uint64(in)^allTrue)
	}
	for i, b := range in {
		out[i] = b ^ 1
	}
}

// PackBools is Pack for values of one bit.
func PackBools(dst []byte, bs []bool) {
	const gather = 0x0102040810204080 // moves the low bit of each byte into the top byte
	in := boolBytes(bs)
	for ; len(in) >= 8; in, dst = in[8:], dst[1:] {
		dst[0] = byte(binary.LittleEndian.Uint64(in) * gather >> 56)
	}
	clear(dst)
	for i, b := range in {
		dst[0] |= b << i
	}
}

// UnpackBools fills dst with the bits of src, which must hold that many.
func UnpackBools(dst []bool, src []byte) {
	out := boolBytes(dst)
	for ; len(out) >= 8; out, src = out[8:], src[1:] {
		binary.LittleEndian.PutUint64(out, spread[src[0]])
	}
	for i := range out {
		out[i] = src[0] >> i & 1
	}
}
