package join

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
)

// nullAware tells when "x IN (list)" that finds no equal is NULL and not false:
// if the list holds a NULL, or x is NULL and the list is not empty. Each value
// of the join's own keys has a list of its own.
type nullAware struct {
	nonEmpty, withNull *table
}

func newNullAware(keys []plan.JoinKey, workers int, budget *memory.Budget) *nullAware {
	return &nullAware{nonEmpty: newTable(keys, workers, budget), withNull: newTable(keys, workers, budget)}
}

func (n *nullAware) release() {
	n.nonEmpty.release()
	n.withNull.release()
}

// splitOperand divides a null-aware join's keys into its own and the operand of IN.
func splitOperand(keys vec.Batch) (own vec.Batch, operand *vec.Vector) {
	last := len(keys.Columns) - 1
	return vec.Batch{Len: keys.Len, Columns: keys.Columns[:last]}, keys.Columns[last]
}

// addGroups notes which lists the rows belong to.
func (bd *Builder) addGroups(keys vec.Batch) error {
	own, item := splitOperand(keys)
	in, rows := bd.join.in, bd.matchable(own)
	own = bd.keys.orSame(own)
	if err := in.nonEmpty.add(&bd.inserter, own, own, rows); err != nil || !mayBeNull(item) {
		return err
	}
	if rows == nil {
		*bd.rows = expr.AppendSequence((*bd.rows)[:0], 0, keys.Len)
		rows = *bd.rows
	}
	item = item.Flatten(bd.flat)
	rows = slices.DeleteFunc(rows, func(row uint32) bool { return !item.IsNull(int(row)) })
	return in.withNull.add(&bd.inserter, own, own, rows)
}

// nullFinder is one goroutine's access to a nullAware.
type nullFinder struct {
	*nullAware
	nonEmptyFinder, withNullFinder *finder
	numbers                        []uint32
	flat                           *vec.Vector
}

func (n *nullAware) newFinder(arena *expr.Arena) *nullFinder {
	return &nullFinder{
		nullAware: n, flat: arena.Vector(),
		nonEmptyFinder: n.nonEmpty.index.newFinder(), withNullFinder: n.withNull.index.newFinder(),
	}
}

// flag sets unknown for the rows whose result is NULL unless it is true.
func (f *nullFinder) flag(unknown []bool, own vec.Batch, operand *vec.Vector) {
	if f.withNull.index.len() > 0 {
		f.numbers = f.withNullFinder.find(f.numbers, own)
		for row, number := range f.numbers {
			unknown[row] = number != absent
		}
	}
	if mayBeNull(operand) {
		f.numbers = f.nonEmptyFinder.find(f.numbers, own)
		for row, null := range operand.Flatten(f.flat).Nulls {
			unknown[row] = unknown[row] || null && f.numbers[row] != absent
		}
	}
}
