// Package number reads decimal numbers without allocating, and judges whether
// a column of text is one of numbers.
//
// Invariant: no digit of an integer is lost. One that an int64 cannot hold is
// Wide, and so is a number beyond the range of a double.
package number

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

// Kind says which field of a Value holds it.
type Kind uint8

// The kinds.
const (
	None  Kind = iota // not a number
	Int               // digits alone
	Float             // with a point or an exponent
	Wide              // only its text holds it
)

// Value is a number at the start of some text.
type Value struct {
	Kind  Kind
	Len   int // of its text
	Int   int64
	Float float64
}

// safeDigits is how many digits always fit a uint64.
const safeDigits = 19

// Scan reads the longest prefix of s of the form -?digits.digits(e±digits)?,
// where the point and the digits on one side of it may be missing.
func Scan(s []byte) Value {
	start := 0
	if len(s) > 0 && s[0] == '-' {
		start = 1
	}
	mantissa, end := digits(s, start, 0)
	if end < len(s) && (s[end] == '.' || s[end]|0x20 == 'e') {
		if v := scanFloat(s, start, end, mantissa); v.Len > end {
			return v
		}
	}
	switch n := end - start; {
	case n == 0:
		return Value{}
	case n > safeDigits || mantissa > math.MaxInt64:
		x, err := strconv.ParseInt(string(s[:end]), 10, 64)
		if err != nil {
			return Value{Kind: Wide, Len: end}
		}
		return Value{Kind: Int, Len: end, Int: x}
	case start == 1:
		return Value{Kind: Int, Len: end, Int: -int64(mantissa)}
	default:
		return Value{Kind: Int, Len: end, Int: int64(mantissa)}
	}
}

// Parse is Scan for text that must hold nothing else.
func Parse(s []byte) Value {
	if v := Scan(s); v.Len == len(s) {
		return v
	}
	return Value{}
}

// digits appends the digits from s[i] on to x, which may overflow, and returns their end.
func digits(s []byte, i int, x uint64) (uint64, int) {
	for ; i+8 <= len(s); i += 8 {
		w := binary.LittleEndian.Uint64(s[i:]) ^ zeros
		if nonDigits(w) != 0 {
			break
		}
		x = x*1e8 + valueOf(w)
	}
	for ; i < len(s) && s[i]-'0' <= 9; i++ {
		x = x*10 + uint64(s[i]-'0')
	}
	return x, i
}

// Short reads up to seven digits at the start of s without a branch on their
// number, which varies too much to be predicted. n is 0 if there are none or
// more, or if s is shorter than eight bytes.
func Short(s []byte) (x int64, n int) {
	if len(s) < 8 {
		return 0, 0
	}
	w := binary.LittleEndian.Uint64(s) ^ zeros
	n = bits.TrailingZeros64(nonDigits(w)) >> 3 & 7
	return int64(valueOf(w << (uint(64-8*n) & 63))), n
}

// zeros turn eight digits into their values.
const zeros = 0x3030303030303030

// nonDigits sets the top bit of each byte above 9. A carry can only spoil later bytes.
func nonDigits(w uint64) uint64 { return (w + 0x7676767676767676 | w) & 0x8080808080808080 }

// valueOf takes eight digits' values, the first in the lowest byte.
func valueOf(w uint64) uint64 {
	w = w * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	w = w * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return w * (10000<<32 + 1) >> 32
}

var powersOfTen = [...]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
}

// scanFloat goes on from the integer part s[start:point], whose value is mantissa.
func scanFloat(s []byte, start, point int, mantissa uint64) Value {
	end, decimals := point, 0
	if s[point] == '.' {
		mantissa, end = digits(s, point+1, mantissa)
		decimals = end - point - 1
	}
	count := point - start + decimals
	if count == 0 {
		return Value{}
	}
	if after := skipExponent(s, end); after > end || count > safeDigits || mantissa > 1<<53 {
		x, err := strconv.ParseFloat(string(s[:after]), 64)
		if err != nil {
			return Value{Kind: Wide, Len: after}
		}
		return Value{Kind: Float, Len: after, Float: x}
	}
	// Both operands are exact, so the quotient is correctly rounded.
	x := float64(mantissa) / powersOfTen[decimals]
	if start == 1 {
		x = -x
	}
	return Value{Kind: Float, Len: end, Float: x}
}

func skipExponent(s []byte, i int) int {
	if i >= len(s) || s[i]|0x20 != 'e' {
		return i
	}
	first := i + 1
	if first < len(s) && (s[first] == '+' || s[first] == '-') {
		first++
	}
	if _, end := digits(s, first, 0); end > first {
		return end
	}
	return i
}
