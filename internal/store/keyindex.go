package store

import "github.com/ingestd/ingestd/internal/simd"

// blockRows is the step in which a head's rows are told apart by their times.
const blockRows = 1024

// keyIndex finds a head's row by series and time.
//
// A row outside its series' span of times is new, which settles nearly all.
// For the others a write hashes the few blocks of rows whose times are near its
// own, as those of concurrent senders are. Only when that has cost more than
// hashing every row does the head get a table of all, in which a row costs one
// probe, however far out of order it is.
type keyIndex struct {
	numbers map[string]uint32 // by series key
	spans   []span            // by series number
	rowKeys

	blocks []span // the times of the full blocks, as far as they have been needed
	near   keyTable
	spent  int // rows put in near since all was last brought up to date

	all     keyTable
	indexed int // the rows that all covers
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
	times, allNew := k.times[:len(k.seriesOf)], true
	for row := first; row < len(times); row++ {
		if s, t := &k.spans[k.seriesOf[row]], times[row]; s.contains(t) {
			allNew = false
		} else {
			*s = s.union(span{t, t})
		}
	}
	if allNew {
		return
	}
	table := k.tableFor(k.timesOf(first, len(times)), first)
	for row := first; row < len(times); row++ {
		if older, found := table.put(&k.rowKeys, row); found {
			repeats(row, older)
		}
	}
	if table == &k.all {
		k.indexed = len(times)
	}
}

// finder returns what finds the newest row with a key whose time lies within a span.
// It serves until the index is next used.
func (k *keyIndex) finder(within span) func(*Series, int64) (row uint32, found bool) {
	var table *keyTable
	return func(series *Series, t int64) (uint32, bool) {
		number, ok := k.numbers[series.key]
		if !ok || !k.spans[number].contains(t) {
			return 0, false
		}
		if table == nil {
			table = k.tableFor(within, len(k.times))
		}
		return table.get(&k.rowKeys, number, t)
	}
}

// tableFor returns a table that has at least those rows before end whose times
// lie within a span, and room for the rows from end on.
func (k *keyIndex) tableFor(within span, end int) *keyTable {
	full := end / blockRows
	for block := len(k.blocks); block < full; block++ {
		k.blocks = append(k.blocks, k.timesOf(block*blockRows, (block+1)*blockRows))
	}
	rows := len(k.times) - full*blockRows
	for _, times := range k.blocks[:full] {
		if times.overlaps(within) {
			rows += blockRows
		}
	}
	// The small table stays in the processor's cache, and so takes a row in about half the time.
	if k.spent += rows; k.spent > 2*(len(k.times)-k.indexed) {
		return k.allBefore(end)
	}
	k.near.reset(rows)
	for block := range full + 1 {
		if block < full && !k.blocks[block].overlaps(within) {
			continue
		}
		for row := block * blockRows; row < min((block+1)*blockRows, end); row++ {
			if within.contains(k.times[row]) {
				k.near.put(&k.rowKeys, row)
			}
		}
	}
	return &k.near
}

func (k *keyIndex) allBefore(end int) *keyTable {
	if 3*len(k.times) > 2*len(k.all.slots) {
		k.all.grow(max(cap(k.times), 2*len(k.times)))
	}
	for k.spent = 0; k.indexed < end; k.indexed++ {
		k.all.put(&k.rowKeys, k.indexed)
	}
	return &k.all
}

func (k *keyIndex) timesOf(lo, hi int) span {
	least, greatest := simd.MinMaxInts(k.times[lo:hi])
	return span{least, greatest}
}
