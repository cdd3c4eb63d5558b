package group

import (
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/memory"
)

// Finish merges and releases tables, of which there is at least one, all made
// alike. It emits a row for each group, in no order: the keys and then the
// results, all Flat. Up to len(tables) workers call emit at once, each with
// its number; emit borrows the batch. An order-sensitive aggregate gets a
// group's rows in the order of the tables.
func Finish(ctx context.Context, tables []*Table, emit func(worker int, b vec.Batch) error) error {
	defer release(tables)
	first := tables[0]
	if len(first.types) == 0 {
		first.assign(nil, 1, nil)
	}
	for i, f := range first.funcs {
		if f.Distinct {
			if err := applyDistinct(ctx, tables, i); err != nil {
				return err
			}
		}
	}
	keys := len(first.types)
	outputs := newOutputs(len(tables), keys+len(first.funcs))
	budget := first.budget
	return mergeGroups(ctx, tables, func(worker int, p piece) error {
		columns, results := outputs[worker], memory.Account{Budget: budget}
		defer results.Release()
		p.keys.Values(columns[:keys], p.numbers)
		for i, states := range p.states {
			if err := states.Emit(columns[keys+i], p.first, p.first+len(p.numbers)); err != nil {
				return err
			}
		}
		if err := results.Set(stringBytes(columns[keys:])); err != nil {
			return err
		}
		return emit(worker, vec.Batch{Len: len(p.numbers), Columns: columns})
	})
}

func stringBytes(columns []*vec.Vector) (n int64) {
	for _, v := range columns {
		n += int64(len(v.Bytes))
	}
	return n
}

func release(tables []*Table) {
	for _, t := range tables {
		t.Release()
	}
}

func newOutputs(workers, columns int) [][]*vec.Vector {
	outputs := make([][]*vec.Vector, workers)
	for i := range outputs {
		outputs[i] = newVectors(columns)
	}
	return outputs
}

func mergeGroups(ctx context.Context, tables []*Table, deliver func(int, piece) error) error {
	first := tables[0]
	m := merge{types: first.types, funcs: first.funcs, budget: first.budget, deliver: deliver}
	piles := make([]*pile, len(tables))
	for i, t := range tables {
		piles[i] = t.groups
	}
	return unite(ctx, piles, m)
}

// mergeDistinct delivers each combination of key and arguments that a
// DISTINCT aggregate has seen once, and releases them.
func mergeDistinct(ctx context.Context, tables []*Table, call int, deliver func(worker int, b vec.Batch) error) error {
	first := tables[0]
	m := merge{types: slices.Concat(first.types, first.funcs[call].Args), budget: first.budget}
	piles := make([]*pile, len(tables))
	for i, t := range tables {
		piles[i] = t.distinct[call]
		defer piles[i].release()
	}
	outputs := newOutputs(len(tables), len(m.types))
	m.deliver = func(worker int, p piece) error {
		p.keys.views(outputs[worker], p.numbers)
		return deliver(worker, vec.Batch{Len: len(p.numbers), Columns: outputs[worker]})
	}
	return unite(ctx, piles, m)
}

// applyDistinct adds what a DISTINCT aggregate has seen to its states, in whichever table is at hand.
func applyDistinct(ctx context.Context, tables []*Table, call int) error {
	return mergeDistinct(ctx, tables, call, func(worker int, b vec.Batch) error {
		t := tables[worker]
		t.assign(b.Columns[:len(t.types)], b.Len, nil)
		t.all.addTo(t.groups.states[call], b.Columns[len(t.types):])
		if err := t.groups.settle(); err != nil {
			return err
		}
		return t.groups.relieve(ctx)
	})
}
