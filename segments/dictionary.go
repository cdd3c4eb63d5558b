package segments

import (
	"bytes"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/vec"
)

const (
	// A read of one chunk pays for the whole dictionary, so it stays small.
	maxDictionaryEntries = 1 << 16
	maxDictionaryBytes   = 1 << 20
	// trialRows of a stripe are enough to recognise a column of unique strings.
	trialRows = 1024
)

// dictionaryCoder builds the dictionary of one string column in one stripe.
// Entries are numbered as they first appear, and NULL is an entry like any other.
type dictionaryCoder struct {
	entries   *vec.Vector
	committed int // the entries that closed groups use
	rows      int // coded so far

	slots []uint64 // open addressing: 32 bits of hash above code+1; 0 is free
	null  uint32   // NULL's code+1, or 0

	// known holds code+1, or 0, for each entry of the caller's dictionary knownID.
	known   []uint32
	knownID uint64
}

func (d *dictionaryCoder) reset(entries *vec.Vector) { *d = dictionaryCoder{entries: entries} }

func (d *dictionaryCoder) size() int { return 8*len(d.slots) + 4*len(d.known) }

// appendCodes appends the code of each of v's rows. It gives up, with false,
// when the dictionary grows too large or the strings do not repeat.
func (d *dictionaryCoder) appendCodes(dst []uint32, v *vec.Vector) ([]uint32, bool) {
	start := len(dst)
	dst = slices.Grow(dst, v.Len)[:start+v.Len]
	if v.Form == vec.Dict {
		d.prepareKnown(v)
	}
	for lo := 0; lo < v.Len; lo += trialRows {
		codes := dst[start+lo : start+min(lo+trialRows, v.Len)]
		switch v.Form {
		case vec.Flat:
			for i := range codes {
				codes[i] = d.code(v, lo+i)
			}
		case vec.Dict:
			d.codeEntries(codes, v.Entries, v.Index[lo:])
		case vec.Runs:
			d.codeRuns(codes, v, lo)
		}
		d.rows += len(codes)
		unique := d.rows >= trialRows && d.entries.Len > d.rows-d.rows/50
		if unique || d.entries.Len > maxDictionaryEntries || len(d.entries.Bytes) > maxDictionaryBytes {
			return nil, false
		}
	}
	return dst, true
}

// prepareKnown readies known for v's entries, or empties it where clearing it
// would cost more than hashing every row.
func (d *dictionaryCoder) prepareKnown(v *vec.Vector) {
	n := v.Entries.Len
	if v.Entries.ID != 0 && v.Entries.ID == d.knownID && len(d.known) == n {
		return
	}
	d.known, d.knownID = d.known[:0], v.Entries.ID
	if n <= 32*v.Len {
		d.known = slices.Grow(d.known, n)[:n]
		clear(d.known)
	}
}

func (d *dictionaryCoder) codeEntries(codes []uint32, entries *vec.Vector, index []uint32) {
	known := d.known
	for i, entry := range index[:len(codes)] {
		if len(known) == 0 {
			codes[i] = d.code(entries, int(entry))
			continue
		}
		if known[entry] == 0 {
			known[entry] = d.code(entries, int(entry)) + 1
		}
		codes[i] = known[entry] - 1
	}
}

func (d *dictionaryCoder) codeRuns(codes []uint32, v *vec.Vector, lo int) {
	at := 0
	for _, run := v.At(lo); at < len(codes); run++ {
		code := d.code(v.Entries, run)
		for end := min(int(v.Index[run])-lo, len(codes)); at < end; at++ {
			codes[at] = code
		}
	}
}

// code returns the code of a row of the Flat vector v, adding it if it is new.
func (d *dictionaryCoder) code(v *vec.Vector, row int) uint32 {
	if v.IsNull(row) {
		if d.null == 0 {
			d.entries.AppendNulls(1)
			d.null = uint32(d.entries.Len)
		}
		return d.null - 1
	}
	if 2*d.entries.Len >= len(d.slots) {
		d.grow()
	}
	value := v.BytesAt(row)
	hash, mask := xxh3.Hash(value)>>32, uint64(len(d.slots)-1)
	for at := hash & mask; ; at = (at + 1) & mask {
		slot := d.slots[at]
		if slot == 0 {
			d.entries.AppendBytes(value)
			d.slots[at] = hash<<32 | uint64(d.entries.Len)
			return uint32(d.entries.Len - 1)
		}
		if code := uint32(slot) - 1; slot>>32 == hash && bytes.Equal(value, d.entries.BytesAt(int(code))) {
			return code
		}
	}
}

func (d *dictionaryCoder) grow() {
	old := d.slots
	d.slots = make([]uint64, max(64, 2*len(old)))
	mask := uint64(len(d.slots) - 1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		at := slot >> 32 & mask
		for d.slots[at] != 0 {
			at = (at + 1) & mask
		}
		d.slots[at] = slot
	}
}

// commit keeps the open group's entries if the dictionary still pays. Early
// groups may bring many; over a stripe, an entry must serve about four rows.
func (d *dictionaryCoder) commit() bool {
	if d.entries.Len > min(d.rows*3/4, 4096+d.rows/4) {
		return false
	}
	d.committed = d.entries.Len
	return true
}

// rollBack drops the entries that no closed group uses, and ends the coding.
func (d *dictionaryCoder) rollBack() {
	kept := d.entries.Slice(0, d.committed)
	*d.entries = *kept.Clone()
	d.reset(d.entries)
}
