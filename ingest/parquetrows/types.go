package parquetrows

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// logical says what a leaf's stored values mean.
type logical struct {
	columnType vec.Type // of a new column; Unknown if the leaf is always NULL
	// valueType differs for times, which go on as text, and for unsigned integers.
	valueType vec.Type
	// One of these appends a value to a vector of valueType.
	fromWord   func(dst *vec.Vector, x int64) error
	fromString func(dst *vec.Vector, s []byte) error
}

var widths = map[format.Type]int{format.Boolean: 0, format.ByteArray: 0, format.Int32: 4, format.Float: 4, format.Int64: 8, format.Double: 8, format.Int96: 12}

func newLeaf(e *format.SchemaElement, path string, n *node) (*leaf, error) {
	l := &leaf{path: path, physical: e.Type.V, defined: n.defined, repeats: n.repeats}
	var known bool
	if l.width, known = widths[l.physical]; l.physical == format.FixedLenByteArray {
		l.width, known = int(e.TypeLength.V), e.TypeLength.V > 0
	}
	if !known || !e.Type.Valid {
		return nil, errors.New("it has no valid type")
	}
	l.logical = l.meaning(annotation(e))
	if _, isNull := e.LogicalType.Value.(*format.NullType); isNull {
		l.columnType = vec.Type{}
	}
	if l.hasStrings() && l.fromString == nil || !l.hasStrings() && l.fromWord == nil {
		return nil, fault.Unsupported.Errorf("the Parquet type %v over %s, of %.80q, is not supported", annotation(e), l.physical, path)
	}
	return l, nil
}

// interval stands for the one converted type that has no logical type.
type interval struct{}

// annotation returns a field's logical type, which older writers give as a converted type.
func annotation(e *format.SchemaElement) any {
	converted, ok := e.ConvertedType.Get()
	if e.LogicalType.Value != nil || !ok {
		return e.LogicalType.Value
	}
	millis, micros := format.TimeUnit{Value: new(format.MilliSeconds)}, format.TimeUnit{Value: new(format.MicroSeconds)}
	return map[deprecated.ConvertedType]any{
		deprecated.UTF8: new(format.StringType), deprecated.Enum: new(format.EnumType), deprecated.Json: new(format.JsonType),
		deprecated.Decimal: &format.DecimalType{Scale: e.Scale.V, Precision: e.Precision.V},
		deprecated.Date:    new(format.DateType), deprecated.Interval: interval{},
		deprecated.TimeMillis: &format.TimeType{Unit: millis}, deprecated.TimeMicros: &format.TimeType{Unit: micros},
		deprecated.TimestampMillis: &format.TimestampType{IsAdjustedToUTC: true, Unit: millis},
		deprecated.TimestampMicros: &format.TimestampType{IsAdjustedToUTC: true, Unit: micros},
		deprecated.Uint32:          new(format.IntType), deprecated.Uint64: new(format.IntType),
	}[converted]
}

func words(kind vec.Kind, convert func(*vec.Vector, int64)) logical {
	return logical{columnType: kind.Type(), valueType: kind.Type(), fromWord: func(dst *vec.Vector, x int64) error {
		convert(dst, x)
		return nil
	}}
}

// strings takes a width of 0 for any length. It returns the zero logical if l's values are not that long.
func (l *leaf) strings(kind vec.Kind, width int, convert func(*vec.Vector, []byte) error) logical {
	if width != 0 && width != l.width {
		return logical{}
	}
	return logical{columnType: kind.Type(), valueType: kind.Type(), fromString: convert}
}

func (l *leaf) meaning(annotation any) logical {
	switch a := annotation.(type) {
	case *format.StringType, *format.EnumType:
		return l.strings(vec.Text, 0, appendText)
	case *format.JsonType:
		return l.strings(vec.JSONB, 0, func(dst *vec.Vector, s []byte) error { return literal.Parse(dst, s, time.UTC) })
	case *format.UUIDType:
		return l.strings(vec.Text, 16, appendUUID)
	case *format.Float16Type:
		return l.strings(vec.Float, 2, appendHalf)
	case interval:
		return l.strings(vec.Interval, 12, appendInterval)
	case *format.DecimalType:
		return decimal(int(a.Precision), int(a.Scale))
	case *format.DateType:
		return logical{columnType: vec.Date.Type(), valueType: vec.Date.Type(), fromWord: appendDate}
	case *format.TimeType:
		return times(vec.Text, a.Unit, "15:04:05.999999999")
	case *format.TimestampType:
		if a.IsAdjustedToUTC {
			return times(vec.TimestampTZ, a.Unit, time.RFC3339Nano)
		}
		return times(vec.Timestamp, a.Unit, "2006-01-02T15:04:05.999999999")
	case *format.IntType:
		if !a.IsSigned {
			return l.unsigned()
		}
	}
	return l.bare()
}

// bare is the meaning of a physical type by itself.
func (l *leaf) bare() logical {
	switch l.physical {
	case format.Boolean:
		return words(vec.Bool, func(dst *vec.Vector, x int64) { dst.AppendBool(x != 0) })
	case format.Int32, format.Int64:
		return words(vec.Int, (*vec.Vector).AppendInt)
	case format.Float:
		return words(vec.Float, func(dst *vec.Vector, x int64) { dst.AppendFloat(float64(math.Float32frombits(uint32(x)))) })
	case format.Double:
		return words(vec.Float, func(dst *vec.Vector, x int64) { dst.AppendFloat(math.Float64frombits(uint64(x))) })
	case format.Int96:
		return logical{columnType: vec.TimestampTZ.Type(), valueType: vec.Text.Type(), fromString: appendJulian}
	default:
		return l.strings(vec.Bytea, 0, func(dst *vec.Vector, s []byte) error {
			dst.AppendBytes(s)
			return nil
		})
	}
}

func (l *leaf) unsigned() logical {
	if l.physical == format.Int32 {
		return words(vec.Int, func(dst *vec.Vector, x int64) { dst.AppendInt(int64(uint32(x))) })
	}
	m := words(vec.Int, func(dst *vec.Vector, x int64) { dst.AppendWide(vec.Int128{Lo: uint64(x)}) })
	m.valueType = vec.NumericType(len("18446744073709551615"), 0)
	return m
}

// convert appends the values of a page to dst.
func (l *leaf) convert(dst *vec.Vector, page *stored) (err error) {
	for i := 0; l.hasStrings() && err == nil && i < len(page.strings); i++ {
		err = l.fromString(dst, page.strings[i])
	}
	for i := 0; !l.hasStrings() && err == nil && i < len(page.words); i++ {
		x := page.words[i]
		if l.physical == format.Int32 {
			x = int64(int32(x))
		}
		err = l.fromWord(dst, x)
	}
	if err != nil {
		return fault.InvalidValue.Errorf("column %.80q of the Parquet file: %.200s", l.path, err.Error())
	}
	return nil
}

func appendText(dst *vec.Vector, s []byte) error {
	if !utf8.Valid(s) {
		return fmt.Errorf("%.40q is not UTF-8", s)
	}
	dst.AppendBytes(s)
	return nil
}

func appendUUID(dst *vec.Vector, s []byte) error {
	dst.Bytes = fmt.Appendf(dst.Bytes, "%x-%x-%x-%x-%x", s[:4], s[4:6], s[6:8], s[8:10], s[10:])
	dst.EndBytes()
	return nil
}

func appendHalf(dst *vec.Vector, s []byte) error {
	half := binary.LittleEndian.Uint16(s)
	exponent, fraction := int(half>>10&31), float64(half&1023)
	x := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		x = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		x = math.Inf(1)
	case exponent == 31:
		x = math.NaN()
	}
	dst.AppendFloat(math.Copysign(x, float64(int16(half))))
	return nil
}

func appendInterval(dst *vec.Vector, s []byte) error {
	part := binary.LittleEndian.Uint32
	dst.AppendWide(vec.Span{Months: int32(part(s)), Days: int32(part(s[4:])), Nanos: int64(part(s[8:])) * int64(time.Millisecond)}.Pack())
	return nil
}

func appendDate(dst *vec.Vector, days int64) error {
	if days < calendar.MinDate || days > calendar.MaxDate {
		return fmt.Errorf("day %d is outside the years 1 to 9999", days)
	}
	dst.AppendInt(days)
	return nil
}

func times(kind vec.Kind, unit format.TimeUnit, layout string) logical {
	if unit.Value == nil {
		return logical{}
	}
	size := int64(unit.Value.Duration())
	perSecond := int64(time.Second) / size
	m := words(kind, func(dst *vec.Vector, x int64) { appendTime(dst, time.Unix(x/perSecond, x%perSecond*size), layout) })
	m.valueType = vec.Text.Type()
	return m
}

// appendJulian reads the nanoseconds and the Julian day that Spark and Impala write.
func appendJulian(dst *vec.Vector, s []byte) error {
	const dayOf1970, secondsPerDay = 2_440_588, 24 * 60 * 60
	days := int64(int32(binary.LittleEndian.Uint32(s[8:]))) - dayOf1970
	appendTime(dst, time.Unix(days*secondsPerDay, int64(binary.LittleEndian.Uint64(s))), time.RFC3339Nano)
	return nil
}

func appendTime(dst *vec.Vector, t time.Time, layout string) {
	dst.Bytes = t.UTC().AppendFormat(dst.Bytes, layout)
	dst.EndBytes()
}

// decimal keeps numbers as text if a numeric cannot have that many digits.
func decimal(precision, scale int) logical {
	const maxDigits, maxBytes = 76, 64
	if precision < 1 || precision > maxDigits || scale < 0 || scale > precision {
		return logical{}
	}
	typ := vec.Text.Type()
	if precision <= vec.MaxPrecision {
		typ = vec.NumericType(precision, scale)
	}
	var digits, text []byte
	var x, modulus big.Int
	store := func(dst *vec.Vector) error {
		text = appendScaled(text[:0], digits, scale)
		return literal.Parse(dst, text, time.UTC)
	}
	return logical{columnType: typ, valueType: typ,
		fromWord: func(dst *vec.Vector, x int64) error {
			digits = strconv.AppendInt(digits[:0], x, 10)
			return store(dst)
		},
		fromString: func(dst *vec.Vector, s []byte) error {
			if len(s) > maxBytes {
				return errors.New("a decimal is too long")
			}
			if x.SetBytes(s); len(s) > 0 && s[0] >= 0x80 {
				x.Sub(&x, modulus.Lsh(big.NewInt(1), uint(8*len(s))))
			}
			digits = x.Append(digits[:0], 10)
			return store(dst)
		},
	}
}

// appendScaled puts a point before the last digits of an integer.
func appendScaled(dst, digits []byte, scale int) []byte {
	if digits[0] == '-' {
		dst, digits = append(dst, '-'), digits[1:]
	}
	whole := max(len(digits)-scale, 0)
	if dst = append(dst, digits[:whole]...); whole == 0 {
		dst = append(dst, '0')
	}
	if scale > 0 {
		dst = append(dst, '.')
	}
	for range scale - len(digits) {
		dst = append(dst, '0')
	}
	return append(dst, digits[whole:]...)
}
