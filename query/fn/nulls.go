package fn

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// into resets out for a body's kernel, and spares it empty batches.
func into(result vec.Type, kernel Kernel) Kernel {
	return func(out *vec.Vector, args []*vec.Vector, n int) error {
		if out.Reset(result); n == 0 {
			return nil
		}
		return kernel(out, args, n)
	}
}

// strict gives NULL for each row with a NULL argument, so that the kernel
// inside need not know of NULLs.
type strict struct {
	kernel Kernel
	result vec.Type
	// eager kernels are first run on all rows, with the zeros that NULLs hold.
	// Only if that fails are the other rows copied out for a second run.
	eager   bool
	nulls   []bool
	rows    []uint32
	packed  []vec.Vector
	args    []*vec.Vector
	partial vec.Vector
}

func skipNulls(f *Func, kernel Kernel) Kernel {
	isJSON := func(t vec.Type) bool { return t.Kind == vec.JSONB } // its zero value is not valid
	s := &strict{kernel: kernel, result: f.Result, packed: make([]vec.Vector, len(f.Args))}
	s.eager = f.Result.Layout() != vec.LayoutBytes && !slices.ContainsFunc(f.Args, isJSON)
	return s.run
}

func (s *strict) run(out *vec.Vector, args []*vec.Vector, n int) error {
	s.nulls = s.nulls[:0]
	for _, arg := range args {
		if arg.IsConstant() && arg.Entries.IsNull(0) {
			out.Reset(s.result)
			out.AppendNulls(n)
			return nil
		}
		s.nulls = union(s.nulls, arg.Nulls)
	}
	if len(s.nulls) == 0 {
		return s.kernel(out, args, n)
	}
	if s.eager && s.kernel(out, args, n) == nil {
		setNulls(out, s.nulls)
		return nil
	}
	return s.runPacked(out, args, n)
}

func (s *strict) runPacked(out *vec.Vector, args []*vec.Vector, n int) error {
	s.rows, s.args = s.rows[:0], s.args[:0]
	for i, null := range s.nulls {
		if !null {
			s.rows = append(s.rows, uint32(i))
		}
	}
	for i, arg := range args {
		packed := &s.packed[i]
		if arg.IsConstant() {
			packed.SetConstant(arg.Entries, len(s.rows))
		} else {
			packed.Reset(arg.Type)
			packed.AppendRows(arg, s.rows)
			packed.Nulls = packed.Nulls[:0]
		}
		s.args = append(s.args, packed)
	}
	if err := s.kernel(&s.partial, s.args, len(s.rows)); err != nil {
		return err
	}
	nullRow, next := uint32(s.partial.Len), uint32(0)
	s.partial.AppendNulls(1)
	s.rows = resize(s.rows, n)
	for i, null := range s.nulls {
		if s.rows[i] = nullRow; !null {
			s.rows[i] = next
			next++
		}
	}
	out.Reset(s.result)
	out.AppendRows(&s.partial, s.rows)
	return nil
}

// union adds one null mask to another. Either may be empty.
func union(dst, nulls []bool) []bool {
	if len(dst) == 0 {
		return append(dst, nulls...)
	}
	for i, null := range nulls {
		dst[i] = dst[i] || null
	}
	return dst
}

// setNulls makes rows of a fixed-width vector NULL.
func setNulls(v *vec.Vector, nulls []bool) {
	v.Nulls = union(v.Nulls, nulls)
	switch v.Type.Layout() {
	case vec.LayoutBool:
		zeroWhere(v.Bools, nulls)
	case vec.LayoutInt:
		zeroWhere(v.Ints, nulls)
	case vec.LayoutFloat:
		zeroWhere(v.Floats, nulls)
	default:
		zeroWhere(v.Wides, nulls)
	}
}

func zeroWhere[T any](values []T, nulls []bool) {
	var zero T
	for i, null := range nulls {
		if null {
			values[i] = zero
		}
	}
}
