package codec

import (
	"math"
	"math/bits"
	"slices"

	"github.com/ingestd/ingestd/internal/simd"
)

const sampleSize = 128

// What a codec must save, in bits, to be worth its time to decode.
const (
	deltaMargin     = 0.6 // for each value
	exceptionMargin = 48  // for each exception, beyond its value
	patchMargin     = 128 // once
)

// bounds are the integers from low to low+span.
type bounds struct {
	low  int64
	span uint64
}

func boundsOf(xs []int64) bounds {
	low, high := simd.MinMaxInts(xs)
	return bounds{low, uint64(high - low)}
}

// width returns the narrowest packing that holds b.
func (b bounds) width() int {
	if width := bits.Len64(b.span); width <= simd.MaxIntWidth {
		return width
	}
	return 64
}

// sampleRow returns the ith of count rows spread over n. The stride is
// uneven, so that a period in the data cannot hide.
func sampleRow(i, count, n int) int {
	from, to := i*n/count, (i+1)*n/count
	jitter := uint64(uint32(i*i+i+1) * 0x9e3779b1)
	return from + int(jitter*uint64(to-from)>>32)
}

// sample returns some of xs, and the step from each to its successor.
func (e *Encoder) sample(xs []int64) (values, steps []int64) {
	count := min(len(xs)-1, sampleSize)
	values, steps = e.ints.take(count), e.ints.take(count)
	for i := range values {
		row := i
		if count == sampleSize { // a constant divisor costs no division
			row = sampleRow(i, sampleSize, len(xs)-1)
		}
		values[i], steps[i] = xs[row], xs[row+1]-xs[row]
	}
	return values, steps
}

// A profile sums up a sample.
type profile struct {
	centre    int64   // about the median
	dominated bool    // by the centre
	bits      float64 // what a value costs after patching and entropy coding
}

var log2 = func() (table [4*sampleSize + 1]float64) {
	for i := 1; i < len(table); i++ {
		table[i] = math.Log2(float64(i))
	}
	return table
}()

// information returns the bits that the count alike among n samples carry.
func information(count, n int) float64 { return float64(count) * (log2[n] - log2[count]) }

// profileOf takes a value's cost to be the entropy of the length of its
// distance from the centre, plus the bits below that distance's first.
func profileOf(sample []int64) profile {
	var few [15]int64
	for i := range few {
		few[i] = sample[i*len(sample)/len(few)]
	}
	// Each round settles the largest of the rest, and has no branch to mispredict.
	for end := len(few) - 1; end >= len(few)/2; end-- {
		largest := few[0]
		for i, x := range few[1 : end+1] {
			few[i], largest = min(x, largest), max(x, largest)
		}
		few[end] = largest
	}
	p := profile{centre: few[len(few)/2]}
	var lengths [65]int
	var all uint64
	for _, x := range sample {
		distance := zigzag(x - p.centre)
		lengths[bits.Len64(distance)]++
		all |= distance
	}
	for length, count := range lengths[:bits.Len64(all)+1] {
		p.bits += information(count, len(sample)) + float64(count*max(length-1, 0))
	}
	p.bits /= float64(len(sample))
	p.dominated = lengths[0] >= len(sample)*7/8
	return p
}

// dictionaryPromises reports whether a dictionary looks clearly cheaper for
// n values than cost bits each. It sorts the sample.
func dictionaryPromises(sample []int64, n int, cost float64) bool {
	slices.Sort(sample)
	var seen, once, twice, entropy float64
	for start, end := 0, 0; start < len(sample); start = end {
		for end < len(sample) && sample[end] == sample[start] {
			end++
		}
		seen++
		entropy += information(end-start, len(sample))
		switch end - start {
		case 1:
			once++
		case 2:
			twice++
		}
	}
	// Chao's estimate of the distinct values, from those seen once and twice.
	distinct := min(seen+once*(once-1)/(2*twice+2), float64(n))
	codeBits := (entropy + once*math.Log2(distinct/seen)) / float64(len(sample))
	return codeBits+distinct/float64(n)*cost < 0.75*cost
}

// usualBounds returns the part of b around centre for which packing it and
// patching the rest of n values costs least. That may be all of b.
func (e *Encoder) usualBounds(sample []int64, centre int64, b bounds, n int) bounds {
	full := b.width()
	aligned := e.compressor.Method == Zstd && e.compressor.accepts(simd.PackedSize(n, full))
	best, least := b, float64(full)
	if aligned {
		least = float64(byteAligned(full))
	}
	for width := 0; width < min(full, simd.MaxIntWidth) && float64(width) < least; width++ {
		if aligned && width != byteAligned(width) {
			continue
		}
		span, above := uint64(1)<<width-1, uint64(centre-b.low)
		part := bounds{b.low + int64(min(above-min(above, (span+1)/2), b.span-span)), span}
		outside := 0
		for _, x := range sample {
			if uint64(x-part.low) > span {
				outside++
			}
		}
		cost := float64(width) + float64(outside*(full+exceptionMargin))/float64(len(sample)) + patchMargin/float64(n)
		if cost < least {
			best, least = part, cost
		}
	}
	return best
}

// commonFactor returns the greatest common divisor of each x-base.
func commonFactor(sample []int64, base int64) uint64 {
	var factor uint64
	for _, x := range sample {
		if factor = gcd(uint64(x-base), factor); factor == 1 {
			break
		}
	}
	return factor
}

func gcd(a, b uint64) uint64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
