package join

import (
	"math"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/plan"
)

// pairs are candidates for matches: rows of the batch, ascending, and rows of the table.
type pairs struct{ probe, build []uint32 }

// keep leaves the pairs at some ascending positions.
func (p *pairs) keep(positions []uint32) {
	for i, at := range positions {
		p.probe[i], p.build[i] = p.probe[at], p.build[at]
	}
	p.truncate(len(positions))
}

func (p *pairs) truncate(n int) { p.probe, p.build = p.probe[:n], p.build[:n] }

// conditions evaluate what a join asks of pairs beyond equal keys.
type conditions struct {
	input    *assembler
	residual *expr.Filter // or nil
	terms    expr.TermSet
	test     *expr.Evaluator // or nil
	flat     *vec.Vector
}

func (j *Join) newConditions(arena *expr.Arena) conditions {
	columns := j.conditionColumns()
	c := conditions{input: j.newAssembler(columns, arena), flat: arena.Vector()}
	if j.node.Residual != nil {
		terms := expr.Terms(plan.Conjuncts(j.node.Residual), columns)
		c.residual, c.terms = expr.NewFilter(terms, columns, arena), expr.AllTerms(len(terms))
	}
	if test := j.test(); test != nil {
		c.test = expr.NewEvaluator([]plan.Expr{test}, columns, arena)
	}
	return c
}

// joinPairs joins the batch by going through its rows' candidates.
func (p *Prober) joinPairs() error {
	p.forgetVerdicts()
	rows, numbers := p.keepRows(*p.numbers, true)
	var err error
	switch {
	case p.table.isUnique():
		err = p.pairOnce(rows, numbers.Rows)
	case p.givesPairs() || p.buildLeft:
		err = p.pairUp(rows, numbers.Rows, 0, math.MaxInt32)
	default:
		err = p.search(rows, numbers.Rows)
	}
	if err != nil || p.dropsUnmatchedProbes() && (p.givesPairs() || p.buildLeft) {
		return err
	}
	return p.emitVerdicts()
}

// pairOnce settles the only candidate of each row.
func (p *Prober) pairOnce(rows, numbers []uint32) error {
	p.table.toRows(numbers)
	for len(rows) > 0 {
		n := min(len(rows), p.table.limit)
		if err := p.settle(pairs{probe: rows[:n], build: numbers[:n]}); err != nil {
			return err
		}
		rows, numbers = rows[n:], numbers[n:]
	}
	return nil
}

// search looks for one match for each row. It tries ever more candidates at a
// time, so that a row which matches early costs little however many it has.
func (p *Prober) search(rows, numbers []uint32) error {
	starts := p.table.starts
	for tried, more := 0, 1; len(rows) > 0; tried, more = tried+more, 4*more {
		if err := p.pairUp(rows, numbers, tried, more); err != nil {
			return err
		}
		n := 0
		for i, row := range rows {
			number := numbers[i]
			rows[n], numbers[n] = row, number
			n += count(!p.found[row] && int(starts[number+1]-starts[number]) > tried+more)
		}
		rows = rows[:n]
	}
	return nil
}

// pairUp settles, for each row, up to most candidates after the first skip.
func (p *Prober) pairUp(rows, numbers []uint32, skip, most int) error {
	limit := min(p.table.limit, vec.BatchRows)
	for _, a := range [...]*assembler{p.output, p.conditions.input} {
		for _, s := range a.probe {
			limit = expr.RepeatLimit(p.batch.Columns[s.position], limit)
		}
	}
	p.pairs = pairs{probe: resize(p.pairs.probe, limit), build: resize(p.pairs.build, limit)}
	probe, build, starts, n := p.pairs.probe, p.pairs.build, p.table.starts, 0
	for i, row := range rows {
		lo := int(starts[numbers[i]]) + skip
		for _, candidate := range p.table.order[lo:min(lo+most, int(starts[numbers[i]+1]))] {
			if n == limit {
				if err := p.settle(p.pairs); err != nil {
					return err
				}
				n = 0
			}
			probe[n], build[n] = row, candidate
			n++
		}
	}
	return p.settle(pairs{probe: probe[:n], build: build[:n]})
}

// settle finds out which candidates match, and records or outputs them. It overwrites them.
func (p *Prober) settle(c pairs) error {
	if err := p.check(); err != nil {
		return err
	}
	if p.buildLeft && !p.givesPairs() {
		p.dropSettled(&c)
	}
	if residual := p.conditions.residual; residual != nil && len(c.probe) > 0 {
		passed, err := residual.Select(p.assemble(p.conditions.input, c), nil, p.conditions.terms, nil)
		if err != nil {
			return err
		}
		if passed != nil {
			c.keep(passed)
		}
	}
	if p.conditions.test != nil && len(c.probe) > 0 {
		if err := p.applyTest(&c); err != nil {
			return err
		}
	}
	if err := p.record(c); err != nil || len(c.probe) == 0 || !p.givesPairs() {
		return err
	}
	return p.emit(p.assemble(p.output, c))
}

func (p *Prober) assemble(a *assembler, c pairs) vec.Batch {
	if p.table.isUnique() {
		a.selectProbe(p.batch, c.probe)
	} else {
		a.repeatProbe(p.batch, c.probe)
	}
	a.pickBuild(expr.Picks{Rows: c.build})
	return a.batch(len(c.probe))
}

// dropSettled drops the candidates whose build row has a match already.
func (p *Prober) dropSettled(c *pairs) {
	n := 0
	for i, row := range c.build {
		c.probe[n], c.build[n] = c.probe[i], row
		n += count(!p.matched.has(row))
	}
	c.truncate(n)
}

// applyTest keeps the matches for which a mark's test is true, and notes where it is NULL.
func (p *Prober) applyTest(c *pairs) error {
	results, err := p.conditions.test.Eval(p.assemble(p.conditions.input, *c))
	if err != nil {
		return err
	}
	v := results.Columns[0].Flatten(p.conditions.flat)
	for i, null := range v.Nulls {
		if null && p.buildLeft {
			p.unknown.add(c.build[i])
		} else if null {
			p.unsure[c.probe[i]] = true
		}
	}
	n := 0
	for i, holds := range v.Bools {
		c.probe[n], c.build[n] = c.probe[i], c.build[i]
		n += count(holds)
	}
	c.truncate(n)
	return nil
}

// record notes the rows of both sides that have a match.
func (p *Prober) record(matches pairs) error {
	if p.node.Kind == plan.InnerJoin {
		return nil
	}
	probeAgain, buildAgain := 0, 0
	for _, row := range matches.probe {
		probeAgain += count(p.found[row])
		p.found[row] = true
	}
	if p.matched != nil {
		for _, row := range matches.build {
			buildAgain += count(p.matched.add(row))
		}
	}
	if p.node.Kind == plan.SingleJoin && (p.buildLeft && buildAgain > 0 || !p.buildLeft && probeAgain > 0) {
		return errSecondMatch
	}
	return nil
}
