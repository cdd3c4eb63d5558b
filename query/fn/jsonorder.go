package fn

import (
	"bytes"
	endian "encoding/binary"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// JSONOrder names the function that turns a jsonb into bytes that sort as
// PostgreSQL sorts the values. A jsonb's own text would put 10 before 9.
const JSONOrder = "jsonb_sort_key"

// The first byte of a value's key.
const (
	rankEmptyArray byte = iota // only at the top level, as in PostgreSQL
	rankNull
	rankString
	rankNegative
	rankNumber
	rankFalse
	rankTrue
	rankArray
	rankObject
)

func init() {
	define(JSONOrder, vec.Bytea, byRow(func(r *row) error {
		if value := r.text(0); string(value) == "[]" {
			r.out.Bytes = append(r.out.Bytes, rankEmptyArray)
		} else {
			r.out.Bytes = r.appendJSONKey(r.out.Bytes, value)
		}
		return r.end()
	}), vec.JSONB)
}

// appendJSONKey appends a key that is not the beginning of any other.
func (r *row) appendJSONKey(dst, value []byte) []byte {
	switch jsonType(value) {
	case "null":
		return append(dst, rankNull)
	case "boolean":
		if value[0] == 't' {
			return append(dst, rankTrue)
		}
		return append(dst, rankFalse)
	case "number":
		return appendNumberKey(dst, value)
	case "string":
		r.buf = literal.UnquoteJSON(r.buf[:0], value)
		dst = append(dst, rankString)
		for _, c := range r.buf {
			dst = append(dst, c+1) // UTF-8 has no 0xff, so this leaves 0 for the end
		}
		return append(dst, 0)
	case "array":
		dst = append(dst, rankArray)
	default:
		dst = append(dst, rankObject)
	}
	dst = endian.BigEndian.AppendUint32(dst, uint32(jsonLength(value)))
	for it := itemsOf(value); it.next(); {
		if it.inObject {
			dst = r.appendJSONKey(dst, it.key)
		}
		dst = r.appendJSONKey(dst, it.value)
	}
	return dst
}

// appendNumberKey orders plain decimals by sign, by the length of the whole part, and then by digits.
func appendNumberKey(dst, number []byte) []byte {
	digits, negative := bytes.CutPrefix(trimDecimals(number), []byte("-"))
	whole, _, _ := bytes.Cut(digits, []byte("."))
	start := len(dst)
	dst = endian.BigEndian.AppendUint32(append(dst, rankNumber), uint32(len(whole)))
	dst = append(append(dst, digits...), 0)
	if negative {
		for i := start; i < len(dst); i++ {
			dst[i] = ^dst[i]
		}
		dst[start] = rankNegative
	}
	return dst
}
