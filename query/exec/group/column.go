package group

import "github.com/ingestd/ingestd/internal/vec"

// column is one column of Keys. Its values become fields of a tuple: a string
// becomes its code, and any other value a NULL flag and one or two integers
// that are equal when the values are.
type column struct {
	typ       vec.Type
	field     int         // the first of its fields
	strings   *dictionary // for strings
	inherited int         // the strings that came before the last detach
	// kept has each key's first spelling, for the types whose fields lose it:
	// the sign of a zero, the units of an interval.
	kept *vec.Vector
}

// newColumn returns a column, and fields with its own appended.
func newColumn(t vec.Type, fields []field) (column, []field) {
	c := column{typ: t, field: len(fields)}
	flag, word := field{limit: 1}, field{limit: 64}
	switch t.Layout() {
	case vec.LayoutBytes:
		c.strings = new(dictionary)
		c.strings.reset(t)
		return c, append(fields, field{limit: 32})
	case vec.LayoutBool:
		return c, append(fields, flag, flag)
	case vec.LayoutInt:
		return c, append(fields, flag, word)
	case vec.LayoutFloat:
		c.kept = vec.New(t)
		return c, append(fields, flag, word)
	default:
		c.kept = vec.New(t)
		return c, append(fields, flag, word, word)
	}
}

// columnReader is the scratch for a column during one look-up.
type columnReader struct {
	codes  []uint32
	places []uint32
	flat   vec.Vector
	ints   [3][]int64
}

// placesOf returns the entries behind the selected rows of a Dict or Runs vector. They may alias v.
func placesOf(buf *[]uint32, v *vec.Vector, sel []uint32) []uint32 {
	if v.Form == vec.Dict && sel == nil {
		return v.Index
	}
	places := resize(*buf, selected(v.Len, sel))
	*buf = places
	switch {
	case v.Form == vec.Dict:
		for i, row := range sel {
			places[i] = v.Index[row]
		}
	case sel == nil:
		lo := uint32(0)
		for run, hi := range v.Index {
			fill(places[lo:hi], uint32(run))
			lo = hi
		}
	default:
		run := uint32(0)
		for i, row := range sel {
			for v.Index[run] <= row {
				run++
			}
			places[i] = run
		}
	}
	return places
}

// readCodes sets the codes of the selected rows of a string column.
func (r *columnReader) readCodes(codes []uint32, d *dictionary, entries *entryCodes, v *vec.Vector, sel []uint32, insert bool, p *probe) {
	if v.Form != vec.Flat {
		entries.lookUp(codes, d, v.Entries, placesOf(&r.places, v, sel), insert, p)
		return
	}
	if sel == nil {
		r.places = appendSequence(r.places[:0], 0, v.Len)
		sel = r.places
	}
	d.lookUp(codes, v, sel, insert, p)
}

// read sets the column's streams, which come first in streams, from the selected rows of v.
func (r *columnReader) read(streams [][]int64, c *column, entries *entryCodes, v *vec.Vector, sel []uint32, insert bool, p *probe) {
	n := selected(v.Len, sel)
	if c.strings != nil {
		r.codes = resize(r.codes, n)
		r.readCodes(r.codes, c.strings, entries, v, sel, insert, p)
		codes := r.stream(0, n)
		for i, code := range r.codes {
			codes[i] = int64(code)
		}
		streams[0] = codes
		return
	}
	v = r.flatten(v, sel)
	if streams[0] = nil; len(v.Nulls) != 0 {
		streams[0] = widenBools(r.stream(0, n), v.Nulls)
	}
	switch c.typ.Layout() {
	case vec.LayoutInt:
		streams[1] = v.Ints
	case vec.LayoutBool:
		streams[1] = widenBools(r.stream(1, n), v.Bools)
	case vec.LayoutFloat:
		streams[1] = r.stream(1, n)
		for i, x := range v.Floats {
			streams[1][i] = vec.FloatRank(x)
		}
	default:
		streams[1], streams[2] = r.stream(1, n), r.stream(2, n)
		for i, x := range v.Wides {
			if c.typ.Kind == vec.Interval {
				x = x.Span().Length()
			}
			streams[1][i], streams[2][i] = int64(x.Lo), x.Hi
		}
	}
}

func (r *columnReader) stream(i, n int) []int64 {
	r.ints[i] = resize(r.ints[i], n)
	return r.ints[i]
}

// flatten returns the selected rows of v as a Flat vector.
func (r *columnReader) flatten(v *vec.Vector, sel []uint32) *vec.Vector {
	if sel == nil {
		return v.Flatten(&r.flat)
	}
	r.flat.Reset(v.Type)
	if v.Form == vec.Flat {
		r.flat.AppendRows(v, sel)
	} else {
		r.flat.AppendRows(v.Entries, placesOf(&r.places, v, sel))
	}
	return &r.flat
}

func widenBools(dst []int64, bools []bool) []int64 {
	for i, b := range bools {
		var x int64
		if b {
			x = 1
		}
		dst[i] = x
	}
	return dst
}

// decode resets dst to the values of some tuples, for a column of booleans or integers.
func (c *column) decode(dst *vec.Vector, t *tuples, numbers []uint32) {
	dst.Resize(c.typ, len(numbers))
	null, value := t.fields[c.field], t.fields[c.field+1]
	if c.typ.Kind == vec.Bool {
		for i, number := range numbers {
			dst.Bools[i] = t.at(&value, number) != 0
		}
	} else {
		for i, number := range numbers {
			dst.Ints[i] = t.at(&value, number)
		}
	}
	if null.bits == 0 && null.base == 0 {
		return
	}
	dst.Nulls = resize(dst.Nulls, len(numbers))
	anyNull := false
	for i, number := range numbers {
		dst.Nulls[i] = t.at(&null, number) != 0
		anyNull = anyNull || dst.Nulls[i]
	}
	if !anyNull {
		dst.Nulls = dst.Nulls[:0]
	}
}
