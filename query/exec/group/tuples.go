package group

import (
	"math/bits"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// Tuples of up to smallBits index an array. So do those of up to denseBits,
// once they would fill an eighth of it.
const (
	smallBits = 18
	denseBits = 26
)

// tuples gives dense numbers to tuples of integers. It packs them into as few
// words as the integers so far allow, and packs them all anew when one does
// not fit. Each time a field gains a bit, which bounds the work.
type tuples struct {
	fields []field
	width  int      // words in a tuple; 0 before the first
	words  []uint64 // the tuples, by number
	len    int

	// One of these finds a tuple's number.
	direct []uint32 // the number plus one, at the packed tuple
	index  index
}

// packing is a batch of tuples on its way to being looked up.
type packing struct {
	streams [][]int64  // an integer for each row, by field; nil if all are 0
	words   [][]uint64 // the packed rows, by word
	misfits []int      // the fields that did not fit
	zeros   []int64
}

func (p *packing) stream(field, n int) []int64 {
	if p.streams[field] != nil {
		return p.streams[field]
	}
	p.zeros = resize(p.zeros, n)
	return p.zeros
}

func (t *tuples) reset() {
	if t.direct != nil {
		for _, word := range t.words {
			t.direct[word] = 0
		}
	}
	clear(t.index.slots)
	t.words, t.len = t.words[:0], 0
}

// detach moves the tuples out, but not the means to find them.
func (t *tuples) detach() tuples {
	old := tuples{fields: t.fields, width: t.width, words: t.words, len: t.len}
	t.reset()
	t.words = make([]uint64, 0, layerKeys*t.width)
	return old
}

func (t *tuples) size() int64 { return int64(8*cap(t.words)+4*len(t.direct)) + t.index.size() }

// at returns a field of the tuple with this number.
func (t *tuples) at(f *field, number uint32) int64 {
	return f.decode(t.words[int(number)*t.width+f.word])
}

// pack packs n rows, and reports whether they all fit.
func (t *tuples) pack(p *packing, n int) bool {
	p.words, p.misfits = resize(p.words, t.width), p.misfits[:0]
	for w := range p.words {
		p.words[w] = resize(p.words[w], n)
		clear(p.words[w])
	}
	for i := range t.fields {
		f := &t.fields[i]
		if (p.streams[i] != nil || f.base != 0) && !f.pack(p.words[f.word], p.stream(i, n)) {
			p.misfits = append(p.misfits, i)
		}
	}
	return len(p.misfits) == 0
}

// insert sets the numbers of a batch, adding the tuples that are new.
func (t *tuples) insert(numbers []uint32, p *packing, pr *probe) {
	n := len(numbers)
	if f := t.soleField(p); f >= 0 && copyAllKnown(numbers, p.streams[f], t.fields[f].base, t.direct) {
		return
	}
	if t.width == 0 || !t.pack(p, n) || t.direct == nil && t.directBits() >= 0 {
		t.rearrange(p, n)
		t.pack(p, n)
	}
	if t.direct == nil {
		t.lookUp(numbers, p, true, pr)
		return
	}
	words := p.words[0][:n]
	for i := 0; ; {
		if i += copyKnown(numbers[i:], words[i:], t.direct); i == n {
			return
		}
		t.words = append(vec.Reserve(t.words, 1), words[i])
		t.len++
		t.direct[words[i]] = uint32(t.len)
	}
}

// soleField returns the field whose integers, less its base, index t.direct without being packed, or -1.
func (t *tuples) soleField(p *packing) int {
	sole := -1
	for i := range t.fields {
		switch f := &t.fields[i]; {
		case p.streams[i] == nil && f.base == 0:
		case sole < 0 && p.streams[i] != nil && len(t.direct) == 1<<f.bits && f.odd == 1 && f.twos == 0:
			sole = i
		default:
			return -1
		}
	}
	return sole
}

// copyAllKnown sets the numbers of a sole field's integers, and reports whether all have one.
func copyAllKnown(numbers []uint32, xs []int64, base uint64, direct []uint32) bool {
	numbers = numbers[:len(xs)]
	for i, x := range xs {
		word := uint64(x) - base
		if word >= uint64(len(direct)) || direct[word] == 0 {
			return false
		}
		numbers[i] = direct[word] - 1
	}
	return true
}

// copyKnown sets numbers up to the first word that has none, and counts them.
func copyKnown(numbers []uint32, words []uint64, direct []uint32) int {
	numbers = numbers[:len(words)]
	for i, word := range words {
		entry := direct[word]
		if entry == 0 {
			return i
		}
		numbers[i] = entry - 1
	}
	return len(words)
}

// find sets the numbers of a batch, or Absent.
func (t *tuples) find(numbers []uint32, p *packing, pr *probe) {
	if t.len == 0 {
		fill(numbers, Absent)
		return
	}
	t.pack(p, len(numbers))
	if t.direct == nil {
		t.lookUp(numbers, p, false, pr)
	} else {
		for i, word := range p.words[0] {
			numbers[i] = t.direct[word&uint64(len(t.direct)-1)] - 1
		}
	}
	for _, misfit := range p.misfits {
		f := &t.fields[misfit]
		for i, x := range p.stream(misfit, len(numbers)) {
			if f.encode(x) > f.mask() {
				numbers[i] = Absent
			}
		}
	}
}

// directBits returns the bits of a tuple if they should index an array, and otherwise -1.
func (t *tuples) directBits() int {
	total := 0
	for i := range t.fields {
		total += int(t.fields[i].floor)
	}
	if total <= smallBits || total <= denseBits && 1<<total <= 8*t.len {
		return total
	}
	return -1
}

// rearrange fits the fields to the tuples held and to a batch of n rows.
func (t *tuples) rearrange(p *packing, n int) {
	old := *t
	t.fields = slices.Clone(old.fields)
	extents := make([]extent, len(t.fields))
	for i := range t.fields {
		f, e := &t.fields[i], &extents[i]
		held := t.len
		if f.bits == 0 { // the same in all
			held = min(held, 1)
		}
		for number := range uint32(held) {
			e.include(old.at(f, number))
		}
		if p.streams[i] == nil {
			e.include(0)
		} else {
			e.includeAll(p.streams[i])
		}
		if t.len > 0 && slices.Contains(p.misfits, i) {
			f.floor = min(f.floor+1, f.limit)
		}
		f.floor = max(f.floor, uint8(bits.Len64(e.steps())))
	}
	directBits := t.directBits()
	t.width = arrange(t.fields, directBits < 0)
	t.words = make([]uint64, t.len*t.width, (t.len+max(min(n, probeRows), t.len))*t.width)
	for i := range t.fields {
		f := &t.fields[i]
		if f.cover(extents[i]); f.bits == 0 {
			continue
		}
		for number := range t.len {
			t.words[number*t.width+f.word] |= f.encode(old.at(&old.fields[i], uint32(number))) << f.shift
		}
	}
	t.reindex(directBits)
}

func (t *tuples) reindex(directBits int) {
	t.direct, t.index = nil, index{}
	if directBits >= 0 {
		t.direct = make([]uint32, 1<<directBits)
		for number, word := range t.words {
			t.direct[word] = uint32(number + 1)
		}
		return
	}
	t.index.reserve(t.len + probeRows)
	for number := range t.len {
		hash := wordSeed
		for _, word := range t.words[number*t.width:][:t.width] {
			hash = mix(hash, word)
		}
		t.index.put(slotOf(uint32(hash>>32), uint32(number)))
	}
}

// lookUp finds packed rows through the index.
func (t *tuples) lookUp(numbers []uint32, p *packing, insert bool, pr *probe) {
	for lo := 0; lo < len(numbers); lo += probeRows {
		part := numbers[lo:min(lo+probeRows, len(numbers))]
		pr.hashWords(p.words, lo, len(part))
		if insert {
			t.index.reserve(t.len + len(part))
			t.words = vec.Reserve(t.words, len(part)*t.width)
		}
		if t.index.isLarge() && t.len > 0 {
			t.fetch(pr, len(part))
		}
		if t.width == 1 {
			t.probeWords(part, p.words[0][lo:], insert, pr)
		} else {
			t.probeTuples(part, p.words, lo, insert, pr)
		}
	}
}

func (p *probe) hashWords(words [][]uint64, lo, n int) {
	seed := wordSeed
	if len(words) == 1 {
		for i, word := range words[0][lo:][:n] {
			p.hashes[i] = uint32(mix(seed, word) >> 32)
		}
		return
	}
	hashes := p.homes[:n]
	fill(hashes, seed)
	for _, column := range words {
		for i, word := range column[lo:][:n] {
			hashes[i] = mix(hashes[i], word)
		}
	}
	for i, hash := range hashes {
		p.hashes[i] = uint32(hash >> 32)
	}
}

// fetch brings into cache the slots and the likely matches of n hashes.
func (t *tuples) fetch(p *probe, n int) {
	t.index.fetch(p.homes[:], p.hashes[:n])
	sink := p.sink
	for i, slot := range p.homes[:n] {
		sink += t.words[int(candidate(slot, p.hashes[i]))*t.width]
	}
	p.sink = sink
}

// probeWords is probeTuples for tuples of one word.
func (t *tuples) probeWords(numbers []uint32, rows []uint64, insert bool, p *probe) {
	x, words := t.index, t.words
	for i, word := range rows[:len(numbers)] {
		hash := p.hashes[i]
		at := x.home(hash)
		slot := x.slots[at]
		for slot != 0 && (hashIn(slot) != hash || words[numberIn(slot)] != word) {
			at = (at + 1) & x.mask()
			slot = x.slots[at]
		}
		if slot == 0 && insert {
			slot = slotOf(hash, uint32(len(words)))
			x.slots[at], words = slot, append(words, word)
		}
		numbers[i] = numberIn(slot)
	}
	if insert {
		t.words, t.len = words, len(words)
	}
}

func (t *tuples) probeTuples(numbers []uint32, rows [][]uint64, lo int, insert bool, p *probe) {
	x := t.index
	for i := range numbers {
		hash := p.hashes[i]
		at := x.home(hash)
		slot := x.slots[at]
		for slot != 0 && (hashIn(slot) != hash || !t.equals(numberIn(slot), rows, lo+i)) {
			at = (at + 1) & x.mask()
			slot = x.slots[at]
		}
		if slot == 0 && insert {
			slot = slotOf(hash, uint32(t.len))
			x.slots[at] = slot
			for _, column := range rows {
				t.words = append(t.words, column[lo+i])
			}
			t.len++
		}
		numbers[i] = numberIn(slot)
	}
}

func (t *tuples) equals(number uint32, rows [][]uint64, row int) bool {
	for w, word := range t.words[int(number)*t.width:][:len(rows)] {
		if word != rows[w][row] {
			return false
		}
	}
	return true
}
