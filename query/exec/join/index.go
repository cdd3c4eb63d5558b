package join

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/exec/group"
	"github.com/ingestd/ingestd/query/memory"
)

const (
	absent = group.Absent
	// shardAt keys take long enough to insert that sharing the work outweighs
	// routing every probe to its shard.
	shardAt      = 1 << 19
	maxShardBits = 4
)

// index numbers keys. It starts as one shard and, once large, splits by hash so
// that workers can insert at the same time. A number's low bits name its shard.
type index struct {
	types   []vec.Type
	budget  *memory.Budget
	workers int
	splitAt int // keys
	shards  []shard
	bits    int
}

type shard struct {
	mu   sync.Mutex
	keys *group.Keys
}

func newIndex(types []vec.Type, workers int, budget *memory.Budget) index {
	return index{types: types, budget: budget, workers: workers, splitAt: shardAt, shards: []shard{{keys: group.NewKeys(types, budget)}}}
}

func (x *index) release() {
	for i := range x.shards {
		x.shards[i].keys.Release()
	}
}

func (x *index) len() (n int) {
	for i := range x.shards {
		n += x.shards[i].keys.Len()
	}
	return n
}

// span returns a bound on the numbers.
func (x *index) span() (n int) {
	for i := range x.shards {
		n = max(n, x.shards[i].keys.Len()<<x.bits)
	}
	return n
}

func (x *index) shouldSplit() bool {
	keys := x.shards[0].keys
	return x.bits == 0 && x.workers > 1 && keys.Len() >= x.splitAt && !keys.IsNarrow()
}

// split spreads the only shard over several, and returns each key's new number.
func (x *index) split() ([]uint32, error) {
	old := x.shards[0].keys
	defer old.Release()
	x.bits = min(bits.Len(uint(x.workers-1))+1, maxShardBits)
	x.shards = make([]shard, 1<<x.bits)
	for i := range x.shards {
		x.shards[i].keys = group.NewKeys(x.types, x.budget)
	}
	keys := keysOf(old, x.types)
	return x.insert(nil, keys, nil, new(router))
}

// keysOf returns a row for each key, in the order of their numbers.
func keysOf(keys *group.Keys, types []vec.Type) vec.Batch {
	b := vec.Batch{Len: keys.Len()}
	for _, t := range types {
		b.Columns = append(b.Columns, vec.New(t))
	}
	keys.Values(b.Columns, expr.AppendSequence(nil, 0, b.Len))
	return b
}

// insert returns, in dst's memory, a number for each row: absent unless it is
// selected. A nil sel selects all.
func (x *index) insert(dst []uint32, keys vec.Batch, sel []uint32, r *router) ([]uint32, error) {
	if x.bits == 0 && sel == nil {
		return x.shards[0].insert(dst, keys, nil, 0)
	}
	if dst = resize(dst, keys.Len); sel != nil {
		fill(dst, absent)
	}
	r.route(keys, sel, x.bits)
	r.turn++
	for i := range x.shards {
		at := (i + r.turn) % len(x.shards) // so that workers do not queue behind each other
		if len(r.rows[at]) == 0 {
			continue
		}
		var err error
		if r.local, err = x.shards[at].insert(r.local, keys, r.rows[at], x.bits); err != nil {
			return nil, err
		}
		r.scatter(dst, at, x.bits)
	}
	return dst, nil
}

func (s *shard) insert(dst []uint32, keys vec.Batch, sel []uint32, shardBits int) ([]uint32, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	dst, err := s.keys.Insert(dst, keys.Columns, keys.Len, sel)
	if s.keys.Len() > math.MaxInt32>>shardBits {
		return nil, fault.LimitExceeded.Errorf("a join has too many distinct keys").WithHint("add a filter")
	}
	return dst, err
}

// router is one goroutine's scratch for dividing rows among shards.
type router struct {
	hashes []uint64
	rows   [1 << maxShardBits][]uint32 // by shard
	local  []uint32                    // numbers within one shard
	turn   int

	dictionary  uint64 // the ID of the entries whose hashes are known
	entryHashes []uint64
}

// hash sets r.hashes. It hashes the dictionary of a single key once, not its rows.
func (r *router) hash(keys vec.Batch) {
	v := keys.Columns[0]
	if len(keys.Columns) > 1 || v.Form != vec.Dict || v.Entries.ID == 0 {
		r.hashes = hashesOf(r.hashes, keys.Len, keys.Columns...)
		return
	}
	if v.Entries.ID != r.dictionary || v.Entries.Len != len(r.entryHashes) {
		r.dictionary, r.entryHashes = v.Entries.ID, hashesOf(r.entryHashes, v.Entries.Len, v.Entries)
	}
	r.hashes = resize(r.hashes, keys.Len)
	for row, entry := range v.Index {
		r.hashes[row] = r.entryHashes[entry]
	}
}

func hashesOf(dst []uint64, n int, columns ...*vec.Vector) []uint64 {
	dst = resize(dst, n)
	clear(dst)
	for _, v := range columns {
		vec.Hash(dst, v)
	}
	return dst
}

func (r *router) route(keys vec.Batch, sel []uint32, shardBits int) {
	if shardBits == 0 {
		r.rows[0] = append(r.rows[0][:0], sel...)
		return
	}
	r.hash(keys)
	var counts [len(r.rows)]int
	for i := range 1 << shardBits {
		r.rows[i] = resize(r.rows[i], keys.Len)
	}
	mask := uint64(1<<shardBits - 1)
	for row, hash := range r.hashes {
		if sel != nil {
			if len(sel) == 0 || sel[0] != uint32(row) {
				continue
			}
			sel = sel[1:]
		}
		at := hash >> 32 & mask
		r.rows[at][counts[at]] = uint32(row)
		counts[at]++
	}
	for i := range 1 << shardBits {
		r.rows[i] = r.rows[i][:counts[i]]
	}
}

// scatter sets the numbers of a shard's rows from r.local.
func (r *router) scatter(dst []uint32, shard, shardBits int) {
	for i, row := range r.rows[shard] {
		missing := uint32(int32(r.local[i]) >> 31) // all ones if absent
		dst[row] = r.local[i]<<(shardBits&31) | uint32(shard) | missing
	}
}

// finder looks keys up in a complete index. It serves one goroutine.
type finder struct {
	bits    int
	finders []*group.Finder // by shard
	router  router
}

func (x *index) newFinder() *finder {
	f := &finder{bits: x.bits}
	for i := range x.shards {
		f.finders = append(f.finders, x.shards[i].keys.NewFinder())
	}
	return f
}

// find returns, in dst's memory, the number of each row's key, or absent.
func (f *finder) find(dst []uint32, keys vec.Batch) []uint32 {
	if f.bits == 0 {
		return f.finders[0].Find(dst, keys.Columns, keys.Len, nil)
	}
	r := &f.router
	r.route(keys, nil, f.bits)
	dst = resize(dst, keys.Len)
	for at, shard := range f.finders {
		r.local = shard.Find(r.local, keys.Columns, keys.Len, r.rows[at])
		r.scatter(dst, at, f.bits)
	}
	return dst
}

// findRuns is find with one number a run, if the keys come in long runs.
// Otherwise ends comes back empty.
func (f *finder) findRuns(dst, ends []uint32, keys vec.Batch) (_, _ []uint32) {
	if ends = ends[:0]; f.bits == 0 {
		dst, ends = f.finders[0].FindRuns(dst[:0], ends, keys.Columns, keys.Len)
	}
	if len(ends) == 0 {
		dst = f.find(dst, keys)
	}
	return dst, ends
}

// resize returns n arbitrary elements, in s's memory if they fit.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func fill[T any](s []T, x T) {
	for i := range s {
		s[i] = x
	}
}

// count is 1 for true. It compiles without a branch.
func count(b bool) int {
	if b {
		return 1
	}
	return 0
}
