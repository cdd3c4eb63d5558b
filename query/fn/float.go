package fn

import (
	"math"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

var errFloatRange = fault.OutOfRange.Errorf("double precision out of range")

func init() {
	const double = vec.Float
	define("+", double, binary(addFloats), double, double).monotonic(withFinite)
	define("-", double, binary(subtractFloats), double, double).monotonic(lessFinite)
	define("*", double, binary(multiplyFloats), double, double).monotonic(withPositive)
	define("/", double, binary(divideFloats), double, double).monotonic(overPositive)
	define("%, mod", double, binary(eachPair(moduloFloat)), double, double)
	define("+", double, identity, double).monotonic(always)
	define("-", double, unary(negateFloats), double)
	define("abs, @", double, unary(absFloats), double)
	for names, mode := range roundings {
		define(names, double, unary(mode.floats), double).monotonic(always)
	}
	define("round", double, binary(eachPair(roundFloatTo)), double, vec.Int)
}

func isFinite(x float64) bool { return x-x == 0 }

// overflowed reports whether finite operands gave a result that is not.
func overflowed(result, x, y float64) bool { return !isFinite(result) && isFinite(x) && isFinite(y) }

func addFloats(out, a, b []float64) error {
	out, b = out[:len(a)], b[:len(a)]
	for i, x := range a {
		if out[i] = x + b[i]; overflowed(out[i], x, b[i]) {
			return errFloatRange
		}
	}
	return nil
}

func subtractFloats(out, a, b []float64) error {
	out, b = out[:len(a)], b[:len(a)]
	for i, x := range a {
		if out[i] = x - b[i]; overflowed(out[i], x, b[i]) {
			return errFloatRange
		}
	}
	return nil
}

func multiplyFloats(out, a, b []float64) error {
	out, b = out[:len(a)], b[:len(a)]
	for i, x := range a {
		if out[i] = x * b[i]; overflowed(out[i], x, b[i]) {
			return errFloatRange
		}
	}
	return nil
}

func divideFloats(out, a, b []float64) error {
	out, b = out[:len(a)], b[:len(a)]
	for i, x := range a {
		switch out[i] = x / b[i]; {
		case isFinite(out[i]):
		case b[i] == 0 && !math.IsNaN(x):
			return errDivisionByZero
		case overflowed(out[i], x, b[i]):
			return errFloatRange
		}
	}
	return nil
}

func moduloFloat(x, y float64) (float64, error) {
	return math.Mod(x, y), failIf(y == 0 && !math.IsNaN(x), errDivisionByZero)
}

func negateFloats(out, a []float64) error {
	for i, x := range a {
		out[i] = -x
	}
	return nil
}

func absFloats(out, a []float64) error {
	for i, x := range a {
		out[i] = math.Abs(x)
	}
	return nil
}

// floats rounds to whole numbers. A double's halves go to the even side.
func (mode rounding) floats(out, a []float64) error {
	out = out[:len(a)]
	for i, x := range a {
		switch mode {
		case down:
			out[i] = math.Floor(x)
		case up:
			out[i] = math.Ceil(x)
		case towardsZero:
			out[i] = math.Trunc(x)
		case nearest:
			out[i] = math.RoundToEven(x)
		}
	}
	return nil
}

// roundFloatTo rounds to some decimals, with halves away from zero.
func roundFloatTo(x float64, decimals int64) (float64, error) {
	power := math.Pow10(int(min(magnitude(decimals), 308)))
	if decimals < 0 {
		rounded := math.Round(x/power) * power
		return rounded, failIf(overflowed(rounded, x, 0), errFloatRange)
	}
	if math.Abs(x*power) < 1<<52 {
		return math.Round(x*power) / power, nil
	}
	return x, nil
}
