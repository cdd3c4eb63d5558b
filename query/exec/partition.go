package exec

import (
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/group"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/exec/window"
	"github.com/ingestd/ingestd/query/plan"
)

// partitioning sorts rows by partition, and within each by an order. The
// partitions' keys are kept once, and the rows carry their numbers instead.
// A scan that gives one series after another in time order is thus not sorted at all.
type partitioning struct {
	*sorting
	input   []plan.Column
	by      []plan.Column
	columns []plan.Column // that are sorted; the last is the partition's number, if there are keys
	order   []order.Key   // within a partition
	bound   int           // as in plan.Window

	mu      sync.Mutex
	numbers *group.Keys
	failure error // of numbers, which cannot be used after one
}

// newPartitioning prepares for a node with one input. The sorted rows hold the
// operands, even if they are keys.
func (r *run) newPartitioning(n plan.Node, by []plan.Column, keys []plan.SortKey, operands []plan.Column) *partitioning {
	p := &partitioning{input: n.Inputs()[0].Output(), by: by}
	operands = append(keyColumns(keys), operands...)
	for _, c := range p.input {
		if plan.IndexOf(by, c.ID) < 0 || plan.IndexOf(operands, c.ID) >= 0 {
			p.columns = append(p.columns, c)
		}
	}
	p.order = orderKeys(keys, p.columns)
	sortKeys := p.order
	if len(by) > 0 {
		sortKeys = slices.Concat([]order.Key{{Column: len(p.columns)}}, p.order)
		p.columns = append(p.columns, plan.Column{Type: vec.Int.Type()})
		types := make([]vec.Type, len(by))
		for i, c := range by {
			types[i] = c.Type
		}
		p.numbers = group.NewKeys(types, r.env.Budget)
	}
	p.sorting = r.newSorting(n, sortKeys, p.columns)
	return p
}

func (p *partitioning) release() {
	if p.sorting.release(); p.numbers != nil {
		p.numbers.Release()
	}
}

// split reads the input, and returns it in piles of whole partitions.
func (p *partitioning) split() ([]order.Pile, error) {
	input := p.unordered(p.node.Inputs()[0])
	if len(p.by) > 0 {
		input = p.through(p.node, input, p.number)
	}
	pile, err := p.collect(input)
	if err != nil {
		return nil, err
	}
	return pile.Split(p.keys[:len(p.keys)-len(p.order)], true), nil
}

// number is the stage that replaces the keys with the partition's number.
func (p *partitioning) number(w *worker, next consumer) consumer {
	keys, columns := make([]*vec.Vector, len(p.by)), make([]*vec.Vector, len(p.columns))
	numbers, wide := w.arena.Rows(), w.arena.Vector()
	columns[len(columns)-1] = wide
	var leaders *window.Leaders
	if p.bound > 0 {
		leaders = &window.Leaders{Key: p.order[0], Count: p.bound}
	}
	pass := passRows(w, len(columns), next)
	return func(b vec.Batch) (err error) {
		for i, c := range p.by {
			keys[i] = b.Columns[plan.IndexOf(p.input, c.ID)]
		}
		for i, c := range p.columns[:len(columns)-1] {
			columns[i] = b.Columns[plan.IndexOf(p.input, c.ID)]
		}
		if *numbers, err = p.insert(*numbers, keys, b.Len); err != nil {
			return err
		}
		wide.Resize(vec.Int.Type(), b.Len)
		for i, number := range *numbers {
			wide.Ints[i] = int64(number)
		}
		if b.Columns = columns; leaders != nil {
			return pass(b, leaders.Select(columns[leaders.Key.Column], *numbers))
		}
		return next(b)
	}
}

func (p *partitioning) insert(dst []uint32, keys []*vec.Vector, rows int) ([]uint32, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.failure == nil {
		dst, p.failure = p.numbers.Insert(dst, keys, rows, nil)
	}
	return dst, p.failure
}

// starts returns, in dst's memory, where each partition of some sorted rows starts, and then where the last ends.
func (p *partitioning) starts(dst []uint32, rows vec.Batch) []uint32 {
	dst = append(dst[:0], 0)
	if len(p.by) == 0 {
		return append(dst, uint32(rows.Len))
	}
	for end := 0; end < rows.Len; {
		end = order.TiesEnd(rows.Columns[len(p.columns)-1], end, rows.Len)
		dst = append(dst, uint32(end))
	}
	return dst
}

// restorer gives sorted rows the input's columns again. It serves one worker.
type restorer struct {
	*partitioning
	partitions, ends []uint32
	values           []*vec.Vector // by key
	runs             []vec.Vector  // likewise
	output           []*vec.Vector
}

func (p *partitioning) newRestorer(w *worker) *restorer {
	r := &restorer{partitioning: p, runs: make([]vec.Vector, len(p.by))}
	for range p.by {
		r.values = append(r.values, w.arena.Vector())
	}
	return r
}

// restore returns a batch of the input's columns and then the added ones, until
// the next call. sorted are its rows, which stand for these segments of block.
func (r *restorer) restore(block vec.Batch, segments []window.Segment, sorted vec.Batch, added []*vec.Vector) vec.Batch {
	if len(r.by) > 0 {
		r.partitions, r.ends = r.partitions[:0], r.ends[:0]
		for _, s := range segments {
			r.partitions = append(r.partitions, uint32(block.Columns[len(r.columns)-1].Ints[s.Start]))
			r.ends = append(r.ends, uint32(s.Hi-segments[0].Lo))
		}
		r.numbers.Values(r.values, r.partitions)
	}
	r.output = r.output[:0]
	for _, c := range r.input {
		if i := plan.IndexOf(r.columns, c.ID); i >= 0 {
			r.output = append(r.output, sorted.Columns[i])
			continue
		}
		i := plan.IndexOf(r.by, c.ID)
		r.runs[i] = vec.Vector{Type: c.Type, Form: vec.Runs, Len: sorted.Len, Index: r.ends, Entries: r.values[i]}
		r.output = append(r.output, &r.runs[i])
	}
	r.output = append(r.output, added...)
	return vec.Batch{Len: sorted.Len, Columns: r.output}
}
