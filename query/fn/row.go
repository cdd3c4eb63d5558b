package fn

import (
	"cmp"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// maxBatchBytes bounds the strings that one call of a kernel returns.
const maxBatchBytes = 256 << 20

func (e *Env) batchBytes() int { return int(min(cmp.Or(e.BatchBytes, maxBatchBytes), maxBatchBytes)) }

// checkLength fails if a string vector cannot take more bytes.
func (e *Env) checkLength(out *vec.Vector, more int64) error {
	if limit := e.batchBytes(); more > int64(limit-len(out.Bytes)) {
		return fault.LimitExceeded.Errorf("a function's results for one batch of rows exceed %d MiB", limit>>20)
	}
	return nil
}

// checkRepeats fails if out could not take n copies of a constant argument.
func (e *Env) checkRepeats(out *vec.Vector, args []*vec.Vector, n int) error {
	longest := 0
	for _, arg := range args {
		if arg.IsConstant() {
			longest = max(longest, arg.Entries.Size())
		}
	}
	return e.checkLength(out, int64(longest)*int64(n))
}

// row is the view of a function that works a row at a time, as those on
// strings must. It reads the arguments by position and appends one row to out.
type row struct {
	*call
	out   *vec.Vector
	at    int
	flats []*vec.Vector
	masks []int
	buf   []byte     // scratch
	list  vec.Vector // scratch
}

func newRow(c *call) *row {
	return &row{call: c, flats: make([]*vec.Vector, len(c.Args)), masks: make([]int, len(c.Args))}
}

func (r *row) point(args []*vec.Vector) {
	for i, arg := range args {
		r.flats[i], r.masks[i] = unwrap(arg)
	}
}

// seek turns to one row of the arguments.
func (r *row) seek(args []*vec.Vector, at int) {
	r.point(args)
	r.at = at
}

func rowKernel(c *call, f func(r *row) error) Kernel {
	r, limit := newRow(c), c.env.batchBytes()
	return func(out *vec.Vector, args []*vec.Vector, n int) error {
		r.point(args)
		r.out = out
		for r.at = 0; r.at < n; r.at++ {
			if err := f(r); err != nil {
				return err
			}
			if len(out.Bytes) > limit {
				return c.env.checkLength(out, 0)
			}
		}
		return nil
	}
}

func byRow(f func(r *row) error) body {
	return func(c *call) Kernel { return rowKernel(c, f) }
}

func (r *row) value(i int) (*vec.Vector, int) { return r.flats[i], r.at & r.masks[i] }

func (r *row) has(i int) bool      { return i < len(r.flats) }
func (r *row) null(i int) bool     { return r.flats[i].IsNull(r.at & r.masks[i]) }
func (r *row) bool(i int) bool     { return r.flats[i].Bools[r.at&r.masks[i]] }
func (r *row) int(i int) int64     { return r.flats[i].Ints[r.at&r.masks[i]] }
func (r *row) float(i int) float64 { return r.flats[i].Floats[r.at&r.masks[i]] }
func (r *row) span(i int) vec.Span { return r.flats[i].Wides[r.at&r.masks[i]].Span() }
func (r *row) text(i int) []byte   { return r.flats[i].BytesAt(r.at & r.masks[i]) }

// intOr returns an optional argument.
func (r *row) intOr(i int, absent int64) int64 {
	if r.has(i) {
		return r.int(i)
	}
	return absent
}

func (r *row) textOr(i int, absent []byte) []byte {
	if r.has(i) {
		return r.text(i)
	}
	return absent
}

// anyNull reports whether an argument is NULL, for which most functions return no rows.
func (r *row) anyNull() bool {
	for i := range r.flats {
		if r.null(i) {
			return true
		}
	}
	return false
}

// elements returns an array argument's elements, valid until the next call.
func (r *row) elements(i int) *vec.Vector {
	r.list.Reset(r.Args[i].ElemType())
	r.list.AppendElements(r.text(i))
	return &r.list
}

// appendText appends an argument as it prints.
func (r *row) appendText(dst []byte, i int) []byte {
	v, at := r.value(i)
	return literal.AppendText(dst, v, at, r.env.Zone)
}

// write adds to the string that end makes the result.
func (r *row) write(s []byte) { r.out.Bytes = append(r.out.Bytes, s...) }

// The methods that give the result return an error to fit a return statement.

func (r *row) end() error               { r.out.EndBytes(); return nil }
func (r *row) putText(s []byte) error   { r.out.AppendBytes(s); return nil }
func (r *row) putString(s string) error { r.out.AppendString(s); return nil }
func (r *row) putInt(x int64) error     { r.out.AppendInt(x); return nil }
func (r *row) putBool(x bool) error     { r.out.AppendBool(x); return nil }
func (r *row) putNull() error           { r.out.AppendNulls(1); return nil }

// putGrown ends a string that was appended to out.Bytes.
func (r *row) putGrown(grown []byte) error {
	r.out.Bytes = grown
	return r.end()
}
