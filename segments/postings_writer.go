package segments

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/words"
)

// postingsKind says what the keys of a list of postings are. The numbers are stored.
type postingsKind uint8

const (
	noPostings  postingsKind = 0
	valueKeys   postingsKind = 1 // the values themselves
	valueHashes postingsKind = 2 // the top bits of vec.Hash of each value
	wordHashes  postingsKind = 3 // the top bits of XXH3 of each word
)

const (
	// pagePostings is how many postings a look-up decodes.
	pagePostings = 2048
	// spareHashBits lets a filter name a wrong group in one stripe of 16. A declared index keeps 32 bits.
	spareHashBits = 4
	// maxWordPostings is where the words of a stripe are given up, as they would take more room than the text.
	maxWordPostings = 1 << 21
)

// postingsWriter collects which groups of a stripe hold each key of a column.
type postingsWriter struct {
	declared postingsKind
	kind     postingsKind
	decided  bool

	pairs []uint64   // 32 bits of a hash, then the group
	keys  vec.Vector // for valueKeys: the key of each pair
}

// postingsScratch is shared by a writer's columns.
type postingsScratch struct {
	recent   [1 << 12]uint64 // pairs, which spares the sort most repeats
	used     []bool
	rows     []uint32
	distinct vec.Vector
	hashes   []uint64
	spare    []uint64
	splitter words.Splitter
}

func (p *postingsWriter) startStripe(c Column) {
	p.kind, p.pairs = p.declared, p.pairs[:0]
	p.decided = p.declared != noPostings || c.Type.Kind != vec.Text
	recycle(&p.keys, c.Type)
}

// add takes in a group's values.
func (p *postingsWriter) add(s *postingsScratch, v *vec.Vector, group int) {
	if p.decided && p.kind == noPostings {
		return
	}
	if v = s.withoutRepeats(v); v.Len == 0 {
		return
	}
	if !p.decided {
		p.kind, p.decided = s.kindFor(v), true
	}
	switch p.kind {
	case valueKeys:
		p.keys.AppendRange(v, 0, v.Len)
		for range v.Len {
			p.pairs = append(p.pairs, uint64(group))
		}
	case valueHashes:
		s.hashes = append(s.hashes[:0], make([]uint64, v.Len)...)
		vec.Hash(s.hashes, v)
		for _, hash := range s.hashes {
			p.pairs = append(p.pairs, pairOf(hash, group))
		}
	default:
		p.addWords(s, v, group)
	}
}

func pairOf(hash uint64, group int) uint64 { return hash&^(1<<32-1) | uint64(group) }

func (p *postingsWriter) addWords(s *postingsScratch, v *vec.Vector, group int) {
	clear(s.recent[:])
	for row := range v.Len {
		s.splitter.Reset(v.BytesAt(row))
		for word := s.splitter.Next(); word != nil; word = s.splitter.Next() {
			hash := xxh3.Hash(word)
			if slot := &s.recent[hash%uint64(len(s.recent))]; *slot != hash|1 {
				*slot, p.pairs = hash|1, append(p.pairs, pairOf(hash, group))
			}
		}
	}
	if len(p.pairs) > maxWordPostings {
		p.kind, p.pairs = noPostings, nil
	}
}

// withoutRepeats returns a Flat vector of the values other than NULL, with those
// repeats left out that the form reveals.
func (s *postingsScratch) withoutRepeats(v *vec.Vector) *vec.Vector {
	if v.Form == vec.Flat && len(v.Nulls) == 0 {
		return v
	}
	flat := v
	if v.Form != vec.Flat {
		flat = v.Entries
	}
	if v.Form == vec.Dict {
		s.used = append(s.used[:0], make([]bool, flat.Len)...)
		for _, entry := range v.Index {
			s.used[entry] = true
		}
	}
	s.rows = s.rows[:0]
	for i := range flat.Len {
		if (v.Form != vec.Dict || s.used[i]) && !flat.IsNull(i) {
			s.rows = append(s.rows, uint32(i))
		}
	}
	s.distinct.Reset(v.Type)
	s.distinct.AppendRows(flat, s.rows)
	return &s.distinct
}

// kindFor lists the words of prose, and of values that are one word anyway. Other
// identifiers, such as paths and addresses, are told apart better and more cheaply whole.
func (s *postingsScratch) kindFor(v *vec.Vector) postingsKind {
	kind := wordHashes
	for row := range min(v.Len, 64) {
		value := v.BytesAt(row)
		if bytes.IndexByte(value, ' ') >= 0 {
			return wordHashes
		}
		s.splitter.Reset(value)
		s.splitter.Next()
		if second := s.splitter.Next(); second != nil {
			kind = valueHashes
		}
	}
	return kind
}

// writePostings writes a column's postings, if they are worth it, and returns their section of its index.
func (w *Writer) writePostings(p *postingsWriter) []byte {
	if p.kind == noPostings || len(p.pairs) == 0 || len(w.groups) == 1 && p.declared == noPostings {
		return nil
	}
	hashBits, keys, groups := 0, vec.New(p.keys.Type), vec.New(vec.Int.Type())
	if p.kind == valueKeys {
		p.sortValues(keys, groups)
	} else {
		if hashBits = 32; p.declared == noPostings {
			hashBits = min(bits.Len(uint(len(p.pairs)))+spareHashBits, 32)
		}
		// Keys that are in nearly every group rule nothing out.
		if distinct := p.sortHashes(&w.postings, hashBits, keys, groups); p.declared == noPostings && 4*keys.Len > 3*distinct*len(w.groups) {
			return nil
		}
	}
	var pages []byte
	firsts := vec.New(keys.Type)
	for lo := 0; lo < keys.Len; lo += pagePostings {
		hi := min(lo+pagePostings, keys.Len)
		firsts.AppendRow(keys, lo)
		pages = appendBlock(appendBlock(pages, w.writeVector(new(keys.Slice(lo, hi)))), w.writeVector(new(groups.Slice(lo, hi))))
	}
	section := appendInts(nil, int(p.kind), hashBits, keys.Len, pagePostings)
	return appendSection(nil, tagPostings, append(appendBlock(section, w.writeVector(firsts)), pages...))
}

func (p *postingsWriter) sortValues(keys, groups *vec.Vector) {
	order := make([]int, p.keys.Len)
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int {
		if c := vec.Compare(&p.keys, a, &p.keys, b); c != 0 {
			return c
		}
		return a - b
	})
	for i, at := range order {
		if i == 0 || p.pairs[at] != p.pairs[order[i-1]] || vec.Compare(&p.keys, at, &p.keys, order[i-1]) != 0 {
			keys.AppendRow(&p.keys, at)
			groups.AppendInt(int64(p.pairs[at]))
		}
	}
}

// sortHashes fills keys and groups, and returns the number of distinct keys.
// Its radix sort is stable, so a key's groups stay in order.
func (p *postingsWriter) sortHashes(s *postingsScratch, hashBits int, keys, groups *vec.Vector) (distinct int) {
	const digitBits = 11
	pairs, spare := p.pairs, slices.Grow(s.spare[:0], len(p.pairs))[:len(p.pairs)]
	s.spare = spare
	for shift := 64 - hashBits; shift < 64; shift += digitBits {
		var next [1<<digitBits + 1]uint32
		for _, pair := range pairs {
			next[pair>>shift&(1<<digitBits-1)+1]++
		}
		for i := 1; i < len(next); i++ {
			next[i] += next[i-1]
		}
		for _, pair := range pairs {
			place := &next[pair>>shift&(1<<digitBits-1)]
			spare[*place] = pair
			*place++
		}
		pairs, spare = spare, pairs
	}
	keys.Resize(vec.Int.Type(), len(pairs))
	groups.Resize(vec.Int.Type(), len(pairs))
	n := 0
	for _, pair := range pairs {
		key, group := int64(pair>>(64-hashBits)), int64(uint32(pair))
		if n == 0 || key != keys.Ints[n-1] {
			distinct++
		} else if group == groups.Ints[n-1] {
			continue
		}
		keys.Ints[n], groups.Ints[n] = key, group
		n++
	}
	*keys, *groups = keys.Slice(0, n), groups.Slice(0, n)
	return distinct
}
