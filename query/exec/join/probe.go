package join

import (
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/plan"
)

// Prober does one goroutine's share of the probing.
type Prober struct {
	*Join
	check func() error
	emit  func(vec.Batch) error

	keys       keyReader
	finder     *finder
	nullFinder *nullFinder
	output     *assembler
	conditions conditions

	batch         vec.Batch
	numbers, ends *[]uint32
	rows          *[]uint32
	pairs         pairs
	// For each row of the batch: whether it has a match, and whether its test was NULL.
	found, unsure []bool
	mark          *vec.Vector
}

// NewProber returns a Prober that works in an arena's memory and lends its
// output to emit. It calls check regularly, and stops at an error.
func (j *Join) NewProber(arena *expr.Arena, check func() error, emit func(vec.Batch) error) *Prober {
	p := &Prober{
		Join: j, check: check, emit: emit,
		keys: newKeyReader(j.probeKeys, j.Probe, arena), finder: j.table.index.newFinder(),
		output: j.newAssembler(j.node.Output(), arena), conditions: j.newConditions(arena),
		numbers: arena.Rows(), ends: arena.Rows(), rows: arena.Rows(), mark: arena.Vector(),
	}
	if j.in != nil {
		p.nullFinder = j.in.newFinder(arena)
	}
	return p
}

// Add takes rows of the probe side.
func (p *Prober) Add(b vec.Batch) error {
	keys, err := p.keys.evaluator.Eval(b)
	if err != nil {
		return err
	}
	p.batch = b
	switch kind := p.node.Kind; {
	case kind == plan.MarkJoin && p.keysDecide() && !p.buildLeft:
		return p.markByKeys(keys)
	case kind == plan.SingleJoin && p.buildLeft: // which counts each build row's matches
	case p.keysDecide(), p.givesPairs() && p.node.Residual == nil && p.table.isUnique() && b.Len <= p.table.limit:
		*p.numbers, *p.ends = p.finder.findRuns(*p.numbers, *p.ends, p.keys.orSame(keys))
		return p.lookUp(expr.Picks{Rows: *p.numbers, Ends: *p.ends})
	}
	*p.numbers = p.finder.find(*p.numbers, p.keys.orSame(keys))
	return p.joinPairs()
}

func (p *Prober) forgetVerdicts() {
	p.found, p.unsure = resize(p.found, p.batch.Len), resize(p.unsure, p.batch.Len)
	clear(p.found)
	clear(p.unsure)
}

func (p *Prober) markByKeys(keys vec.Batch) error {
	p.forgetVerdicts()
	*p.numbers = p.finder.find(*p.numbers, p.keys.orSame(keys))
	for row, number := range *p.numbers {
		p.found[row] = number != absent
	}
	if p.nullFinder != nil {
		own, operand := splitOperand(keys)
		p.nullFinder.flag(p.unsure, p.keys.orSame(own), operand)
	}
	return p.emitVerdicts()
}

// lookUp joins a batch whose rows each give at most one row, given their keys' numbers.
func (p *Prober) lookUp(matches expr.Picks) error {
	if p.givesPairs() {
		p.table.toRows(matches.Rows)
	}
	if p.matched != nil {
		for _, match := range matches.Rows {
			if match != absent {
				p.matched.add(match)
			}
		}
	}
	var rows []uint32
	switch {
	case p.buildLeft && !p.givesPairs():
		return nil
	case p.padsProbe():
		for i, match := range matches.Rows {
			matches.Rows[i] = min(match, uint32(p.table.rows))
		}
	case len(matches.Ends) == 0:
		rows, matches = p.keepRows(matches.Rows, p.node.Kind != plan.AntiJoin)
	default:
		rows, matches = p.keepRuns(matches, p.node.Kind != plan.AntiJoin)
	}
	if matches.Len() == 0 {
		return nil
	}
	p.output.selectProbe(p.batch, rows)
	p.output.pickBuild(matches)
	return p.emit(p.output.batch(matches.Len()))
}

// keepRows selects the rows that have a match, or that have none, and drops the others' numbers.
func (p *Prober) keepRows(numbers []uint32, matching bool) ([]uint32, expr.Picks) {
	rows, n := resize(*p.rows, len(numbers)), 0
	for row, number := range numbers {
		rows[n], numbers[n] = uint32(row), number
		n += count((number != absent) == matching)
	}
	*p.rows = rows
	return rows[:n], expr.Picks{Rows: numbers[:n]}
}

// keepRuns is keepRows for runs. It returns a nil selection for all rows.
func (p *Prober) keepRuns(runs expr.Picks, matching bool) ([]uint32, expr.Picks) {
	wanted := 0
	for _, number := range runs.Rows {
		wanted += count((number != absent) == matching)
	}
	if wanted == len(runs.Rows) {
		return nil, runs
	}
	rows, kept, start := (*p.rows)[:0], expr.Picks{Rows: runs.Rows[:0], Ends: runs.Ends[:0]}, uint32(0)
	for i, end := range runs.Ends {
		if number := runs.Rows[i]; (number != absent) == matching {
			rows = expr.AppendSequence(rows, int(start), int(end))
			kept.Rows, kept.Ends = append(kept.Rows, number), append(kept.Ends, uint32(len(rows)))
		}
		start = end
	}
	*p.rows = rows
	return rows, kept
}

// emitVerdicts outputs what is due once all matches of the batch are known.
func (p *Prober) emitVerdicts() error {
	if p.node.Kind == plan.MarkJoin {
		p.output.selectProbe(p.batch, nil)
		p.output.setMark(p.mark, p.found, p.unsure)
		return p.emit(p.output.batch(p.batch.Len))
	}
	*p.rows = selectWhere(*p.rows, p.found, p.node.Kind == plan.SemiJoin)
	n := len(*p.rows)
	if n == 0 {
		return nil
	}
	p.output.selectProbe(p.batch, *p.rows)
	p.output.pickBuild(expr.Picks{Rows: []uint32{uint32(p.table.rows)}, Ends: []uint32{uint32(n)}})
	return p.emit(p.output.batch(n))
}
