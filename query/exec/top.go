package exec

import (
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/plan"
)

// minTopRows is the least that a ranking collects at once from a batch.
const minTopRows = 256

// top returns the first n.Bound rows of a sort.
func (r *run) top(n *plan.Sort) stream {
	return func(out sink) error {
		c := r.newContest(n.Input, keyColumns(n.Keys))
		keys, cutoff := orderKeys(n.Keys, c.columns), new(order.Cutoff)
		c.leadBy(keys[0], cutoff)
		rankings := make([]*ranking, r.env.Workers)
		for i := range rankings {
			rankings[i] = &ranking{ctx: r.ctx, keys: keys, size: int(n.Bound), cutoff: cutoff, rows: r.newBuffer(c.columns, order.BytesPerRow)}
			defer rankings[i].rows.release()
		}
		if err := c.entrants()(func(w *worker) consumer { return r.charged(n, w, rankings[w.id].add) }); err != nil {
			return err
		}
		best := rankings[0]
		if err := r.timed(n, func() error { return best.merge(rankings[1:]) }); err != nil {
			return err
		}
		if c.late {
			return r.sortAll(n, c.fetch(best.rows))(out)
		}
		return r.rowsOf(n, best.rows.Batch)(out)
	}
}

// ranking collects the rows of one worker that may be among the first, and
// from time to time sorts them and drops the excess.
type ranking struct {
	ctx    context.Context
	keys   []order.Key
	size   int
	cutoff *order.Cutoff
	rows   *buffer
	// full says that the buffer starts with size rows in order. A new row must
	// then come before the last of those, whose rank is bar.
	full     bool
	bar      uint64
	selector order.Selector
	sorter   order.Sorter

	dictionary uint64 // the ID of the entries that admitted is for
	admitted   []bool
	candidates []uint32
}

func (t *ranking) add(b vec.Batch) error {
	first := t.keys[0]
	v := b.Columns[first.Column]
	var rows []uint32
	if t.full && v.Form == vec.Dict && v.Entries.Len <= v.Len {
		rows = t.selectByEntry(v)
	} else {
		rows = t.selector.UpTo(first, v, t.cutoff.Rank())
	}
	// A batch often ascends or descends. Taking its better end first, in growing
	// steps, raises the bar before most of its rows are copied.
	if len(rows) > minTopRows && order.Compare(t.keys, b.Columns, int(rows[len(rows)-1]), b.Columns, int(rows[0])) < 0 {
		slices.Reverse(rows)
	}
	for step := max(minTopRows, t.size); len(rows) > 0; step *= 4 {
		taken := min(step, len(rows))
		if err := t.admit(b, rows[:taken]); err != nil {
			return err
		}
		rows = rows[taken:]
	}
	return nil
}

// selectByEntry returns the rows of a dictionary whose first key is not behind
// the bar. It compares whole values, since strings often share a rank.
func (t *ranking) selectByEntry(v *vec.Vector) []uint32 {
	if id := v.Entries.ID; id == 0 || id != t.dictionary {
		t.dictionary, t.admitted = id, slices.Repeat([]bool{true}, v.Entries.Len)
	}
	first := t.keys[0]
	for entry, admitted := range t.admitted { // the bar only rises
		t.admitted[entry] = admitted && first.Compare(v.Entries, entry, t.rows.Columns[first.Column], t.size-1) <= 0
	}
	t.candidates = simd.SelectCodes(t.candidates[:0], v.Index, t.admitted)
	return t.candidates
}

// admit adds those of the rows that clear the bar.
func (t *ranking) admit(b vec.Batch, rows []uint32) error {
	if t.full {
		first, kept := t.keys[0], rows[:0]
		for _, row := range rows {
			rank := first.Rank(b.Columns[first.Column].At(int(row)))
			if rank < t.bar || rank == t.bar && order.Compare(t.keys, b.Columns, int(row), t.rows.Columns, t.size-1) < 0 {
				kept = append(kept, row)
			}
		}
		if rows = kept; len(rows) == 0 {
			return nil
		}
	}
	if err := t.rows.add(b, rows); err != nil || t.rows.Len < t.size || t.full && t.rows.Len < 2*t.size {
		return err
	}
	return t.trim()
}

// trim sorts the rows, drops the excess and tells the other workers the bar.
func (t *ranking) trim() error {
	sorted, err := t.sorter.Sort(t.ctx, t.keys, t.rows.Batch)
	if err != nil {
		return err
	}
	if err := t.rows.keep(sorted[:min(t.size, len(sorted))]); err != nil || t.rows.Len < t.size {
		return err
	}
	first := t.keys[0]
	v := t.rows.Columns[first.Column]
	t.full, t.bar = true, first.Rank(v, t.size-1)
	if len(t.keys) == 1 && first.Settles(v.Type, t.bar) {
		t.cutoff.Lower(t.bar - 1) // a tie is no better
	} else {
		t.cutoff.Lower(t.bar)
	}
	return nil
}

func (t *ranking) merge(others []*ranking) error {
	for _, other := range others {
		if err := t.rows.add(other.rows.Batch, nil); err != nil {
			return err
		}
	}
	return t.trim()
}
