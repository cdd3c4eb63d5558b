package pgwire

import (
	"bytes"
	"math"
	"time"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// parseText appends the value that a client has spelled.
func parseText(dst *vec.Vector, text []byte, zone *time.Location) error {
	// The other types take only ASCII anyway.
	if dst.Type.Layout() == vec.LayoutBytes && (!utf8.Valid(text) || bytes.IndexByte(text, 0) >= 0) {
		return fault.InvalidEncoding.Errorf("the text holds a NUL or a byte that is not UTF-8")
	}
	return literal.Parse(dst, text, zone)
}

// appendText spells a row of a Flat vector, which is not NULL.
func appendText(dst []byte, v *vec.Vector, row int, zone *time.Location) []byte {
	start := len(dst)
	dst = literal.AppendText(dst, v, row, zone)
	if v.Type.Layout() == vec.LayoutBytes && !utf8.Valid(dst[start:]) {
		return appendUTF8(dst[:start], dst[start:])
	}
	return dst
}

// hasNanos reports whether values of the type may be finer than a driver expects.
func hasNanos(t vec.Type) bool {
	return t.Kind.IsTimestamp() || t.Kind == vec.Interval || t.Kind == vec.Array && hasNanos(t.ElemType())
}

// appendRounded appends to dst a row of a Flat vector that hasNanos, in whole microseconds.
func appendRounded(dst, v *vec.Vector, row int) {
	switch {
	case v.IsNull(row):
		dst.AppendNulls(1)
	case v.Type.Kind == vec.Interval:
		span := v.Wides[row].Span()
		span.Nanos = roundNanos(span.Nanos)
		dst.AppendWide(span.Pack())
	case v.Type.Kind == vec.Array:
		elements, rounded := elementsOf(v, row), vec.New(v.Type.ElemType())
		for i := range elements.Len {
			appendRounded(rounded, elements, i)
		}
		dst.AppendArray(rounded)
	default:
		dst.AppendInt(roundNanos(v.Ints[row]))
	}
}

func roundNanos(nanos int64) int64 {
	const limit = math.MaxInt64 / nanosPerMicro
	return max(-limit, min(micros(nanos), limit)) * nanosPerMicro
}
