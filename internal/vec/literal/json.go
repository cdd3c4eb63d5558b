package literal

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/vec"
)

// AppendJSON appends a row of v, which may have any form, as a JSON value.
// Times are RFC 3339 in UTC, and NaN and the infinities are strings.
func AppendJSON(dst []byte, v *vec.Vector, row int) []byte {
	if v.Form != vec.Flat {
		v, row = v.At(row)
	}
	if v.IsNull(row) {
		return append(dst, "null"...)
	}
	switch v.Type.Kind {
	case vec.Int:
		return strconv.AppendInt(dst, v.Ints[row], 10)
	case vec.Float:
		if x := v.Floats[row]; math.Abs(x) <= math.MaxFloat64 {
			return appendFloat(dst, x)
		}
	case vec.Text, vec.Unknown:
		return AppendJSONString(dst, v.BytesAt(row))
	case vec.TimestampTZ, vec.Timestamp:
		return append(AppendRFC3339(append(dst, '"'), v.Ints[row]), '"')
	case vec.Bool:
		return strconv.AppendBool(dst, v.Bools[row])
	case vec.Numeric, vec.JSONB:
		return AppendText(dst, v, row, nil)
	case vec.Bytea:
		return append(hex.AppendEncode(append(dst, `"\\x`...), v.BytesAt(row)), '"')
	case vec.Array:
		return appendJSONArray(dst, elements(v, row))
	}
	return append(AppendText(append(dst, '"'), v, row, nil), '"')
}

func appendJSONArray(dst []byte, elems *vec.Vector) []byte {
	dst = append(dst, '[')
	for i := range elems.Len {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = AppendJSON(dst, elems, i)
	}
	return append(dst, ']')
}

// AppendJSONString appends s in quotes. Each byte that is not UTF-8 becomes U+FFFD.
func AppendJSONString(dst, s []byte) []byte {
	dst = append(dst, '"')
	copied := 0
	for at := plainPrefix(s); at < len(s); at += plainPrefix(s[at:]) {
		c := s[at]
		if c >= utf8.RuneSelf {
			if _, size := utf8.DecodeRune(s[at:]); size > 1 {
				at += size
				continue
			}
		}
		dst = appendEscape(append(dst, s[copied:at]...), c)
		at++
		copied = at
	}
	return append(append(dst, s[copied:]...), '"')
}

// plainPrefix counts the leading ASCII bytes that a JSON string holds as they are.
func plainPrefix(s []byte) int {
	const each, high = 0x0101010101010101, 0x8080808080808080
	n := 0
	for ; n+8 <= len(s); n += 8 {
		// A subtraction sets the high bit of a control byte, or of one that the xor made 0.
		w := binary.LittleEndian.Uint64(s[n:])
		if (w|(w-' '*each)|((w^'"'*each)-each)|((w^'\\'*each)-each))&high != 0 {
			break
		}
	}
	for n < len(s) && s[n]-' ' < utf8.RuneSelf-' ' && s[n] != '"' && s[n] != '\\' {
		n++
	}
	return n
}

// The bytes that have a short escape, and the letters that stand for them.
const (
	escapedBytes  = "\"\\\b\f\n\r\t"
	escapeLetters = `"\bfnrt`
)

func appendEscape(dst []byte, c byte) []byte {
	if c >= utf8.RuneSelf {
		return utf8.AppendRune(dst, utf8.RuneError)
	}
	for i := range len(escapedBytes) {
		if escapedBytes[i] == c {
			return append(dst, '\\', escapeLetters[i])
		}
	}
	return hex.AppendEncode(append(dst, `\u00`...), []byte{c})
}
