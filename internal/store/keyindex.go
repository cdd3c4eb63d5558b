package store

import "math/bits"

// keyIndex finds a head's row by series and time.
//
// A row outside its series' span of times is new, which settles nearly all.
// The hash table is filled only once a row falls inside, and costs such a row
// one probe, however far out of order it is.
type keyIndex struct {
	numbers map[string]uint32 // by series key
	spans   []span            // by series number

	// The head's keys.
	seriesOf []uint32
	times    []int64

	slots   []uint64 // 0, or 32 bits of the key's hash and then its newest row + 1
	indexed int      // the rows that slots covers
}

// keys returns the head's index. The caller holds the table's lock, and h is the tip's view.
func (h *headView) keys() *keyIndex {
	if h.index != nil {
		return h.index
	}
	k := &keyIndex{numbers: make(map[string]uint32, max(h.seriesRoom, h.series)), spans: make([]span, 0, max(h.seriesRoom, h.series))}
	for _, key := range h.seriesKeys() {
		k.define(key)
	}
	k.follow(h.head, h.rows)
	for row, series := range k.seriesOf {
		k.spans[series] = k.spans[series].union(span{k.times[row], k.times[row]})
	}
	h.index = k
	return k
}

func (k *keyIndex) define(key string) uint32 {
	number := uint32(len(k.spans))
	k.numbers[key], k.spans = number, append(k.spans, noTimes)
	return number
}

// follow lets the index see the head's first rows.
func (k *keyIndex) follow(h *head, rows int) {
	if rows > 0 {
		k.seriesOf, k.times = h.seriesOf[:rows], h.columns[h.timeColumn].Ints[:rows]
	}
}

// admit takes in the rows from first on, and reports each that repeats a key.
func (k *keyIndex) admit(first int, repeats func(row int, older uint32)) {
	times := k.times[:len(k.seriesOf)]
	for row := first; row < len(times); row++ {
		s, t := &k.spans[k.seriesOf[row]], times[row]
		if !s.contains(t) {
			*s = s.union(span{t, t})
			continue
		}
		k.indexUpTo(row)
		if older, found := k.indexNext(); found {
			repeats(row, older)
		}
	}
}

// find returns the newest row with this key.
func (k *keyIndex) find(series *Series, t int64) (row uint32, found bool) {
	number, ok := k.numbers[series.key]
	if !ok || !k.spans[number].contains(t) {
		return 0, false
	}
	k.indexUpTo(len(k.times))
	slot, _ := k.probe(number, t)
	return uint32(*slot) - 1, *slot != 0
}

func (k *keyIndex) indexUpTo(rows int) {
	if 3*len(k.times) > 2*len(k.slots) {
		k.grow()
	}
	for k.indexed < rows {
		k.indexNext()
	}
}

func (k *keyIndex) indexNext() (older uint32, found bool) {
	slot, tag := k.probe(k.seriesOf[k.indexed], k.times[k.indexed])
	older, found = uint32(*slot)-1, *slot != 0
	k.indexed++
	*slot = tag | uint64(k.indexed)
	return older, found
}

// probe returns the slot that holds a key or is free for it, and the key's upper half of a slot.
func (k *keyIndex) probe(series uint32, t int64) (slot *uint64, tag uint64) {
	hi, lo := bits.Mul64(uint64(t)+uint64(series)*0x9e3779b97f4a7c15, 0xd6e8feb86659fd93)
	tag = (hi ^ lo) &^ (1<<32 - 1)
	for at := k.home(tag); ; at = (at + 1) & (len(k.slots) - 1) {
		slot = &k.slots[at]
		row := uint32(*slot) - 1
		if *slot == 0 || *slot>>32 == tag>>32 && k.times[row] == t && k.seriesOf[row] == series {
			return slot, tag
		}
	}
}

// home uses the top bits, so that growing moves the slots in order.
func (k *keyIndex) home(slot uint64) int { return int(slot >> 32 * uint64(len(k.slots)) >> 32) }

func (k *keyIndex) grow() {
	old := k.slots
	k.slots = make([]uint64, 1<<bits.Len(uint(max(cap(k.times), 2*len(k.times)))))
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		at := k.home(slot)
		for k.slots[at] != 0 {
			at = (at + 1) & (len(k.slots) - 1)
		}
		k.slots[at] = slot
	}
}
