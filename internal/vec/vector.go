package vec

import (
	"slices"
	"sync/atomic"
)

// BatchRows is the usual number of rows that travel together.
const BatchRows = 8192

// Form says how a vector maps rows to values.
type Form uint8

// The forms.
const (
	Flat Form = iota // row i is value i
	Dict             // row i is Entries' value Index[i]
	Runs             // the rows from Index[r-1] up to Index[r] are Entries' value r
)

// Vector is a column of values of one type. The zero Vector is empty.
//
// A vector owns its buffers and reuses them after Reset, unless it came
// from Slice. Whoever is handed a vector only reads it.
type Vector struct {
	Type Type
	Form Form
	Len  int

	// A Flat vector uses Nulls and the fields of its type's Layout.
	Nulls   []bool // empty when no row is NULL, else Len long
	Bools   []bool
	Ints    []int64
	Floats  []float64
	Wides   []Int128
	Offsets []uint32 // Len+1 positions in Bytes; the first need not be 0
	Bytes   []byte

	// Dict and Runs vectors use these. Entries may repeat and may be NULL,
	// and a Dict's may go unused. No run is empty.
	Index   []uint32
	Entries *Vector

	// ID, unless 0, promises that all Flat vectors with this ID hold the same
	// values, so that work done on a dictionary serves the next batch too.
	ID uint64

	spare     *Vector // what OwnEntries hands out
	borrowed  bool    // the buffers belong to another vector
	lentBytes bool    // only Bytes does
}

var lastID atomic.Uint64

// NewID returns a Vector.ID that has not been used before.
func NewID() uint64 { return lastID.Add(1) }

// New returns an empty Flat vector.
func New(t Type) *Vector {
	v := new(Vector)
	v.Reset(t)
	return v
}

// Constant returns n rows that all hold the only row of the Flat vector value.
func Constant(value *Vector, n int) *Vector {
	v := new(Vector)
	v.SetConstant(value, n)
	return v
}

// Reset makes v an empty Flat vector of type t.
func (v *Vector) Reset(t Type) {
	if v.borrowed {
		*v = Vector{}
	}
	if v.lentBytes {
		v.Bytes, v.lentBytes = nil, false
	}
	v.Type, v.Form, v.Len, v.Entries, v.ID = t, Flat, 0, nil, 0
	v.Nulls, v.Bools, v.Ints, v.Floats = v.Nulls[:0], v.Bools[:0], v.Ints[:0], v.Floats[:0]
	v.Wides, v.Offsets, v.Bytes, v.Index = v.Wides[:0], v.Offsets[:0], v.Bytes[:0], v.Index[:0]
	if t.Layout() == LayoutBytes {
		v.Offsets = append(v.Offsets, 0)
	}
}

// Resize makes v a Flat vector of n rows without NULLs, for the caller to
// fill: the values, and a string's offsets after the first, are arbitrary.
func (v *Vector) Resize(t Type, n int) {
	v.Reset(t)
	v.Len = n
	switch t.Layout() {
	case LayoutBool:
		v.Bools = extend(v.Bools, n)
	case LayoutInt:
		v.Ints = extend(v.Ints, n)
	case LayoutFloat:
		v.Floats = extend(v.Floats, n)
	case LayoutWide:
		v.Wides = extend(v.Wides, n)
	case LayoutBytes:
		v.Offsets = extend(v.Offsets, n)
	}
}

// BorrowBytes makes b the content of v's strings, without a copy. v never writes to it.
func (v *Vector) BorrowBytes(b []byte) { v.Bytes, v.lentBytes = slices.Clip(b), true }

// OwnEntries makes v a Dict or Runs vector of n rows, and returns its empty
// Entries. The caller fills them and appends to Index.
func (v *Vector) OwnEntries(t Type, form Form, n int) *Vector {
	v.Reset(t)
	if v.spare == nil {
		v.spare = new(Vector)
	}
	v.spare.Reset(t)
	v.Form, v.Len, v.Entries = form, n, v.spare
	return v.spare
}

// SetConstant makes v n rows that all hold the only row of the Flat vector value.
func (v *Vector) SetConstant(value *Vector, n int) {
	v.Reset(value.Type)
	if n > 0 {
		v.Form, v.Len, v.Entries, v.Index = Runs, n, value, append(v.Index, uint32(n))
	}
}

// SetNull makes v n NULLs of type t, as one run.
func (v *Vector) SetNull(t Type, n int) {
	null := v.OwnEntries(t, Runs, n)
	null.AppendNulls(1)
	v.SetConstant(null, n)
}

// IsConstant reports whether v is a single run, whose value is row 0 of Entries.
func (v *Vector) IsConstant() bool { return v.Form == Runs && len(v.Index) == 1 }

// At returns the Flat vector, and the row in it, that hold row i's value.
func (v *Vector) At(i int) (*Vector, int) {
	switch v.Form {
	case Dict:
		return v.Entries, int(v.Index[i])
	case Runs:
		return v.Entries, v.runOf(i)
	default:
		return v, i
	}
}

func (v *Vector) runOf(row int) int {
	run, _ := slices.BinarySearch(v.Index, uint32(row)+1)
	return run
}

// IsNull reports whether row i of a Flat vector is NULL.
func (v *Vector) IsNull(i int) bool { return len(v.Nulls) != 0 && v.Nulls[i] }

// BytesAt returns the string in row i of a Flat vector. It aliases v.
func (v *Vector) BytesAt(i int) []byte {
	lo, hi := v.Offsets[i], v.Offsets[i+1]
	return v.Bytes[lo:hi:hi]
}

// Slice returns the rows from lo up to hi. The result shares v's memory, is
// never appended to, and stays valid while v only grows.
func (v *Vector) Slice(lo, hi int) Vector {
	s := Vector{Type: v.Type, Form: v.Form, Len: hi - lo, borrowed: true}
	switch {
	case v.Form == Dict:
		s.Index, s.Entries = v.Index[lo:hi:hi], v.Entries
	case v.Form == Runs && lo == hi:
		s = *New(v.Type)
	case v.Form == Runs:
		first, last := v.runOf(lo), v.runOf(hi-1)
		entries := v.Entries.Slice(first, last+1)
		s.Entries, s.Index = &entries, make([]uint32, entries.Len)
		for r := range s.Index {
			s.Index[r] = min(v.Index[first+r], uint32(hi)) - uint32(lo)
		}
	default:
		v.sliceFlat(&s, lo, hi)
	}
	return s
}

func (v *Vector) sliceFlat(s *Vector, lo, hi int) {
	if len(v.Nulls) != 0 {
		s.Nulls = v.Nulls[lo:hi:hi]
	}
	switch v.Type.Layout() {
	case LayoutBool:
		s.Bools = v.Bools[lo:hi:hi]
	case LayoutInt:
		s.Ints = v.Ints[lo:hi:hi]
	case LayoutFloat:
		s.Floats = v.Floats[lo:hi:hi]
	case LayoutWide:
		s.Wides = v.Wides[lo:hi:hi]
	case LayoutBytes:
		end := v.Offsets[hi]
		s.Offsets, s.Bytes = v.Offsets[lo:hi+1:hi+1], v.Bytes[:end:end]
	}
}

// Flatten returns v if it is Flat, and otherwise its rows copied into scratch.
func (v *Vector) Flatten(scratch *Vector) *Vector {
	if v.Form == Flat {
		return v
	}
	scratch.Reset(v.Type)
	scratch.AppendRange(v, 0, v.Len)
	return scratch
}

// Clone returns a Flat copy of v that shares nothing with it.
func (v *Vector) Clone() *Vector {
	c := New(v.Type)
	c.AppendRange(v, 0, v.Len)
	return c
}

// Size returns the bytes that v's rows take in memory.
func (v *Vector) Size() int {
	if v.Form != Flat {
		return 4*len(v.Index) + v.Entries.Size()
	}
	size := len(v.Nulls) + v.Len*v.Type.Layout().Width()
	if len(v.Offsets) != 0 {
		size += int(v.Offsets[v.Len] - v.Offsets[0])
	}
	return size
}

// Batch is a set of rows, held as one vector of Len rows for each column.
type Batch struct {
	Len     int
	Columns []*Vector
}
