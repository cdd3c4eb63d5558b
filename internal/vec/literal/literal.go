// Package literal reads and writes values as text, as PostgreSQL does, and
// writes them as JSON.
//
// Invariants: Parse reads back exactly what AppendText wrote. A failed Parse
// appends nothing. JSON output is valid UTF-8 whatever bytes a string holds.
package literal

import (
	"bytes"
	"encoding/hex"
	"strconv"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

// Parse appends to the Flat vector dst the value of dst.Type that text
// spells. A timestamptz that names no zone is read in zone; nil is UTC.
func Parse(dst *vec.Vector, text []byte, zone *time.Location) error {
	switch dst.Type.Kind {
	case vec.Bool:
		return parseBool(dst, text)
	case vec.Int:
		return parseInt(dst, text)
	case vec.Float:
		return parseFloat(dst, text)
	case vec.Numeric:
		return parseNumeric(dst, text)
	case vec.TimestampTZ, vec.Timestamp, vec.Date:
		return parseTime(dst, text, zone)
	case vec.Interval:
		span, err := ParseInterval(text)
		if err == nil {
			dst.AppendWide(span.Pack())
		}
		return err
	case vec.Bytea:
		return appendParsed(dst, text, parseBytea)
	case vec.JSONB:
		return appendParsed(dst, text, NormalizeJSON)
	case vec.Array:
		return parseArray(dst, text, zone)
	default:
		dst.AppendBytes(text)
		return nil
	}
}

func appendParsed(dst *vec.Vector, text []byte, parse func(dst, src []byte) ([]byte, error)) error {
	grown, err := parse(dst.Bytes, text)
	if err != nil {
		return err
	}
	dst.Bytes = grown
	dst.EndBytes()
	return nil
}

// AppendText appends a row of the Flat vector v, which is not NULL. A
// timestamptz is shown in zone; nil is UTC.
func AppendText(dst []byte, v *vec.Vector, row int, zone *time.Location) []byte {
	switch v.Type.Kind {
	case vec.Bool:
		if v.Bools[row] {
			return append(dst, 't')
		}
		return append(dst, 'f')
	case vec.Int:
		return strconv.AppendInt(dst, v.Ints[row], 10)
	case vec.Float:
		return appendFloat(dst, v.Floats[row])
	case vec.Numeric:
		return decimal.Append(dst, decimal.At(v, row), int(v.Type.Scale))
	case vec.TimestampTZ:
		return appendTimestampTZ(dst, v.Ints[row], zone)
	case vec.Timestamp:
		return appendTimestamp(dst, v.Ints[row], 0, ' ')
	case vec.Date:
		return appendDate(dst, v.Ints[row])
	case vec.Interval:
		return appendInterval(dst, v.Wides[row].Span())
	case vec.Bytea:
		return hex.AppendEncode(append(dst, `\x`...), v.BytesAt(row))
	case vec.Array:
		return appendArray(dst, elements(v, row), zone)
	default:
		return append(dst, v.BytesAt(row)...)
	}
}

// quoted shows a bad input in a message, cut to a readable length.
func quoted(text []byte) string {
	const limit = 64
	if len(text) > limit {
		return strconv.Quote(string(text[:limit])) + "..."
	}
	return strconv.Quote(string(text))
}

func invalid(t vec.Type, text []byte) *fault.Error {
	code := fault.InvalidValue
	if t.Kind.IsTimestamp() || t.Kind == vec.Date || t.Kind == vec.Interval {
		code = fault.InvalidTime
	}
	return code.Errorf("invalid input for type %s: %s", t, quoted(text))
}

func parseBool(dst *vec.Vector, text []byte) error {
	switch strings.ToLower(string(bytes.TrimSpace(text))) {
	case "t", "tr", "tru", "true", "y", "ye", "yes", "on", "1":
		dst.AppendBool(true)
	case "f", "fa", "fal", "fals", "false", "n", "no", "of", "off", "0":
		dst.AppendBool(false)
	default:
		return invalid(dst.Type, text)
	}
	return nil
}

// parseBytea reads the hex format, \x00ff, and the escape format, \000\377.
func parseBytea(dst, text []byte) ([]byte, error) {
	if digits, ok := bytes.CutPrefix(text, []byte(`\x`)); ok {
		for group := range bytes.FieldsSeq(digits) {
			var err error
			if dst, err = hex.AppendDecode(dst, group); err != nil {
				return nil, invalid(vec.Bytea.Type(), text)
			}
		}
		return dst, nil
	}
	for rest := text; ; {
		plain, escape, found := bytes.Cut(rest, []byte(`\`))
		if dst = append(dst, plain...); !found {
			return dst, nil
		}
		if bytes.HasPrefix(escape, []byte(`\`)) {
			dst, rest = append(dst, '\\'), escape[1:]
			continue
		}
		octal, err := strconv.ParseUint(string(escape[:min(3, len(escape))]), 8, 8)
		if err != nil || len(escape) < 3 {
			return nil, invalid(vec.Bytea.Type(), text)
		}
		dst, rest = append(dst, byte(octal)), escape[3:]
	}
}
