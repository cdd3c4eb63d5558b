package expr

import (
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
)

// partial is an expression that can be evaluated for some rows of a batch.
type partial struct {
	node   node
	subset *Subset
}

func (c compiler) partial(e plan.Expr) *partial {
	return &partial{node: c.compile(e), subset: NewSubset(Positions(c.input, e), c.arena)}
}

// evalRows returns a value for each row of a selection that is nil or not empty.
func (p *partial) evalRows(b vec.Batch, rows []uint32) (*vec.Vector, error) {
	return p.node.eval(p.subset.Of(b, rows))
}

// choice assembles the result of CASE or COALESCE, whose rows come from
// several arms, as a dictionary to which each arm adds its values.
type choice struct {
	arena       *Arena
	typ         vec.Type
	open, taken *[]uint32 // the rows that no arm has taken, and that this one does
	dict, flat  *vec.Vector
}

func (c compiler) choice(t vec.Type) choice {
	return choice{arena: c.arena, typ: t, open: c.arena.Rows(), taken: c.arena.Rows(), dict: c.arena.Vector(), flat: c.arena.Vector()}
}

func (c *choice) start(rows int) {
	c.dict.OwnEntries(c.typ, vec.Dict, rows)
	c.dict.Index = resize(c.dict.Index, rows)
	*c.open = AppendSequence((*c.open)[:0], 0, rows)
}

// assign gives the rows the values of v, in order.
func (c *choice) assign(rows []uint32, v *vec.Vector) {
	at, step := uint32(c.dict.Entries.Len), uint32(1)
	if v.IsConstant() {
		v, step = v.Entries, 0
	}
	c.dict.Entries.AppendRange(v, 0, v.Len)
	for _, row := range rows {
		c.dict.Index[row] = at
		at += step
	}
}

// assignFrom gives the rows, of which there may be none, an arm's values.
func (c *choice) assignFrom(arm *partial, b vec.Batch, rows []uint32) error {
	if len(rows) == 0 {
		return nil
	}
	v, err := arm.evalRows(b, rows)
	if err == nil {
		c.assign(rows, v)
	}
	return err
}

// split moves the open rows whose mark is as given to taken.
func (c *choice) split(marks []bool, mark bool) {
	open := *c.open
	taken := resize(*c.taken, len(open))
	left, moved := 0, 0
	for i, row := range open {
		open[left], taken[moved] = row, row
		moves := count(marks[i] == mark)
		left, moved = left+1-moves, moved+moves
	}
	*c.open, *c.taken = open[:left], taken[:moved]
}

// result is Flat unless the arms were mostly constants.
func (c *choice) result() (*vec.Vector, error) {
	v, err := c.arena.bounded(c.dict)
	if err == nil && 4*v.Entries.Len > v.Len {
		v = v.Flatten(c.flat)
	}
	return v, err
}

type caseOf struct {
	choice
	conds, results []*partial
	otherwise      *partial
}

func (c compiler) caseOf(e *plan.Case) node {
	n := &caseOf{choice: c.choice(e.Type()), otherwise: c.partial(e.Else)}
	for _, when := range e.Whens {
		n.conds, n.results = append(n.conds, c.partial(when.Cond)), append(n.results, c.partial(when.Result))
	}
	return n
}

func (c *caseOf) eval(b vec.Batch) (*vec.Vector, error) {
	c.start(b.Len)
	for i := 0; i < len(c.conds) && len(*c.open) > 0; i++ {
		holds, err := c.conds[i].evalRows(b, *c.open)
		if err != nil {
			return nil, err
		}
		c.split(holds.Flatten(c.flat).Bools, true)
		if err := c.assignFrom(c.results[i], b, *c.taken); err != nil {
			return nil, err
		}
	}
	if err := c.assignFrom(c.otherwise, b, *c.open); err != nil {
		return nil, err
	}
	return c.result()
}

type coalesce struct {
	choice
	args []*partial
}

func (c compiler) coalesce(e *plan.Coalesce) node {
	n := &coalesce{choice: c.choice(e.Type())}
	for _, arg := range e.Args {
		n.args = append(n.args, c.partial(arg))
	}
	return n
}

func (c *coalesce) eval(b vec.Batch) (*vec.Vector, error) {
	c.start(b.Len)
	for i := 0; i < len(c.args) && len(*c.open) > 0; i++ {
		v, err := c.args[i].evalRows(b, *c.open)
		if err != nil {
			return nil, err
		}
		flat := v.Flatten(c.flat)
		if i == 0 && len(flat.Nulls) == 0 {
			return v, nil
		}
		c.assign(*c.open, v) // a later argument replaces the NULLs
		if len(flat.Nulls) == 0 {
			break
		}
		c.split(flat.Nulls, false)
	}
	return c.result()
}
