package codec

import (
	"math"
	"math/bits"
	"slices"

	"github.com/ingestd/ingestd/internal/simd"
)

// transforms is the set of codecs that may still be applied to a sequence.
// Each withholds itself from its children, which keeps a tree small.
type transforms uint8

const (
	mayRuns transforms = 1 << iota
	mayDictionary
	mayDelta
	mayDeltaAgain
	mayScale
	mayPatch

	forPositions = mayDelta | mayScale | mayPatch
	forCodes     = mayRuns | mayDelta | mayPatch
	forValues    = mayRuns | mayDictionary | mayDelta | mayDeltaAgain | mayScale | mayPatch
)

// minTransformed is the length below which a codec's header outweighs its gain.
const minTransformed = 4

// integers encodes xs, which it leaves unchanged. It picks the outermost
// codec from a sample; that codec's output comes back here. All arithmetic
// wraps, so every codec can hold every sequence.
func (e *Encoder) integers(xs []int64, allowed transforms) {
	if len(xs) == 0 {
		e.node(codecConstant, 0)
		return
	}
	b := boundsOf(xs)
	switch {
	case b.span == 0:
		e.node(codecConstant, b.low)
	case allowed == 0 || len(xs) < minTransformed || !e.transform(xs, b, allowed):
		e.packed(xs, b)
	}
}

// transform encodes xs with a codec that promises a gain, if there is one.
func (e *Encoder) transform(xs []int64, b bounds, allowed transforms) bool {
	defer e.ints.release(e.ints.mark())
	values, steps := e.sample(xs)
	direct, stepped := profileOf(values), profileOf(steps)
	if allowed&mayRuns != 0 && !direct.dominated && stepped.dominated && stepped.centre == 0 && e.integerRuns(xs, allowed) {
		return true
	}
	best := direct
	useDelta := allowed&mayDelta != 0 && stepped.bits+deltaMargin < direct.bits
	if useDelta {
		best = stepped
	} else if allowed&mayScale != 0 && !direct.dominated && e.scale(xs, b, commonFactor(values, b.low), allowed) {
		return true
	}
	// Up to 8 bits, the entropy stage does all that a dictionary could.
	if allowed&mayDictionary != 0 && b.width() > 8 && !best.dominated &&
		dictionaryPromises(values, len(xs), best.bits) && e.integerDictionary(xs, best.bits, allowed) {
		return true
	}
	if useDelta {
		e.delta(xs, allowed)
		return true
	}
	if allowed&mayPatch == 0 {
		return false
	}
	usual := e.usualBounds(values, direct.centre, b, len(xs))
	return usual != b && e.patch(xs, usual, direct.centre, allowed)
}

func (e *Encoder) delta(xs []int64, allowed transforms) {
	steps, next := e.ints.take(len(xs)-1), xs[1:]
	for i, x := range xs[:len(next)] {
		steps[i] = next[i] - x
	}
	spent := mayDelta
	if allowed&mayDeltaAgain != 0 {
		spent = mayDeltaAgain
	}
	e.node(codecDelta, xs[0])
	e.integers(steps, allowed&^spent)
}

// scale encodes xs as multiples of the greatest divisor of factor that fits
// them all, unless that is 1.
func (e *Encoder) scale(xs []int64, b bounds, factor uint64, allowed transforms) bool {
	multiples := e.ints.take(len(xs))
	for factor > 1 {
		misfit := divideExactly(multiples, xs, b.low, factor)
		if misfit < 0 {
			e.node(codecScale, b.low, int64(factor))
			e.integers(multiples, allowed&^mayScale)
			return true
		}
		factor = gcd(factor, uint64(xs[misfit]-b.low))
	}
	return false
}

// divideExactly sets dst[i] to (xs[i]-base) / factor. It returns the first i
// that leaves a remainder, or -1. It multiplies by the inverse modulo 2^64,
// which takes multiples to their quotients and all else to larger numbers.
func divideExactly(dst, xs []int64, base int64, factor uint64) int {
	twos := bits.TrailingZeros64(factor)
	odd, limit := factor>>twos, math.MaxUint64/factor
	inverse := odd
	for range 5 { // Newton's method doubles the correct bits, from 3
		inverse *= 2 - odd*inverse
	}
	for i, x := range xs {
		quotient := bits.RotateLeft64(uint64(x-base)*inverse, -twos)
		if quotient > limit {
			return i
		}
		dst[i] = int64(quotient)
	}
	return -1
}

// patch sets aside the values outside usual, unless they are the majority,
// and puts filler in their place.
func (e *Encoder) patch(xs []int64, usual bounds, filler int64, allowed transforms) bool {
	defer e.rows.release(e.rows.mark())
	rows := simd.SelectIntSpan(e.rows.take(len(xs))[:0], xs, usual.low+int64(usual.span)+1, ^usual.span-1)
	if len(rows) > len(xs)/2 {
		return false
	}
	all, exceptions := e.ints.take(len(xs)), e.ints.take(len(rows))
	copy(all, xs)
	for i, row := range rows {
		exceptions[i], all[row] = xs[row], filler
	}
	e.node(codecPatch, int64(len(rows)))
	e.integers(all, allowed&(mayScale|mayDictionary))
	e.integers(exceptions, allowed&(mayScale|mayDictionary))
	e.codes(rows, mayDelta)
	return true
}

func (e *Encoder) integerRuns(xs []int64, allowed transforms) bool {
	defer e.rows.release(e.rows.mark())
	limit := maxRuns(len(xs))
	ends := appendRunEnds(e.rows.take(limit)[:0], xs, limit)
	if ends == nil {
		return false
	}
	values := e.ints.take(len(ends))
	for i, end := range ends {
		values[i] = xs[end-1]
	}
	e.node(codecRuns, int64(len(ends)))
	e.integers(values, allowed&^mayRuns)
	e.codes(ends, forPositions)
	return true
}

// integerDictionary encodes xs by a dictionary, if one beats cost bits a
// value. Its entries are sorted: they shrink to steps, and codes keep trends.
func (e *Encoder) integerDictionary(xs []int64, cost float64, allowed transforms) bool {
	codes := e.ints.take(len(xs))
	distinct := e.numbers.build(codes, xs, len(xs)/2)
	count := float64(len(distinct))
	if distinct == nil || count > 256 && math.Log2(count)+count/float64(len(xs))*cost > cost {
		return false
	}
	entries, ranks := e.ints.take(len(distinct)), e.ints.take(len(distinct))
	copy(entries, distinct)
	slices.Sort(entries)
	for code, x := range distinct {
		rank, _ := slices.BinarySearch(entries, x)
		ranks[code] = int64(rank)
	}
	for i, code := range codes {
		codes[i] = ranks[code]
	}
	e.node(codecDictionary, int64(len(entries)))
	e.integers(entries, allowed&forPositions)
	e.integers(codes, allowed&forCodes)
	return true
}

// packed encodes xs in the fewest bits, or in a width that keeps values
// apart by byte if the entropy stage then does better.
func (e *Encoder) packed(xs []int64, b bounds) {
	defer e.bytes.release(e.bytes.mark())
	width := b.width()
	size := simd.PackedSize(len(xs), width)
	if e.compressor.accepts(size) {
		start, aligned := len(e.out), byteAligned(width)
		data := e.bytes.take(simd.PackedSize(len(xs), aligned))
		simd.Pack(data, xs, b.low, aligned)
		e.node(codecPacked, b.low, int64(aligned))
		e.out = e.compressor.appendWords(e.out, data, (aligned+7)/8)
		if aligned == width || pays(len(e.out)-start, size) {
			return
		}
		e.out = e.out[:start]
	}
	e.out = appendPacked(e.out, xs, b)
}

// appendPacked appends a light packed node.
func appendPacked(dst []byte, xs []int64, b bounds) []byte {
	size := simd.PackedSize(len(xs), b.width())
	dst = slices.Grow(appendRawHeader(appendNode(dst, codecPacked, b.low, int64(b.width())), size), size)
	simd.Pack(dst[len(dst):len(dst)+size], xs, b.low, b.width())
	return dst[:len(dst)+size]
}

// byteAligned rounds a width up to a divisor or a multiple of 8.
func byteAligned(width int) int {
	switch {
	case width <= 2:
		return width
	case width <= 4:
		return 4
	default:
		return (width + 7) &^ 7
	}
}
