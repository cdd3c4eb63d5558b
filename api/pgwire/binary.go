package pgwire

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/internal/vec/decimal"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/pgcatalog"
)

// PostgreSQL counts days and microseconds from 2000.
const (
	epochDays     = 10957
	epochMicros   = epochDays * (vec.NanosPerDay / nanosPerMicro)
	nanosPerMicro = 1000
)

const (
	jsonbVersion = 1
	nullLength   = math.MaxUint32 // -1

	// A numeric is a sequence of groups of four decimal digits.
	groupDigits     = 4
	numericNegative = 0x4000
)

var be = binary.BigEndian

// micros rounds nanoseconds to microseconds, halves upwards.
func micros(nanos int64) int64 {
	whole, rest := nanos/nanosPerMicro, nanos%nanosPerMicro
	switch {
	case rest >= nanosPerMicro/2:
		return whole + 1
	case rest < -nanosPerMicro/2:
		return whole - 1
	default:
		return whole
	}
}

// appendBinary appends a row of a Flat vector, which is not NULL.
func appendBinary(dst []byte, v *vec.Vector, row int) []byte {
	switch v.Type.Kind {
	case vec.Bool:
		if v.Bools[row] {
			return append(dst, 1)
		}
		return append(dst, 0)
	case vec.Int:
		return be.AppendUint64(dst, uint64(v.Ints[row]))
	case vec.Float:
		return be.AppendUint64(dst, math.Float64bits(v.Floats[row]))
	case vec.Numeric:
		return appendNumeric(dst, decimal.At(v, row), int(v.Type.Scale))
	case vec.TimestampTZ, vec.Timestamp:
		return be.AppendUint64(dst, uint64(micros(v.Ints[row])-epochMicros))
	case vec.Date:
		return be.AppendUint32(dst, uint32(v.Ints[row]-epochDays))
	case vec.Interval:
		span := v.Wides[row].Span()
		return be.AppendUint32(be.AppendUint32(be.AppendUint64(dst, uint64(micros(span.Nanos))), uint32(span.Days)), uint32(span.Months))
	case vec.Bytea:
		return append(dst, v.BytesAt(row)...)
	case vec.JSONB:
		return appendUTF8(append(dst, jsonbVersion), v.BytesAt(row))
	case vec.Array:
		return appendArray(dst, elementsOf(v, row))
	default:
		return appendUTF8(dst, v.BytesAt(row))
	}
}

// appendField appends a value in binary behind its length, or a NULL.
func appendField(dst []byte, v *vec.Vector, row int) []byte {
	if v.IsNull(row) {
		return be.AppendUint32(dst, nullLength)
	}
	dst, at := openLength(dst)
	return closeLength(appendBinary(dst, v, row), at)
}

// appendUTF8 replaces the bytes that a driver could not decode.
func appendUTF8(dst, text []byte) []byte {
	if !utf8.Valid(text) {
		text = bytes.ToValidUTF8(text, []byte("\uFFFD"))
	}
	return append(dst, text...)
}

func elementsOf(arrays *vec.Vector, row int) *vec.Vector {
	elements := vec.New(arrays.Type.ElemType())
	elements.AppendElements(arrays.BytesAt(row))
	return elements
}

func appendArray(dst []byte, elements *vec.Vector) []byte {
	dst = be.AppendUint32(dst, uint32(min(elements.Len, 1)))        // dimensions
	dst = be.AppendUint32(dst, uint32(min(len(elements.Nulls), 1))) // has NULLs
	dst = be.AppendUint32(dst, pgcatalog.Describe(elements.Type).OID)
	if elements.Len > 0 {
		dst = be.AppendUint32(be.AppendUint32(dst, uint32(elements.Len)), 1)
	}
	for i := range elements.Len {
		dst = appendField(dst, elements, i)
	}
	return dst
}

func appendNumeric(dst []byte, x vec.Int128, scale int) []byte {
	var text, aligned [vec.MaxPrecision + 3*groupDigits]byte
	whole, fraction, _ := bytes.Cut(decimal.Append(text[:0], decimal.Abs(x), scale), []byte("."))
	// Zeros are added at both ends, so that the point falls between two groups.
	digits := append(append(aligned[:0], "000"[:-len(whole)&3]...), whole...)
	weight := len(digits)/groupDigits - 1
	digits = append(append(digits, fraction...), "000"[:-len(fraction)&3]...)
	for ; bytes.HasPrefix(digits, []byte("0000")); weight-- {
		digits = digits[groupDigits:]
	}
	for bytes.HasSuffix(digits, []byte("0000")) {
		digits = digits[:len(digits)-groupDigits]
	}
	sign := 0
	if x.Hi < 0 {
		sign = numericNegative
	} else if len(digits) == 0 {
		weight = 0
	}
	for _, field := range [...]int{len(digits) / groupDigits, weight, sign, scale} {
		dst = be.AppendUint16(dst, uint16(field))
	}
	for d := digits; len(d) > 0; d = d[groupDigits:] {
		dst = be.AppendUint16(dst, uint16(d[0]-'0')*1000+uint16(d[1]-'0')*100+uint16(d[2]-'0')*10+uint16(d[3]-'0'))
	}
	return dst
}

func invalidBinary(t vec.Type) error {
	return fault.InvalidBinary.Errorf("invalid binary data for type %s", t.Kind)
}

// parseBinary appends a value to dst. Its length tells the narrower integers and floats apart.
func parseBinary(dst *vec.Vector, data []byte) error {
	switch kind, size := dst.Type.Kind, len(data); {
	case kind == vec.Bool && size == 1:
		dst.AppendBool(data[0] != 0)
	case kind == vec.Int && size == 8:
		dst.AppendInt(int64(be.Uint64(data)))
	case kind == vec.Int && size == 4:
		dst.AppendInt(int64(int32(be.Uint32(data))))
	case kind == vec.Int && size == 2:
		dst.AppendInt(int64(int16(be.Uint16(data))))
	case kind == vec.Float && size == 8:
		dst.AppendFloat(math.Float64frombits(be.Uint64(data)))
	case kind == vec.Float && size == 4:
		dst.AppendFloat(float64(math.Float32frombits(be.Uint32(data))))
	case kind.IsTimestamp() && size == 8:
		nanos, err := toNanos(int64(be.Uint64(data)), epochMicros, kind)
		if err == nil {
			dst.AppendInt(nanos)
		}
		return err
	case kind == vec.Date && size == 4:
		days := int64(int32(be.Uint32(data))) + epochDays
		if year := calendar.DateOf(days).Year; year < 1 || year > 9999 {
			return fault.TimeOutOfRange.Errorf("date is out of range")
		}
		dst.AppendInt(days)
	case kind == vec.Interval && size == 16:
		nanos, err := toNanos(int64(be.Uint64(data)), 0, kind)
		if err == nil {
			dst.AppendWide(vec.Span{Nanos: nanos, Days: int32(be.Uint32(data[8:])), Months: int32(be.Uint32(data[12:]))}.Pack())
		}
		return err
	case kind == vec.Bytea:
		dst.AppendBytes(data)
	case kind == vec.Text, kind == vec.Unknown:
		return parseText(dst, data, nil)
	case kind == vec.JSONB: // json, unlike jsonb, comes without a version
		return parseText(dst, bytes.TrimPrefix(data, []byte{jsonbVersion}), nil)
	case kind == vec.Numeric:
		var scratch [64]byte
		text, err := appendNumericText(scratch[:0], data)
		if err != nil {
			return err
		}
		return literal.Parse(dst, text, nil)
	case kind == vec.Array:
		return parseArray(dst, data)
	default:
		return invalidBinary(dst.Type)
	}
	return nil
}

func toNanos(micros, epoch int64, kind vec.Kind) (int64, error) {
	nanos, ok := vec.Product(micros, nanosPerMicro).Add(vec.Product(epoch, nanosPerMicro)).Int64()
	if !ok {
		return 0, fault.TimeOutOfRange.Errorf("%s is out of range", kind)
	}
	return nanos, nil
}

// appendNumericText spells a binary numeric.
func appendNumericText(dst, data []byte) ([]byte, error) {
	const header, maxGroups = 8, 256
	if len(data) < header || len(data) != header+2*int(be.Uint16(data)) {
		return nil, invalidBinary(vec.Numeric.Type())
	}
	weight, sign, scale, groups := int(int16(be.Uint16(data[2:]))), be.Uint16(data[4:]), int(be.Uint16(data[6:])), data[header:]
	switch {
	case sign != 0 && sign != numericNegative:
		return nil, fault.Unsupported.Errorf("a numeric that is NaN or infinite is not supported")
	case weight > maxGroups || scale > maxGroups*groupDigits:
		return nil, fault.OutOfRange.Errorf("a numeric has more than %d digits", vec.MaxPrecision)
	case sign == numericNegative:
		dst = append(dst, '-')
	}
	point := 0
	for power := max(weight, 0); power >= 0 || len(dst)-point < scale; power-- {
		var group uint64
		if at := 2 * (weight - power); at >= 0 && at < len(groups) {
			group = uint64(be.Uint16(groups[at:]))
		}
		if group > 9999 {
			return nil, invalidBinary(vec.Numeric.Type())
		}
		var padded [groupDigits + 1]byte
		if dst = append(dst, strconv.AppendUint(padded[:0], 10000+group, 10)[1:]...); power == 0 {
			dst = append(dst, '.')
			point = len(dst)
		}
	}
	return bytes.TrimSuffix(dst[:point+scale], []byte(".")), nil
}

// cutField takes a value and its length off data. A NULL is nil.
func cutField(data []byte) (field, rest []byte, ok bool) {
	if len(data) < 4 {
		return nil, nil, false
	}
	switch size, data := be.Uint32(data), data[4:]; {
	case size == nullLength:
		return nil, data, true
	case uint64(size) > uint64(len(data)):
		return nil, nil, false
	default:
		return data[:size], data[size:], true
	}
}

func parseArray(dst *vec.Vector, data []byte) error {
	fields, err := arrayFields(dst.Type, data)
	if err != nil {
		return err
	}
	elements := vec.New(dst.Type.ElemType())
	for _, field := range fields {
		if field == nil {
			elements.AppendNulls(1)
		} else if err := parseBinary(elements, field); err != nil {
			return err
		}
	}
	dst.AppendArray(elements)
	return nil
}

// arrayFields takes a binary array of type t apart. A NULL is nil.
func arrayFields(t vec.Type, data []byte) (fields [][]byte, _ error) {
	const header, dimension = 12, 8
	if len(data) < header {
		return nil, invalidBinary(t)
	}
	dimensions, count := be.Uint32(data), 0
	switch sent, _ := pgcatalog.TypeOf(be.Uint32(data[8:])); {
	case dimensions > 1:
		return nil, fault.Unsupported.Errorf("an array of more than one dimension is not supported")
	case sent.Kind != t.Elem || len(data) < header+int(dimensions)*dimension:
		return nil, invalidBinary(t)
	case dimensions == 1:
		if count = int(be.Uint32(data[header:])); count > 0 && be.Uint32(data[header+4:]) != 1 {
			return nil, fault.Unsupported.Errorf("an array that does not start at 1 is not supported")
		}
	}
	data = data[header+int(dimensions)*dimension:]
	for len(data) > 0 {
		field, rest, ok := cutField(data)
		if !ok {
			return nil, invalidBinary(t)
		}
		fields, data = append(fields, field), rest
	}
	if len(fields) != count {
		return nil, invalidBinary(t)
	}
	return fields, nil
}
