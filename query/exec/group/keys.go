package group

import (
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/memory"
)

// Absent is the number of a key that is not there.
const Absent = math.MaxUint32

// Limits of one Keys: half of what its 32-bit numbers and offsets can hold,
// since they are checked after each batch.
const (
	maxKeys        = math.MaxInt32
	maxStringBytes = math.MaxInt32
)

// Keys numbers the distinct rows of some columns from 0, in the order of
// their first appearance. Rows are equal as vec.Compare has it, so NULL
// equals NULL. It serves one goroutine, except that after the last Insert
// many may call Values and use Finders.
type Keys struct {
	columns []column
	tuples  tuples
	// only is the dictionary of a key of one string, whose codes are the numbers.
	only *dictionary

	in      *Finder
	fresh   []uint32
	account memory.Account
}

// NewKeys returns an empty table for keys of these types.
func NewKeys(types []vec.Type, budget *memory.Budget) *Keys {
	k := &Keys{columns: make([]column, len(types)), account: memory.Account{Budget: budget}}
	for i, t := range types {
		k.columns[i], k.tuples.fields = newColumn(t, k.tuples.fields)
	}
	if len(types) == 1 {
		k.only = k.columns[0].strings
	}
	k.in = k.NewFinder()
	return k
}

// Len returns the number of keys.
func (k *Keys) Len() int {
	if k.only != nil {
		return k.only.values.Len
	}
	return k.tuples.len
}

// Release gives the memory back to the budget. The table is not used afterwards.
func (k *Keys) Release() {
	k.account.Release()
	*k = Keys{}
}

// reset drops the keys, and keeps the memory and the packing for similar ones.
func (k *Keys) reset() {
	k.tuples.reset()
	for i, c := range k.columns {
		if c.strings != nil {
			c.strings.reset(c.typ)
			k.in.entries[i].forget()
		}
		if c.kept != nil {
			c.kept.Reset(c.typ)
		}
	}
}

// selected counts the rows that a selection takes of n. nil takes them all.
func selected(n int, sel []uint32) int {
	if sel == nil {
		return n
	}
	return len(sel)
}

// rowAt returns the row at a position in a selection.
func rowAt(sel []uint32, position uint32) uint32 {
	if sel == nil {
		return position
	}
	return sel[position]
}

// Insert returns, in dst's memory, the number of the key in each selected row
// of columns, which have n rows and any form. A nil sel selects all rows.
// After an error the table can only be released.
func (k *Keys) Insert(dst []uint32, columns []*vec.Vector, n int, sel []uint32) ([]uint32, error) {
	dst = k.in.numbers(dst, columns, n, sel, true)
	return dst, k.settle()
}

// keep records the spelling of the keys from before on, given the numbers of a batch.
func (k *Keys) keep(before int, numbers []uint32, columns []*vec.Vector, sel []uint32) {
	k.fresh = k.fresh[:0]
	for i, c := range k.columns {
		if c.kept == nil {
			continue
		}
		for position := 0; before+len(k.fresh) < k.Len(); position++ {
			if int(numbers[position]) == before+len(k.fresh) {
				k.fresh = append(k.fresh, rowAt(sel, uint32(position)))
			}
		}
		c.kept.AppendRows(columns[i], k.fresh)
	}
}

// settle checks the limits and charges the budget after an insertion.
func (k *Keys) settle() error {
	if k.Len() > maxKeys {
		return fault.LimitExceeded.Errorf("the query has more than %d distinct keys", maxKeys)
	}
	size := k.size()
	for i, c := range k.columns {
		if c.strings != nil && len(c.strings.values.Bytes) > maxStringBytes {
			return fault.LimitExceeded.Errorf("the distinct values of a key take more than 2 GiB")
		}
		size += k.in.entries[i].size()
	}
	return k.account.Set(size)
}

func (k *Keys) size() int64 {
	size := k.tuples.size()
	for _, c := range k.columns {
		if c.kept != nil {
			size += int64(c.kept.Size())
		}
		if c.strings != nil {
			size += c.strings.size()
		}
	}
	return size
}

// detach moves the keys to a table that has no index, and so only gives their
// values, and returns the bytes that went with it. It leaves k empty, with room
// for as many again. The two go on sharing a dictionary whose strings recur.
func (k *Keys) detach() (old *Keys, size int64) {
	n := k.Len()
	old = &Keys{columns: slices.Clone(k.columns), tuples: k.tuples.detach(), only: k.only}
	size = old.tuples.size()
	for i := range k.columns {
		c := &k.columns[i]
		if c.kept != nil {
			size += int64(c.kept.Size())
			c.kept = vec.New(c.typ)
		}
		if c.strings == nil {
			continue
		}
		if added := c.strings.values.Len - c.inherited; 4*added > 3*n {
			c.strings = c.strings.successor(added + added/8)
			size += old.columns[i].strings.size()
			k.in.entries[i].forget()
		}
		c.inherited = c.strings.values.Len
	}
	if k.only != nil {
		k.only = k.columns[0].strings
	}
	return old, size
}

// Values resets the vectors of dst, one for each column, to the Flat rows of the keys with these numbers.
func (k *Keys) Values(dst []*vec.Vector, numbers []uint32) {
	var codes [probeRows]uint32
	for i := range k.columns {
		c := &k.columns[i]
		if c.strings == nil {
			k.view(dst[i], c, numbers)
			continue
		}
		dst[i].Reset(c.typ)
		for lo := 0; lo < len(numbers); lo += len(codes) {
			dst[i].AppendRows(&c.strings.values, k.appendCodes(codes[:0], c, numbers[lo:min(lo+len(codes), len(numbers))]))
		}
	}
}

// views is like Values, but copies no strings.
func (k *Keys) views(dst []*vec.Vector, numbers []uint32) {
	for i := range k.columns {
		k.view(dst[i], &k.columns[i], numbers)
	}
}

// view resets dst to a column of some keys. Strings come as a Dict over the table's own.
func (k *Keys) view(dst *vec.Vector, c *column, numbers []uint32) {
	dst.Reset(c.typ)
	switch {
	case c.strings != nil:
		dst.Form, dst.Len, dst.Entries = vec.Dict, len(numbers), &c.strings.values
		dst.Index = k.appendCodes(dst.Index, c, numbers)
	case c.kept != nil:
		dst.AppendRows(c.kept, numbers)
	default:
		c.decode(dst, &k.tuples, numbers)
	}
}

func (k *Keys) appendCodes(dst []uint32, c *column, numbers []uint32) []uint32 {
	if k.only != nil {
		return append(dst, numbers...)
	}
	f := k.tuples.fields[c.field]
	for _, number := range numbers {
		dst = append(dst, uint32(k.tuples.at(&f, number)))
	}
	return dst
}

// valueHashes returns a hash of each key that is the same in every table of
// these types, however it packs and codes its keys. It may alias the table.
func (k *Keys) valueHashes() []uint32 {
	if k.only != nil {
		return k.only.hashes
	}
	t := &k.tuples
	stringHashes := make([][]uint32, len(t.fields))
	for _, c := range k.columns {
		if c.strings != nil {
			stringHashes[c.field] = c.strings.hashes
		}
	}
	hashes := make([]uint32, t.len)
	var buf [probeRows]uint64
	for lo := 0; lo < t.len; lo += len(buf) {
		part := buf[:min(len(buf), t.len-lo)]
		fill(part, wordSeed)
		for i, f := range t.fields {
			t.mixField(part, f, lo, stringHashes[i], uint64(i))
		}
		for i, hash := range part {
			hashes[lo+i] = uint32(hash >> 32)
		}
	}
	return hashes
}

// mixField folds a field of the tuples from lo on into their hashes.
func (t *tuples) mixField(hashes []uint64, f field, lo int, stringHashes []uint32, salt uint64) {
	words := t.words[lo*t.width+f.word:]
	switch {
	case stringHashes != nil:
		for i := range hashes {
			hashes[i] = mix(hashes[i], uint64(stringHashes[f.decode(words[i*t.width])]))
		}
	case f.limit > 1:
		for i := range hashes {
			hashes[i] = mix(hashes[i], uint64(f.decode(words[i*t.width])))
		}
	case f.bits != 0 || f.base != 0: // a flag, which leaves the hash alone where it is 0
		for i := range hashes {
			hashes[i] += uint64(f.decode(words[i*t.width])) * mix(wordSeed, salt)
		}
	}
}

// Finder looks keys up without adding any. It serves one goroutine.
type Finder struct {
	keys    *Keys
	entries []entryCodes // by column

	runs        []int // the next run of each column
	ranges      []agg.Range
	firsts, ids []uint32 // of the ranges
}

// NewFinder returns a Finder for the keys that have been inserted so far. No Insert may follow.
func (k *Keys) NewFinder() *Finder {
	return &Finder{keys: k, entries: make([]entryCodes, len(k.columns)), runs: make([]int, len(k.columns))}
}

// Find is like Keys.Insert, but gives Absent for a key that is not there.
func (f *Finder) Find(dst []uint32, columns []*vec.Vector, n int, sel []uint32) []uint32 {
	return f.numbers(dst, columns, n, sel, false)
}

func (f *Finder) numbers(dst []uint32, columns []*vec.Vector, n int, sel []uint32, insert bool) []uint32 {
	dst = resize(dst, selected(n, sel))
	switch {
	case len(dst) == 0:
	case inLongRuns(columns, len(dst)):
		for _, r := range f.lookUpRuns(columns, n, sel, insert) {
			fill(dst[r.Lo:r.Hi], r.Group)
		}
	default:
		f.lookUp(dst, columns, sel, insert)
	}
	return dst
}

// lookUp sets the numbers of the selected rows, of which there is at least one.
func (f *Finder) lookUp(numbers []uint32, columns []*vec.Vector, sel []uint32, insert bool) {
	scratch := probes.Get().(*probe)
	defer probes.Put(scratch)
	k, p := f.keys, &scratch.packing
	scratch.readers = resize(scratch.readers, len(k.columns))
	if k.only != nil {
		scratch.readers[0].readCodes(numbers, k.only, &f.entries[0], columns[0], sel, insert, scratch)
		return
	}
	p.streams = resize(p.streams, len(k.tuples.fields))
	defer clear(p.streams) // or the pool would keep the columns alive
	for i := range k.columns {
		c := &k.columns[i]
		scratch.readers[i].read(p.streams[c.field:], c, &f.entries[i], columns[i], sel, insert, scratch)
	}
	if !insert {
		k.tuples.find(numbers, p, scratch)
		return
	}
	before := k.Len()
	k.tuples.insert(numbers, p, scratch)
	k.keep(before, numbers, columns, sel)
}
