package fn

import (
	"errors"
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

// A numeric result's type has room for whatever its operands' types can
// give, up to 38 digits. So a narrow result cannot overflow, and is computed
// on int64 without checks.

// inexactScale is the number of decimals kept of a result that has too many.
const inexactScale = 18

func init() {
	const numeric = vec.Numeric
	define("+", numeric, addNumerics(1), numeric, numeric).typed(sumType).monotonic(always)
	define("-", numeric, addNumerics(-1), numeric, numeric).typed(sumType).monotonic(inFirst)
	define("*", numeric, multiplyNumerics, numeric, numeric).typed(productType).monotonic(withPositive)
	define("/", numeric, divideNumerics, numeric, numeric).typed(quotientType).monotonic(overPositive)
	define("%, mod", numeric, divideWhole(true), numeric, numeric).typed(sumType)
	define("div", numeric, divideWhole(false), numeric, numeric).typed(returns(numericType(vec.MaxPrecision, 0)))
	define("+", numeric, identity, numeric).typed(likeFirst).monotonic(always)
	define("-", numeric, eitherWidth(negateInts, vec.Int128.Neg), numeric).typed(likeFirst)
	define("abs, @", numeric, eitherWidth(absInts, decimal.Abs), numeric).typed(likeFirst)
	define("sign", numeric, numericLoop(signs), numeric).typed(returns(numericType(1, 0))).monotonic(always)
	for names, mode := range roundings {
		define(names, numeric, configured(0, mode.numerics), numeric).typed(roundedType).monotonic(always)
	}
	for name, mode := range map[string]rounding{"round": nearest, "trunc": towardsZero} {
		for _, subject := range []vec.Kind{numeric, vec.Int} {
			define(name, numeric, configured(0, mode.numerics), subject, vec.Int).typed(roundedType).monotonic(inFirst)
		}
	}
}

func returns(t vec.Type) func(*call) error {
	return func(c *call) error {
		c.Result = t
		return nil
	}
}

func likeFirst(c *call) error { return returns(c.Args[0])(c) }

func (c *call) scale(i int) int { return int(c.Args[i].Scale) }

func sumType(c *call) error {
	c.Result = numericType(max(wholeDigits(c.Args[0]), wholeDigits(c.Args[1]))+1, max(c.scale(0), c.scale(1)))
	return nil
}

func productType(c *call) error {
	whole := wholeDigits(c.Args[0]) + wholeDigits(c.Args[1])
	room := max(vec.MaxPrecision-whole, inexactScale, c.scale(0), c.scale(1))
	c.Result = numericType(whole, min(c.scale(0)+c.scale(1), room))
	return nil
}

func quotientType(c *call) error {
	whole, scale := wholeDigits(c.Args[0])+c.scale(1), max(inexactScale, c.scale(0))
	if v := c.constant(1); v != nil {
		d := decimal.At(v, 0)
		whole -= decimal.Digits(d) - 2 // one digit is spare for rounding up
		for exact := c.scale(0); exact < scale; exact++ {
			if _, ok := reciprocal(d, exact-c.scale(0)+c.scale(1)); ok {
				scale = exact
			}
		}
	}
	c.Result = numericType(whole, scale)
	return nil
}

// reciprocal returns 10^shift / d, if that is a whole number that fits a word.
func reciprocal(d vec.Int128, shift int) (int64, bool) {
	if d == (vec.Int128{}) || shift > vec.MaxPrecision {
		return 0, false
	}
	q, r := decimal.QuoRem(decimal.Pow10(shift), d)
	factor, fits := q.Int64()
	return factor, fits && r == vec.Int128{}
}

func roundedType(c *call) error {
	whole, scale := wholeDigits(c.Args[0])+1, 0
	if len(c.Args) == 2 {
		if scale = c.scale(0); c.constant(1) != nil {
			scale = int(min(max(c.constant(1).Ints[0], 0), int64(max(vec.MaxPrecision-whole+1, scale))))
		}
	}
	c.Result = numericType(whole, scale)
	return nil
}

func numericOverflow(t vec.Type) error {
	return fault.OutOfRange.Errorf("value is out of range for type %s", t)
}

// errOverflow is how a numeric loop reports overflow; numericKernel names the type.
var errOverflow = numericOverflow(bareNumeric)

// wideOperand presents a numeric or bigint argument as 128-bit values.
type wideOperand struct{ operand[vec.Int128] }

func (o *wideOperand) of(arg *vec.Vector, n int) []vec.Int128 {
	switch {
	case arg.IsConstant():
		return o.repeat(decimal.At(arg.Entries, 0), n)
	case arg.Type.Layout() == vec.LayoutWide:
		return arg.Wides[:n]
	}
	widened := resize(o.spread, n)
	for i, x := range arg.Ints[:n] {
		widened[i] = vec.Widen(x)
	}
	o.spread = widened[:0]
	return widened
}

// wideLoop computes on 128 bits. b is nil for a function of one argument.
type wideLoop func(out, a, b []vec.Int128) error

// numericKernel runs a loop whatever the widths of the arguments and the
// result, and checks that the result fits its type.
func numericKernel(loop wideLoop) Kernel {
	var left, right wideOperand
	var scratch []vec.Int128
	return func(out *vec.Vector, args []*vec.Vector, n int) error {
		var b []vec.Int128
		if len(args) == 2 {
			b = right.of(args[1], n)
		}
		out.Resize(out.Type, n)
		results := out.Wides
		if len(results) == 0 {
			scratch = resize(scratch, n)
			results = scratch
		}
		err := loop(results, left.of(args[0], n), b)
		if errors.Is(err, errOverflow) || err == nil && !store(out, results) {
			return numericOverflow(out.Type)
		}
		return err
	}
}

func numericLoop(loop wideLoop) body { return func(*call) Kernel { return numericKernel(loop) } }

// store narrows results into out if need be, and reports whether they fit its type.
func store(out *vec.Vector, results []vec.Int128) bool {
	for i := range out.Ints {
		x, fits := results[i].Int64()
		if out.Ints[i] = x; !fits {
			return false
		}
	}
	if out.Type.Kind == vec.Numeric {
		for _, x := range results {
			if !decimal.Fits(x, int(out.Type.Precision)) {
				return false
			}
		}
	}
	return true
}

func eitherWidth(narrow func(out, a []int64) error, wide func(vec.Int128) vec.Int128) body {
	return func(c *call) Kernel {
		if c.Result.Layout() == vec.LayoutInt {
			return unaryKernel(narrow)
		}
		return unaryKernel(each(func(x vec.Int128) (vec.Int128, error) { return wide(x), nil }))
	}
}

func isNarrow(types ...vec.Type) bool {
	return !slices.ContainsFunc(types, func(t vec.Type) bool { return t.Layout() != vec.LayoutInt })
}

func smallPow10(n int) int64 { return int64(decimal.Pow10(n).Lo) }

func addNumerics(sign int64) body {
	return func(c *call) Kernel {
		shiftA, shiftB := int(c.Result.Scale)-c.scale(0), int(c.Result.Scale)-c.scale(1)
		if !isNarrow(c.Args...) || max(shiftA, shiftB) > vec.MaxNarrowPrecision {
			return numericKernel(addWide(shiftA, shiftB, sign))
		}
		factorA, factorB := smallPow10(shiftA), sign*smallPow10(shiftB)
		if isNarrow(c.Result) {
			return binaryKernel(func(out, a, b []int64) error {
				for i, x := range a {
					out[i] = x*factorA + b[i]*factorB
				}
				return nil
			})
		}
		return binaryKernel(func(out []vec.Int128, a, b []int64) error {
			for i, x := range a {
				out[i] = vec.Product(x, factorA).Add(vec.Product(b[i], factorB))
			}
			return nil
		})
	}
}

func addWide(shiftA, shiftB int, sign int64) wideLoop {
	return func(out, a, b []vec.Int128) error {
		for i := range out {
			x, xFits := decimal.Rescale(a[i], shiftA)
			y, yFits := decimal.Rescale(b[i], shiftB)
			if sign < 0 {
				y = y.Neg()
			}
			sum, fits := decimal.Add(x, y)
			if out[i] = sum; !fits || !xFits || !yFits {
				return errOverflow
			}
		}
		return nil
	}
}

func multiplyNumerics(c *call) Kernel {
	return productKernel(c.Args, c.Result, int(c.Result.Scale)-c.scale(0)-c.scale(1))
}

// productKernel computes a × b × 10^shift.
func productKernel(args []vec.Type, result vec.Type, shift int) Kernel {
	switch {
	case shift != 0 || !isNarrow(args...):
		return numericKernel(func(out, a, b []vec.Int128) error {
			for i := range out {
				product, fits := decimal.MulRescale(a[i], b[i], shift)
				if out[i] = product; !fits {
					return errOverflow
				}
			}
			return nil
		})
	case isNarrow(result):
		return binaryKernel(multiplyInts)
	default:
		// Two words multiply to less than 10^38.
		return binaryKernel(func(out []vec.Int128, a, b []int64) error {
			for i, x := range a {
				out[i] = vec.Product(x, b[i])
			}
			return nil
		})
	}
}

// scaleKernel multiplies its one argument by a constant.
func scaleKernel(arg, result vec.Type, factor int64) Kernel {
	value := vec.New(vec.Int.Type())
	value.AppendInt(factor)
	product, pair := productKernel([]vec.Type{arg}, result, 0), []*vec.Vector{nil, new(vec.Vector)}
	return func(out *vec.Vector, args []*vec.Vector, n int) error {
		pair[0] = args[0]
		pair[1].SetConstant(value, n)
		return product(out, pair, n)
	}
}

func divideNumerics(c *call) Kernel {
	shift := int(c.Result.Scale) - c.scale(0) + c.scale(1)
	if d := c.constant(1); d != nil {
		if factor, ok := reciprocal(decimal.At(d, 0), shift); ok {
			return scaleKernel(c.Args[0], c.Result, factor)
		}
	}
	return numericKernel(func(out, a, b []vec.Int128) error {
		for i, d := range b {
			if d == (vec.Int128{}) {
				return errDivisionByZero
			}
			quotient, fits := decimal.Div(a[i], d, shift)
			if out[i] = quotient; !fits {
				return errOverflow
			}
		}
		return nil
	})
}

// divideWhole gives the whole quotient, or what remains beside it.
func divideWhole(remainder bool) body {
	return func(c *call) Kernel {
		scale := max(c.scale(0), c.scale(1))
		return numericKernel(eachPair(func(a, b vec.Int128) (vec.Int128, error) {
			a, aFits := decimal.Rescale(a, scale-c.scale(0))
			b, bFits := decimal.Rescale(b, scale-c.scale(1))
			switch {
			case !aFits || !bFits:
				return a, errOverflow
			case b == vec.Int128{}:
				return a, errDivisionByZero
			}
			q, r := decimal.QuoRem(a, b)
			if remainder {
				return r, nil
			}
			return q, nil
		}))
	}
}

func signs(out, a, _ []vec.Int128) error {
	for i, x := range a {
		out[i] = vec.Widen(int64(x.Compare(vec.Int128{})))
	}
	return nil
}
