package store

import (
	"context"
	"fmt"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/segments"
)

// Matches are the outcome of Find, with an element for each key.
type Matches struct {
	// Stored is the live row that has the key, or NoRow.
	Stored []RowID
	// Earlier is the position of the latest equal key before this one, or -1.
	Earlier []int32
}

// Find looks up keys of a unique index, or of a MergeSeries table's sort key.
// There is a vector for each column. NULL matches NULL only in a series.
func (t *Table) Find(ctx context.Context, columns []catalog.ColumnID, keys []*vec.Vector) (Matches, error) {
	search := newKeySearch(t.Schema.ColumnsOf(columns), keys, t.Schema.MergeSeries)
	search.scanner.Context = ctx
	if err := search.in(t.version); err != nil {
		return Matches{}, err
	}
	for row, earlier := range search.earlier {
		if earlier >= 0 {
			search.found[row] = search.found[earlier]
		}
	}
	return Matches{search.found, search.earlier}, nil
}

// keySearch finds the live rows that have some keys.
type keySearch struct {
	columns []catalog.Column
	keys    []*vec.Vector
	hashes  []uint64

	distinct []uint32 // the first of each key that can match
	byHash   rowIndex // of all keys
	earlier  []int32
	found    []RowID // for the distinct keys

	sorted  []*vec.Vector // made for the first stripe
	scanner segments.Scanner
	stored  []*vec.Vector // scratch
}

func newKeySearch(columns []catalog.Column, keys []*vec.Vector, nullsMatch bool) *keySearch {
	n := keys[0].Len
	k := &keySearch{
		columns: columns, keys: keys, hashes: hashRows(nil, keys),
		earlier: make([]int32, n), found: make([]RowID, n), stored: make([]*vec.Vector, len(keys)),
	}
	for i := range k.stored {
		k.stored[i] = new(vec.Vector)
	}
	for row, hash := range k.hashes {
		k.earlier[row] = -1
		if nullsMatch || !hasNull(keys, row) {
			for other := range k.byHash.rows(hash) {
				if equalRows(keys, row, keys, other) {
					k.earlier[row] = int32(other)
					break
				}
			}
			if k.earlier[row] < 0 {
				k.distinct = append(k.distinct, uint32(row))
			}
		}
		k.byHash.add(hash, nullsMatch || !hasNull(keys, row))
	}
	return k
}

func (k *keySearch) in(v *version) error {
	for _, h := range v.heads {
		if err := k.inHead(v.headPart(h, vec.BatchRows)); err != nil {
			return err
		}
	}
	var parts []Part
	for _, seg := range v.segments {
		parts = v.appendStripeParts(parts[:0], seg)
		for _, p := range parts {
			if !slices.ContainsFunc(k.distinct, func(key uint32) bool { return k.found[key] == NoRow }) {
				return nil
			}
			if err := k.inStripe(p.(*stripePart)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (k *keySearch) read(p Part, group int) error {
	for i, column := range k.columns {
		if err := p.Read(&k.scanner, column, group, k.stored[i]); err != nil {
			return err
		}
	}
	return nil
}

// inHead uses an index that the head keeps for these columns, and extends on demand.
func (k *keySearch) inHead(p *headPart) error {
	h := p.view
	if h.rows == 0 {
		return nil
	}
	whole := &headPart{view: h, groupRows: h.rows}
	if err := k.read(whole, 0); err != nil {
		return err
	}
	h.lookupMu.Lock()
	defer h.lookupMu.Unlock()
	index := h.lookup(k.columns)
	if first := len(index.previous); first < h.rows {
		tail := make([]*vec.Vector, len(k.stored))
		for i, v := range k.stored {
			rows := v.Slice(first, h.rows)
			tail[i] = &rows
		}
		for _, hash := range hashRows(nil, tail) {
			index.add(hash, true)
		}
	}
	for _, key := range k.distinct {
		for row := range index.rows(k.hashes[key]) {
			if row < h.rows && (p.deleted == nil || !p.deleted.Contains(uint32(row))) && equalRows(k.keys, int(key), k.stored, row) {
				k.found[key] = rowID(h.id, uint32(row))
				break
			}
		}
	}
	return nil
}

func (h *head) lookup(columns []catalog.Column) *rowIndex {
	var name []byte
	for _, c := range columns {
		name = fmt.Append(name, c.ID, c.Type.Kind, ",")
	}
	if h.lookups[string(name)] == nil {
		if h.lookups == nil {
			h.lookups = map[string]*rowIndex{}
		}
		h.lookups[string(name)] = new(rowIndex)
	}
	return h.lookups[string(name)]
}

func (k *keySearch) inStripe(p *stripePart) error {
	groups, err := k.candidates(p)
	if err != nil {
		return err
	}
	var hashes []uint64
	for _, group := range groups {
		if err := k.read(p, group); err != nil {
			return err
		}
		lo, _ := p.GroupRows(group)
		hashes = hashRows(hashes, k.stored)
		for row, hash := range hashes {
			for key := range k.byHash.rows(hash) {
				id := p.FirstID() + RowID(lo+row)
				if k.earlier[key] < 0 && (p.deleted == nil || !p.deleted.Contains(id.row())) && equalRows(k.keys, key, k.stored, row) {
					k.found[key] = id
				}
			}
		}
	}
	return nil
}

// candidates returns the groups of a stripe whose bounds and indexes admit one of the keys in every column.
func (k *keySearch) candidates(p *stripePart) ([]int, error) {
	if k.liesOutside(p) {
		return nil, nil
	}
	groups := make([]int, p.Groups())
	for group := range groups {
		groups[group] = group
	}
	for i := 0; i < len(k.columns) && len(groups) > 0; i++ {
		stats, err := p.Stats(k.columns[i])
		if err != nil {
			return nil, err
		}
		sorted := k.sortedBy(i)
		lastIsNull := sorted.IsNull(sorted.Len - 1)
		groups = slices.DeleteFunc(groups, func(g int) bool {
			if stats == nil || stats.Min.IsNull(g) || lastIsNull && stats.Nulls[g] > 0 {
				return false
			}
			at := sort.Search(sorted.Len, func(j int) bool { return vec.Compare(sorted, j, stats.Min, g) >= 0 })
			return at == sorted.Len || vec.Compare(sorted, at, stats.Max, g) > 0
		})
		if stripe := Postings(p, k.columns[i]); stripe != nil && len(groups) > 0 && !lastIsNull {
			listed, err := stripe.GroupsWithAny(&k.scanner, k.columns[i].ID, sorted)
			if err != nil {
				return nil, err
			}
			groups = slices.DeleteFunc(groups, func(g int) bool { return !listed.Has(g) })
		}
	}
	return groups, nil
}

// liesOutside reports, without I/O, whether the keys have times and none is within a stripe's.
func (k *keySearch) liesOutside(p *stripePart) bool {
	at := slices.IndexFunc(k.columns, func(c catalog.Column) bool { return c.ID == p.segment.layout.TimeColumn })
	lo, hi, known := p.TimeRange()
	return at >= 0 && known && !slices.ContainsFunc(k.distinct, func(key uint32) bool {
		times, i := k.keys[at].At(int(key))
		return times.IsNull(i) || span{lo, hi}.contains(times.Ints[i])
	})
}

// sortedBy returns the distinct keys' values in a column, ascending.
func (k *keySearch) sortedBy(column int) *vec.Vector {
	if column == len(k.sorted) {
		keys, sorted := k.keys[column], vec.New(k.columns[column].Type)
		sorted.AppendRows(keys, slices.SortedFunc(slices.Values(k.distinct), func(a, b uint32) int {
			return vec.Compare(keys, int(a), keys, int(b))
		}))
		k.sorted = append(k.sorted, sorted)
	}
	return k.sorted[column]
}

func (k *keySearch) violation(index catalog.Index, row int) error {
	var names, values []string
	for i, column := range k.columns {
		flat, at := k.keys[i].At(row)
		names, values = append(names, column.Name), append(values, fmt.Sprintf("%.100s", literal.AppendText(nil, flat, at, time.UTC)))
	}
	return fault.UniqueViolation.Errorf("key (%s)=(%s) already exists, which violates unique constraint %q",
		strings.Join(names, ", "), strings.Join(values, ", "), index.Name)
}

// rowIndex lists rows by their hash, in chains.
type rowIndex struct {
	newest   []uint32 // for each chain: a row + 1. A power of two long
	previous []uint32 // for each row: the one before in its chain, + 1
	tags     []uint32 // for each row: the tag of its hash, or 0 if it is not listed
}

func tagOf(hash uint64) uint32 { return uint32(hash>>32) | 1 }

func (x *rowIndex) chain(tag uint32) *uint32 { return &x.newest[int(tag>>1)&(len(x.newest)-1)] }

// add takes in the next row, which can be found only if it is listed.
func (x *rowIndex) add(hash uint64, listed bool) {
	row := len(x.tags)
	if x.previous, x.tags = append(x.previous, 0), append(x.tags, 0); listed {
		x.tags[row] = tagOf(hash)
	}
	if row >= len(x.newest)/2 {
		x.newest, row = make([]uint32, max(8, 4*len(x.newest))), 0
	}
	for ; row < len(x.tags); row++ {
		if tag := x.tags[row]; tag != 0 {
			newest := x.chain(tag)
			x.previous[row], *newest = *newest, uint32(row+1)
		}
	}
}

// rows yields the rows that may have a hash, newest first.
func (x *rowIndex) rows(hash uint64) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		if len(x.newest) == 0 {
			return
		}
		tag := tagOf(hash)
		for next := *x.chain(tag); next > 0; next = x.previous[next-1] {
			if x.tags[next-1] == tag && !yield(int(next-1)) {
				return
			}
		}
	}
}

func hashRows(buffer []uint64, columns []*vec.Vector) []uint64 {
	hashes := slices.Grow(buffer[:0], columns[0].Len)[:columns[0].Len]
	clear(hashes)
	for _, v := range columns {
		vec.Hash(hashes, v)
	}
	return hashes
}

func hasNull(columns []*vec.Vector, row int) bool {
	return slices.ContainsFunc(columns, func(v *vec.Vector) bool {
		flat, i := v.At(row)
		return flat.IsNull(i)
	})
}

func equalRows(a []*vec.Vector, i int, b []*vec.Vector, j int) bool {
	for c := range a {
		if vec.Compare(a[c], i, b[c], j) != 0 {
			return false
		}
	}
	return true
}
