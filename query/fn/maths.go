package fn

import (
	"math"
	"math/rand/v2"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

var (
	errLogarithm = fault.InvalidLogarithm.Errorf("only positive numbers have a logarithm")
	errRoot      = fault.InvalidPower.Errorf("a negative number has no square root")
	errDomain    = fault.OutOfRange.Errorf("the argument is outside the function's domain")
)

func init() {
	const double = vec.Float
	for name, f := range map[string]func(float64) float64{
		"cbrt, ||/": math.Cbrt, "exp": math.Exp, "sign": sign,
		"degrees": func(x float64) float64 { return x / (math.Pi / 180) },
		"radians": func(x float64) float64 { return x * (math.Pi / 180) },
		"sin":     math.Sin, "cos": math.Cos, "tan": math.Tan,
		"asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
		"asinh": math.Asinh, "acosh": math.Acosh, "atanh": math.Atanh,
	} {
		define(name, double, unary(checked(f, errDomain, errFloatRange)), double)
	}
	define("sqrt, |/", double, unary(checked(math.Sqrt, errRoot, errFloatRange)), double)
	define("ln", double, unary(checked(math.Log, errLogarithm, errLogarithm)), double)
	define("log, log10", double, unary(checked(log10, errLogarithm, errLogarithm)), double)
	define("log", double, binary(eachPair(logarithm)), double, double)
	define("power, pow, ^", double, binary(eachPair(power)), double, double)
	define("atan2", double, binary(eachPair(func(y, x float64) (float64, error) { return math.Atan2(y, x), nil })), double, double)
	define("pi", double, generate(func() float64 { return math.Pi }))
	define("random", double, generate(rand.Float64)).volatile = true
	define("width_bucket", vec.Int, configured(0, widthBucket), double, double, double, vec.Int)
}

// checked turns a NaN or an infinity that f makes up into an error.
func checked(f func(float64) float64, nan, infinite error) func(out, a []float64) error {
	return func(out, a []float64) error {
		for i, x := range a {
			switch out[i] = f(x); {
			case isFinite(out[i]):
			case math.IsNaN(out[i]) && !math.IsNaN(x):
				return nan
			case isFinite(x):
				return infinite
			}
		}
		return nil
	}
}

func generate(f func() float64) body {
	return func(*call) Kernel {
		return func(out *vec.Vector, _ []*vec.Vector, n int) error {
			for i := range fill[float64](out, n) {
				out.Floats[i] = f()
			}
			return nil
		}
	}
}

func sign(x float64) float64 {
	if x == 0 || math.IsNaN(x) {
		return 0
	}
	return math.Copysign(1, x)
}

// snap makes the logarithm of an exact power exact, so that its floor is right.
func snap(log, base, x float64) float64 {
	if whole := math.Round(log); math.Abs(log-whole) < 1e-9 && math.Pow(base, whole) == x {
		return whole
	}
	return log
}

func log10(x float64) float64 { return snap(math.Log10(x), 10, x) }

func logarithm(base, x float64) (float64, error) {
	if base <= 0 || x <= 0 {
		return 0, errLogarithm
	}
	return snap(math.Log(x)/math.Log(base), base, x), failIf(base == 1, errDivisionByZero)
}

func power(x, y float64) (float64, error) {
	if y == 2 {
		return x * x, failIf(overflowed(x*x, x, y), errFloatRange)
	}
	result := math.Pow(x, y)
	switch {
	case x == 0 && y < 0:
		return 0, fault.InvalidPower.Errorf("zero has no negative power")
	case x < 0 && isFinite(y) && y != math.Floor(y):
		return 0, fault.InvalidPower.Errorf("a negative number has no fractional power")
	default:
		return result, failIf(overflowed(result, x, y), errFloatRange)
	}
}

func widthBucket(r *row) (Kernel, error) {
	from, to, count := r.float(1), r.float(2), r.int(3)
	if count <= 0 || count >= math.MaxInt32 || from == to || !isFinite(to-from) {
		return nil, fault.InvalidBuckets.Errorf("width_bucket needs two different finite bounds and a count from 1 to %d", math.MaxInt32-1)
	}
	direction := sign(to - from)
	return unaryKernel(func(out []int64, a []float64) error {
		for i, x := range a {
			switch {
			case math.IsNaN(x):
				return fault.InvalidBuckets.Errorf("NaN lies in no bucket")
			case x*direction < from*direction:
				out[i] = 0
			case x*direction >= to*direction:
				out[i] = count + 1
			default:
				out[i] = int64(min(float64(count)*(x-from)/(to-from), float64(count-1))) + 1
			}
		}
		return nil
	}), nil
}
