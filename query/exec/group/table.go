// Package group sorts rows into groups by key, and aggregates them.
//
// Each worker fills a Table of its own, and Finish merges them in parallel.
// A Table is a Keys, which gives each key a dense number, and an agg.States
// for each aggregate. Keys also serves DISTINCT ON, set operations and joins.
//
// Keys takes the cheapest way that a batch allows. Keys in Runs are looked up
// once a run, and strings in a Dict once an entry. Strings become codes, and
// codes and integers are packed into as few bits as their range so far needs.
// Few bits index an array; more go through a hash table.
//
// Tables that come from a Spill move their groups to disk when memory is short.
//
// Invariant: keys are equal exactly when vec.Compare says so. Memory is
// charged to the budget after each batch.
package group

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/memory"
)

// Input is a batch with its keys and arguments evaluated. The vectors have
// Len rows and any form, and are not kept.
type Input struct {
	Len   int
	Sel   []uint32 // the rows that count, ascending; nil for all
	Keys  []*vec.Vector
	Calls []Call // one for each aggregate
}

// Call is the input of one aggregate.
type Call struct {
	Args []*vec.Vector
	// If Filtered, only the rows that are also in Filter count. They ascend.
	Filtered bool
	Filter   []uint32
}

// Table is one worker's groups. It serves one goroutine, and after an error
// can only be released.
type Table struct {
	types  []vec.Type
	funcs  []*agg.Func
	groups *pile
	// distinct holds, for each DISTINCT aggregate, the combinations of key and
	// arguments. They reach the states in Finish, once no repeats are left.
	distinct []*pile
	budget   *memory.Budget

	all, filtered assignment
	columns       []*vec.Vector
	numbers       []uint32
}

// NewTable returns an empty table. Without keys the result has one row, even
// if no row is added. Without aggregates it is that of SELECT DISTINCT.
func NewTable(keys []vec.Type, funcs []*agg.Func, budget *memory.Budget) *Table {
	t := &Table{types: keys, funcs: funcs, groups: newPile(keys, funcs, budget), distinct: make([]*pile, len(funcs)), budget: budget}
	for i, f := range funcs {
		if f.Distinct {
			t.distinct[i] = newPile(slices.Concat(keys, f.Args), nil, budget)
		}
	}
	return t
}

// Release gives the memory back to the budget. It may be called twice.
func (t *Table) Release() {
	t.groups.release()
	for _, p := range t.distinct {
		p.release()
	}
	*t = Table{}
}

// Add adds a batch.
func (t *Table) Add(in Input) error {
	if selected(in.Len, in.Sel) == 0 {
		return nil
	}
	// Finish creates the groups of every row that a DISTINCT aggregate has seen.
	needsStates, seenWhole := false, false
	for i, call := range in.Calls {
		if t.distinct[i] == nil {
			needsStates = true
			continue
		}
		seenWhole = seenWhole || !call.Filtered
		if err := t.addDistinct(t.distinct[i], in, call); err != nil {
			return err
		}
	}
	if seenWhole && !needsStates {
		return nil
	}
	t.assign(in.Keys, in.Len, in.Sel)
	for i, call := range in.Calls {
		if t.distinct[i] == nil && call.Filtered {
			if t.filtered.narrow(&t.all, call.Filter); len(t.filtered.sel) != 0 {
				t.filtered.dropSelection()
				t.filtered.addTo(t.groups.states[i], call.Args)
			}
		}
	}
	t.all.dropSelection()
	for i, call := range in.Calls {
		if t.distinct[i] == nil && !call.Filtered {
			t.all.addTo(t.groups.states[i], call.Args)
		}
	}
	return t.groups.settle()
}

// assign fills t.all, and gives new groups their states.
func (t *Table) assign(keys []*vec.Vector, n int, sel []uint32) {
	t.all.assign(t.groups.keys, keys, n, sel)
	t.groups.grow()
}

func (t *Table) addDistinct(seen *pile, in Input, call Call) error {
	sel := in.Sel
	if call.Filtered {
		a := &t.filtered
		if a.rows, a.groups = intersect(a.rows[:0], a.groups[:0], in.Sel, call.Filter); len(a.rows) == 0 {
			return nil
		}
		sel = a.rows
	}
	t.columns = append(append(t.columns[:0], in.Keys...), call.Args...)
	t.numbers = seen.keys.in.numbers(t.numbers, t.columns, in.Len, sel, true)
	return seen.settle()
}

// AddStats adds a whole chunk without reading it, if its statistics can stand
// for it, and otherwise does nothing. All its rows have the key in row 0 of
// keys. stats has the argument's column for each aggregate, or nil for count(*).
func (t *Table) AddStats(keys []*vec.Vector, stats []*vec.Stats, chunk, rows int) (ok bool, err error) {
	for i, f := range t.funcs {
		if !f.Answers(stats[i], chunk, rows) {
			return false, nil
		}
	}
	if rows == 0 {
		return true, nil
	}
	t.numbers = append(t.numbers[:0], 0)
	t.assign(keys, 1, t.numbers)
	for i, f := range t.funcs {
		f.AddStats(t.groups.states[i], t.all.ranges[0].Group, stats[i], chunk, rows)
	}
	return true, t.groups.settle()
}
