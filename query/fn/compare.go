package fn

import (
	"bytes"
	"cmp"
	"math"
	"math/bits"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/decimal"
)

// comparison holds an operator's answer when the left side is less, equal and greater.
type comparison [3]bool

var (
	equal       = comparison{false, true, false}
	less        = comparison{true, false, false}
	greater     = comparison{false, false, true}
	comparisons = map[string]comparison{
		"=": equal, "<": less, ">": greater,
		"<>": equal.negated(), ">=": less.negated(), "<=": greater.negated(),
	}
)

func (op comparison) negated() comparison  { return comparison{!op[0], !op[1], !op[2]} }
func (op comparison) mirrored() comparison { return comparison{op[2], op[1], op[0]} }
func (op comparison) isEquality() bool     { return op[0] == op[2] }

func init() {
	for name, op := range comparisons {
		define(name, vec.Bool, op.body, anySame, anySame).typed(keepBigint)
	}
	define("is distinct from", vec.Bool, distinctness(true), anySame, anySame).seesNulls()
	define("is not distinct from", vec.Bool, distinctness(false), anySame, anySame).seesNulls()
	define("nullif", anySame, nullIf, anySame, anySame).seesNulls()
	define("greatest", anySame, extreme(less), anySame).variadic().seesNulls()
	define("least", anySame, extreme(greater), anySame).variadic().seesNulls()
	define("num_nulls", vec.Int, countNulls(true), anyValue).variadic().seesNulls()
	define("num_nonnulls", vec.Int, countNulls(false), anyValue).variadic().seesNulls()
}

// keepBigint compares a bigint with a constant such as 90.0 or 1e6 as
// bigints, so that the column needs no cast.
func keepBigint(c *call) error {
	for i, arg := range c.given {
		if arg.Const == nil || arg.Type.Kind != vec.Numeric || c.given[1-i].Type.Kind != vec.Int {
			continue
		}
		whole, fraction := decimal.QuoRem(decimal.At(arg.Const, 0), decimal.Pow10(int(arg.Type.Scale)))
		if _, fits := whole.Int64(); fits && fraction == (vec.Int128{}) {
			c.Args[0], c.Args[1] = vec.Int.Type(), vec.Int.Type()
		}
	}
	return nil
}

func (op comparison) body(c *call) Kernel { return op.kernel(c.Args[0]) }

// kernel compares two arguments of type t.
func (op comparison) kernel(t vec.Type) Kernel {
	switch {
	case t.Layout() == vec.LayoutInt:
		return withMask(op, binaryKernel(op.ints), comparison.maskInts)
	case t.Kind == vec.Float:
		return withMask(op, binaryKernel(op.floats), comparison.maskFloats)
	case t.Kind == vec.Numeric:
		return binaryKernel(op.wides)
	case t.Layout() == vec.LayoutBytes:
		return op.strings
	default:
		return op.values
	}
}

// withMask compares a column with a constant by mask, and all else by general.
func withMask[T int64 | float64](op comparison, general Kernel, mask func(comparison, []bool, []T, T) bool) Kernel {
	return func(out *vec.Vector, args []*vec.Vector, n int) error {
		op, column, constant := op, args[0], args[1]
		if column.IsConstant() {
			op, column, constant = op.mirrored(), constant, column
		}
		if column.IsConstant() || !constant.IsConstant() ||
			!mask(op, fill[bool](out, n), valuesOf[T](column)[:n], valuesOf[T](constant.Entries)[0]) {
			return general(out, args, n)
		}
		return nil
	}
}

// maskInts reports false if the comparison is not one range.
func (op comparison) maskInts(out []bool, xs []int64, c int64) bool {
	if op == equal.negated() || c == math.MinInt64 || c == math.MaxInt64 {
		return false
	}
	lo, hi := c+1, c-1
	if op[1] {
		lo, hi = c, c
	}
	if op[0] {
		lo = math.MinInt64
	}
	if op[2] {
		hi = math.MaxInt64
	}
	simd.MaskIntRange(out, xs, lo, hi)
	return true
}

// maskFloats reports false for a constant that is not finite.
func (op comparison) maskFloats(out []bool, xs []float64, c float64) bool {
	if !isFinite(c) {
		return false
	}
	if op[2] { // NaN is greater, yet in no range
		op.negated().maskFloats(out, xs, c)
		invert(out)
		return true
	}
	lo, hi := c, c
	if op[0] {
		lo = math.Inf(-1)
	}
	if !op[1] {
		hi = math.Nextafter(c, lo)
	}
	simd.MaskFloatRange(out, xs, lo, hi)
	return true
}

func (op comparison) ints(out []bool, a, b []int64) error {
	out, b = out[:len(a)], b[:len(a)]
	negate := op[1]
	if op.isEquality() {
		for i, x := range a {
			out[i] = (x != b[i]) != negate
		}
		return nil
	}
	if op[0] == negate {
		a, b = b, a
	}
	for i, x := range a {
		out[i] = (x < b[i]) != negate
	}
	return nil
}

func (op comparison) floats(out []bool, a, b []float64) error {
	const part = 256
	var left, right [part]int64
	for lo := 0; lo < len(a); lo += part {
		n := min(part, len(a)-lo)
		for i := range n {
			left[i], right[i] = vec.FloatRank(a[lo+i]), vec.FloatRank(b[lo+i])
		}
		if err := op.ints(out[lo:], left[:n], right[:n]); err != nil {
			return err
		}
	}
	return nil
}

func (op comparison) wides(out []bool, a, b []vec.Int128) error {
	for i, x := range a {
		// The borrow of an unsigned subtraction orders the two without a branch.
		_, below := bits.Sub64(x.Lo, b[i].Lo, 0)
		_, below = bits.Sub64(fromLowest(x.Hi), fromLowest(b[i].Hi), below)
		if out[i] = op[2-2*below]; x == b[i] {
			out[i] = op[1]
		}
	}
	return nil
}

func (op comparison) strings(out *vec.Vector, args []*vec.Vector, n int) error {
	a, maskA := unwrap(args[0])
	b, maskB := unwrap(args[1])
	results := fill[bool](out, n)
	switch {
	case !op.isEquality():
		for i := range results {
			results[i] = op[1+bytes.Compare(a.BytesAt(i&maskA), b.BytesAt(i&maskB))]
		}
	case maskA != 0 && maskB == 0 && len(b.BytesAt(0)) == 0:
		for i := range results {
			results[i] = (a.Offsets[i] == a.Offsets[i+1]) == op[1]
		}
	default:
		for i := range results {
			results[i] = bytes.Equal(a.BytesAt(i&maskA), b.BytesAt(i&maskB)) == op[1]
		}
	}
	return nil
}

func (op comparison) values(out *vec.Vector, args []*vec.Vector, n int) error {
	results := fill[bool](out, n)
	for i := range results {
		results[i] = op[1+vec.Compare(args[0], i, args[1], i)]
	}
	return nil
}

func distinctness(distinct bool) body {
	return func(c *call) Kernel {
		equals := equal.kernel(c.Args[0])
		return func(out *vec.Vector, args []*vec.Vector, n int) error {
			err := equals(out, args, n)
			a, maskA := unwrap(args[0])
			b, maskB := unwrap(args[1])
			for i, same := range out.Bools { // two NULLs hold equal zeros
				out.Bools[i] = (same && a.IsNull(i&maskA) == b.IsNull(i&maskB)) != distinct
			}
			return err
		}
	}
}

func nullIf(c *call) Kernel {
	equals := into(vec.Bool.Type(), equal.kernel(c.Args[0]))
	var same, choices vec.Vector
	var rows []uint32
	return func(out *vec.Vector, args []*vec.Vector, n int) error {
		if err := cmp.Or(c.env.checkRepeats(out, args[:1], n), equals(&same, args, n)); err != nil {
			return err
		}
		a, maskA := unwrap(args[0])
		b, maskB := unwrap(args[1])
		choices.Reset(out.Type)
		choices.AppendRange(a, 0, a.Len)
		choices.AppendNulls(1)
		rows = resize(rows, n)
		for i, same := range same.Bools {
			if rows[i] = uint32(i & maskA); same && !b.IsNull(i&maskB) {
				rows[i] = uint32(a.Len)
			}
		}
		out.AppendRows(&choices, rows)
		return nil
	}
}

// extreme keeps the best value so far, and takes the next argument's where
// the comparison holds between the two. NULLs take no part.
func extreme(op comparison) body {
	return func(c *call) Kernel {
		compare := into(vec.Bool.Type(), op.kernel(c.Result))
		var beaten, choices vec.Vector
		var rows []uint32
		pair := make([]*vec.Vector, 2)
		return func(out *vec.Vector, args []*vec.Vector, n int) error {
			if err := c.env.checkRepeats(out, args, n); err != nil {
				return err
			}
			out.AppendRange(args[0], 0, n)
			for _, arg := range args[1:] {
				pair[0], pair[1] = out, arg
				if err := compare(&beaten, pair, n); err != nil {
					return err
				}
				next, mask := unwrap(arg)
				rows = resize(rows, n)
				for i, beaten := range beaten.Bools {
					if rows[i] = uint32(i); out.IsNull(i) || beaten && !next.IsNull(i&mask) {
						rows[i] = uint32(n + i&mask)
					}
				}
				choices.Reset(out.Type)
				choices.AppendRange(out, 0, n)
				choices.AppendRange(next, 0, next.Len)
				out.Reset(out.Type)
				out.AppendRows(&choices, rows)
			}
			return nil
		}
	}
}

func countNulls(null bool) body {
	return byRow(func(r *row) error {
		var count int64
		for i := range r.Args {
			if r.null(i) == null {
				count++
			}
		}
		return r.putInt(count)
	})
}
