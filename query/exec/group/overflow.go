package group

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/spill"
)

// maxLevels bounds how often a partition is divided again.
const maxLevels = 6

// Spill is the disk that the tables of one aggregation share.
//
// A table that is asked to spill writes its keys and encoded states to
// partitions by hash, and starts afresh. In the end each partition is merged by
// itself. What a DISTINCT aggregate has seen is divided by key and arguments,
// so that even one group's values need not fit.
type Spill struct {
	groups   *overflow
	distinct []*overflow // as in Table
}

// NewSpill prepares for tables of these keys and aggregates. The caller must Close it.
func NewSpill(keys []vec.Type, funcs []*agg.Func, budget *memory.Budget, folder *spill.Folder, usage *spill.Usage) *Spill {
	s := &Spill{groups: &overflow{types: keys, funcs: funcs, budget: budget, folder: folder, usage: usage}, distinct: make([]*overflow, len(funcs))}
	for i, f := range funcs {
		if f.Distinct {
			s.distinct[i] = &overflow{types: slices.Concat(keys, f.Args), budget: budget, folder: folder, usage: usage}
		}
	}
	return s
}

// NewTable returns a table that spills when Relieve finds memory short.
func (s *Spill) NewTable() *Table {
	g := s.groups
	t := &Table{types: g.types, funcs: g.funcs, groups: g.newPile(), distinct: make([]*pile, len(g.funcs)), budget: g.budget}
	for i, o := range s.distinct {
		if o != nil {
			t.distinct[i] = o.newPile()
		}
	}
	return t
}

// Close removes the files.
func (s *Spill) Close() error {
	err := s.groups.close()
	for _, o := range s.distinct {
		err = cmp.Or(err, o.close())
	}
	return err
}

// Relieve follows each Add, and moves groups to disk if memory is short.
func (t *Table) Relieve(ctx context.Context) error {
	for _, p := range t.distinct {
		if err := p.relieve(ctx); err != nil {
			return err
		}
	}
	return t.groups.relieve(ctx)
}

// overflow is the groups that some piles of the same kind have moved to disk.
type overflow struct {
	types  []vec.Type
	funcs  []*agg.Func
	budget *memory.Budget
	folder *spill.Folder
	usage  *spill.Usage
	level  int

	parts atomic.Pointer[spill.Partitions] // nil until a pile spills
}

func (o *overflow) newPile() *pile {
	p := newPile(o.types, o.funcs, o.budget.Spillable())
	p.overflow = o
	return p
}

func (o *overflow) isUsed() bool { return o != nil && o.parts.Load() != nil }

func (o *overflow) close() error {
	if !o.isUsed() {
		return nil
	}
	return o.parts.Load().Close()
}

func (o *overflow) partitions() *spill.Partitions {
	if !o.isUsed() {
		types := slices.Concat(o.types, slices.Repeat([]vec.Type{vec.Bytea.Type()}, len(o.funcs)))
		o.parts.CompareAndSwap(nil, spill.NewPartitions(o.folder.NewFile(types, o.usage), len(o.types), uint64(o.level)))
	}
	return o.parts.Load()
}

// mergeBytes returns what merging the pile with others takes besides.
func (p *pile) mergeBytes() int64 { return mergeBytesPerKey * int64(p.len()) }

func (p *pile) relieve(ctx context.Context) error {
	if p == nil || !p.account.Budget.ShouldSpill(0) {
		return nil
	}
	return p.spill(ctx)
}

// spill empties the pile into its overflow, layer by layer.
func (p *pile) spill(ctx context.Context) error {
	o := p.overflow
	w, columns := o.partitions().NewWriter(), newVectors(len(o.types)+len(o.funcs))
	var numbers []uint32
	for _, s := range p.sources() {
		// Large states go a few at a time, as encoding copies them.
		step := int(min(max(int64(s.keys.Len())*o.budget.SpillFloor()/max(sizeOf(s.states), 1), 1), vec.BatchRows))
		for lo := 0; lo < s.keys.Len(); lo += step {
			numbers = appendSequence(numbers[:0], lo, min(lo+step, s.keys.Len()))
			s.keys.views(columns, numbers)
			for i := range o.funcs {
				if err := (piece{s.keys, numbers, s.states, lo}).encode(columns[len(o.types)+i], i); err != nil {
					return err
				}
			}
			if err := cmp.Or(ctx.Err(), w.Add(vec.Batch{Len: len(numbers), Columns: columns})); err != nil {
				return err
			}
		}
	}
	p.release()
	*p = *o.newPile()
	return w.Flush()
}

// unite delivers each group of some piles of one kind, and of their overflow, in exactly one piece.
func unite(ctx context.Context, piles []*pile, m merge) error {
	o, more := piles[0].overflow, int64(0)
	for _, p := range piles {
		more += p.mergeBytes()
	}
	if o.isUsed() || slices.ContainsFunc(piles, func(p *pile) bool { return p.len() > 1 && p.account.Budget.ShouldSpill(more) }) {
		if err := inParallel(ctx, len(piles), len(piles), func(_, i int) error { return piles[i].spill(ctx) }); err != nil {
			return err
		}
		return o.drain(ctx, len(piles), m)
	}
	for _, p := range piles {
		if err := p.account.Budget.Pin(); err != nil {
			return err
		}
		m.sources = append(m.sources, p.sources()...)
	}
	return m.run(ctx, len(piles))
}

// drain merges one partition after another on each worker, and removes the file.
func (o *overflow) drain(ctx context.Context, workers int, m merge) error {
	err := inParallel(ctx, workers, spill.FanOut, func(worker, part int) (err error) {
		next := &overflow{types: o.types, funcs: o.funcs, budget: o.budget, folder: o.folder, usage: o.usage, level: o.level + 1}
		p, alone := next.newPile(), m
		defer func() { p.release(); err = cmp.Or(err, next.close()) }()
		if err := p.load(ctx, o.parts.Load(), part); err != nil {
			return err
		}
		alone.deliver = func(_ int, groups piece) error { return m.deliver(worker, groups) }
		return unite(ctx, []*pile{p}, alone)
	})
	return cmp.Or(err, o.close())
}

// load merges a partition into the pile, which spills again if dividing it can help.
func (p *pile) load(ctx context.Context, from *spill.Partitions, number int) error {
	o, part := p.overflow, from.Part(number)
	if part.Bytes <= o.budget.SpillFloor() || o.level == maxLevels {
		if err := p.account.Budget.Pin(); err != nil {
			return err
		}
	}
	var b vec.Batch
	var groups []uint32
	for _, block := range part.Blocks {
		err := cmp.Or(ctx.Err(), from.Read(&b, block))
		if err == nil {
			groups, err = p.absorb(groups, b)
		}
		switch {
		case err != nil || !p.account.Budget.ShouldSpill(0):
		case p.len() > 1:
			err = p.spill(ctx)
		default:
			err = p.account.Budget.Pin()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// absorb merges rows that spill wrote. It returns their groups, in dst's memory.
func (p *pile) absorb(dst []uint32, b vec.Batch) ([]uint32, error) {
	keys := len(b.Columns) - len(p.funcs)
	dst, err := p.keys.Insert(dst, b.Columns[:keys], b.Len, nil)
	if err != nil {
		return nil, err
	}
	p.grow()
	for i, states := range p.states {
		for row, group := range dst {
			if err := states.MergeEncoded(group, b.Columns[keys+i].BytesAt(row)); err != nil {
				return nil, err
			}
		}
	}
	return dst, p.settle()
}

func (p piece) encode(out *vec.Vector, call int) error {
	out.Reset(vec.Bytea.Type())
	for i := range p.numbers {
		out.Bytes = p.states[call].Encode(out.Bytes, uint32(p.first+i))
		out.EndBytes()
	}
	if len(out.Bytes) > maxStringBytes {
		return fault.LimitExceeded.Errorf("the states of an aggregate take more than 2 GiB")
	}
	return nil
}
