package group

import "github.com/ingestd/ingestd/internal/vec"

// FindRuns is Find for all n rows of columns that come in long runs. It appends
// a number for each run and the row before which it ends. For other columns it
// appends nothing.
func (f *Finder) FindRuns(numbers, ends []uint32, columns []*vec.Vector, n int) (_, _ []uint32) {
	if inLongRuns(columns, n) {
		for _, r := range f.lookUpRuns(columns, n, nil, false) {
			numbers, ends = append(numbers, r.Group), append(ends, r.Hi)
		}
	}
	return numbers, ends
}

// IsNarrow reports whether the keys so far pack into so few bits that, if there
// are many, they index an array and need no hashing.
func (k *Keys) IsNarrow() bool {
	total := 0
	for _, f := range k.tuples.fields {
		total += int(f.floor)
	}
	return k.only == nil && total <= denseBits
}
