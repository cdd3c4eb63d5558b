package group

import (
	"context"
	"math/bits"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/memory"
)

const (
	// partitionKeys is the size of a partition that merges within the cache.
	partitionKeys = 8192
	// maxPartitionBits bounds the places that partitioning writes to at once.
	maxPartitionBits = 10
	// parallelBytes is the size of all states from which even few groups are worth sharing out.
	parallelBytes = 1 << 20
	// mergeBytesPerKey covers a key's hash, its entry in a partition and its mark.
	mergeBytesPerKey = 4 + 8 + 1
)

// source is a layer of keys and states, which holds no key twice.
type source struct {
	keys   *Keys
	states []agg.States
	hashes []uint32 // of the keys, if they are known already

	entries []uint64 // the keys' hashes and numbers, as in an index, by partition
	starts  []int    // of the partitions in entries
	shared  []bool   // another source may have this key too
}

// piece is some groups that are final: their keys are those with these
// numbers, and their states those from first on.
type piece struct {
	keys    *Keys
	numbers []uint32
	states  []agg.States
	first   int
}

// merge unites sources, and delivers each group in exactly one piece.
//
// It radix-partitions the keys' hashes. Within a partition, the hashes that
// occur twice give away the keys that may be in two sources, and only those
// go through a table again. The others leave in the order they lie in.
type merge struct {
	types   []vec.Type
	funcs   []*agg.Func
	budget  *memory.Budget
	sources []*source
	deliver func(worker int, p piece) error // called concurrently

	mergers []*merger
}

// merger is one worker's scratch in a merge.
type merger struct {
	keys    *Keys
	states  []agg.States
	account memory.Account

	columns       []*vec.Vector
	from, to, all []uint32
	seen          []sighting
}

// sighting is where a hash first occurred in a partition.
type sighting struct {
	hash   uint32
	source uint32 // from 1
	entry  uint32
}

func (m *merge) run(ctx context.Context, workers int) error {
	m.sources = slices.DeleteFunc(m.sources, func(s *source) bool { return s.keys.Len() == 0 })
	keys, bytes := 0, int64(0)
	for _, s := range m.sources {
		keys, bytes = keys+s.keys.Len(), bytes+sizeOf(s.states)
	}
	tasks := 4 * workers
	if keys <= partitionKeys && bytes < parallelBytes {
		workers, tasks = 1, 1
	}
	m.mergers = make([]*merger, workers)
	account := memory.Account{Budget: m.budget}
	defer account.Release()
	defer m.release()
	if len(m.sources) > 1 {
		if err := account.Set(mergeBytesPerKey * int64(keys)); err != nil {
			return err
		}
		partitionBits := min(bits.Len(uint(max(keys/partitionKeys, tasks)-1)), maxPartitionBits)
		if err := m.mergeShared(ctx, workers, partitionBits); err != nil {
			return err
		}
	}
	return m.deliverUnshared(ctx, workers, min(keys/tasks+1, vec.BatchRows))
}

func (m *merge) release() {
	for _, w := range m.mergers {
		if w != nil {
			w.keys.Release()
			w.account.Release()
		}
	}
}

// merger returns a worker's scratch, with no keys or states in it.
func (m *merge) merger(worker int) *merger {
	w := m.mergers[worker]
	if w == nil {
		w = &merger{keys: NewKeys(m.types, m.budget), account: memory.Account{Budget: m.budget}, columns: newVectors(len(m.types))}
		w.states = newStates(m.funcs)
		m.mergers[worker] = w
	}
	for _, states := range w.states {
		states.Reset()
	}
	return w
}

func newVectors(n int) []*vec.Vector {
	vectors := make([]*vec.Vector, n)
	for i := range vectors {
		vectors[i] = new(vec.Vector)
	}
	return vectors
}

func (m *merge) mergeShared(ctx context.Context, workers, partitionBits int) error {
	err := inParallel(ctx, workers, len(m.sources), func(_, i int) error {
		m.sources[i].partition(partitionBits)
		return nil
	})
	if err != nil {
		return err
	}
	return inParallel(ctx, workers, 1<<partitionBits, func(worker, partition int) error {
		return m.mergePartition(ctx, worker, partition)
	})
}

// partition sorts the keys by the low bits of their hashes; an index goes by
// the top bits, which must still vary. Numbers ascend within a partition.
func (s *source) partition(partitionBits int) {
	hashes, mask := s.hashes, uint32(1)<<partitionBits-1
	if hashes == nil {
		hashes = s.keys.valueHashes()
	}
	s.starts = make([]int, 1<<partitionBits+1)
	for _, hash := range hashes {
		s.starts[hash&mask+1]++
	}
	for i := 1; i < len(s.starts); i++ {
		s.starts[i] += s.starts[i-1]
	}
	entries, next := make([]uint64, len(hashes)), slices.Clone(s.starts)
	for number, hash := range hashes {
		at := &next[hash&mask]
		entries[*at] = slotOf(hash, uint32(number))
		*at++
	}
	s.entries, s.shared = entries, make([]bool, len(hashes))
}

func (s *source) entriesOf(partition int) []uint64 {
	return s.entries[s.starts[partition]:s.starts[partition+1]]
}

// sharedEntry is a bit of an entry that no number reaches.
const sharedEntry = 1 << 31

// markShared marks the entries of a partition whose hash occurs more than once.
func (w *merger) markShared(sources []*source, partition int) {
	n := 0
	for _, s := range sources {
		n += len(s.entriesOf(partition))
	}
	w.seen = resize(w.seen, 2<<bits.Len(uint(n)))
	clear(w.seen)
	seen, mask := w.seen, uint32(len(w.seen)-1)
	for i, s := range sources {
		start := s.starts[partition]
		for j, entry := range s.entriesOf(partition) {
			hash := hashIn(entry)
			at := hash >> maxPartitionBits & mask
			for seen[at].source != 0 && seen[at].hash != hash {
				at = (at + 1) & mask
			}
			if first := seen[at]; first.source == 0 {
				seen[at] = sighting{hash: hash, source: uint32(i + 1), entry: uint32(start + j)}
			} else {
				sources[first.source-1].entries[first.entry] |= sharedEntry
				s.entries[start+j] |= sharedEntry
			}
		}
	}
}

func (m *merge) mergePartition(ctx context.Context, worker, partition int) error {
	w := m.merger(worker)
	w.keys.reset()
	w.markShared(m.sources, partition)
	for _, s := range m.sources {
		w.from = w.from[:0]
		for _, entry := range s.entriesOf(partition) {
			if entry&sharedEntry != 0 {
				number := numberIn(entry &^ sharedEntry)
				w.from, s.shared[number] = append(w.from, number), true
			}
		}
		for from := range slices.Chunk(w.from, vec.BatchRows) {
			if err := w.insert(ctx, s, from); err != nil {
				return err
			}
		}
	}
	for lo := 0; lo < w.keys.Len(); lo += vec.BatchRows {
		w.all = appendSequence(w.all[:0], lo, min(lo+vec.BatchRows, w.keys.Len()))
		if err := m.deliver(worker, piece{w.keys, w.all, w.states, lo}); err != nil {
			return err
		}
	}
	return nil
}

// insert merges some groups of a source into the merger's own.
func (w *merger) insert(ctx context.Context, s *source, from []uint32) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	s.keys.views(w.columns, from)
	if w.to, err = w.keys.Insert(w.to, w.columns, len(from), nil); err != nil {
		return err
	}
	return w.mergeStates(w.keys.Len(), s, from)
}

// mergeStates merges a source's states into those of w.to, among n.
func (w *merger) mergeStates(n int, s *source, from []uint32) error {
	for i, states := range w.states {
		states.Grow(n)
		states.Merge(w.to, s.states[i], from)
	}
	return w.account.Set(sizeOf(w.states))
}

// deliverUnshared delivers the groups that only one source has, out of step keys at a time.
func (m *merge) deliverUnshared(ctx context.Context, workers, step int) error {
	type task struct {
		*source
		lo, hi int
	}
	var tasks []task
	for _, s := range m.sources {
		for lo := 0; lo < s.keys.Len(); lo += step {
			tasks = append(tasks, task{s, lo, min(lo+step, s.keys.Len())})
		}
	}
	return inParallel(ctx, workers, len(tasks), func(worker, i int) error {
		w, t := m.merger(worker), tasks[i]
		w.from = w.from[:0]
		for number := t.lo; number < t.hi; number++ {
			if t.shared == nil || !t.shared[number] {
				w.from = append(w.from, uint32(number))
			}
		}
		if len(w.from) == 0 {
			return nil
		}
		// The states are copied because emitting from them is not safe for concurrent use.
		w.to = appendSequence(w.to[:0], 0, len(w.from))
		if err := w.mergeStates(len(w.from), t.source, w.from); err != nil {
			return err
		}
		return m.deliver(worker, piece{t.keys, w.from, w.states, 0})
	})
}
