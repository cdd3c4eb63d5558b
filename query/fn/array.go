package fn

import (
	"bytes"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

func init() {
	const bigint, text = vec.Int, vec.Text
	define("array", anyArray, byRow(joinArrays)).optional(anySame).variadic().seesNulls()
	define("||, array_cat", anyArray, byRow(joinArrays), anyArray, anyArray).seesNulls()
	define("||, array_append", anyArray, byRow(joinArrays), anyArray, anySame).seesNulls()
	define("||, array_prepend", anyArray, byRow(joinArrays), anySame, anyArray).seesNulls()
	define("[]", anySame, byRow(subscript), anyArray, bigint)
	define("[:]", anyArray, byRow(sliceArray), anyArray, bigint, bigint)
	define("cardinality", bigint, byRow(func(r *row) error { return r.putInt(int64(r.elements(0).Len)) }), anyArray)
	define("array_length, array_upper", bigint, arrayBound(true), anyArray, bigint)
	define("array_lower", bigint, arrayBound(false), anyArray, bigint)
	define("array_position", bigint, byRow(arrayPosition), anyArray, anySame).seesNulls()
	define("array_remove", anyArray, byRow(arrayRemove), anyArray, anySame).seesNulls()
	define("array_to_string", text, byRow(arrayToString), anyArray, text).optional(text).seesNulls()
	define("string_to_array", textArray, byRow(stringToArray), text, text).optional(text).seesNulls()
	define("@>", vec.Bool, matchElements(true), anyArray, anyArray)
	define("<@", vec.Bool, swapped(matchElements(true)), anyArray, anyArray)
	define("&&", vec.Bool, matchElements(false), anyArray, anyArray)
	for name, op := range comparisons {
		define(name+" any", vec.Bool, quantified(op, true), anySame, anyArray).seesNulls()
		define(name+" all", vec.Bool, quantified(op, false), anySame, anyArray).seesNulls()
	}
}

// putElements gives an array of the rows from lo up to hi.
func (r *row) putElements(elems *vec.Vector, lo, hi int) error {
	for i := lo; i < hi; i++ {
		r.out.Bytes = vec.AppendElement(r.out.Bytes, elems, i)
	}
	return r.end()
}

// joinArrays strings arrays and single elements together. A NULL array adds
// nothing, but only NULL arrays give NULL.
func joinArrays(r *row) error {
	null := len(r.Args) > 0
	for i, t := range r.Args {
		v, at := r.value(i)
		if t.Kind == vec.Array {
			r.write(r.text(i))
		} else {
			r.out.Bytes = vec.AppendElement(r.out.Bytes, v, at)
		}
		null = null && t.Kind == vec.Array && r.null(i)
		if err := r.env.checkLength(r.out, 0); err != nil {
			return err
		}
	}
	if null {
		return r.putNull()
	}
	return r.end()
}

func subscript(r *row) error {
	elems, i := r.elements(0), r.int(1)
	if i < 1 || i > int64(elems.Len) {
		return r.putNull()
	}
	r.out.AppendRow(elems, int(i-1))
	return nil
}

func sliceArray(r *row) error {
	elems := r.elements(0)
	return r.putElements(elems, int(max(r.int(1), 1)-1), int(min(r.int(2), int64(elems.Len))))
}

func arrayBound(upper bool) body {
	return byRow(func(r *row) error {
		switch {
		case len(r.text(0)) == 0 || r.int(1) != 1:
			return r.putNull()
		case upper:
			return r.putInt(int64(r.elements(0).Len))
		default:
			return r.putInt(1)
		}
	})
}

// indexOf returns the first element that is not distinct from a value, or -1.
func indexOf(elems, v *vec.Vector, at int) int {
	for i := range elems.Len {
		if vec.Compare(elems, i, v, at) == 0 {
			return i
		}
	}
	return -1
}

func arrayPosition(r *row) error {
	v, at := r.value(1)
	if i := indexOf(r.elements(0), v, at); i >= 0 {
		return r.putInt(int64(i) + 1)
	}
	return r.putNull()
}

func arrayRemove(r *row) error {
	if r.null(0) {
		return r.putNull()
	}
	elems := r.elements(0)
	v, at := r.value(1)
	for i := range elems.Len {
		if vec.Compare(elems, i, v, at) != 0 {
			r.out.Bytes = vec.AppendElement(r.out.Bytes, elems, i)
		}
	}
	return r.end()
}

func arrayToString(r *row) error {
	if r.null(0) || r.null(1) {
		return r.putNull()
	}
	elems := r.elements(0)
	var before []byte
	for i := range elems.Len {
		switch {
		case !elems.IsNull(i):
			r.out.Bytes = literal.AppendText(append(r.out.Bytes, before...), elems, i, r.env.Zone)
		case r.has(2) && !r.null(2):
			r.write(before)
			r.write(r.text(2))
		default:
			continue
		}
		if before = r.text(1); len(r.out.Bytes) > r.env.batchBytes() {
			break
		}
	}
	return r.end()
}

// newTexts returns the emptied scratch list, for the elements of a text array.
func (r *row) newTexts() *vec.Vector {
	r.list.Reset(vec.Text.Type())
	return &r.list
}

// stringToArray splits into characters if the separator is NULL, and not at all if it is empty.
func stringToArray(r *row) error {
	if r.null(0) {
		return r.putNull()
	}
	s, parts := r.text(0), r.newTexts()
	add := func(part []byte) bool {
		if r.has(2) && !r.null(2) && bytes.Equal(part, r.text(2)) {
			parts.AppendNulls(1)
		} else {
			parts.AppendBytes(part)
		}
		return true
	}
	switch {
	case len(s) == 0:
	case len(r.text(1)) == 0 && !r.null(1):
		add(s)
	default:
		bytes.SplitSeq(s, r.text(1))(add)
	}
	return r.putElements(parts, 0, parts.Len)
}

// matchElements tells whether the first array holds all of the second's elements, or any.
func matchElements(all bool) body {
	return func(c *call) Kernel {
		var wanted vec.Vector
		return rowKernel(c, func(r *row) error {
			held := r.elements(0)
			wanted.Reset(held.Type)
			wanted.AppendElements(r.text(1))
			for i := range wanted.Len {
				if found := !wanted.IsNull(i) && indexOf(held, &wanted, i) >= 0; found != all {
					return r.putBool(found)
				}
			}
			return r.putBool(all)
		})
	}
}

// quantified is op ANY if decisive is true, and op ALL if it is false: one
// comparison that gives decisive settles the answer. The elements are sorted
// once for each array, so a row costs a binary search.
func quantified(op comparison, decisive bool) body {
	return func(c *call) Kernel {
		var set sortedSet
		return rowKernel(c, func(r *row) error {
			set.load(r, 1)
			switch {
			case r.null(1) || r.null(0) && len(r.text(1)) > 0:
				return r.putNull()
			case !r.null(0) && set.gives(r, op, decisive):
				return r.putBool(decisive)
			case set.hasNull:
				return r.putNull()
			default:
				return r.putBool(!decisive)
			}
		})
	}
}

// sortedSet orders the elements of the last array that it was given.
type sortedSet struct {
	array   []byte
	elems   *vec.Vector
	order   []int // without the NULLs
	hasNull bool
}

func (s *sortedSet) load(r *row, arg int) {
	if unchanged := r.at > 0 && r.masks[arg] == 0; unchanged || bytes.Equal(s.array, r.text(arg)) {
		return
	}
	s.array, s.elems, s.order = append(s.array[:0], r.text(arg)...), r.elements(arg), s.order[:0]
	for i := range s.elems.Len {
		if !s.elems.IsNull(i) {
			s.order = append(s.order, i)
		}
	}
	s.hasNull = len(s.order) < s.elems.Len
	slices.SortFunc(s.order, func(i, j int) int { return vec.Compare(s.elems, i, s.elems, j) })
}

// gives reports whether comparing the first argument with some element gives want.
func (s *sortedSet) gives(r *row, op comparison, want bool) bool {
	if len(s.order) == 0 {
		return false
	}
	v, at := r.value(0)
	against := func(elem, _ int) int { return vec.Compare(s.elems, elem, v, at) }
	if op[0] == want && against(s.order[len(s.order)-1], 0) > 0 || op[2] == want && against(s.order[0], 0) < 0 {
		return true
	}
	_, found := slices.BinarySearchFunc(s.order, 0, against)
	return op[1] == want && found
}
