package compactor

import (
	"slices"
	"sort"

	"github.com/ingestd/ingestd/internal/vec"
)

// sortKey is one or more sort-key columns of a head as integers that order as they do.
type sortKey struct {
	values []int64 // by row, if the column is such integers itself

	// Otherwise row i has ranks[codes[i]], which is below len(ranks).
	codes, ranks []uint32
}

// sortRows puts a head's rows into the order of these columns. It is stable.
func sortRows(rows []uint32, columns []*vec.Vector) {
	var s sorter
	for columns = slices.DeleteFunc(slices.Clone(columns), (*vec.Vector).IsConstant); len(columns) > 0; {
		// Tags share their index, so they are ranked together, once a series.
		n := 1
		for columns[0].Form == vec.Dict && n < len(columns) && columns[n].Form == vec.Dict {
			n++
		}
		s.keys, columns = append(s.keys, makeSortKey(columns[:n])), columns[n:]
	}
	s.sort(rows, 0)
}

func makeSortKey(columns []*vec.Vector) sortKey {
	first := columns[0]
	switch {
	case first.Form == vec.Dict:
		entries := make([]*vec.Vector, len(columns))
		for i, column := range columns {
			entries[i] = column.Entries
		}
		return sortKey{codes: first.Index, ranks: rank(entries)}
	case first.Type.Layout() == vec.LayoutInt && len(first.Nulls) == 0:
		return sortKey{values: first.Ints}
	}
	codes, distinct := encode(first)
	return sortKey{codes: codes, ranks: rank([]*vec.Vector{distinct})}
}

// rank returns each row's place among the distinct rows of these columns.
func rank(columns []*vec.Vector) []uint32 {
	order := make([]pair, columns[0].Len)
	for i := range order {
		order[i].row = uint32(i)
	}
	r := ranker{ranks: make([]uint32, len(order))}
	r.rank(order, columns, 0)
	return r.ranks
}

// encode returns a Flat column as a code for each row and a value for each code.
func encode(v *vec.Vector) (codes []uint32, values *vec.Vector) {
	switch v.Type.Layout() {
	case vec.LayoutBool:
		return encodeBy(v, func(known map[bool]uint32, row int) (uint32, bool) { return lookUp(known, v.Bools[row]) })
	case vec.LayoutInt:
		return encodeBy(v, func(known map[int64]uint32, row int) (uint32, bool) { return lookUp(known, v.Ints[row]) })
	case vec.LayoutFloat:
		return encodeBy(v, func(known map[int64]uint32, row int) (uint32, bool) {
			return lookUp(known, vec.FloatRank(v.Floats[row]))
		})
	case vec.LayoutWide:
		return encodeBy(v, func(known map[vec.Int128]uint32, row int) (uint32, bool) { return lookUp(known, v.Wides[row]) })
	default:
		return encodeBy(v, func(known map[string]uint32, row int) (uint32, bool) {
			if code, ok := known[string(v.BytesAt(row))]; ok { // allocates no string
				return code, false
			}
			return lookUp(known, string(v.BytesAt(row)))
		})
	}
}

// encodeBy gives NULL code 0.
func encodeBy[K comparable](v *vec.Vector, find func(known map[K]uint32, row int) (code uint32, isNew bool)) ([]uint32, *vec.Vector) {
	codes, values, known := make([]uint32, v.Len), vec.New(v.Type), map[K]uint32{}
	values.AppendNulls(1)
	for row := range codes {
		if v.IsNull(row) {
			continue
		}
		var isNew bool
		if codes[row], isNew = find(known, row); isNew {
			values.AppendRow(v, row)
		}
	}
	return codes, values
}

func lookUp[K comparable](known map[K]uint32, key K) (code uint32, isNew bool) {
	if code = known[key]; code == 0 {
		code, isNew = uint32(len(known))+1, true
		known[key] = code
	}
	return code, isNew
}

// sorter sorts by one key, and then each run of equal rows by the next.
type sorter struct {
	keys         []sortKey
	pairs, spare []pair
}

type pair struct {
	key int64
	row uint32
}

func (k *sortKey) at(row uint32) int64 {
	if k.values != nil {
		return k.values[row]
	}
	return int64(k.ranks[k.codes[row]])
}

func (s *sorter) sort(rows []uint32, level int) {
	if len(rows) < 2 || level == len(s.keys) {
		return
	}
	key := &s.keys[level]
	if key.values == nil && len(key.ranks) <= 4*len(rows) {
		countingSort(rows, key)
	} else {
		s.compareSort(rows, key)
	}
	for start := 0; start < len(rows) && level+1 < len(s.keys); {
		value := key.at(rows[start])
		end := gallop(start, len(rows), func(i int) bool { return key.at(rows[i]) == value })
		s.sort(rows[start:end], level+1)
		start = end
	}
}

func countingSort(rows []uint32, key *sortKey) {
	next := make([]uint32, len(key.ranks)+1)
	for _, row := range rows {
		next[key.ranks[key.codes[row]]+1]++
	}
	for i := 1; i < len(next); i++ {
		next[i] += next[i-1]
	}
	for _, row := range slices.Clone(rows) {
		place := &next[key.ranks[key.codes[row]]]
		rows[*place] = row
		*place++
	}
}

func (s *sorter) compareSort(rows []uint32, key *sortKey) {
	s.pairs = slices.Grow(s.pairs[:0], len(rows))[:len(rows)]
	for i, row := range rows {
		s.pairs[i] = pair{key.at(row), row}
	}
	s.mergeSort(s.pairs)
	for i, p := range s.pairs {
		rows[i] = p.row
	}
}

// mergeSort merges only where its halves overlap, so it takes linear time
// over times that arrive nearly in order.
func (s *sorter) mergeSort(p []pair) {
	const insertionRows = 24
	if len(p) <= insertionRows {
		for i := 1; i < len(p); i++ {
			x, j := p[i], i
			for ; j > 0 && p[j-1].key > x.key; j-- {
				p[j] = p[j-1]
			}
			p[j] = x
		}
		return
	}
	mid := len(p) / 2
	s.mergeSort(p[:mid])
	s.mergeSort(p[mid:])
	if p[mid-1].key <= p[mid].key {
		return
	}
	to := sort.Search(mid, func(i int) bool { return p[i].key > p[mid].key })
	s.spare = append(s.spare[:0], p[to:mid]...)
	for left, right := s.spare, p[mid:]; len(left) > 0; to++ {
		if len(right) > 0 && right[0].key < left[0].key {
			p[to], right = right[0], right[1:]
		} else {
			p[to], left = left[0], left[1:]
		}
	}
}
