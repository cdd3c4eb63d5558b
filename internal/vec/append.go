package vec

import "slices"

// The Append methods need a Flat receiver that has been Reset, and values
// of its layout.

// AppendBool appends a row.
func (v *Vector) AppendBool(x bool) { v.Bools = append(v.Bools, x); v.addRow() }

// AppendInt appends a row.
func (v *Vector) AppendInt(x int64) { v.Ints = append(v.Ints, x); v.addRow() }

// AppendFloat appends a row.
func (v *Vector) AppendFloat(x float64) { v.Floats = append(v.Floats, x); v.addRow() }

// AppendWide appends a row.
func (v *Vector) AppendWide(x Int128) { v.Wides = append(v.Wides, x); v.addRow() }

// AppendBytes appends a copy of x as a row.
func (v *Vector) AppendBytes(x []byte) { v.Bytes = append(v.Bytes, x...); v.EndBytes() }

// AppendString appends x as a row.
func (v *Vector) AppendString(x string) { v.Bytes = append(v.Bytes, x...); v.EndBytes() }

// EndBytes makes a row of what has been appended to Bytes since the last one.
func (v *Vector) EndBytes() { v.Offsets = append(v.Offsets, uint32(len(v.Bytes))); v.addRow() }

func (v *Vector) addRow() {
	v.Len++
	if len(v.Nulls) != 0 {
		v.Nulls = append(v.Nulls, false)
	}
}

// AppendNulls appends n NULL rows.
func (v *Vector) AppendNulls(n int) {
	if n == 0 {
		return
	}
	v.Nulls = repeat(v.fullNulls(), true, n)
	v.Len += n
	switch v.Type.Layout() {
	case LayoutBool:
		v.Bools = appendZeros(v.Bools, n)
	case LayoutInt:
		v.Ints = appendZeros(v.Ints, n)
	case LayoutFloat:
		v.Floats = appendZeros(v.Floats, n)
	case LayoutWide:
		v.Wides = appendZeros(v.Wides, n)
	case LayoutBytes:
		v.Offsets = repeat(v.Offsets, uint32(len(v.Bytes)), n)
	}
}

// AppendRow appends row i of src, which may have any form.
func (v *Vector) AppendRow(src *Vector, i int) {
	flat, row := src.At(i)
	v.AppendRepeated(flat, row, 1)
}

// AppendRepeated appends row i of the Flat vector src n times.
func (v *Vector) AppendRepeated(src *Vector, i, n int) {
	if src.IsNull(i) {
		v.AppendNulls(n)
		return
	}
	switch v.Type.Layout() {
	case LayoutBool:
		v.Bools = repeat(v.Bools, src.Bools[i], n)
	case LayoutInt:
		v.Ints = repeat(v.Ints, src.Ints[i], n)
	case LayoutFloat:
		v.Floats = repeat(v.Floats, src.Floats[i], n)
	case LayoutWide:
		v.Wides = repeat(v.Wides, src.Wides[i], n)
	case LayoutBytes:
		value := src.BytesAt(i)
		v.Bytes, v.Offsets = Reserve(v.Bytes, n*len(value)), Reserve(v.Offsets, n)
		for range n {
			v.Bytes = append(v.Bytes, value...)
			v.Offsets = append(v.Offsets, uint32(len(v.Bytes)))
		}
	}
	v.addRows(n)
}

// AppendRange appends src's rows from lo up to hi. src may have any form.
func (v *Vector) AppendRange(src *Vector, lo, hi int) {
	switch {
	case lo == hi:
	case src.Form == Dict:
		v.AppendRows(src.Entries, src.Index[lo:hi])
	case src.Form == Runs:
		for run := src.runOf(lo); lo < hi; run++ {
			end := min(int(src.Index[run]), hi)
			v.AppendRepeated(src.Entries, run, end-lo)
			lo = end
		}
	default:
		v.appendFlatRange(src, lo, hi)
	}
}

func (v *Vector) appendFlatRange(src *Vector, lo, hi int) {
	switch v.Type.Layout() {
	case LayoutBool:
		v.Bools = concat(v.Bools, src.Bools[lo:hi])
	case LayoutInt:
		v.Ints = concat(v.Ints, src.Ints[lo:hi])
	case LayoutFloat:
		v.Floats = concat(v.Floats, src.Floats[lo:hi])
	case LayoutWide:
		v.Wides = concat(v.Wides, src.Wides[lo:hi])
	case LayoutBytes:
		shift := uint32(len(v.Bytes)) - src.Offsets[lo]
		v.Bytes = concat(v.Bytes, src.Bytes[src.Offsets[lo]:src.Offsets[hi]])
		v.Offsets = extend(v.Offsets, hi-lo)
		ends := v.Offsets[v.Len+1:]
		for i, end := range src.Offsets[lo+1 : hi+1] {
			ends[i] = end + shift
		}
	}
	if len(src.Nulls) != 0 && slices.Contains(src.Nulls[lo:hi], true) {
		v.Nulls = concat(v.fullNulls(), src.Nulls[lo:hi])
		v.Len += hi - lo
		return
	}
	v.addRows(hi - lo)
}

// AppendRows appends the listed rows of src, which may have any form. The
// rows may come in any order and may repeat.
func (v *Vector) AppendRows(src *Vector, rows []uint32) {
	if src.Form != Flat {
		var buf [512]uint32
		for part := range slices.Chunk(rows, len(buf)) {
			v.AppendRows(src.Entries, src.AppendEntriesOf(buf[:0], part))
		}
		return
	}
	switch v.Type.Layout() {
	case LayoutBool:
		v.Bools = gather(v.Bools, src.Bools, rows)
	case LayoutInt:
		v.Ints = gather(v.Ints, src.Ints, rows)
	case LayoutFloat:
		v.Floats = gather(v.Floats, src.Floats, rows)
	case LayoutWide:
		v.Wides = gather(v.Wides, src.Wides, rows)
	case LayoutBytes:
		v.gatherBytes(src, rows)
	}
	if len(src.Nulls) != 0 {
		v.Nulls = gather(v.fullNulls(), src.Nulls, rows)
		v.Len += len(rows)
		return
	}
	v.addRows(len(rows))
}

// AppendEntriesOf appends to dst the entry behind each of the listed rows of
// a Dict or Runs vector.
func (v *Vector) AppendEntriesOf(dst, rows []uint32) []uint32 {
	if v.Form == Dict {
		return gather(dst, v.Index, rows)
	}
	var run, lo, hi uint32
	for _, row := range rows {
		if row < lo || row >= hi {
			run, lo = uint32(v.runOf(int(row))), 0
			if hi = v.Index[run]; run > 0 {
				lo = v.Index[run-1]
			}
		}
		dst = append(dst, run)
	}
	return dst
}

func (v *Vector) gatherBytes(src *Vector, rows []uint32) {
	v.Offsets = extend(v.Offsets, len(rows))
	ends := v.Offsets[v.Len+1:]
	at := len(v.Bytes)
	end := at
	for i, row := range rows {
		end += int(src.Offsets[row+1] - src.Offsets[row])
		ends[i] = uint32(end)
	}
	v.Bytes = extend(v.Bytes, end-at)
	for _, row := range rows {
		at += copy(v.Bytes[at:], src.Bytes[src.Offsets[row]:src.Offsets[row+1]])
	}
}

// addRows counts n rows, none NULL, whose values have been appended.
func (v *Vector) addRows(n int) {
	v.Len += n
	if len(v.Nulls) != 0 {
		v.Nulls = appendZeros(v.Nulls, n)
	}
}

// fullNulls returns the null mask with an element for every row.
func (v *Vector) fullNulls() []bool { return appendZeros(v.Nulls, v.Len-len(v.Nulls)) }

// Reserve makes room for n more. It doubles where append would add a quarter, which copies a long
// column five times over while it grows.
func Reserve[T any](s []T, n int) []T {
	if n <= cap(s)-len(s) {
		return s
	}
	return append(make([]T, 0, max(len(s)+n, 2*cap(s))), s...)
}

func extend[T any](s []T, n int) []T { return Reserve(s, n)[:len(s)+n] }

func concat[T any](dst, src []T) []T { return append(Reserve(dst, len(src)), src...) }

func appendZeros[T any](dst []T, n int) []T {
	dst = extend(dst, n)
	clear(dst[len(dst)-n:])
	return dst
}

func repeat[T any](dst []T, x T, n int) []T {
	dst = extend(dst, n)
	tail := dst[len(dst)-n:]
	for i := range tail {
		tail[i] = x
	}
	return dst
}

func gather[T any](dst, src []T, rows []uint32) []T {
	dst = extend(dst, len(rows))
	tail := dst[len(dst)-len(rows):][:len(rows)]
	for i, row := range rows {
		tail[i] = src[row]
	}
	return dst
}

// Grow makes room in a Flat vector for more rows, and more bytes of strings.
func (v *Vector) Grow(rows, bytes int) {
	switch v.Type.Layout() {
	case LayoutBool:
		v.Bools = Reserve(v.Bools, rows)
	case LayoutInt:
		v.Ints = Reserve(v.Ints, rows)
	case LayoutFloat:
		v.Floats = Reserve(v.Floats, rows)
	case LayoutWide:
		v.Wides = Reserve(v.Wides, rows)
	case LayoutBytes:
		v.Offsets, v.Bytes = Reserve(v.Offsets, rows), Reserve(v.Bytes, bytes)
	}
}
