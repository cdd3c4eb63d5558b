package store

import "math/bits"

// keyTable is a hash table of some of a head's rows, by series and time.
type keyTable struct {
	slots []uint64 // 0, or 32 bits of the key's hash and then its newest row + 1
}

// rowKeys are the series and the time of each row of a head.
type rowKeys struct {
	seriesOf []uint32
	times    []int64
}

// reset empties the table, and sizes it for so many rows.
func (t *keyTable) reset(rows int) {
	size := 1 << bits.Len(uint(2*rows))
	if size > cap(t.slots) {
		t.slots = make([]uint64, size)
		return
	}
	t.slots = t.slots[:size]
	clear(t.slots)
}

// put adds a row, and returns the older one with its key, if there is one.
func (t *keyTable) put(keys *rowKeys, row int) (older uint32, found bool) {
	slot, tag := t.probe(keys, keys.seriesOf[row], keys.times[row])
	older, found = uint32(*slot)-1, *slot != 0
	*slot = tag | uint64(row+1)
	return older, found
}

// get returns the newest row with this key.
func (t *keyTable) get(keys *rowKeys, series uint32, time int64) (row uint32, found bool) {
	slot, _ := t.probe(keys, series, time)
	return uint32(*slot) - 1, *slot != 0
}

// probe returns the slot that holds a key or is free for it, and the key's upper half of a slot.
func (t *keyTable) probe(keys *rowKeys, series uint32, time int64) (slot *uint64, tag uint64) {
	hi, lo := bits.Mul64(uint64(time)+uint64(series)*0x9e3779b97f4a7c15, 0xd6e8feb86659fd93)
	tag = (hi ^ lo) &^ (1<<32 - 1)
	for at := t.home(tag); ; at = (at + 1) & (len(t.slots) - 1) {
		slot = &t.slots[at]
		row := uint32(*slot) - 1
		if *slot == 0 || *slot>>32 == tag>>32 && keys.times[row] == time && keys.seriesOf[row] == series {
			return slot, tag
		}
	}
}

// home uses the top bits, so that growing moves the slots in order.
func (t *keyTable) home(slot uint64) int { return int(slot >> 32 * uint64(len(t.slots)) >> 32) }

func (t *keyTable) grow(rows int) {
	old := t.slots
	t.slots = make([]uint64, 1<<bits.Len(uint(rows)))
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		at := t.home(slot)
		for t.slots[at] != 0 {
			at = (at + 1) & (len(t.slots) - 1)
		}
		t.slots[at] = slot
	}
}
