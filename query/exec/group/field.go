package group

import (
	"math/bits"

	"github.com/ingestd/ingestd/internal/simd"
)

// field is the place of one integer in a packed tuple. The integer is stored
// as its number of strides from a base, so that time buckets take as few bits
// as small counts do.
type field struct {
	limit uint8 // the most bits that its integers can need
	floor uint8 // the fewest bits that it may get; every overflow raises it

	word        int
	shift, bits uint8
	base        uint64
	// The stride is odd << twos, and inverse × odd is 1 modulo 2^64.
	odd, inverse uint64
	twos         uint8
}

// encode divides exactly, by multiplying. It is a bijection of all 64-bit
// words, and takes an integer between two strides to one too large for the field.
func (f *field) encode(x int64) uint64 {
	return bits.RotateLeft64((uint64(x)-f.base)*f.inverse, -int(f.twos))
}

func (f *field) mask() uint64 { return 1<<f.bits - 1 }

// decode returns the field's integer in a packed word.
func (f *field) decode(word uint64) int64 {
	return int64(bits.RotateLeft64(word>>(f.shift&63)&f.mask(), int(f.twos))*f.odd + f.base)
}

// pack ORs xs into words, and reports whether they all fitted.
func (f *field) pack(words []uint64, xs []int64) bool {
	var seen uint64
	base, inverse, twos := f.base, f.inverse, -int(f.twos)
	place := uint64(1) << (f.shift & 63) // multiplying is cheaper than a variable shift
	words = words[:len(xs)]
	if inverse == 1 && twos == 0 {
		for i, x := range xs {
			code := uint64(x) - base
			seen |= code
			words[i] |= code * place
		}
		return seen <= f.mask()
	}
	for i, x := range xs {
		code := bits.RotateLeft64((uint64(x)-base)*inverse, twos)
		seen |= code
		words[i] |= code * place
	}
	return seen <= f.mask()
}

// extent describes some integers: they lie from lo to hi, whole strides apart.
type extent struct {
	lo, hi int64
	stride uint64 // 0 while all are equal
	any    bool
}

func (e *extent) include(x int64) {
	if !e.any {
		*e = extent{lo: x, hi: x, any: true}
	}
	if e.stride != 1 {
		for distance := uint64(max(x, e.lo) - min(x, e.lo)); distance != 0; {
			e.stride, distance = distance, e.stride%distance
		}
	}
	e.lo, e.hi = min(e.lo, x), max(e.hi, x)
}

// includeAll divides only where a value changes, and only until the stride is 1.
func (e *extent) includeAll(xs []int64) {
	lo, hi := simd.MinMaxInts(xs)
	e.include(lo)
	e.include(hi)
	for i, last := 0, lo; i < len(xs) && lo != hi && e.stride != 1; i++ {
		if xs[i] != last {
			last = xs[i]
			e.include(last)
		}
	}
}

func (e *extent) steps() uint64 { return uint64(e.hi-e.lo) / max(e.stride, 1) }

// cover makes a field with enough bits hold an extent, with equal room on
// both sides. An extent from 0, such as that of codes, only grows upwards.
func (f *field) cover(e extent) {
	stride := max(e.stride, 1)
	f.twos = uint8(bits.TrailingZeros64(stride))
	f.odd = stride >> f.twos
	f.inverse = f.odd
	for range 5 { // Newton's method doubles the 3 bits that are right at first
		f.inverse *= 2 - f.odd*f.inverse
	}
	if f.base = uint64(e.lo); e.lo != 0 {
		f.base -= (f.mask() - e.steps()) / 2 * stride
	}
}

// arrange gives each field a place of its floor's size, and returns the number
// of words. If generous, it also shares out what is left of each word.
func arrange(fields []field, generous bool) int {
	free := []uint8{64}
	for i := range fields {
		f, w := &fields[i], 0
		for free[w] < f.floor {
			if w++; w == len(free) {
				free = append(free, 64)
			}
		}
		f.word, f.bits = w, f.floor
		free[w] -= f.floor
	}
	for generous {
		generous = false
		for i := range fields {
			if f := &fields[i]; free[f.word] > 0 && f.bits < f.limit {
				f.bits++
				free[f.word]--
				generous = true
			}
		}
	}
	used := make([]uint8, len(free))
	for i := range fields {
		f := &fields[i]
		f.shift = used[f.word]
		used[f.word] += f.bits
	}
	return len(free)
}
