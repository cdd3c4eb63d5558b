package exec

import (
	"slices"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/group"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/exec/scan"
	"github.com/ingestd/ingestd/query/plan"
)

func (r *run) distinctOn(n *plan.DistinctOn) stream {
	return func(out sink) error {
		c := r.newContest(n.Input, slices.Concat(n.Keys, keyColumns(n.Order)))
		c.spec.Edge = distinctEdge(n, c)
		pickers := make([]*picker, r.env.Workers)
		for i := range pickers {
			pickers[i] = r.newPicker(n, c.columns)
			defer pickers[i].release()
		}
		best := pickers[0]
		err := c.entrants()(func(w *worker) consumer {
			if isSorted(n.Input) {
				return w.inTurn(r.charged(n, w, best.add))
			}
			return r.charged(n, w, pickers[w.id].add)
		})
		if err != nil {
			return err
		}
		if err := r.timed(n, func() error { return best.merge(pickers[1:]) }); err != nil {
			return err
		}
		if c.late {
			return c.fetch(best.rows)(out)
		}
		return r.rowsOf(n, best.rows.Batch)(out)
	}
}

// isSorted reports whether a node's rows come in the order of a Sort.
func isSorted(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Sort:
		return true
	case *plan.Reuse:
		return isSorted(n.Shared.Root)
	case *plan.Expand, *plan.Filter, *plan.Project, *plan.Limit, *plan.DistinctOn:
		return isSorted(n.Inputs()[0])
	}
	return false
}

// distinctEdge returns the edge of each series at which the winners must lie.
func distinctEdge(n *plan.DistinctOn, c *contest) scan.Edge {
	switch {
	case c.scan == nil || !fixedBySeries(c.scan, c.exprs[:len(n.Keys)]):
		return scan.NoEdge
	case len(n.Order) == 0:
		return scan.Earliest
	case !isTime(c.scan, c.exprs[len(n.Keys)]), len(n.Order) > 1 && !c.scan.Table.MergeSeries:
		return scan.NoEdge
	case n.Order[0].Descending:
		return scan.Latest
	}
	return scan.Earliest
}

// picker keeps the first row by some order for each value of some keys.
type picker struct {
	positions []int // of the keys
	order     []order.Key
	keys      *group.Keys
	leaders   []leader // by the key's number
	// rows hold the leaders in order of arrival, and rows that have been overtaken.
	rows *buffer

	values  []*vec.Vector
	numbers []uint32
	ranks   []uint64
	leads   []bool
	taken   []uint32
}

// leader is the best row of a key. Within add, the rows of the batch are
// numbered as if they followed the buffer's.
type leader struct {
	rank uint64
	row  uint32
}

const leaderBytes = 16

func (r *run) newPicker(n *plan.DistinctOn, columns []plan.Column) *picker {
	p := &picker{order: orderKeys(n.Order, columns), rows: r.newBuffer(columns, 2*leaderBytes), values: make([]*vec.Vector, len(n.Keys))}
	types := make([]vec.Type, len(n.Keys))
	for i, key := range n.Keys {
		p.positions, types[i] = append(p.positions, plan.IndexOf(columns, key.ID)), key.Type
	}
	p.keys = group.NewKeys(types, r.env.Budget)
	return p
}

func (p *picker) release() {
	p.keys.Release()
	p.rows.release()
}

func (p *picker) add(b vec.Batch) (err error) {
	for i, position := range p.positions {
		p.values[i] = b.Columns[position]
	}
	if p.numbers, err = p.keys.Insert(p.numbers, p.values, b.Len, nil); err != nil {
		return err
	}
	p.challenge(b)
	if p.taken = simd.SelectTrue(p.taken[:0], p.leads); len(p.taken) == 0 {
		return nil
	}
	for i, row := range p.taken {
		p.leaders[p.numbers[row]].row = uint32(p.rows.Len + i)
	}
	if err := p.rows.add(b, p.taken); err != nil || p.rows.Len < 2*len(p.leaders)+vec.BatchRows {
		return err
	}
	return p.compact()
}

// challenge sets p.leads to the rows of b that lead their keys afterwards.
func (p *picker) challenge(b vec.Batch) {
	p.leads = cleared(p.leads, b.Len)
	if len(p.order) == 0 {
		p.ranks = cleared(p.ranks, b.Len)
	} else {
		p.ranks = p.order[0].Ranks(p.ranks, b.Columns[p.order[0].Column])
	}
	base := uint32(p.rows.Len)
	for i, number := range p.numbers {
		rival := leader{rank: p.ranks[i], row: base + uint32(i)}
		if int(number) == len(p.leaders) {
			p.leaders, p.leads[i] = append(p.leaders, rival), true
			continue
		}
		l := &p.leaders[number]
		if rival.rank > l.rank || rival.rank == l.rank && !p.breaksTie(b, i, int(l.row)) {
			continue
		}
		if l.row >= base {
			p.leads[l.row-base] = false
		}
		*l, p.leads[i] = rival, true
	}
}

func (p *picker) breaksTie(b vec.Batch, row, leader int) bool {
	if leader >= p.rows.Len {
		return order.Compare(p.order, b.Columns, row, b.Columns, leader-p.rows.Len) < 0
	}
	return order.Compare(p.order, b.Columns, row, p.rows.Columns, leader) < 0
}

// compact drops the rows that have been overtaken.
func (p *picker) compact() error {
	if p.rows.Len == len(p.leaders) {
		return nil
	}
	p.leads, p.numbers = cleared(p.leads, p.rows.Len), cleared(p.numbers, p.rows.Len)
	for number, l := range p.leaders {
		p.leads[l.row], p.numbers[l.row] = true, uint32(number)
	}
	p.taken = simd.SelectTrue(p.taken[:0], p.leads)
	for i, row := range p.taken {
		p.leaders[p.numbers[row]].row = uint32(i)
	}
	return p.rows.keep(p.taken)
}

// merge leaves just the leaders among the rows of all pickers.
func (p *picker) merge(others []*picker) error {
	for _, other := range others {
		if other.rows.Len == 0 {
			continue
		}
		if err := p.add(other.rows.Batch); err != nil {
			return err
		}
	}
	return p.compact()
}

// cleared returns n zero elements, in s's memory if they fit.
func cleared[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
