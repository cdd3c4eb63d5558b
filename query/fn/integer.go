package fn

import (
	"math"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

var (
	errIntRange       = fault.OutOfRange.Errorf("bigint out of range").WithHint("cast to numeric or double precision first")
	errDivisionByZero = fault.DivisionByZero.Errorf("division by zero")
)

func init() {
	const bigint = vec.Int
	define("+", bigint, binary(addInts), bigint, bigint).monotonic(always)
	define("-", bigint, binary(subtractInts), bigint, bigint).monotonic(inFirst)
	define("*", bigint, binary(multiplyInts), bigint, bigint).monotonic(withPositive)
	define("/", bigint, binaryOrConstant(divideInts, quotients), bigint, bigint).monotonic(overPositive)
	define("%, mod", bigint, binaryOrConstant(moduloInts, remainders), bigint, bigint)
	define("+", bigint, identity, bigint).monotonic(always)
	define("-", bigint, unary(negateInts), bigint)
	define("abs, @", bigint, unary(absInts), bigint)

	define("&", bigint, bitwise(func(a, b int64) int64 { return a & b }), bigint, bigint)
	define("|", bigint, bitwise(func(a, b int64) int64 { return a | b }), bigint, bigint)
	define("#", bigint, bitwise(func(a, b int64) int64 { return a ^ b }), bigint, bigint)
	define("<<", bigint, bitwise(func(a, b int64) int64 { return a << (b & 63) }), bigint, bigint)
	define(">>", bigint, bitwise(func(a, b int64) int64 { return a >> (b & 63) }), bigint, bigint)
	define("~", bigint, unary(each(func(a int64) (int64, error) { return ^a, nil })), bigint)
	define("gcd", bigint, binary(eachPair(gcd)), bigint, bigint)
	define("lcm", bigint, binary(eachPair(lcm)), bigint, bigint)
}

func bitwise(f func(a, b int64) int64) body {
	return func(*call) Kernel {
		return binaryKernel(func(out, a, b []int64) error {
			for i, x := range a {
				out[i] = f(x, b[i])
			}
			return nil
		})
	}
}

func addInts(out, a, b []int64) error {
	out, b = out[:len(a)], b[:len(a)]
	var wrapped int64
	for i, x := range a {
		y := b[i]
		out[i] = x + y
		wrapped |= (x ^ (x + y)) & (y ^ (x + y))
	}
	return failIf(wrapped < 0, errIntRange)
}

func subtractInts(out, a, b []int64) error {
	out, b = out[:len(a)], b[:len(a)]
	var wrapped int64
	for i, x := range a {
		y := b[i]
		out[i] = x - y
		wrapped |= (x ^ y) & (x ^ (x - y))
	}
	return failIf(wrapped < 0, errIntRange)
}

func multiplyInts(out, a, b []int64) error {
	out, b = out[:len(a)], b[:len(a)]
	var excess int64
	for i, x := range a {
		product := vec.Product(x, b[i])
		out[i] = int64(product.Lo)
		excess |= product.Hi ^ int64(product.Lo)>>63
	}
	return failIf(excess != 0, errIntRange)
}

// binaryOrConstant uses byConstant when the divisor is a positive constant.
func binaryOrConstant(loop func(out, a, b []int64) error, byConstant func(out, a []int64, d divisor)) body {
	return func(*call) Kernel {
		general := binaryKernel(loop)
		return func(out *vec.Vector, args []*vec.Vector, n int) error {
			if args[0].IsConstant() || !args[1].IsConstant() || args[1].Entries.Ints[0] <= 0 {
				return general(out, args, n)
			}
			byConstant(fill[int64](out, n), args[0].Ints[:n], newDivisor(args[1].Entries.Ints[0]))
			return nil
		}
	}
}

func divideInts(out, a, b []int64) error {
	for i, x := range a {
		switch {
		case b[i] == 0:
			return errDivisionByZero
		case b[i] == -1 && x == math.MinInt64:
			return errIntRange
		}
		out[i] = x / b[i]
	}
	return nil
}

func moduloInts(out, a, b []int64) error {
	for i, x := range a {
		if b[i] == 0 {
			return errDivisionByZero
		}
		out[i] = x % b[i]
	}
	return nil
}

// negateIf negates x if sign is -1, and keeps it if sign is 0.
func negateIf(x, sign int64) int64 { return (x ^ sign) - sign }

func magnitude(x int64) uint64 { return uint64(negateIf(x, x>>63)) }

func quotients(out, a []int64, d divisor) {
	out = out[:len(a)]
	for i, x := range a {
		q, _ := d.quoRem(magnitude(x))
		out[i] = negateIf(int64(q), x>>63)
	}
}

func remainders(out, a []int64, d divisor) {
	out = out[:len(a)]
	for i, x := range a {
		_, r := d.quoRem(magnitude(x))
		out[i] = negateIf(int64(r), x>>63)
	}
}

func negateInts(out, a []int64) error {
	var wrapped int64
	for i, x := range a {
		out[i] = -x
		wrapped |= x & -x
	}
	return failIf(wrapped < 0, errIntRange)
}

func absInts(out, a []int64) error {
	var wrapped int64
	for i, x := range a {
		out[i] = int64(magnitude(x))
		wrapped |= out[i]
	}
	return failIf(wrapped < 0, errIntRange)
}

func gcd(a, b int64) (int64, error) {
	x, y := magnitude(a), magnitude(b)
	for y != 0 {
		x, y = y, x%y
	}
	return int64(x), failIf(x > math.MaxInt64, errIntRange)
}

func lcm(a, b int64) (int64, error) {
	if a == 0 || b == 0 {
		return 0, nil
	}
	common, err := gcd(a, b)
	product, fits := vec.Product(a/common, b).Int64()
	return int64(magnitude(product)), failIf(err != nil || !fits || product == math.MinInt64, errIntRange)
}
