package expr

import (
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/plan"
)

// call runs a kernel: once a run, if all that varies is one argument in runs.
type call struct {
	arena    *Arena
	kernel   fn.Kernel
	volatile bool
	args     []node
	values   []*vec.Vector
	scratch  []*vec.Vector
	out      *vec.Vector
	runs     vec.Vector // borrows its Index
}

func (c compiler) call(e *plan.Call, compileArg func(plan.Expr) node) node {
	n := &call{arena: c.arena, kernel: e.Func.New(), volatile: e.Func.Volatile, values: make([]*vec.Vector, len(e.Args)), out: c.arena.Vector()}
	for _, arg := range e.Args {
		n.args, n.scratch = append(n.args, compileArg(arg)), append(n.scratch, c.arena.Vector())
	}
	return n
}

func (c *call) eval(b vec.Batch) (*vec.Vector, error) {
	var shape *vec.Vector
	varying := 0
	for i, arg := range c.args {
		v, err := arg.eval(b)
		if err != nil {
			return nil, err
		}
		if c.values[i] = v; !v.IsConstant() {
			shape = v
			varying++
		} else if shape == nil {
			shape = v
		}
	}
	if !c.volatile && varying <= 1 && shape != nil && shape.Form == vec.Runs {
		return c.evalRuns(shape)
	}
	for i, v := range c.values {
		if !v.IsConstant() {
			c.values[i] = v.Flatten(c.scratch[i])
		}
	}
	if err := c.kernel(c.out, c.values, b.Len); err != nil {
		return nil, err
	}
	return c.out, c.arena.chargeFor(c.out)
}

func (c *call) evalRuns(shape *vec.Vector) (*vec.Vector, error) {
	runs := len(shape.Index)
	for i, v := range c.values {
		if c.values[i] = v.Entries; v.Entries.Len != runs {
			c.scratch[i].SetConstant(v.Entries, runs)
			c.values[i] = c.scratch[i]
		}
	}
	if err := c.kernel(c.out, c.values, runs); err != nil {
		return nil, err
	}
	c.runs = vec.Vector{Type: c.out.Type, Form: vec.Runs, Len: shape.Len, Index: shape.Index, Entries: c.out}
	return c.arena.bounded(&c.runs)
}

// perEntry evaluates an expression of one column on that column's entries.
type perEntry struct {
	arena    *Arena
	position int
	body     node
	input    [1]*vec.Vector
	flat     *vec.Vector

	dictionary uint64 // the ID of the entries last seen
	rows       int    // seen with them
	state      memoState
	results    *vec.Vector // by entry
	out        vec.Vector  // borrows its Index
}

// entriesPerRow cost about as much as one row, which has to be copied out first.
const entriesPerRow = 4

type memoState uint8

const (
	notEvaluated memoState = iota
	evaluated
	failed // on an entry that perhaps no row uses
)

func (c compiler) perEntry(e plan.Expr, used []plan.Column) node {
	body := compiler{input: used, arena: c.arena, onEntries: true}.compile(e)
	return &perEntry{arena: c.arena, position: plan.IndexOf(c.input, used[0].ID), body: body, flat: c.arena.Vector(), results: c.arena.Vector()}
}

func (p *perEntry) eval(b vec.Batch) (*vec.Vector, error) {
	v := b.Columns[p.position]
	if v.Form == vec.Flat || !p.remember(v) {
		return p.evalBody(v.Flatten(p.flat))
	}
	p.out = vec.Vector{Type: p.results.Type, Form: v.Form, Len: v.Len, Index: v.Index, Entries: p.results}
	return p.arena.bounded(&p.out)
}

// remember reports whether p.results hold the values for v's entries. A large
// dictionary is evaluated only once its rows have cost about as much.
func (p *perEntry) remember(v *vec.Vector) bool {
	if id := v.Entries.ID; id == 0 || id != p.dictionary {
		p.dictionary, p.rows, p.state = id, 0, notEvaluated
	}
	p.rows += v.Len
	if p.state != notEvaluated || entriesPerRow*p.rows < v.Entries.Len {
		return p.state == evaluated
	}
	results, err := p.evalBody(v.Entries)
	if err != nil {
		p.state = failed
		return false
	}
	p.results.Reset(results.Type)
	p.results.AppendRange(results, 0, results.Len)
	if p.dictionary != 0 {
		p.results.ID = vec.NewID()
	}
	p.state = evaluated
	return true
}

func (p *perEntry) evalBody(flat *vec.Vector) (*vec.Vector, error) {
	p.input[0] = flat
	return p.body.eval(vec.Batch{Len: flat.Len, Columns: p.input[:]})
}
