package plain

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"strconv"

	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/ingest/wire"
	"github.com/ingestd/ingestd/internal/fault"
)

const (
	maxDepth    = 64
	metadataKey = "metadata"
	second      = 1e9
	maxSeconds  = math.MaxInt64 / int64(second)
	// Fluent Bit opens and closes a group of records with entries at these seconds.
	groupStart, groupEnd = math.MaxUint32, math.MaxUint32 - 1
)

// ReadMsgpack reads Fluent Bit's entries: [time, record] or [[time, metadata], record].
func ReadMsgpack(set *records.Set, body []byte, table string) (err error) {
	defer fault.Catch(&err)
	set.TimeKeys, set.Binary = []string{FluentBitTime}, true
	scope := records.NewScope(FluentBitTime)
	var row []byte
	for rest := (unpacker{body}); len(rest.bytes) > 0; {
		original := rest.bytes
		if cause := wire.Try(rest.skip); cause != nil {
			set.Reject(table, original, cause)
			break
		}
		original = original[:len(original)-len(rest.bytes)]
		entry := unpacker{original}
		if cause := wire.Try(func() { row = entry.appendEntry(row[:0], scope) }); cause != nil {
			set.Reject(table, original, cause)
		} else if len(row) > 0 {
			set.Add(table, original, row)
		}
	}
	return nil
}

// unpacker reads MessagePack. Damage ends it with a panic for wire.Try.
type unpacker struct{ bytes []byte }

type kind uint8

const (
	null kind = iota
	boolean
	unsigned
	signed
	float
	text
	extension
	array
	object
)

// token is a value, or the start of an array or a map.
type token struct {
	kind    kind
	bits    uint64 // of a number or a boolean; the length of an array or a map
	content []byte // of text; of an extension, after its type
}

func malformed(what string) *fault.Error { return fault.BadRow.Errorf("invalid msgpack: %s", what) }

func (u *unpacker) take(n uint64) []byte {
	if n > uint64(len(u.bytes)) {
		panic(malformed("it is cut off"))
	}
	taken := u.bytes[:n]
	u.bytes = u.bytes[n:]
	return taken
}

// uint reads an integer of 2^log bytes.
func (u *unpacker) uint(log byte) (x uint64) {
	for _, c := range u.take(1 << log) {
		x = x<<8 | uint64(c)
	}
	return x
}

func (u *unpacker) next() token {
	switch c := u.take(1)[0]; {
	case c <= 0x7f || c >= 0xe0:
		return token{kind: signed, bits: uint64(int8(c))}
	case c <= 0x8f:
		return token{kind: object, bits: uint64(c & 0xf)}
	case c <= 0x9f:
		return token{kind: array, bits: uint64(c & 0xf)}
	case c <= 0xbf:
		return token{kind: text, content: u.take(uint64(c & 0x1f))}
	case c == 0xc0:
		return token{kind: null}
	case c == 0xc1:
		panic(malformed("it has the byte 0xc1"))
	case c <= 0xc3:
		return token{kind: boolean, bits: uint64(c & 1)}
	case c <= 0xc6:
		return token{kind: text, content: u.take(u.uint(c - 0xc4))}
	case c <= 0xc9:
		return token{kind: extension, content: u.take(1 + u.uint(c-0xc7))}
	case c == 0xca:
		return token{kind: float, bits: math.Float64bits(float64(math.Float32frombits(uint32(u.uint(2)))))}
	case c == 0xcb:
		return token{kind: float, bits: u.uint(3)}
	case c <= 0xcf:
		return token{kind: unsigned, bits: u.uint(c - 0xcc)}
	case c <= 0xd3:
		unused := 64 - 8<<(c-0xd0)
		return token{kind: signed, bits: uint64(int64(u.uint(c-0xd0)<<unused) >> unused)}
	case c <= 0xd8:
		return token{kind: extension, content: u.take(1 + 1<<(c-0xd4))}
	case c <= 0xdb:
		return token{kind: text, content: u.take(u.uint(c - 0xd9))}
	case c <= 0xdd:
		return token{kind: array, bits: u.uint(c - 0xdc + 1)}
	default:
		return token{kind: object, bits: u.uint(c - 0xde + 1)}
	}
}

func (u *unpacker) skip() {
	for pending := uint64(1); pending > 0; pending-- {
		if t := u.next(); t.kind == array {
			pending += t.bits
		} else if t.kind == object {
			pending += 2 * t.bits
		}
	}
}

// appendEntry appends nothing for the marks of a group.
func (u *unpacker) appendEntry(dst []byte, scope *records.Scope) []byte {
	if t := u.next(); t.kind != array || t.bits != 2 {
		panic(fault.BadRow.Errorf("the entry is not a pair of a time and a record"))
	}
	when := u.next()
	hasMetadata := when.kind == array && when.bits == 2
	if hasMetadata {
		when = u.next()
	}
	nanos := when.nanos()
	if seconds := nanos / second; when.kind == extension && (seconds == groupStart || seconds == groupEnd) {
		return dst
	}
	dst = records.AppendStart(dst, FluentBitTime, nanos)
	if hasMetadata {
		if t := u.next(); t.kind != object || t.bits > 0 {
			dst = u.appendValue(append(dst, `,"`+metadataKey+`":`...), t, 1)
		}
	}
	record := u.next()
	if record.kind != object {
		panic(fault.BadRow.Errorf("the record is not a map"))
	}
	for range record.bits {
		dst = scope.AppendKey(dst, u.key())
		dst = u.appendValue(dst, u.next(), 1)
	}
	return append(dst, '}')
}

func (t token) nanos() int64 {
	const eventTimeBytes = 9
	switch seconds := math.Float64frombits(t.bits); {
	case t.kind == extension && len(t.content) == eventTimeBytes && t.content[0] == 0:
		return int64(binary.BigEndian.Uint32(t.content[1:]))*second + int64(binary.BigEndian.Uint32(t.content[5:]))
	case (t.kind == unsigned || t.kind == signed) && t.bits < uint64(maxSeconds):
		return int64(t.bits) * second
	case t.kind == float && seconds >= 0 && seconds < float64(maxSeconds):
		return int64(math.Round(seconds*1e6)) * 1e3
	default:
		panic(fault.InvalidTime.Errorf("the entry's time is neither an EventTime nor a count of seconds up to the year 2261"))
	}
}

func (u *unpacker) key() []byte {
	t := u.next()
	if t.kind == text {
		return t.content
	}
	if t.kind >= extension {
		panic(fault.BadRow.Errorf("a key is neither text nor a number"))
	}
	return u.appendValue(nil, t, 0)
}

// appendValue appends as JSON the value that starts with t.
func (u *unpacker) appendValue(dst []byte, t token, depth int) []byte {
	switch t.kind {
	case null:
		return append(dst, "null"...)
	case boolean:
		return strconv.AppendBool(dst, t.bits != 0)
	case unsigned:
		return strconv.AppendUint(dst, t.bits, 10)
	case signed:
		return strconv.AppendInt(dst, int64(t.bits), 10)
	case float:
		return records.AppendFloat(dst, math.Float64frombits(t.bits))
	case text:
		return records.AppendString(dst, t.content)
	case extension:
		return append(hex.AppendEncode(append(dst, `"\\x`...), t.content), '"')
	default:
		return u.appendMembers(dst, t, depth)
	}
}

func (u *unpacker) appendMembers(dst []byte, t token, depth int) []byte {
	if depth == maxDepth {
		panic(fault.LimitExceeded.Errorf("the record is nested more than %d levels deep", maxDepth))
	}
	brackets := "[]"
	if t.kind == object {
		brackets = "{}"
	}
	dst = append(dst, brackets[0])
	for i := range t.bits {
		if i > 0 {
			dst = append(dst, ',')
		}
		if t.kind == object {
			dst = append(records.AppendString(dst, u.key()), ':')
		}
		dst = u.appendValue(dst, u.next(), depth+1)
	}
	return append(dst, brackets[1])
}
