package fn

import (
	"slices"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
)

// fixed lists the values of the fixed-width layouts.
type fixed interface {
	bool | int64 | float64 | vec.Int128
}

// valuesOf returns the values of a Flat vector.
func valuesOf[T fixed](v *vec.Vector) (values []T) {
	switch p := any(&values).(type) {
	case *[]bool:
		*p = v.Bools
	case *[]int64:
		*p = v.Ints
	case *[]float64:
		*p = v.Floats
	case *[]vec.Int128:
		*p = v.Wides
	}
	return values
}

// fill gives out n rows and returns their values, which are yet to be set.
func fill[T fixed](out *vec.Vector, n int) []T {
	out.Resize(out.Type, n)
	return valuesOf[T](out)
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// unwrap returns the Flat vector behind an argument, and a mask that turns a
// row of the argument into a row of that vector.
func unwrap(arg *vec.Vector) (flat *vec.Vector, mask int) {
	if arg.Form == vec.Flat {
		return arg, -1
	}
	return arg.Entries, 0
}

// operand presents an argument as a slice. A constant is spread out once and
// kept, so that one loop serves columns and constants alike.
type operand[T fixed] struct{ spread []T }

func (o *operand[T]) of(arg *vec.Vector, n int) []T {
	if arg.Form == vec.Flat {
		return valuesOf[T](arg)[:n]
	}
	return o.repeat(valuesOf[T](arg.Entries)[0], n)
}

func (o *operand[T]) repeat(x T, n int) []T {
	var zero T // 0 equals -0, so a zero is never trusted to be the same
	if len(o.spread) < n || o.spread[0] != x || x == zero {
		o.spread = resize(o.spread, n)
		for i := range o.spread {
			o.spread[i] = x
		}
	}
	return o.spread[:n]
}

// unaryKernel runs a loop over slices of equal length.
func unaryKernel[A, R fixed](loop func(out []R, a []A) error) Kernel {
	var a operand[A]
	return func(out *vec.Vector, args []*vec.Vector, n int) error {
		return loop(fill[R](out, n), a.of(args[0], n))
	}
}

func binaryKernel[A, B, R fixed](loop func(out []R, a []A, b []B) error) Kernel {
	var a operand[A]
	var b operand[B]
	return func(out *vec.Vector, args []*vec.Vector, n int) error {
		return loop(fill[R](out, n), a.of(args[0], n), b.of(args[1], n))
	}
}

func unary[A, R fixed](loop func(out []R, a []A) error) body {
	return func(*call) Kernel { return unaryKernel(loop) }
}

func binary[A, B, R fixed](loop func(out []R, a []A, b []B) error) body {
	return func(*call) Kernel { return binaryKernel(loop) }
}

// each makes a loop of a function whose own cost dwarfs that of a call.
func each[A, R fixed](f func(A) (R, error)) func([]R, []A) error {
	return func(out []R, a []A) (err error) {
		for i, x := range a {
			if out[i], err = f(x); err != nil {
				break
			}
		}
		return err
	}
}

func eachPair[A, B, R fixed](f func(A, B) (R, error)) func([]R, []A, []B) error {
	return func(out []R, a []A, b []B) (err error) {
		for i, x := range a {
			if out[i], err = f(x, b[i]); err != nil {
				break
			}
		}
		return err
	}
}

// identity copies the first argument, whose layout is the result's.
func identity(*call) Kernel {
	return func(out *vec.Vector, args []*vec.Vector, n int) error {
		out.AppendRange(args[0], 0, n)
		return nil
	}
}

// swapped is b with its two arguments exchanged.
func swapped(b body) body {
	return func(c *call) Kernel {
		mirror := *c
		mirror.Args = []vec.Type{c.Args[1], c.Args[0]}
		kernel, pair := b(&mirror), make([]*vec.Vector, 2)
		return func(out *vec.Vector, args []*vec.Vector, n int) error {
			pair[0], pair[1] = args[1], args[0]
			return kernel(out, pair, n)
		}
	}
}

// negation is the NOT of a body that never gives NULL.
func negation(b body) body {
	return func(c *call) Kernel {
		kernel := b(c)
		return func(out *vec.Vector, args []*vec.Vector, n int) error {
			err := kernel(out, args, n)
			invert(out.Bools)
			return err
		}
	}
}

func invert(bs []bool) { simd.Negate(bs, bs) }

// chain feeds second with the result of first, which has type t.
func chain(first Kernel, t vec.Type, second Kernel) Kernel {
	between := []*vec.Vector{new(vec.Vector)}
	return func(out *vec.Vector, args []*vec.Vector, n int) error {
		between[0].Reset(t)
		if err := first(between[0], args, n); err != nil {
			return err
		}
		return second(out, between, n)
	}
}

// failIf returns err if a loop has met a bad value. Loops gather that in a
// word and test it once, which keeps branches out of them.
func failIf(bad bool, err error) error {
	if bad {
		return err
	}
	return nil
}
