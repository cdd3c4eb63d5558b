// Package join joins two inputs by holding one in a hash table and streaming
// the other past it.
//
// Workers feed the build side to Builders. After Seal they feed the probe side
// to Probers, and last they read the Leftovers: the build rows whose fate is
// known only when all probe rows have been seen. A join without keys is one
// whose rows all have the same key.
//
// Invariants: a key that cannot match, because it holds a NULL, is never in the
// table, so probes need not look for NULL. However many rows match, they leave
// in batches of bounded size. The table is charged to the query's budget.
package join

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
)

var errSecondMatch = fault.TooManyRows.Errorf("more than one row returned by a subquery used as an expression")

// Join is the state that the workers of one plan.Join share.
type Join struct {
	// Build and Probe are the two inputs.
	Build, Probe plan.Node

	node                 *plan.Join
	buildLeft            bool
	buildKeys, probeKeys []plan.Expr
	nullsEqual           []bool

	table   *table
	digests []*digest // by key; nil where nobody asked
	// in is set for the Test of IN, whose operands are then the last key.
	in *nullAware
	// matched and unknown say of each build row whether it had a match and, for
	// a mark, whether its test was ever NULL. They are nil if nobody needs to
	// know. Where the keys alone decide, they are indexed by key.
	matched, unknown bitset
}

// New prepares a join for so many workers. The caller must Release it.
func New(n *plan.Join, workers int, budget *memory.Budget) *Join {
	j := &Join{Build: n.Right, Probe: n.Left, node: n, buildLeft: n.BuildLeft}
	keys := n.Keys
	if test, ok := n.TestKey(); ok && n.Kind == plan.MarkJoin && n.Residual == nil {
		j.in, j.buildLeft = newNullAware(keys, workers, budget), false
		keys = append(slices.Clip(keys), test)
	}
	for _, key := range keys {
		j.buildKeys, j.probeKeys = append(j.buildKeys, key.Right), append(j.probeKeys, key.Left)
		j.nullsEqual = append(j.nullsEqual, key.NullsEqual)
	}
	if j.buildLeft {
		j.Build, j.Probe, j.buildKeys, j.probeKeys = j.Probe, j.Build, j.probeKeys, j.buildKeys
	}
	j.table, j.digests = newTable(keys, workers, budget), make([]*digest, len(keys))
	if !j.keysDecide() || j.buildLeft {
		j.table.keepRows(j.Build.Output(), slices.Concat(n.Output(), j.conditionColumns()))
	}
	return j
}

// Release gives the join's memory back to the budget.
func (j *Join) Release() {
	j.table.release()
	if j.in != nil {
		j.in.release()
	}
}

// Seal ends the building.
func (j *Join) Seal() error {
	t := j.table
	if err := t.seal(!j.keysDecide(), j.padsProbe()); err != nil || !j.hasLeftovers() {
		return err
	}
	size := max(t.rows, t.index.span())
	if j.matched = newBitset(size); j.node.Kind == plan.MarkJoin {
		j.unknown = newBitset(size)
	}
	return t.charge(size / 4)
}

// Size returns the rows of the build side that were seen, and their distinct keys.
func (j *Join) Size() (rows, keys int) { return j.table.seen, j.table.index.len() }

// NeedsProbe reports, after Seal, whether the probe side can affect the result.
func (j *Join) NeedsProbe() bool { return !j.dropsUnmatchedProbes() || j.table.index.len() > 0 }

// givesPairs reports whether matches are output, and not only looked for.
func (j *Join) givesPairs() bool {
	kind := j.node.Kind
	return kind != plan.SemiJoin && kind != plan.AntiJoin && kind != plan.MarkJoin
}

// padsProbe reports whether a probe row without a match is output beside NULLs.
func (j *Join) padsProbe() bool { return j.givesPairs() && !j.dropsUnmatchedProbes() }

func (j *Join) dropsUnmatchedProbes() bool {
	kind := j.node.Kind
	return kind == plan.InnerJoin || kind == plan.SemiJoin || j.buildLeft && kind != plan.FullJoin
}

func (j *Join) hasLeftovers() bool {
	return j.node.Kind == plan.FullJoin || j.buildLeft && j.node.Kind != plan.InnerJoin
}

// test returns what must be evaluated for the matches of a mark, or nil.
func (j *Join) test() plan.Expr {
	if j.in != nil || j.node.Kind != plan.MarkJoin {
		return nil
	}
	return j.node.Test
}

// keysDecide reports whether all that matters of the other side is which keys it has.
func (j *Join) keysDecide() bool { return !j.givesPairs() && j.node.Residual == nil && j.test() == nil }

func (j *Join) conditionColumns() []plan.Column {
	return plan.ColumnsOf(slices.DeleteFunc([]plan.Expr{j.node.Residual, j.test()}, func(e plan.Expr) bool { return e == nil })...)
}
