package codec

import (
	"math"

	"github.com/ingestd/ingestd/internal/simd"
)

// maxPlaces gives the highest power of ten that a double holds exactly.
const maxPlaces = 22

// floats encodes doubles as decimals if most of them are, and otherwise as
// their bits, whose sign and exponent then shrink in byte planes.
func (e *Encoder) floats(fs []float64) {
	if places, ok := decimalPlaces(fs); ok {
		e.decimal(fs, places)
	} else {
		e.integers(floatBits(fs), forValues)
	}
}

// decimal stores each value's digits, and how far its bits are from those of
// digits / 10^places. That correction is 0 for a true decimal, small for one
// that arithmetic has disturbed, and makes up for anything else, NaNs included.
func (e *Encoder) decimal(fs []float64, places int) {
	defer e.ints.release(e.ints.mark())
	digits, corrections := e.ints.take(len(fs)), e.ints.take(len(fs))
	power := math.Pow10(places)
	var last int64
	for i, f := range fs {
		if d, ok := digitsOf(f, power); ok {
			last = d
		}
		digits[i] = last
	}
	copy(corrections, digits)
	simd.Divide(corrections, power)
	for i, exact := range floatBits(fs) {
		corrections[i] = exact - corrections[i]
	}
	e.node(codecDecimal, int64(places))
	e.integers(digits, forValues)
	e.integers(corrections, mayPatch|mayDictionary)
}

func digitsOf(f, power float64) (int64, bool) {
	scaled := math.RoundToEven(f * power)
	return int64(scaled), math.Abs(scaled) <= simd.MaxDividend
}

// decimalPlaces returns the number of places that suits a sample of fs best,
// and whether it suits most of the sample.
func decimalPlaces(fs []float64) (best int, ok bool) {
	const bitsPerPlace, bitsPerMiss = 3.32, 80
	var buffer [sampleSize / 2]float64
	sample := buffer[:min(len(fs), len(buffer))]
	for i := range sample {
		sample[i] = fs[sampleRow(i, len(sample), len(fs))]
	}
	least := math.Inf(1)
	for places := 0; places <= maxPlaces && bitsPerPlace*float64(places) < least; places++ {
		power, misses := math.Pow10(places), 0
		for _, f := range sample {
			if !nearDecimal(f, power) {
				misses++
			}
		}
		if 4*misses >= len(sample) {
			continue
		}
		if cost := bitsPerPlace*float64(places) + bitsPerMiss*float64(misses)/float64(len(sample)); cost < least {
			best, least, ok = places, cost, true
		}
	}
	return best, ok
}

// nearDecimal reports whether f is digits / power, give or take a few of its
// last bits. With many digits that would be chance, so it must then be exact.
func nearDecimal(f, power float64) bool {
	digits, ok := digitsOf(f, power)
	off := zigzag(int64(math.Float64bits(f) - math.Float64bits(float64(digits)/power)))
	return ok && (off == 0 || off < 16 && zigzag(digits) < 1<<44)
}
