package agg

import (
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// maxBytes is the most that the offsets of a vector can address.
const maxBytes = math.MaxUint32

func checkLength(v *vec.Vector) error {
	if len(v.Bytes) > maxBytes {
		return fault.LimitExceeded.Errorf("an aggregate holds more than 4 GiB of %s values", v.Type)
	}
	return nil
}

// chain lists a group's rows in a rowLog.
type chain struct{ first, last, rows uint32 }

// rowLog is the states of functions that need all their rows at the end. The
// rows of all groups lie together in the order of their arrival.
type rowLog struct {
	cells[chain]
	logged
	columns []*vec.Vector
	next    []uint32 // the row after each, in its group
	err     error    // the log has overflowed

	rows    []uint32
	decoded []*vec.Vector
}

// logged describes a function that is computed from a rowLog.
type logged struct {
	result    vec.Type
	keepNulls bool // in the first argument
	sortBy    []sortKey
	// finish appends the result for a group's sorted rows, of which there is at least one.
	finish func(out *vec.Vector, columns []*vec.Vector, rows []uint32) error
}

type sortKey struct {
	column                 int
	descending, nullsFirst bool
}

func (l logged) newStates(types []vec.Type) *rowLog {
	s := &rowLog{logged: l}
	for _, t := range types {
		s.columns, s.decoded = append(s.columns, vec.New(t)), append(s.decoded, vec.New(t))
	}
	return s
}

func (s *rowLog) Reset() {
	s.cells.Reset()
	s.next, s.err = s.next[:0], nil
	for _, v := range s.columns {
		v.Reset(v.Type)
	}
}

func (s *rowLog) Size() int64 {
	size := s.cells.Size() + 4*int64(cap(s.next)+cap(s.rows))
	for _, v := range s.columns {
		size += int64(v.Size())
	}
	return size
}

// link makes the next row of the columns a group's last.
func (s *rowLog) link(group uint32) {
	row, c := uint32(len(s.next)), &s.at[group]
	s.next = append(s.next, 0)
	if c.rows == 0 {
		c.first = row
	} else {
		s.next[c.last] = row
	}
	c.last = row
	c.rows++
}

// take links a row of args to a group, and lists it for flush.
func (s *rowLog) take(group, row uint32, args []*vec.Vector) {
	if v, i := args[0].At(int(row)); s.keepNulls || !v.IsNull(i) {
		s.link(group)
		s.rows = append(s.rows, row)
	}
}

// flush copies the listed rows of args to the columns.
func (s *rowLog) flush(args []*vec.Vector) {
	for i, v := range s.columns {
		if s.err != nil {
			break
		}
		v.AppendRows(args[i], s.rows)
		s.err = checkLength(v)
	}
	if len(s.next) > math.MaxInt32 {
		s.err = fault.LimitExceeded.Errorf("an aggregate holds more than %d rows", math.MaxInt32)
	}
	s.rows = s.rows[:0]
}

func (s *rowLog) AddRows(groups []uint32, args []*vec.Vector) {
	for i, g := range groups {
		s.take(g, uint32(i), args)
	}
	s.flush(args)
}

func (s *rowLog) AddRanges(ranges []Range, args []*vec.Vector) {
	for _, r := range ranges {
		for i := r.Lo; i < r.Hi; i++ {
			s.take(r.Group, i, args)
		}
	}
	s.flush(args)
}

func (s *rowLog) appendRowsOf(dst []uint32, group uint32) []uint32 {
	row := s.at[group].first
	for range s.at[group].rows {
		dst, row = append(dst, row), s.next[row]
	}
	return dst
}

func (s *rowLog) Merge(to []uint32, src States, from []uint32) {
	other := src.(*rowLog)
	if other.err != nil {
		s.err = other.err
		return
	}
	for i, g := range to {
		s.rows = other.appendRowsOf(s.rows, from[i])
		for range other.at[from[i]].rows {
			s.link(g)
		}
	}
	s.flush(other.columns)
}

func (s *rowLog) compare(a, b uint32) int {
	for _, key := range s.sortBy {
		v := s.columns[key.column]
		order := vec.Compare(v, int(a), v, int(b))
		if order == 0 {
			continue
		}
		reversed := key.descending
		if v.IsNull(int(a)) || v.IsNull(int(b)) {
			reversed = key.nullsFirst
		}
		if reversed {
			return -order
		}
		return order
	}
	return int(a) - int(b)
}

func (s *rowLog) Emit(out *vec.Vector, lo, hi int) error {
	if s.err != nil {
		return s.err
	}
	out.Reset(s.result)
	for g := lo; g < hi; g++ {
		rows := s.appendRowsOf(s.rows, uint32(g))
		if s.rows = rows[:0]; len(rows) == 0 {
			out.AppendNulls(1)
			continue
		}
		if len(s.sortBy) != 0 {
			slices.SortFunc(rows, s.compare)
		}
		if err := s.finish(out, s.columns, rows); err != nil {
			return err
		}
	}
	return checkLength(out)
}

// Encode writes nothing for a log that has overflowed, which MergeEncoded then refuses.
func (s *rowLog) Encode(dst []byte, group uint32) []byte {
	if s.err != nil {
		return dst
	}
	rows := s.appendRowsOf(s.rows, group)
	s.rows = rows[:0]
	dst = appendCount(dst, int64(len(rows)))
	for _, row := range rows {
		for _, v := range s.columns {
			dst = appendValue(dst, v, int(row))
		}
	}
	return dst
}

func (s *rowLog) MergeEncoded(group uint32, state []byte) error {
	for _, v := range s.decoded {
		v.Reset(v.Type)
	}
	d := decoder{rest: state}
	for n := d.count(); n > 0 && !d.damaged; n-- {
		for _, v := range s.decoded {
			d.value(v)
		}
	}
	if err := d.close(); err != nil {
		return err
	}
	for row := range uint32(s.decoded[0].Len) {
		s.take(group, row, s.decoded)
	}
	s.flush(s.decoded)
	return nil
}
