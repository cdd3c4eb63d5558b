package join

import (
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/plan"
)

// Leftovers returns the number of morsels to read when the probing is over.
func (j *Join) Leftovers() int {
	if !j.hasLeftovers() {
		return 0
	}
	return (j.table.rows + j.leftoverRows() - 1) / j.leftoverRows()
}

func (j *Join) leftoverRows() int { return min(j.table.limit, vec.BatchRows) }

// LeftoverReader does one goroutine's share of the leftovers.
type LeftoverReader struct {
	join          *Join
	output        *assembler
	found, unsure []bool
	rows          *[]uint32
	mark          *vec.Vector
}

// NewLeftoverReader returns a reader that works in an arena's memory.
func (j *Join) NewLeftoverReader(arena *expr.Arena) *LeftoverReader {
	return &LeftoverReader{join: j, output: j.newAssembler(j.node.Output(), arena), rows: arena.Rows(), mark: arena.Vector()}
}

// Read returns a morsel's rows, which may be none. They last until the next call.
func (r *LeftoverReader) Read(morsel int) vec.Batch {
	j := r.join
	lo, hi := morsel*j.leftoverRows(), min((morsel+1)*j.leftoverRows(), j.table.rows)
	r.found = j.verdicts(r.found, j.matched, lo, hi)
	if j.node.Kind == plan.MarkJoin {
		r.unsure = j.verdicts(r.unsure, j.unknown, lo, hi)
		r.output.setMark(r.mark, r.found, r.unsure)
		*r.rows = expr.AppendSequence((*r.rows)[:0], 0, hi-lo)
	} else {
		*r.rows = selectWhere(*r.rows, r.found, j.node.Kind == plan.SemiJoin)
	}
	rows := *r.rows
	if len(rows) == 0 {
		return vec.Batch{}
	}
	for i := range rows {
		rows[i] += uint32(lo)
	}
	r.output.padProbe(len(rows))
	r.output.pickBuild(expr.Picks{Rows: rows})
	return r.output.batch(len(rows))
}

// verdicts returns, in dst's memory, which of the table's rows from lo up to hi are in a set.
func (j *Join) verdicts(dst []bool, set bitset, lo, hi int) []bool {
	dst, byKey := resize(dst, hi-lo), j.keysDecide()
	for i, number := range j.table.numbers[lo:hi] {
		if number != absent && !byKey {
			number = uint32(lo + i)
		}
		dst[i] = number != absent && set.has(number)
	}
	return dst
}
