package order

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/spill"
)

// maxFanIn bounds the memory of a merge, which holds a block of each run.
const maxFanIn = 64

// Overflow is the rows that the collectors of one sort have moved to disk, as sorted runs.
type Overflow struct {
	keys   []Key
	types  []vec.Type
	budget *memory.Budget
	file   *spill.File

	mu   sync.Mutex
	runs [][]spill.Block
}

// NewOverflow returns an Overflow without rows. The caller must Close it.
func NewOverflow(keys []Key, types []vec.Type, budget *memory.Budget, folder *spill.Folder, usage *spill.Usage) *Overflow {
	return &Overflow{keys: keys, types: types, budget: budget, file: folder.NewFile(types, usage)}
}

// Close removes the file.
func (o *Overflow) Close() error { return o.file.Close() }

// IsUsed reports whether any rows are on disk, once the collectors have theirs. o may be nil.
func (o *Overflow) IsUsed() bool { return o != nil && len(o.runs) > 0 }

// NewCollector returns a collector that spills when memory is short, until its Pin.
func (o *Overflow) NewCollector() *Collector {
	c := NewCollector(o.keys, o.types, o.budget.Spillable())
	c.overflow = o
	return c
}

// Pin keeps the collector's rows in memory.
func (c *Collector) Pin() error { return c.account.Budget.Pin() }

// Spill moves the collector's rows to its Overflow.
func (c *Collector) Spill(ctx context.Context) error {
	if err := c.Flush(ctx); err != nil || len(c.runs) == 0 {
		return err
	}
	o, m := c.overflow, NewMerger(c.keys, c.types, c.account.Budget)
	defer m.Release()
	var run []spill.Block
	// Merging copies a part twice, so long rows go in more parts.
	pile := c.Pile()
	for _, part := range pile.splitInto(c.keys, false, max(pile.Len()/runRows, int(c.held/max(o.budget.SpillFloor(), 1)))+1) {
		b, err := m.Merge(ctx, part)
		if err == nil {
			run, err = o.write(ctx, run, b)
		}
		if err != nil {
			return err
		}
	}
	o.mu.Lock()
	o.runs = append(o.runs, run)
	o.mu.Unlock()
	for _, run := range c.runs {
		returnBatch(run)
	}
	c.runs, c.held = nil, 0
	return c.charge()
}

// write appends sorted rows to a run.
func (o *Overflow) write(ctx context.Context, run []spill.Block, b vec.Batch) ([]spill.Block, error) {
	step := max(int(int64(b.Len)*int64(o.file.BlockBytes())/max(sizeOf(b), 1)), 1)
	for lo := 0; lo < b.Len; lo += step {
		block, err := o.file.Write(Slice(b.Columns, lo, min(lo+step, b.Len)))
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		run = append(run, block)
	}
	return run, nil
}

// Drain passes all rows to emit in order, in Flat batches of any length that it borrows.
func (o *Overflow) Drain(ctx context.Context, emit func(vec.Batch) error) error {
	for len(o.runs) > maxFanIn {
		var longer []spill.Block
		n := min(maxFanIn, len(o.runs)-maxFanIn+1)
		err := o.merge(ctx, o.runs[:n], func(b vec.Batch) (err error) {
			longer, err = o.write(ctx, longer, b)
			return err
		})
		if err != nil {
			return err
		}
		o.runs = append(o.runs[n:], longer)
	}
	return o.merge(ctx, o.runs, emit)
}

// runReader is the rest of a run: the rows of one block from lo on, and the blocks after it.
type runReader struct {
	block vec.Batch
	lo    int
	rest  []spill.Block
}

// merge emits, round after round, the rows up to the earliest end of a block in memory.
func (o *Overflow) merge(ctx context.Context, runs [][]spill.Block, emit func(vec.Batch) error) error {
	m, account := NewMerger(o.keys, o.types, o.budget), memory.Account{Budget: o.budget}
	defer m.Release()
	defer account.Release()
	readers := make([]*runReader, len(runs))
	for i, run := range runs {
		readers[i] = &runReader{rest: run}
	}
	var pile Pile
	for {
		readers = slices.DeleteFunc(readers, func(r *runReader) bool { return r.lo == r.block.Len && len(r.rest) == 0 })
		if len(readers) == 0 {
			return nil
		}
		if err := cmp.Or(ctx.Err(), o.refill(readers, &account)); err != nil {
			return err
		}
		bound := slices.MinFunc(readers, func(a, b *runReader) int {
			return Compare(o.keys, a.block.Columns, a.block.Len-1, b.block.Columns, b.block.Len-1)
		}).block
		pile = pile[:0]
		for _, r := range readers {
			p := piece{r.block.Columns, r.lo, r.block.Len}
			if p.hi = p.search(o.keys, bound.Columns, bound.Len-1, true); p.hi > p.lo {
				pile, r.lo = append(pile, p), p.hi
			}
		}
		b, err := m.Merge(ctx, pile)
		if err == nil {
			err = emit(b)
		}
		if err != nil {
			return err
		}
	}
}

// refill reads the next block of each run that has used up its last.
func (o *Overflow) refill(readers []*runReader, account *memory.Account) error {
	var size int64
	for _, r := range readers {
		if r.lo == r.block.Len {
			if err := o.file.Read(&r.block, r.rest[0]); err != nil {
				return err
			}
			r.lo, r.rest = 0, r.rest[1:]
		}
		size += sizeOf(r.block)
	}
	return account.Set(size)
}
