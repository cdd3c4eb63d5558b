package join

import (
	"math"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/exec/group"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
)

// maxHeld bounds a table's rows, and the bytes of a column's strings, so that
// another batch cannot overflow their 32-bit numbers.
const maxHeld = math.MaxInt32

// table holds the keys of the build side and, if asked, its rows.
type table struct {
	indexMu sync.Mutex // guards the index until it is sharded
	index   index

	rowsMu    sync.Mutex // guards the rest while building
	seen      int
	keepsRows bool
	rows      int
	numbers   []uint32 // of each row's key, or absent
	columns   []column
	account   memory.Account
	extra     int // bytes that are charged beside the rows

	// The rows of key k are order[starts[k]:starts[k+1]]. If no key has two,
	// starts is nil and its row is order[k]. If that is always k, order is nil.
	starts, order []uint32
	// limit is how many of the rows may be in one batch.
	limit int
}

// column holds one column of a table's rows.
type column struct {
	plan.Column
	position int // in the build side's batches
	values   *vec.Vector
	// Strings that arrive coded stay so: values is then a Dict, which gets the
	// entries of distinct when the table is sealed.
	distinct *group.Keys
	codes    []uint32
}

// sameKey stands in for the keys of a join that has none.
var sameKey = vec.Bool.Type()

func newTable(keys []plan.JoinKey, workers int, budget *memory.Budget) *table {
	var types []vec.Type
	for _, key := range keys {
		types = append(types, key.Left.Type())
	}
	if len(types) == 0 {
		types = append(types, sameKey)
	}
	return &table{index: newIndex(types, workers, budget), account: memory.Account{Budget: budget}}
}

// keepRows makes the table hold those columns of its input that are wanted.
func (t *table) keepRows(input, wanted []plan.Column) {
	t.keepsRows = true
	for position, c := range input {
		if plan.IndexOf(wanted, c.ID) >= 0 {
			t.columns = append(t.columns, column{Column: c, position: position, values: vec.New(c.Type)})
		}
	}
}

func (t *table) release() {
	t.index.release()
	t.account.Release()
	for _, c := range t.columns {
		if c.distinct != nil {
			c.distinct.Release()
		}
	}
}

// inserter is one goroutine's scratch for adding to tables.
type inserter struct {
	router  router
	numbers []uint32
}

// add adds the rows of b. Only those selected can be found by their keys.
//
// Until the index is sharded, one worker inserts keys while another copies its
// rows. The locks overlap, so that rows stay in the order of their numbers.
func (t *table) add(in *inserter, b, keys vec.Batch, sel []uint32) (err error) {
	t.indexMu.Lock()
	holdsIndex := true
	leaveIndex := func() {
		if holdsIndex {
			holdsIndex = false
			t.indexMu.Unlock()
		}
	}
	defer leaveIndex()
	if t.index.bits > 0 {
		leaveIndex()
	}
	if in.numbers, err = t.index.insert(in.numbers, keys, sel, &in.router); err != nil {
		return err
	}
	t.rowsMu.Lock()
	defer t.rowsMu.Unlock()
	if !holdsIndex || !t.index.shouldSplit() {
		leaveIndex()
	}
	if t.seen += b.Len; t.keepsRows {
		err = t.append(b, in)
	}
	if err != nil || !holdsIndex {
		return err
	}
	return t.split()
}

func (t *table) split() error {
	renumbered, err := t.index.split()
	if err != nil {
		return err
	}
	for row, number := range t.numbers {
		if number != absent {
			t.numbers[row] = renumbered[number]
		}
	}
	return nil
}

func (t *table) append(b vec.Batch, in *inserter) error {
	t.numbers = concat(t.numbers, in.numbers)
	for i := range t.columns {
		c := &t.columns[i]
		v := b.Columns[c.position]
		if t.rows == 0 && v.Form != vec.Flat && c.Type.Layout() == vec.LayoutBytes {
			c.distinct = group.NewKeys([]vec.Type{c.Type}, t.account.Budget)
		}
		if c.distinct == nil {
			c.values.AppendRange(v, 0, b.Len)
			continue
		}
		var err error
		if in.numbers, err = c.distinct.Insert(in.numbers, b.Columns[c.position:][:1], b.Len, nil); err != nil {
			return err
		}
		c.codes = concat(c.codes, in.numbers)
	}
	t.rows += b.Len
	return t.charge(0)
}

// concat doubles where append would add a quarter.
func concat(dst, src []uint32) []uint32 {
	if len(src) > cap(dst)-len(dst) {
		dst = append(make([]uint32, 0, max(2*cap(dst), len(dst)+len(src))), dst...)
	}
	return append(dst, src...)
}

// charge brings the account up to date, with some more bytes beside the rows.
func (t *table) charge(more int) error {
	t.extra += more
	size, longest := t.extra+4*cap(t.numbers), t.rows
	for _, c := range t.columns {
		size, longest = size+4*cap(c.codes)+c.values.Capacity(), max(longest, len(c.values.Bytes))
	}
	if longest > maxHeld {
		return fault.LimitExceeded.Errorf("a join would have to hold more than 2 GiB of one column").WithHint("add a filter")
	}
	return t.account.Set(int64(size))
}

// seal ends the adding. If listed, the rows of each key can be found afterwards.
// If padded, a row of NULLs follows the last.
func (t *table) seal(listed, padded bool) error {
	t.limit = maxHeld
	for i := range t.columns {
		c := &t.columns[i]
		if c.distinct != nil {
			c.values = keysOf(c.distinct, []vec.Type{c.Type}).Columns[0]
			c.distinct.Release()
			if c.distinct = nil; padded {
				c.codes = append(c.codes, uint32(c.values.Len))
			}
		}
		c.values.AppendNulls(count(padded))
		c.values.ID, t.limit = vec.NewID(), expr.RepeatLimit(c.values, t.limit)
	}
	if err := t.charge(0); err != nil || !listed {
		return err
	}
	return t.list()
}

// vector returns the column of a sealed table.
func (c *column) vector() *vec.Vector {
	if c.codes == nil {
		return c.values
	}
	return &vec.Vector{Type: c.Type, Form: vec.Dict, Len: len(c.codes), Index: c.codes, Entries: c.values}
}

// list sorts the rows by key, by counting.
func (t *table) list() error {
	keyed, inPlace := 0, 0
	for row, number := range t.numbers {
		keyed, inPlace = keyed+count(number != absent), inPlace+count(number == uint32(row))
	}
	span, unique := t.index.span(), keyed == t.index.len()
	if unique && inPlace == keyed {
		return nil
	}
	if err := t.charge(4 * (span + keyed)); err != nil {
		return err
	}
	if unique {
		t.order = make([]uint32, span)
		for row, number := range t.numbers {
			if number != absent {
				t.order[number] = uint32(row)
			}
		}
		return nil
	}
	t.starts, t.order = make([]uint32, span+1), make([]uint32, keyed)
	for _, number := range t.numbers {
		if number != absent {
			t.starts[number]++
		}
	}
	for number := range span {
		t.starts[number+1] += t.starts[number]
	}
	for row, number := range slices.Backward(t.numbers) {
		if number != absent {
			t.starts[number]--
			t.order[t.starts[number]] = uint32(row)
		}
	}
	return nil
}

func (t *table) isUnique() bool { return t.starts == nil }

// toRows replaces the numbers of a unique table's keys by their rows.
func (t *table) toRows(numbers []uint32) {
	if t.order == nil {
		return
	}
	for i, number := range numbers {
		if number != absent {
			numbers[i] = t.order[number]
		}
	}
}
