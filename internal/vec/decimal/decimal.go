// Package decimal does exact arithmetic on numeric values, which are
// integers scaled by a power of ten.
//
// Invariants: rounding is half away from zero, as in PostgreSQL, and a result
// that does not fit 127 bits is reported, never wrapped.
package decimal

import (
	"math"
	"math/big"
	"math/bits"
	"strconv"

	"github.com/ingestd/ingestd/internal/vec"
)

var powers = func() (p [vec.MaxPrecision + 1]vec.Int128) {
	p[0] = vec.Widen(1)
	for i := 1; i < len(p); i++ {
		p[i], _ = Mul(p[i-1], vec.Widen(10))
	}
	return p
}()

// Pow10 returns 10^n, for n from 0 to 38.
func Pow10(n int) vec.Int128 { return powers[n] }

// Abs returns the magnitude of x.
func Abs(x vec.Int128) vec.Int128 { return withSign(x, x.Hi) }

// withSign negates x if sign is negative.
func withSign(x vec.Int128, sign int64) vec.Int128 {
	if sign < 0 {
		return x.Neg()
	}
	return x
}

// below compares magnitudes, as unsigned numbers.
func below(a, b vec.Int128) bool {
	return uint64(a.Hi) < uint64(b.Hi) || a.Hi == b.Hi && a.Lo < b.Lo
}

// Fits reports whether x has at most this many digits.
func Fits(x vec.Int128, precision int) bool { return below(Abs(x), powers[precision]) }

// Digits returns the number of digits of x, at least 1 and at most 38.
func Digits(x vec.Int128) int {
	n := 1
	for n < vec.MaxPrecision && !Fits(x, n) {
		n++
	}
	return n
}

// At returns row i of a Flat numeric or bigint vector.
func At(v *vec.Vector, i int) vec.Int128 {
	if v.Type.Precision > vec.MaxNarrowPrecision {
		return v.Wides[i]
	}
	return vec.Widen(v.Ints[i])
}

// Add returns a + b, and whether it fits.
func Add(a, b vec.Int128) (vec.Int128, bool) {
	sum := a.Add(b)
	return sum, (a.Hi^sum.Hi)&(b.Hi^sum.Hi) >= 0
}

// Mul returns a × b, and whether it fits.
func Mul(a, b vec.Int128) (vec.Int128, bool) {
	sign := a.Hi ^ b.Hi
	a, b = Abs(a), Abs(b)
	if b.Hi != 0 {
		a, b = b, a
	}
	hi, lo := bits.Mul64(a.Lo, b.Lo)
	over, cross := bits.Mul64(uint64(a.Hi), b.Lo)
	hi, carry := bits.Add64(hi, cross, 0)
	return withSign(vec.Int128{Lo: lo, Hi: int64(hi)}, sign), uint64(b.Hi)|over|carry|hi>>63 == 0
}

// QuoRem divides towards zero. The remainder has the sign of a. d is not 0.
func QuoRem(a, d vec.Int128) (q, r vec.Int128) {
	q, r = divide(Abs(a), Abs(d))
	return withSign(q, a.Hi^d.Hi), withSign(r, a.Hi)
}

// divide divides magnitudes.
func divide(a, d vec.Int128) (q, r vec.Int128) {
	if d.Hi == 0 {
		top := uint64(a.Hi)
		if top >= d.Lo {
			q.Hi, top = int64(top/d.Lo), top%d.Lo
		}
		q.Lo, r.Lo = bits.Div64(top, a.Lo, d.Lo)
		return q, r
	}
	// The divisor's top 64 bits give a quotient that is at most one too large.
	shift := bits.LeadingZeros64(uint64(d.Hi))
	guess, _ := bits.Div64(uint64(a.Hi)>>1, uint64(a.Hi)<<63|a.Lo>>1, uint64(d.Hi)<<shift|d.Lo>>(64-shift))
	q.Lo = max(guess>>(63-shift), 1) - 1
	product, _ := Mul(d, q)
	if r = a.Sub(product); !below(r, d) {
		q.Lo++
		r = r.Sub(d)
	}
	return q, r
}

func divideRounded(a, d vec.Int128) vec.Int128 {
	size := Abs(d)
	q, r := divide(Abs(a), size)
	if !below(r, size.Sub(r)) {
		q = q.Add(vec.Widen(1))
	}
	return withSign(q, a.Hi^d.Hi)
}

// Rescale returns x × 10^shift, rounded, and whether it fits.
func Rescale(x vec.Int128, shift int) (vec.Int128, bool) {
	switch {
	case shift == 0:
		return x, true
	case shift > vec.MaxPrecision:
		return vec.Int128{}, x == vec.Int128{}
	case shift > 0:
		return Mul(x, powers[shift])
	case shift < -vec.MaxPrecision:
		return vec.Int128{}, true
	default:
		return divideRounded(x, powers[-shift]), true
	}
}

// MulRescale returns a × b × 10^shift, rounded once, and whether it fits.
func MulRescale(a, b vec.Int128, shift int) (vec.Int128, bool) {
	product, ok := Mul(a, b)
	switch {
	case ok:
		return Rescale(product, shift)
	case shift >= 0:
		return vec.Int128{}, false
	default:
		return divideBig(new(big.Int).Mul(toBig(a), toBig(b)), bigPow10(-shift))
	}
}

// Div returns a × 10^shift / d, rounded, and whether it fits. d is not 0 and
// shift is not negative.
func Div(a, d vec.Int128, shift int) (vec.Int128, bool) {
	if scaled, ok := Rescale(a, shift); ok {
		return divideRounded(scaled, d), true
	}
	return divideBig(new(big.Int).Mul(toBig(a), bigPow10(shift)), toBig(d))
}

func bigPow10(n int) *big.Int {
	if n <= vec.MaxPrecision {
		return toBig(powers[n])
	}
	return new(big.Int).Mul(toBig(powers[vec.MaxPrecision]), bigPow10(n-vec.MaxPrecision))
}

func toBig(x vec.Int128) *big.Int {
	z := big.NewInt(x.Hi)
	return z.Lsh(z, 64).Add(z, new(big.Int).SetUint64(x.Lo))
}

func divideBig(a, d *big.Int) (vec.Int128, bool) {
	sign := int64(a.Sign() * d.Sign())
	q, r := a.QuoRem(a.Abs(a), d.Abs(d), new(big.Int))
	if r.Lsh(r, 1).Cmp(d) >= 0 {
		q.Add(q, big.NewInt(1))
	}
	if q.BitLen() > 127 {
		return vec.Int128{}, false
	}
	hi := new(big.Int).Rsh(q, 64)
	lo := q.And(q, r.SetUint64(math.MaxUint64))
	return withSign(vec.Int128{Lo: lo.Uint64(), Hi: hi.Int64()}, sign), true
}

// Float returns the double nearest to x / 10^scale.
func Float(x vec.Int128, scale int) float64 {
	const exactPowers, wordPowers = 22, 27 // 10^22 fits a double; 5^27 fits a word
	size := Abs(x)
	switch {
	case size.Hi == 0 && size.Lo < 1<<53 && scale <= exactPowers:
		return float64(int64(x.Lo)) / math.Pow10(scale)
	case scale > wordPowers || size == vec.Int128{}:
		var buf [48]byte
		f, _ := strconv.ParseFloat(string(Append(buf[:0], x, scale)), 64) // always in range
		return f
	}
	// 10^scale is 5^scale × 2^scale. A dividend of 127 bits leaves a quotient
	// with bits to spare, the last of which can stand for the remainder.
	shift := bits.LeadingZeros64(uint64(size.Hi)) - 1
	if size.Hi == 0 {
		shift += bits.LeadingZeros64(size.Lo)
	}
	if shift >= 64 {
		size = vec.Int128{Hi: int64(size.Lo << (shift - 64))}
	} else if shift > 0 {
		size = vec.Int128{Lo: size.Lo << shift, Hi: size.Hi<<shift | int64(size.Lo>>(64-shift))}
	}
	power := powers[scale]
	q, r := divide(size, vec.Int128{Lo: power.Lo>>scale | uint64(power.Hi)<<(64-scale)})
	if r.Lo != 0 {
		q.Lo |= 1
	}
	const exponentBias, mantissaBits = 1023, 52
	return withSign(q, x.Hi).Float64() * math.Float64frombits(uint64(exponentBias-max(shift, 0)-scale)<<mantissaBits)
}

// Append appends x / 10^scale with exactly scale decimals.
func Append(dst []byte, x vec.Int128, scale int) []byte {
	if x.Hi < 0 {
		dst, x = append(dst, '-'), x.Neg()
	}
	var buf [40]byte
	var digits []byte
	if x.Hi == 0 {
		digits = strconv.AppendUint(buf[:0], x.Lo, 10)
	} else {
		const lowDigits = 19
		high, low := divide(x, powers[lowDigits])
		digits = strconv.AppendUint(buf[:0], high.Lo, 10)
		digits = digits[:len(digits)+lowDigits]
		for i := range lowDigits {
			digits[len(digits)-1-i] = byte('0' + low.Lo%10)
			low.Lo /= 10
		}
	}
	whole := len(digits) - scale
	switch {
	case scale == 0:
		return append(dst, digits...)
	case whole > 0:
		return append(append(append(dst, digits[:whole]...), '.'), digits[whole:]...)
	}
	dst = append(dst, "0."...)
	for range -whole {
		dst = append(dst, '0')
	}
	return append(dst, digits...)
}
