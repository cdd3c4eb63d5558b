package fn

import (
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

// rounding says where a value between two whole numbers goes.
type rounding uint8

const (
	nearest rounding = iota
	down
	up
	towardsZero
)

var roundings = map[string]rounding{"round": nearest, "floor": down, "ceil, ceiling": up, "trunc": towardsZero}

func (mode rounding) numerics(r *row) (Kernel, error) {
	const beyondAnyDigit = 2 * vec.MaxPrecision
	decimals := int(min(max(r.intOr(1, 0), -beyondAnyDigit), int64(r.scale(0))))
	return mode.kernel(r.Args[0], r.Result, decimals), nil
}

// kernel rounds a numeric to some of its decimals and converts it to the
// type to, which has at least as many.
func (mode rounding) kernel(from, to vec.Type, decimals int) Kernel {
	dropped, added := int(from.Scale)-decimals, int(to.Scale)-decimals
	roomy := wholeDigits(to) > wholeDigits(from) || wholeDigits(to) == wholeDigits(from) && dropped == 0
	switch {
	case roomy && isNarrow(from) && dropped == 0 && added <= vec.MaxNarrowPrecision:
		return scaleKernel(from, to, smallPow10(added))
	case roomy && isNarrow(from, to) && added == 0:
		return unaryKernel(mode.narrowLoop(smallPow10(dropped)))
	}
	return numericKernel(func(out, a, _ []vec.Int128) error {
		for i, x := range a {
			rounded, fits := decimal.Rescale(mode.dropDigits(x, dropped), added)
			if out[i] = rounded; !fits {
				return errOverflow
			}
		}
		return nil
	})
}

// narrowLoop divides by a power of ten, after a bias that makes the
// truncation round the right way.
func (mode rounding) narrowLoop(power int64) func(out, a []int64) error {
	d := newDivisor(power)
	half, most := d.d/2, d.d-1
	bias := [...][2]uint64{nearest: {half, half}, down: {0, most}, up: {most, 0}, towardsZero: {}}[mode]
	return func(out, a []int64) error {
		for i, x := range a {
			q, _ := d.quoRem(magnitude(x) + bias[uint64(x)>>63])
			out[i] = negateIf(int64(q), x>>63)
		}
		return nil
	}
}

func (mode rounding) dropDigits(x vec.Int128, digits int) vec.Int128 {
	if mode == nearest || digits == 0 || digits > vec.MaxPrecision {
		rounded, _ := decimal.Rescale(x, -digits) // dropping digits cannot overflow
		return rounded
	}
	q, r := decimal.QuoRem(x, decimal.Pow10(digits))
	if sign := r.Compare(vec.Int128{}); mode == down && sign < 0 || mode == up && sign > 0 {
		return q.Add(vec.Widen(int64(sign)))
	}
	return q
}
