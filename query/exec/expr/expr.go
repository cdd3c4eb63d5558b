// Package expr evaluates a plan's expressions over batches.
//
// A value that depends on one column is computed once for each of that
// column's dictionary entries or runs, and keeps the column's form.
//
// Invariant: only a row that SQL evaluates can cause an error. Work on other
// rows or entries is a guess, which is taken back if it fails. Everything here
// serves one goroutine, and a result is valid until the next call. Compiling
// panics with a *fault.Error if the nodes do not fit the arena's budget.
package expr

import (
	"fmt"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
)

// node is a compiled expression. It reads only the columns that it names, and
// is never given an empty batch.
type node interface {
	eval(b vec.Batch) (*vec.Vector, error)
}

// Evaluator computes a list of expressions.
type Evaluator struct {
	nodes   []node
	sameAs  []int // the first expression of the list that equals each
	results []*vec.Vector
}

// NewEvaluator compiles expressions for batches of the input columns.
func NewEvaluator(exprs []plan.Expr, input []plan.Column, arena *Arena) *Evaluator {
	e := &Evaluator{nodes: make([]node, len(exprs)), sameAs: make([]int, len(exprs)), results: make([]*vec.Vector, len(exprs))}
	c := compiler{input: input, arena: arena}
	for i, x := range exprs {
		e.sameAs[i] = slices.IndexFunc(exprs[:i], func(y plan.Expr) bool { return plan.Equal(x, y) })
		if e.sameAs[i] < 0 || plan.IsVolatile(x) {
			e.nodes[i] = c.compile(x)
		}
	}
	return e
}

// Eval returns a column for each expression, in any form. b is not empty.
func (e *Evaluator) Eval(b vec.Batch) (vec.Batch, error) {
	for i, n := range e.nodes {
		if n == nil {
			e.results[i] = e.results[e.sameAs[i]]
			continue
		}
		v, err := n.eval(b)
		if err != nil {
			return vec.Batch{}, err
		}
		e.results[i] = v
	}
	return vec.Batch{Len: b.Len, Columns: e.results}, nil
}

type compiler struct {
	input []plan.Column
	arena *Arena
	// onEntries is set below a perEntry node, where the one column is Flat.
	onEntries bool
}

func (c compiler) compile(e plan.Expr) node {
	c.arena.addNode()
	switch e := e.(type) {
	case *plan.ColumnRef:
		return column(plan.IndexOf(c.input, e.ID))
	case *plan.Const:
		return &constant{arena: c.arena, value: e.Value}
	}
	if !c.onEntries && !plan.IsVolatile(e) {
		if used := plan.ColumnsOf(e); len(used) == 1 {
			return c.perEntry(e, used)
		}
	}
	if source, ok := MonotonicIn(e); ok && canFormRuns(source.Type, e.Type()) {
		return c.monotonic(e, source)
	}
	return c.operator(e)
}

func (c compiler) operator(e plan.Expr) node {
	switch e := e.(type) {
	case *plan.Call:
		return c.call(e, c.compile)
	case *plan.And:
		return c.connective(e.Args, false)
	case *plan.Or:
		return c.connective(e.Args, true)
	case *plan.Not:
		return &not{arg: c.flat(e.Arg), out: c.arena.Vector()}
	case *plan.IsNull:
		return &isNull{arg: c.flat(e.Arg), negated: e.Negated, out: c.arena.Vector()}
	case *plan.In:
		return c.in(e)
	case *plan.Case:
		return c.caseOf(e)
	case *plan.Coalesce:
		return c.coalesce(e)
	}
	panic(fmt.Sprintf("no evaluator for %T", e))
}

// Positions returns where in input the columns that the expressions use are.
func Positions(input []plan.Column, exprs ...plan.Expr) []int {
	var positions []int
	for _, used := range plan.ColumnsOf(exprs...) {
		positions = append(positions, plan.IndexOf(input, used.ID))
	}
	return positions
}

type column int

func (c column) eval(b vec.Batch) (*vec.Vector, error) { return b.Columns[c], nil }

type constant struct {
	arena *Arena
	value *vec.Vector
	out   vec.Vector
}

func (c *constant) eval(b vec.Batch) (*vec.Vector, error) {
	c.out.SetConstant(c.value, b.Len)
	return c.arena.bounded(&c.out)
}

// flattened gives its argument's rows as a Flat vector.
type flattened struct {
	arg node
	out *vec.Vector
}

func (c compiler) flat(e plan.Expr) node { return &flattened{arg: c.compile(e), out: c.arena.Vector()} }

func (f *flattened) eval(b vec.Batch) (*vec.Vector, error) {
	v, err := f.arg.eval(b)
	if err != nil {
		return nil, err
	}
	return v.Flatten(f.out), nil
}
