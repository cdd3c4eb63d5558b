package promql

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/vec"
)

// labelIndex is the labels of some series, in a fraction of the memory that
// their text takes: each distinct label is a numbered pair, and a series is a
// few bytes of such numbers. It is safe for concurrent use while none is added.
type labelIndex struct {
	names       [][]byte
	nameNumbers map[string]uint32
	pairsOf     [][]uint32 // by name

	// By pair.
	nameOf   []uint32
	firstUse []uint32 // the series that brought it
	values   *vec.Vector
	slots    []uint32 // a hash table of pairs, each plus 1

	// Series i has the uvarints codes[offsets[i]:offsets[i+1]].
	codes   []byte
	offsets []uint32
	latest  []uint32 // the pairs of the series that was added last, which the next mostly shares
}

func newLabelIndex() *labelIndex {
	return &labelIndex{nameNumbers: map[string]uint32{}, values: vec.New(vec.Text.Type()), slots: make([]uint32, 16), offsets: []uint32{0}}
}

func (x *labelIndex) len() int { return len(x.offsets) - 1 }

// add appends a series.
func (x *labelIndex) add(set []schema.Label) {
	for i, label := range set {
		switch {
		case i == len(x.latest):
			x.latest = append(x.latest, x.internPair(x.internName(label.Name), label.Value))
		case !bytes.Equal(x.names[x.nameOf[x.latest[i]]], label.Name):
			x.latest[i] = x.internPair(x.internName(label.Name), label.Value)
		case !bytes.Equal(x.values.BytesAt(int(x.latest[i])), label.Value):
			x.latest[i] = x.internPair(x.nameOf[x.latest[i]], label.Value)
		}
		x.codes = binary.AppendUvarint(x.codes, uint64(x.latest[i]))
	}
	x.offsets = append(x.offsets, uint32(len(x.codes)))
}

// addTwin appends a series that has the labels of an earlier one.
func (x *labelIndex) addTwin(series int) {
	x.codes = append(x.codes, x.codesOf(series)...)
	x.offsets = append(x.offsets, uint32(len(x.codes)))
}

func (x *labelIndex) internName(name []byte) uint32 {
	number, ok := x.nameNumbers[string(name)]
	if !ok {
		number = uint32(len(x.names))
		x.names, x.nameNumbers[string(name)] = append(x.names, bytes.Clone(name)), number
		x.pairsOf = append(x.pairsOf, nil)
	}
	return number
}

func (x *labelIndex) internPair(name uint32, value []byte) uint32 {
	slot := x.slotOf(name, value)
	if *slot != 0 {
		return *slot - 1
	}
	x.pairsOf[name] = append(x.pairsOf[name], uint32(len(x.nameOf)))
	x.nameOf, x.firstUse = append(x.nameOf, name), append(x.firstUse, uint32(x.len()))
	x.values.AppendBytes(value)
	if *slot = uint32(len(x.nameOf)); 2*len(x.nameOf) > len(x.slots) {
		x.slots = make([]uint32, 2*len(x.slots))
		for pair, name := range x.nameOf {
			*x.slotOf(name, x.values.BytesAt(pair)) = uint32(pair + 1)
		}
	}
	return uint32(len(x.nameOf) - 1)
}

// slotOf returns the slot that holds a pair, or the empty one where it belongs.
func (x *labelIndex) slotOf(name uint32, value []byte) *uint32 {
	for at := xxh3.HashSeed(value, uint64(name)); ; at++ {
		slot := &x.slots[at&uint64(len(x.slots)-1)]
		if *slot == 0 || x.nameOf[*slot-1] == name && bytes.Equal(x.values.BytesAt(int(*slot-1)), value) {
			return slot
		}
	}
}

func (x *labelIndex) size() int {
	const perName = 128
	return perName*len(x.names) + x.values.Size() + cap(x.codes) + 4*(3*cap(x.nameOf)+len(x.slots)+cap(x.offsets))
}

func (x *labelIndex) codesOf(series int) []byte {
	return x.codes[x.offsets[series]:x.offsets[series+1]]
}

func (x *labelIndex) pair(number int) schema.Label {
	return schema.Label{Name: x.names[x.nameOf[number]], Value: x.values.BytesAt(number)}
}

// appendLabels appends a series' labels without its name, in the order that they were stored in.
func (x *labelIndex) appendLabels(dst []schema.Label, series int) []schema.Label {
	for codes := x.codesOf(series); len(codes) > 0; {
		pair, n := binary.Uvarint(codes)
		dst, codes = append(dst, x.pair(int(pair))), codes[n:]
	}
	return dst
}

// witnesses yields, for each label with a text that the set then lacks, the first series that has it.
func (x *labelIndex) witnesses(set *textSet) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for name, pairs := range x.pairsOf {
			for _, pair := range pairs {
				if !set.wantsMoreOf(x.names[name]) {
					break
				}
				if set.wants(x.pair(int(pair))) && !yield(x.firstUse[pair]) {
					return
				}
			}
		}
	}
}

// indexSearch is matchers, translated for one index. It serves one goroutine.
type indexSearch struct {
	index *labelIndex
	tests []pairTest
	// needle is the code of a pair that every match has. Pairs are numbered as
	// they are first seen, so the highest is likely the rarest.
	needle []byte
}

// pairTest evaluates a matcher once for each value of its label.
type pairTest struct {
	matcher  *labels.Matcher
	name     uint32
	ifAbsent bool
	verdicts []verdict // by pair; only for a regular expression
}

type verdict uint8

const (
	untested verdict = iota
	passes
	fails
)

// search returns nil if no series can match.
func (x *labelIndex) search(matchers []*labels.Matcher) *indexSearch {
	s := &indexSearch{index: x}
	var rarest uint32
	for _, m := range matchers {
		name, known := x.nameNumbers[m.Name]
		test := pairTest{matcher: m, name: name, ifAbsent: m.Matches("")}
		switch {
		case !known && test.ifAbsent:
			continue
		case !known:
			return nil
		case requiresValue(m):
			slot := *x.slotOf(name, []byte(m.Value))
			if slot == 0 {
				return nil
			}
			rarest = max(rarest, slot)
		case m.Type == labels.MatchRegexp || m.Type == labels.MatchNotRegexp:
			test.verdicts = make([]verdict, len(x.nameOf))
		}
		s.tests = append(s.tests, test)
	}
	if rarest > 0 {
		s.needle = binary.AppendUvarint(nil, uint64(rarest-1))
	}
	return s
}

// appendMatches appends those that match among the series from first up to end.
func (s *indexSearch) appendMatches(dst []uint32, first, end int) []uint32 {
	x := s.index
	for series := first; series < end; series++ {
		if s.needle != nil {
			at := bytes.Index(x.codes[x.offsets[series]:x.offsets[end]], s.needle)
			if at < 0 {
				break
			}
			if found := x.offsets[series] + uint32(at); found >= x.offsets[series+1] {
				skipped, _ := slices.BinarySearch(x.offsets[series+1:end+1], found+1)
				series += skipped
			}
		}
		if s.matches(x.codesOf(series)) {
			dst = append(dst, uint32(series))
		}
	}
	return dst
}

func (s *indexSearch) matches(codes []byte) bool {
	for i := range s.tests {
		if !s.tests[i].passes(s.index, codes) {
			return false
		}
	}
	return true
}

func (t *pairTest) passes(x *labelIndex, codes []byte) bool {
	for len(codes) > 0 {
		pair, n := binary.Uvarint(codes)
		if codes = codes[n:]; x.nameOf[pair] != t.name {
			continue
		}
		if t.verdicts == nil {
			return t.matcher.Matches(borrow(x.values.BytesAt(int(pair))))
		}
		if t.verdicts[pair] == untested {
			if t.verdicts[pair] = fails; t.matcher.Matches(borrow(x.values.BytesAt(int(pair)))) {
				t.verdicts[pair] = passes
			}
		}
		return t.verdicts[pair] == passes
	}
	return t.ifAbsent
}
