package vec

import (
	"cmp"
	"math/bits"
)

// Int128 is a two's-complement integer. Its arithmetic wraps.
type Int128 struct {
	Lo uint64
	Hi int64
}

// Widen returns x as an Int128.
func Widen(x int64) Int128 { return Int128{Lo: uint64(x), Hi: x >> 63} }

// Product returns the exact a × b.
func Product(a, b int64) Int128 {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	return Int128{Lo: lo, Hi: int64(hi) - (a>>63)&b - (b>>63)&a}
}

// Int64 returns x, and whether it fits.
func (x Int128) Int64() (int64, bool) { return int64(x.Lo), x.Hi == int64(x.Lo)>>63 }

// Add returns x + y.
func (x Int128) Add(y Int128) Int128 {
	lo, carry := bits.Add64(x.Lo, y.Lo, 0)
	return Int128{Lo: lo, Hi: x.Hi + y.Hi + int64(carry)}
}

// Sub returns x - y.
func (x Int128) Sub(y Int128) Int128 {
	lo, borrow := bits.Sub64(x.Lo, y.Lo, 0)
	return Int128{Lo: lo, Hi: x.Hi - y.Hi - int64(borrow)}
}

// Neg returns -x.
func (x Int128) Neg() Int128 { return Int128{}.Sub(x) }

// Compare returns -1, 0 or 1 as x is below, equal to or above y.
func (x Int128) Compare(y Int128) int {
	if x.Hi != y.Hi {
		return cmp.Compare(x.Hi, y.Hi)
	}
	return cmp.Compare(x.Lo, y.Lo)
}

// Float64 returns the double nearest to x.
func (x Int128) Float64() float64 {
	if small, ok := x.Int64(); ok {
		return float64(small)
	}
	sign := 1.0
	if x.Hi < 0 {
		x, sign = x.Neg(), -1
	}
	shift := bits.Len64(uint64(x.Hi))
	top := uint64(x.Hi)<<(64-shift) | x.Lo>>shift
	if x.Lo<<(64-shift) != 0 {
		top |= 1 // the dropped bits break a tie in rounding
	}
	return sign * float64(top) * float64(uint64(1)<<(shift/2)) * float64(uint64(1)<<(shift-shift/2))
}

// NanosPerDay is the length of a day without a clock change.
const NanosPerDay = 24 * 60 * 60 * 1_000_000_000

// Span is the value of an interval. Months and days stay apart from the
// clock time because their lengths depend on where they are added.
type Span struct {
	Months int32 `json:"months,omitempty"`
	Days   int32 `json:"days,omitempty"`
	Nanos  int64 `json:"nanos,omitempty"`
}

// Pack returns the span as it lies in Vector.Wides.
func (s Span) Pack() Int128 {
	return Int128{Lo: uint64(s.Nanos), Hi: int64(s.Months)<<32 | int64(uint32(s.Days))}
}

// Span undoes Span.Pack.
func (x Int128) Span() Span {
	return Span{Months: int32(x.Hi >> 32), Days: int32(x.Hi), Nanos: int64(x.Lo)}
}

// Length returns the nanoseconds by which intervals compare: a month counts 30 days.
func (s Span) Length() Int128 {
	return Product(int64(s.Months)*30+int64(s.Days), NanosPerDay).Add(Widen(s.Nanos))
}
