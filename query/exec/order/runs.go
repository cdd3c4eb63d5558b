package order

import (
	"context"
	"sync"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/memory"
)

const (
	// runRows are sorted within a core's cache.
	runRows = 4 * vec.BatchRows
	// runBytes end a run of long strings early.
	runBytes = 8 << 20
	// ownRunRows that arrive in order are a run by themselves.
	ownRunRows = vec.BatchRows / 4
)

// ErrTooLarge says that rows do not fit the 32-bit numbers of a vector.
var ErrTooLarge = fault.LimitExceeded.Errorf("more than 2 GiB of one column would have to be held at once").WithHint("add a filter or a LIMIT")

// spareVectors, by layout, spare a sort the cost of fresh memory, which exceeds that of sorting.
var spareVectors [vec.LayoutWide + 1]sync.Pool

func borrowBatch(types []vec.Type) vec.Batch {
	b := vec.Batch{Columns: make([]*vec.Vector, len(types))}
	for i, t := range types {
		v, ok := spareVectors[t.Layout()].Get().(*vec.Vector)
		if !ok {
			v = new(vec.Vector)
		}
		v.Reset(t)
		b.Columns[i] = v
	}
	return b
}

func returnBatch(b vec.Batch) {
	for _, v := range b.Columns {
		if v.Size() <= runBytes {
			spareVectors[v.Type.Layout()].Put(v)
		}
	}
}

func appendRange(dst *vec.Batch, src vec.Batch, lo, hi int) {
	for i, v := range dst.Columns {
		v.AppendRange(src.Columns[i], lo, hi)
	}
	dst.Len += hi - lo
}

func empty(b *vec.Batch) {
	for _, v := range b.Columns {
		v.Reset(v.Type)
	}
	b.Len = 0
}

func sizeOf(b vec.Batch) int64 {
	size := 0
	for _, v := range b.Columns {
		size += v.Size()
	}
	return int64(size)
}

var spareSorters = sync.Pool{New: func() any { return new(Sorter) }}

// sortInto fills dst, which is empty, with the rows of src in order.
func sortInto(ctx context.Context, dst *vec.Batch, keys []Key, src vec.Batch) error {
	s := spareSorters.Get().(*Sorter)
	rows, err := s.Sort(ctx, keys, src)
	if err != nil {
		return err
	}
	for i, v := range dst.Columns {
		v.AppendRows(src.Columns[i], rows)
	}
	dst.Len = src.Len
	if s.ctx, s.columns = nil, nil; src.Len <= 8*runRows {
		spareSorters.Put(s)
	}
	return nil
}

// Collector keeps one worker's rows as sorted runs, and charges them to a budget.
type Collector struct {
	keys     []Key
	types    []vec.Type
	pending  vec.Batch
	runs     []vec.Batch
	held     int64     // by runs
	overflow *Overflow // nil if the collector cannot spill
	account  memory.Account
}

// NewCollector returns a Collector for columns of these types. The caller must Release it.
func NewCollector(keys []Key, types []vec.Type, budget *memory.Budget) *Collector {
	return &Collector{keys: keys, types: types, pending: borrowBatch(types), account: memory.Account{Budget: budget}}
}

// Add copies a batch of any form.
func (c *Collector) Add(ctx context.Context, b vec.Batch) error {
	if err := c.add(ctx, b); err != nil || !c.account.Budget.ShouldSpill(0) {
		return err
	}
	return c.Spill(ctx)
}

func (c *Collector) add(ctx context.Context, b vec.Batch) error {
	if b.Len >= ownRunRows && isSorted(c.keys, b.Columns, 0, b.Len) {
		run := borrowBatch(c.types)
		appendRange(&run, b, 0, b.Len)
		return c.keep(run)
	}
	appendRange(&c.pending, b, 0, b.Len)
	if c.pending.Len >= runRows || sizeOf(c.pending) >= runBytes {
		return c.Flush(ctx)
	}
	return c.charge()
}

// Flush makes a run of the rows that are in none yet.
func (c *Collector) Flush(ctx context.Context) error {
	if c.pending.Len == 0 {
		return nil
	}
	run := borrowBatch(c.types)
	if isSorted(c.keys, c.pending.Columns, 0, c.pending.Len) {
		run, c.pending = c.pending, run
	} else if err := sortInto(ctx, &run, c.keys, c.pending); err != nil {
		return err
	}
	empty(&c.pending)
	return c.keep(run)
}

func (c *Collector) keep(run vec.Batch) error {
	c.runs, c.held = append(c.runs, run), c.held+sizeOf(run)
	return c.charge()
}

func (c *Collector) charge() error {
	return c.account.Set(c.held + sizeOf(c.pending) + int64(c.pending.Len)*BytesPerRow)
}

// Pile returns the runs, which are valid until Release.
func (c *Collector) Pile() Pile {
	pile := make(Pile, len(c.runs))
	for i, run := range c.runs {
		pile[i] = piece{columns: run.Columns, hi: run.Len}
	}
	return pile
}

// Release gives up the rows.
func (c *Collector) Release() {
	for _, run := range append(c.runs, c.pending) {
		returnBatch(run)
	}
	c.runs, c.pending = nil, vec.Batch{}
	c.account.Release()
}

// Merger puts the rows of one Pile after another in order. It serves one goroutine.
type Merger struct {
	keys           []Key
	joined, sorted vec.Batch
	account        memory.Account
}

// NewMerger returns a Merger for columns of these types. The caller must Release it.
func NewMerger(keys []Key, types []vec.Type, budget *memory.Budget) *Merger {
	return &Merger{keys: keys, joined: borrowBatch(types), sorted: borrowBatch(types), account: memory.Account{Budget: budget}}
}

// Merge returns a pile's rows in Flat vectors, until the next call. Pieces that
// do not overlap are only strung together.
func (m *Merger) Merge(ctx context.Context, p Pile) (vec.Batch, error) {
	if len(p) == 1 {
		return Slice(p[0].columns, p[0].lo, p[0].hi), nil
	}
	size, err := p.Size()
	if err != nil {
		return vec.Batch{}, err
	}
	inOrder := p.arrange(m.keys)
	if !inOrder && len(m.keys) > 1 {
		// Runs of several series overlap, although the stretches of one series do not.
		if stretches := p.cutAtChanges(m.keys[:1]); stretches != nil && stretches.arrange(m.keys) {
			p, inOrder = stretches, true
		}
	}
	if !inOrder {
		size = 2*size + int64(p.Len())*BytesPerRow
	}
	if err := m.account.Set(size); err != nil {
		return vec.Batch{}, err
	}
	empty(&m.joined)
	p.Reserve(m.joined.Columns)
	for _, piece := range p {
		appendRange(&m.joined, vec.Batch{Columns: piece.columns}, piece.lo, piece.hi)
	}
	if inOrder {
		return m.joined, nil
	}
	empty(&m.sorted)
	err = sortInto(ctx, &m.sorted, m.keys, m.joined)
	return m.sorted, err
}

// Release gives up the memory.
func (m *Merger) Release() {
	returnBatch(m.joined)
	returnBatch(m.sorted)
	m.joined, m.sorted = vec.Batch{}, vec.Batch{}
	m.account.Release()
}

// Slice returns the rows of some columns from lo up to hi, without a copy.
func Slice(columns []*vec.Vector, lo, hi int) vec.Batch {
	b, slices := vec.Batch{Len: hi - lo, Columns: make([]*vec.Vector, len(columns))}, make([]vec.Vector, len(columns))
	for i, v := range columns {
		slices[i] = v.Slice(lo, hi)
		b.Columns[i] = &slices[i]
	}
	return b
}
