package order

import (
	"math/rand/v2"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
)

func TestRunsMergeInOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for round, first := range types {
		columns, keepTies := []vec.Type{first, vec.Int.Type(), vec.Int.Type()}, round%2 == 1
		keys := []Key{{Column: 0, Descending: rng.IntN(2) == 0, NullsFirst: rng.IntN(2) == 0}, {Column: 1}}[:1+round%3%2]
		c, total := NewCollector(keys, columns, nil), 0
		for total < 2*runRows+100 {
			n, ids := 1+rng.IntN(vec.BatchRows), vec.New(vec.Int.Type())
			for ; ids.Len < n; total++ {
				ids.AppendInt(int64(total))
			}
			b := vec.Batch{Len: n, Columns: []*vec.Vector{randomVector(rng, first, n), randomVector(rng, columns[1], n), ids}}
			if err := c.Add(t.Context(), b); err != nil {
				t.Fatal(err)
			}
		}
		if err := c.Flush(t.Context()); err != nil {
			t.Fatal(err)
		}
		m, all := NewMerger(keys, columns, nil), borrowBatch(columns)
		for _, part := range c.Pile().Split(keys, keepTies) {
			b, err := m.Merge(t.Context(), part)
			if err != nil {
				t.Fatal(err)
			}
			if keepTies && all.Len > 0 && Compare(keys, all.Columns, all.Len-1, b.Columns, 0) == 0 {
				t.Errorf("%s: equal rows lie in two piles", first)
			}
			appendRange(&all, b, 0, b.Len)
		}
		seen := make([]bool, total)
		for row, id := range all.Columns[2].Ints {
			if seen[id] || row > 0 && Compare(keys, all.Columns, row-1, all.Columns, row) > 0 {
				t.Fatalf("%s: row %d is repeated or out of order", first, row)
			}
			seen[id] = true
		}
		if all.Len != total {
			t.Errorf("%s: %d of %d rows are left", first, all.Len, total)
		}
		m.Release()
		c.Release()
	}
}

func TestInterleavedSeriesAreStrungTogether(t *testing.T) {
	keys, columns := []Key{{Column: 0}, {Column: 1}}, []vec.Type{vec.Int.Type(), vec.Int.Type()}
	c, m := NewCollector(keys, columns, nil), NewMerger(keys, columns, nil)
	for _, start := range []int{ownRunRows, 0} {
		b := borrowBatch(columns)
		for ; b.Len < 2*ownRunRows; b.Len++ {
			b.Columns[0].AppendInt(int64(b.Len / ownRunRows))
			b.Columns[1].AppendInt(int64(start + b.Len%ownRunRows))
		}
		if err := c.Add(t.Context(), b); err != nil {
			t.Fatal(err)
		}
	}
	b, err := m.Merge(t.Context(), c.Pile())
	if err != nil || b.Len != 4*ownRunRows || !isSorted(keys, b.Columns, 0, b.Len) || m.sorted.Len != 0 {
		t.Errorf("%d rows came out, of which %d were sorted again; error %v", b.Len, m.sorted.Len, err)
	}
}
