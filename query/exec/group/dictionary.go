package group

import (
	"hash/maphash"

	"github.com/ingestd/ingestd/internal/vec"
)

var stringSeed = maphash.MakeSeed()

// dictionary gives the strings of one key column dense codes, NULL included.
type dictionary struct {
	values   vec.Vector // by code
	hashes   []uint32
	nullCode uint32
	index    index
}

func (d *dictionary) reset(t vec.Type) {
	d.values.Reset(t)
	d.hashes, d.nullCode = d.hashes[:0], Absent
	clear(d.index.slots)
}

// successor returns an empty dictionary with room for n strings like d's, and gives it d's index.
func (d *dictionary) successor(n int) *dictionary {
	next := &dictionary{index: d.index, hashes: make([]uint32, 0, n)}
	next.values.Bytes = make([]byte, 0, len(d.values.Bytes)*n/len(d.hashes))
	next.values.Offsets = make([]uint32, 0, n+1)
	next.reset(d.values.Type)
	d.index = index{}
	return next
}

func (d *dictionary) size() int64 {
	return int64(cap(d.values.Bytes)+cap(d.values.Nulls)+4*(cap(d.values.Offsets)+cap(d.hashes))) + d.index.size()
}

// lookUp sets codes[i] to the code of row rows[i] of the Flat vector v. A new
// string is added if insert is set, and is otherwise Absent.
func (d *dictionary) lookUp(codes []uint32, v *vec.Vector, rows []uint32, insert bool, p *probe) {
	if !insert && len(d.hashes) == 0 {
		fill(codes, Absent)
		return
	}
	for len(rows) > 0 {
		n := min(len(rows), probeRows)
		total := p.hashStrings(v, rows[:n])
		if insert {
			d.index.reserve(len(d.hashes) + n)
			d.hashes, d.values.Offsets = vec.Reserve(d.hashes, n), vec.Reserve(d.values.Offsets, n)
			d.values.Bytes = vec.Reserve(d.values.Bytes, total)
		}
		if d.index.isLarge() {
			d.fetch(p, n)
		}
		for i, row := range rows[:n] {
			if v.IsNull(int(row)) {
				codes[i] = d.null(insert)
			} else {
				codes[i] = d.find(v.BytesAt(int(row)), p.hashes[i], insert)
			}
		}
		codes, rows = codes[n:], rows[n:]
	}
}

// hashStrings hashes some rows of v, and returns their total length.
func (p *probe) hashStrings(v *vec.Vector, rows []uint32) (total int) {
	if int(rows[len(rows)-1]-rows[0]) > 2*len(rows) { // too scattered for the hardware to foresee
		for _, row := range rows {
			if at := int(v.Offsets[row]); at < len(v.Bytes) {
				p.sink += uint64(v.Bytes[at])
			}
		}
	}
	for i, row := range rows {
		value := v.BytesAt(int(row))
		p.hashes[i] = uint32(maphash.Bytes(stringSeed, value))
		total += len(value)
	}
	return total
}

// fetch brings into cache the slots and the likely matches of n hashes.
func (d *dictionary) fetch(p *probe, n int) {
	d.index.fetch(p.homes[:], p.hashes[:n])
	offsets, bytes, sink := d.values.Offsets, d.values.Bytes, p.sink
	for i, slot := range p.homes[:n] {
		if at := int(offsets[candidate(slot, p.hashes[i])]); at < len(bytes) {
			sink += uint64(bytes[at])
		}
	}
	p.sink = sink
}

// candidate returns the number in a slot if its hash matches, and otherwise 0.
func candidate(slot uint64, hash uint32) uint32 {
	number := max(uint32(slot), 1) - 1
	if hashIn(slot) != hash {
		number = 0
	}
	return number
}

func (d *dictionary) null(insert bool) uint32 {
	if d.nullCode == Absent && insert {
		d.nullCode = uint32(len(d.hashes))
		d.hashes = append(d.hashes, 0)
		d.values.AppendNulls(1)
	}
	return d.nullCode
}

func (d *dictionary) find(value []byte, hash uint32, insert bool) uint32 {
	slots, at := d.index.slots, d.index.home(hash)
	for ; slots[at] != 0; at = (at + 1) & d.index.mask() {
		if slot := slots[at]; hashIn(slot) == hash && string(d.values.BytesAt(int(numberIn(slot)))) == string(value) {
			return numberIn(slot)
		}
	}
	if !insert {
		return Absent
	}
	code := uint32(len(d.hashes))
	slots[at], d.hashes = slotOf(hash, code), append(d.hashes, hash)
	d.values.AppendBytes(value)
	return code
}

// entryCodes remembers the codes of the entries of Dict and Runs vectors.
type entryCodes struct {
	id uint64 // of the entries
	// known holds an entry's code plus codeBias, or 0. The bias lets Absent be remembered too.
	known   []uint32
	touched []uint32 // the entries that are known, so that forgetting costs no more than learning
	found   []uint32
}

const codeBias = 2

func (c *entryCodes) forget() {
	for _, entry := range c.touched {
		c.known[entry] = 0
	}
	c.id, c.touched = 0, c.touched[:0]
}

// lookUp is dictionary.lookUp for rows that repeat: it looks each up once.
func (c *entryCodes) lookUp(codes []uint32, d *dictionary, entries *vec.Vector, places []uint32, insert bool, p *probe) {
	if entries.ID == 0 && entries.Len > len(places) {
		d.lookUp(codes, entries, places, insert, p)
		return
	}
	if entries.ID == 0 || entries.ID != c.id || entries.Len > len(c.known) {
		c.forget()
		c.id, c.known = entries.ID, resize(c.known, entries.Len)
	}
	if fresh := c.touch(places); len(fresh) != 0 {
		c.found = resize(c.found, len(fresh))
		d.lookUp(c.found, entries, fresh, insert, p)
		for i, entry := range fresh {
			c.known[entry] = c.found[i] + codeBias
		}
	}
	known := c.known
	codes = codes[:len(places)]
	for i, entry := range places {
		codes[i] = known[entry] - codeBias
	}
}

// touch returns the entries in places that are not known yet, in order of first use.
func (c *entryCodes) touch(places []uint32) []uint32 {
	known, before := c.known, len(c.touched)
	touched, n := vec.Reserve(c.touched, len(places))[:before+len(places)], before
	for _, entry := range places {
		if n == len(known) {
			break
		}
		code := known[entry]
		known[entry], touched[n] = max(code, 1), entry
		n += int((uint64(code) - 1) >> 63) // if it was 0; a branch would often be mispredicted
	}
	c.touched = touched[:n]
	return c.touched[before:]
}

func (c *entryCodes) size() int64 { return 4 * int64(cap(c.known)+cap(c.touched)) }
