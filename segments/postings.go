package segments

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/words"
)

// GroupSet says for each group of a stripe whether it may hold what is sought.
// nil stands for all groups.
type GroupSet []bool

// Has reports whether the set holds a group.
func (s GroupSet) Has(group int) bool { return s == nil || s[group] }

// IsEmpty reports whether the set holds no group.
func (s GroupSet) IsEmpty() bool { return s != nil && !slices.Contains(s, true) }

// And returns the intersection, and may change s.
func (s GroupSet) And(other GroupSet) GroupSet {
	if s == nil {
		return other
	}
	for g := range other {
		s[g] = s[g] && other[g]
	}
	return s
}

// Or returns the union, and may change s.
func (s GroupSet) Or(other GroupSet) GroupSet {
	if s == nil || other == nil {
		return nil
	}
	for g := range s {
		s[g] = s[g] || other[g]
	}
	return s
}

// postings are a column's pairs of a key and a group that holds it, in order, in pages.
type postings struct {
	kind            postingsKind
	hashBits        int
	count, pageSize int
	firstsBlock     block
	firsts          lazy[vec.Vector] // each page's first key
	pages           [][2]block       // keys and groups
}

// parsePostings returns nil for a kind of a later release.
func parsePostings(p *parser) *postings {
	list := &postings{kind: postingsKind(p.int(math.MaxUint8))}
	if list.kind == noPostings || list.kind > wordHashes {
		return nil
	}
	list.hashBits, list.count, list.pageSize, list.firstsBlock = p.int(63), p.int(math.MaxInt32), p.int(maxGroupRows), p.block()
	p.require(list.count > 0 && list.pageSize > 0)
	for p.err == nil && len(list.pages)*list.pageSize < list.count {
		list.pages = append(list.pages, [2]block{p.block(), p.block()})
	}
	return list
}

// search reads one column's postings, and keeps the page that it read last.
type search struct {
	*postings
	stripe  *Stripe
	scanner *Scanner
	column  uint32
	keyType vec.Type

	page         int
	keys, groups *vec.Vector // in the scanner's memory; groups is nil until a key is found
}

// newSearch returns nil if the column has no postings.
func (s *Stripe) newSearch(sc *Scanner, id uint32) (*search, error) {
	c, err := s.column(id)
	if err != nil || c.postings == nil {
		return nil, err
	}
	if sc == nil {
		sc = new(Scanner)
	}
	q := &search{postings: c.postings, stripe: s, scanner: sc, column: id, keyType: c.Type}
	if q.kind != valueKeys {
		q.keyType = vec.Int.Type()
	}
	return q, nil
}

// maxWordSearches bounds the values that are looked up word by word.
const maxWordSearches = 256

// GroupsWithAny returns the groups that may hold one of these values, which are
// Flat, of the column's type, and not NULL.
func (s *Stripe) GroupsWithAny(sc *Scanner, column uint32, values *vec.Vector) (GroupSet, error) {
	q, err := s.newSearch(sc, column)
	if q == nil {
		return nil, err
	}
	if q.kind == valueKeys {
		return q.withAny(values)
	}
	hashes := make([]uint64, values.Len)
	if q.kind == valueHashes {
		vec.Hash(hashes, values)
		return q.withAny(q.keysOf(hashes))
	}
	groups, hashes := make(GroupSet, s.Groups()), hashes[:0]
	for i, searches := 0, 0; i < values.Len && groups != nil; i++ {
		all := words.All(values.BytesAt(i))
		if len(all) == 1 {
			hashes = append(hashes, xxh3.Hash(all[0]))
			continue
		}
		if searches++; searches > maxWordSearches {
			return nil, nil
		}
		found, err := q.withAll(all)
		if err != nil {
			return nil, err
		}
		groups = groups.Or(found)
	}
	found, err := q.withAny(q.keysOf(hashes))
	return groups.Or(found), err
}

// GroupsWithWords returns the groups that may hold all of these folded words.
func (s *Stripe) GroupsWithWords(sc *Scanner, column uint32, all [][]byte) (GroupSet, error) {
	q, err := s.newSearch(sc, column)
	if q == nil || q.kind != wordHashes {
		return nil, err
	}
	return q.withAll(all)
}

// GroupsBetween returns the groups that may hold a value from lo to hi, both
// included. Each is one Flat row of the column's type, or nil for no bound.
func (s *Stripe) GroupsBetween(sc *Scanner, column uint32, lo, hi *vec.Vector) (GroupSet, error) {
	q, err := s.newSearch(sc, column)
	if q == nil || q.kind != valueKeys {
		return nil, err
	}
	groups := make(GroupSet, s.Groups())
	return groups, q.mark(groups, lo, hi, 0)
}

func (q *search) keysOf(hashes []uint64) *vec.Vector {
	keys := vec.New(q.keyType)
	for _, hash := range hashes {
		keys.AppendInt(int64(hash >> (64 - q.hashBits)))
	}
	slices.Sort(keys.Ints)
	return keys
}

func (q *search) withAll(all [][]byte) (groups GroupSet, err error) {
	for i := 0; i < len(all) && err == nil && !groups.IsEmpty(); i++ {
		var found GroupSet
		found, err = q.withAny(q.keysOf([]uint64{xxh3.Hash(all[i])}))
		groups = groups.And(found)
	}
	return groups, err
}

// withAny reads each page once if the keys ascend.
func (q *search) withAny(keys *vec.Vector) (GroupSet, error) {
	groups := make(GroupSet, q.stripe.Groups())
	for i := 0; i < keys.Len && slices.Contains(groups, false); i++ {
		if err := q.mark(groups, keys, keys, i); err != nil {
			return nil, err
		}
	}
	return groups, nil
}

// mark adds the groups of the keys between this row of lo and of hi.
func (q *search) mark(groups GroupSet, lo, hi *vec.Vector, row int) error {
	firsts, err := q.firsts.get(&q.stripe.slot, func() (*vec.Vector, int, error) {
		v, err := q.stripe.readVector(q.scanner, q.firstsBlock, q.keyType, len(q.pages))
		if err != nil {
			return nil, 0, q.failure(err)
		}
		v = v.Flatten(new(vec.Vector))
		return v, vectorBytes + v.Size(), nil
	})
	if err != nil {
		return err
	}
	firstReaching := func(keys *vec.Vector) int {
		return sort.Search(keys.Len, func(i int) bool { return lo == nil || vec.Compare(keys, i, lo, row) >= 0 })
	}
	within := func(keys *vec.Vector, i int) bool {
		return i < keys.Len && (hi == nil || vec.Compare(keys, i, hi, row) <= 0)
	}
	for page := max(firstReaching(firsts)-1, 0); within(firsts, page) && slices.Contains(groups, false); page++ {
		if err := q.loadKeys(page); err != nil {
			return err
		}
		for i := firstReaching(q.keys); within(q.keys, i); i++ {
			if err := q.loadGroups(); err != nil {
				return err
			}
			group := uint64(q.groups.Ints[i])
			if group >= uint64(len(groups)) {
				return q.failure(errMalformed)
			}
			groups[group] = true
		}
	}
	return nil
}

func (q *search) loadKeys(page int) (err error) {
	if q.keys == nil || q.page != page {
		q.page, q.groups = page, nil
		q.keys, err = q.read(0, q.keyType)
	}
	return err
}

func (q *search) loadGroups() (err error) {
	if q.groups == nil {
		q.groups, err = q.read(1, vec.Int.Type())
	}
	return err
}

// pageHalf is a scanner's memory for the keys or the groups of a page.
type pageHalf struct {
	light         []byte
	decoded, flat vec.Vector
}

// firstPageKey sets the halves of pages apart from a column's chunks in a ChunkKey.
const firstPageKey = 1 << 31

// read returns a half of the current page, Flat.
func (q *search) read(half int, t vec.Type) (_ *vec.Vector, err error) {
	sc, into := q.scanner, &q.scanner.page[half]
	key := q.stripe.chunkKey(q.column, firstPageKey+uint32(2*q.page+half))
	if into.light, _, err = sc.fetchBlock(into.light, q.stripe.reader, key, q.pages[q.page][half]); err == nil {
		err = sc.decoder.Decode(&into.decoded, t, min(q.pageSize, q.count-q.page*q.pageSize), into.light)
	}
	if err != nil {
		return nil, q.failure(err)
	}
	return into.decoded.Flatten(&into.flat), nil
}

func (q *search) failure(err error) error {
	return q.stripe.failure(fmt.Sprintf("column %d, postings", q.column), err)
}

// verify reads all of the postings.
func (q *search) verify() error {
	err := q.mark(make(GroupSet, q.stripe.Groups()), nil, nil, 0)
	for page := 0; page < len(q.pages) && err == nil; page++ {
		if err = q.loadKeys(page); err == nil {
			err = q.loadGroups()
		}
	}
	return err
}
