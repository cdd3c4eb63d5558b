package join

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/plan"
)

// assembler makes batches of some columns of both sides, and the mark.
type assembler struct {
	probe, build []source
	markAt       int // or -1
	subset       *expr.Subset
	columns      []*vec.Vector

	probeRuns, buildRuns expr.Picks
}

// source is where a column comes from.
type source struct {
	at       int         // among the assembler's columns
	position int         // in a probe batch
	vector   *vec.Vector // of the table; for a probe column, scratch for its NULLs
	gather   *expr.Gather
}

func (j *Join) newAssembler(columns []plan.Column, arena *expr.Arena) *assembler {
	a := &assembler{markAt: -1, columns: make([]*vec.Vector, len(columns))}
	input := j.Probe.Output()
	var positions []int
	for at, c := range columns {
		s := source{at: at, position: plan.IndexOf(input, c.ID), gather: expr.NewGather(arena)}
		switch held := slices.IndexFunc(j.table.columns, func(held column) bool { return held.ID == c.ID }); {
		case s.position >= 0:
			s.vector = vec.New(c.Type)
			a.probe, positions = append(a.probe, s), append(positions, s.position)
		case held >= 0:
			s.vector = j.table.columns[held].vector()
			a.build = append(a.build, s)
		default:
			a.markAt = at
		}
	}
	a.subset = expr.NewSubset(positions, arena)
	return a
}

// selectProbe fills in a selection of the probe rows. nil selects all.
func (a *assembler) selectProbe(b vec.Batch, rows []uint32) {
	b = a.subset.Of(b, rows)
	for _, s := range a.probe {
		a.columns[s.at] = b.Columns[s.position]
	}
}

// repeatProbe fills in probe rows that may repeat.
func (a *assembler) repeatProbe(b vec.Batch, rows []uint32) {
	if len(a.probe) == 0 {
		return
	}
	picks := a.probeRuns.Condense(rows)
	for _, s := range a.probe {
		a.columns[s.at] = s.gather.Of(b.Columns[s.position], picks)
	}
}

func (a *assembler) padProbe(n int) {
	for _, s := range a.probe {
		s.vector.SetNull(s.vector.Type, n)
		a.columns[s.at] = s.vector
	}
}

// pickBuild fills in rows of the table.
func (a *assembler) pickBuild(picks expr.Picks) {
	if len(a.build) > 0 && len(picks.Ends) == 0 {
		picks = a.buildRuns.Condense(picks.Rows)
	}
	for _, s := range a.build {
		a.columns[s.at] = s.gather.Of(s.vector, picks)
	}
}

// setMark fills in the mark, which is true where found and else NULL where unknown.
func (a *assembler) setMark(mark *vec.Vector, found, unknown []bool) {
	if a.markAt < 0 {
		return
	}
	mark.Resize(vec.Bool.Type(), len(found))
	copy(mark.Bools, found)
	if slices.Contains(unknown, true) {
		mark.Nulls = resize(mark.Nulls, len(found))
		for i, x := range found {
			mark.Nulls[i] = unknown[i] && !x
		}
	}
	a.columns[a.markAt] = mark
}

func (a *assembler) batch(n int) vec.Batch { return vec.Batch{Len: n, Columns: a.columns} }
