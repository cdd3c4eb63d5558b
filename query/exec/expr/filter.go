package expr

import (
	"cmp"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
)

// Filter selects the rows for which all of some terms are true. It applies
// first the term that has so far taken the least time for each row it dropped.
type Filter struct {
	tests         []*test
	pending       []*test
	result, spare *[]uint32
}

// test is a compiled term.
type test struct {
	Term
	number  int
	general *partial
	inRange *[]uint32 // for one of AnyOf
	spent   time.Duration
	dropped int
	seen    int
	failed  bool // if it is a hint
}

// hintTrial is the number of rows on which a hint must prove itself.
const hintTrial = 4 * vec.BatchRows

// givenUp reports whether t is a hint that has failed, or costs more than it saves.
func (t *test) givenUp() bool {
	return t.Hint && (t.failed || t.seen > hintTrial && t.dropped < t.seen/4*3)
}

// NewFilter compiles terms for batches of the input columns.
func NewFilter(terms []Term, input []plan.Column, arena *Arena) *Filter {
	f := &Filter{result: arena.Rows(), spare: arena.Rows()}
	c := compiler{input: input, arena: arena}
	for i, term := range terms {
		t := &test{Term: term, number: i, general: c.partial(term.Expr)}
		if term.AnyOf != nil {
			t.inRange = arena.Rows()
		}
		for _, position := range term.Columns { // a first guess: strings cost more
			t.spent += time.Duration(1 + 8*count(input[position].Type.Layout() == vec.LayoutBytes))
		}
		f.tests = append(f.tests, t)
	}
	return f
}

// Select narrows a selection of b, which is not empty, by the terms in apply.
// A nil selection is all rows, in the result too. Unless load is nil, it is
// called with a term's columns before they are used.
//
// A term's error counts only for a row that the other terms let through.
func (f *Filter) Select(b vec.Batch, rows []uint32, apply TermSet, load func(columns []int) error) ([]uint32, error) {
	slices.SortStableFunc(f.tests, func(t, u *test) int { return cmp.Compare(t.price(), u.price()) })
	f.pending = f.pending[:0]
	for _, t := range f.tests {
		if apply.Has(t.number) && !t.givenUp() {
			f.pending = append(f.pending, t)
		}
	}
	for failures := 0; len(f.pending) > 0 && (rows == nil || len(rows) > 0); {
		t, start := f.pending[failures], time.Now()
		if load != nil {
			if err := load(t.Columns); err != nil {
				return nil, err
			}
		}
		passed, err := t.apply((*f.spare)[:0], b, rows)
		if err != nil && t.Hint {
			t.failed, f.pending, failures = true, slices.Delete(f.pending, failures, failures+1), 0
			continue
		}
		if err != nil {
			if failures++; failures == len(f.pending) {
				return nil, err
			}
			continue
		}
		t.spent += time.Since(start)
		t.seen += cmp.Or(len(rows), b.Len)
		t.dropped += cmp.Or(len(rows), b.Len) - len(passed)
		f.pending, failures = slices.Delete(f.pending, failures, failures+1), 0
		*f.spare, *f.result = *f.result, passed
		if rows = passed; len(rows) == b.Len {
			rows = nil
		}
	}
	return rows, nil
}

func (t *test) price() float64 { return float64(t.spent) / float64(t.dropped+1) }

// apply appends the selected rows that pass to dst, which is empty.
func (t *test) apply(dst []uint32, b vec.Batch, rows []uint32) ([]uint32, error) {
	if t.Range != nil {
		if v := b.Columns[t.Columns[0]]; v.Form == vec.Flat {
			return t.Range.Select(dst, v, rows), nil
		}
	}
	if t.AnyOf != nil {
		if v := b.Columns[t.Columns[0]]; v.Form == vec.Flat {
			for _, r := range t.AnyOf {
				*t.inRange = r.Select((*t.inRange)[:0], v, rows)
				dst = mergeInto(dst, *t.inRange)
			}
			return dst, nil
		}
	}
	holds, err := t.general.evalRows(b, rows)
	if err != nil {
		return nil, err
	}
	dst = AppendTrue(dst, holds)
	if rows != nil {
		for i, at := range dst {
			dst[i] = rows[at]
		}
	}
	return dst, nil
}

// mergeInto adds more rows to a selection that has none of them.
func mergeInto(rows, more []uint32) []uint32 {
	i, j := len(rows), len(more)
	rows = append(rows, more...)
	for i > 0 && j > 0 {
		if rows[i-1] > more[j-1] {
			rows[i+j-1] = rows[i-1]
			i--
		} else {
			rows[i+j-1] = more[j-1]
			j--
		}
	}
	copy(rows, more[:j])
	return rows
}

// Select fills dst, which is empty, with the rows of a selection in which a
// Flat vector lies in the range. A nil selection is all rows.
func (r Range) Select(dst []uint32, v *vec.Vector, rows []uint32) []uint32 {
	switch {
	case r.Lo > r.Hi:
		return dst
	case rows == nil:
		dst = simd.SelectIntRange(dst, v.Ints, r.Lo, r.Hi)
	default:
		dst = resize(dst, len(rows))
		n, xs, width := 0, v.Ints, uint64(r.Hi-r.Lo)
		for _, row := range rows {
			dst[n] = row
			n += count(uint64(xs[row]-r.Lo) <= width) // values below Lo wrap around
		}
		dst = dst[:n]
	}
	if len(v.Nulls) == 0 || r.Lo > 0 || r.Hi < 0 { // a NULL row holds 0
		return dst
	}
	n := 0
	for _, row := range dst {
		dst[n] = row
		n += count(!v.Nulls[row])
	}
	return dst[:n]
}

// AppendTrue appends the rows in which a boolean vector of any form is true.
func AppendTrue(dst []uint32, v *vec.Vector) []uint32 {
	switch v.Form {
	case vec.Flat:
		return simd.SelectTrue(dst, v.Bools)
	case vec.Dict:
		if v.Entries.Len <= v.Len && !slices.Contains(v.Entries.Bools, true) {
			return dst
		}
		return simd.SelectCodes(dst, v.Index, v.Entries.Bools)
	}
	start := uint32(0)
	for run, end := range v.Index {
		if v.Entries.Bools[run] {
			dst = AppendSequence(dst, int(start), int(end))
		}
		start = end
	}
	return dst
}
