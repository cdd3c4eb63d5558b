package exec

import (
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/plan"
)

func (r *run) sort(n *plan.Sort) stream {
	if n.Bound == plan.NoLimit || n.Bound > maxBuffered/4 || r.tooManyToRank(n) {
		return r.sortAll(n, r.unordered(n.Input))
	}
	if input := r.leadingGroups(n); input != nil {
		return r.sortAll(n, input)
	}
	return r.top(n)
}

// tooManyToRank reports whether the rows that top would hold might not fit, where a full sort can spill.
func (r *run) tooManyToRank(n *plan.Sort) bool {
	const bytesPerValue = 32 // a guess, with the room that a buffer keeps for growing
	rowBytes := int64(order.BytesPerRow + bytesPerValue*len(n.Output()))
	return r.env.Spill != nil && n.Bound > vec.BatchRows && 2*n.Bound*int64(r.env.Workers)*rowBytes > r.env.Budget.Limit()/2
}

// orderKeys finds the keys' columns in a batch of these columns.
func orderKeys(keys []plan.SortKey, columns []plan.Column) []order.Key {
	out := make([]order.Key, len(keys))
	for i, k := range keys {
		out[i] = order.Key{Column: plan.IndexOf(columns, k.Column.ID), Descending: k.Descending, NullsFirst: k.NullsFirst}
	}
	return out
}

func keyColumns(keys []plan.SortKey) []plan.Column {
	columns := make([]plan.Column, len(keys))
	for i, k := range keys {
		columns[i] = k.Column
	}
	return columns
}

func (r *run) sortAll(n *plan.Sort, input stream) stream {
	return func(out sink) (err error) {
		s := r.newSorting(n, orderKeys(n.Keys, n.Output()), n.Output())
		defer s.release()
		if r.env.Spill != nil {
			s.overflow = order.NewOverflow(s.keys, s.types, r.env.Budget, r.env.Spill, r.spilled(n))
			defer func() { err = cmp.Or(err, s.overflow.Close()) }()
		}
		pile, err := s.collect(input)
		if err != nil {
			return err
		}
		sorted := s.inOrder(pile)
		if s.overflow.IsUsed() {
			sorted = s.fromDisk
		}
		return sorted(func(w *worker) consumer {
			next, check := out(w), r.checker(w)
			return func(b vec.Batch) error {
				return inBatches(b.Len, func(lo, hi int) error {
					if err := check(); err != nil {
						return err
					}
					return next(order.Slice(b.Columns, lo, hi))
				})
			}
		})
	}
}

// inBatches calls f for each batch of so many rows.
func inBatches(rows int, f func(lo, hi int) error) error {
	for lo := 0; lo < rows; lo += vec.BatchRows {
		if err := f(lo, min(lo+vec.BatchRows, rows)); err != nil {
			return err
		}
	}
	return nil
}

// sorting is a sort in two passes, both on all cores and within their caches.
// Each worker sorts what it receives into runs. The runs are then cut at
// common keys, and the pieces between two cuts are merged as a morsel.
type sorting struct {
	*run
	node       plan.Node
	keys       []order.Key
	types      []vec.Type
	collectors []*order.Collector // by worker
	mergers    []*order.Merger    // likewise
	overflow   *order.Overflow    // nil if the rows must stay in memory
}

func (r *run) newSorting(n plan.Node, keys []order.Key, columns []plan.Column) *sorting {
	s := &sorting{run: r, node: n, keys: keys, collectors: make([]*order.Collector, r.env.Workers), mergers: make([]*order.Merger, r.env.Workers)}
	for _, c := range columns {
		s.types = append(s.types, c.Type)
	}
	return s
}

func (s *sorting) newCollector() *order.Collector {
	if s.overflow != nil {
		return s.overflow.NewCollector()
	}
	return order.NewCollector(s.keys, s.types, s.env.Budget)
}

// collect returns all the rows of input, until release, or leaves them all in the overflow.
func (s *sorting) collect(input stream) (order.Pile, error) {
	err := input(func(w *worker) consumer {
		c := s.newCollector()
		s.collectors[w.id] = c
		return s.charged(s.node, w, func(b vec.Batch) error { return c.Add(s.ctx, b) })
	})
	if err != nil {
		return nil, err
	}
	s.collectors = slices.DeleteFunc(s.collectors, func(c *order.Collector) bool { return c == nil })
	spilled := s.overflow.IsUsed()
	err = s.work(job{node: s.node, morsels: len(s.collectors), start: func(*worker) func(int) error {
		return func(i int) error {
			c := s.collectors[i]
			if spilled {
				return c.Spill(s.ctx)
			}
			return cmp.Or(c.Flush(s.ctx), c.Pin())
		}
	}})
	var pile order.Pile
	for _, c := range s.collectors {
		pile = append(pile, c.Pile()...)
	}
	return pile, err
}

// merge returns a pile's rows in order, until the worker's next merge.
func (s *sorting) merge(w *worker, pile order.Pile) (vec.Batch, error) {
	if s.mergers[w.id] == nil {
		s.mergers[w.id] = order.NewMerger(s.keys, s.types, s.env.Budget)
	}
	return s.mergers[w.id].Merge(s.ctx, pile)
}

// inOrder returns a pile's rows as a stream of Flat batches of any length.
func (s *sorting) inOrder(pile order.Pile) stream {
	return func(out sink) error {
		parts := pile.Split(s.keys, false)
		return s.work(job{node: s.node, morsels: len(parts), start: func(w *worker) func(int) error {
			next := out(w)
			return func(i int) error {
				b, err := s.merge(w, parts[i])
				if err != nil {
					return err
				}
				return next(b)
			}
		}})
	}
}

// fromDisk is inOrder for the overflow's rows, which are one morsel.
func (s *sorting) fromDisk(out sink) error {
	return s.work(job{node: s.node, morsels: 1, start: func(w *worker) func(int) error {
		return func(int) error { return s.overflow.Drain(s.ctx, out(w)) }
	}})
}

func (s *sorting) release() {
	for _, c := range s.collectors {
		if c != nil {
			c.Release()
		}
	}
	for _, m := range s.mergers {
		if m != nil {
			m.Release()
		}
	}
}
