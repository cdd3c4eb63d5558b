// Package vec defines the SQL types and the typed vectors that carry
// their values between the parsers, the disk and the query operators.
//
// Invariants: a NULL row holds its layout's zero value, so sums and hashes
// need not look at the null mask. The entries behind a Dict or Runs vector
// are always Flat. Every order puts NaN above all numbers and NULL last.
package vec

import "fmt"

// Kind is a SQL type without its parameters. The numbers are stored on disk.
type Kind uint8

// The kinds, with the meaning of their stored values.
const (
	Unknown     Kind = 0  // a NULL or string literal whose context has not typed it yet
	Bool        Kind = 1  // false before true
	Int         Kind = 2  // bigint
	Float       Kind = 3  // double precision
	Numeric     Kind = 4  // the value times 10^Scale
	Text        Kind = 5  // ordered by bytes
	Bytea       Kind = 6  // ordered by bytes
	TimestampTZ Kind = 7  // nanoseconds since 1970 UTC
	Timestamp   Kind = 8  // nanoseconds since 1970 on a zoneless clock
	Date        Kind = 9  // days since 1970
	Interval    Kind = 10 // see Span
	JSONB       Kind = 11 // normalised JSON text, as PostgreSQL prints jsonb
	Array       Kind = 12 // serialised elements; in expressions only
)

var kindNames = [...]string{
	Unknown: "unknown", Bool: "boolean", Int: "bigint", Float: "double precision",
	Numeric: "numeric", Text: "text", Bytea: "bytea", TimestampTZ: "timestamptz",
	Timestamp: "timestamp", Date: "date", Interval: "interval", JSONB: "jsonb", Array: "array",
}

func (k Kind) String() string {
	if int(k) < len(kindNames) {
		return kindNames[k]
	}
	return fmt.Sprintf("kind(%d)", uint8(k))
}

// Type returns the type of a kind that takes no parameters.
func (k Kind) Type() Type { return Type{Kind: k} }

// IsTimestamp reports whether the kind counts nanoseconds since 1970.
func (k Kind) IsTimestamp() bool { return k == TimestampTZ || k == Timestamp }

// Limits of a numeric's precision, in decimal digits.
const (
	MaxPrecision       = 38
	MaxNarrowPrecision = 18 // up to here a numeric fits Ints
)

// Type is a SQL type. Types are comparable with ==.
type Type struct {
	Kind      Kind  `json:"kind"`
	Precision uint8 `json:"precision,omitempty"` // of a numeric, or of an array's numeric elements
	Scale     uint8 `json:"scale,omitempty"`
	Elem      Kind  `json:"elem,omitempty"` // of an array
}

// NumericType returns numeric(precision, scale).
func NumericType(precision, scale int) Type {
	return Type{Kind: Numeric, Precision: uint8(precision), Scale: uint8(scale)}
}

func (t Type) String() string {
	switch t.Kind {
	case Numeric:
		return fmt.Sprintf("numeric(%d,%d)", t.Precision, t.Scale)
	case Array:
		return t.Elem.String() + "[]"
	default:
		return t.Kind.String()
	}
}

// EqualsMayDiffer reports whether equal values, which fall in one group, can still
// be told apart: 0 and -0, or 1 month and 30 days. Arrays of those are not equal.
func (t Type) EqualsMayDiffer() bool { return t.Kind == Float || t.Kind == Interval }

// Storable reports whether a table's column can have this type.
func (t Type) Storable() bool {
	if t.Kind == Numeric {
		return t.Precision >= 1 && t.Precision <= MaxPrecision && t.Scale <= t.Precision
	}
	return t.Kind > Unknown && t.Kind < Array && t == t.Kind.Type()
}

// Layout names the field of a Vector that holds a type's values.
type Layout uint8

// The layouts.
const (
	LayoutBytes Layout = iota // Offsets and Bytes
	LayoutBool                // Bools
	LayoutInt                 // Ints
	LayoutFloat               // Floats
	LayoutWide                // Wides
)

// Layout returns how values of the type lie in memory.
func (t Type) Layout() Layout {
	switch t.Kind {
	case Bool:
		return LayoutBool
	case Int, TimestampTZ, Timestamp, Date:
		return LayoutInt
	case Float:
		return LayoutFloat
	case Numeric:
		if t.Precision <= MaxNarrowPrecision {
			return LayoutInt
		}
		return LayoutWide
	case Interval:
		return LayoutWide
	default:
		return LayoutBytes
	}
}

// Width returns the bytes that a row takes in memory, without a string's content.
func (l Layout) Width() int {
	return [...]int{LayoutBytes: 4, LayoutBool: 1, LayoutInt: 8, LayoutFloat: 8, LayoutWide: 16}[l]
}

// FitsFloat reports whether a double holds x exactly.
func FitsFloat(x int64) bool {
	f := float64(x)
	return f < 1<<63 && int64(f) == x
}
