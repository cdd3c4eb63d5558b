package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

// Recursive gives the rows of Start, and then those of Step, which runs again
// and again on the rows of the round before, until a round has none.
type Recursive struct {
	Columns     []Column
	Start, Step Branch
	Loop        *Loop
	// Distinct drops each row that has come before.
	Distinct bool
}

// Loop ties a Recursive to the Previous within its Step.
type Loop struct {
	Name string // for people only

	readers int
	open    bool // its Step is being bound
}

// Previous reads the rows of the round before, in the columns of the Recursive.
type Previous struct {
	Loop    *Loop
	Columns []Column
}

// Output implements Node.
func (n *Recursive) Output() []Column { return n.Columns }

// Output implements Node.
func (n *Previous) Output() []Column { return n.Columns }

// Inputs implements Node.
func (n *Recursive) Inputs() []Node { return []Node{n.Start.Input, n.Step.Input} }

// Inputs implements Node.
func (n *Previous) Inputs() []Node { return nil }

// ReadBy reports whether a plan's rows depend on the loop's round.
func (l *Loop) ReadBy(root Node) bool {
	reads, runs := false, false
	Visit(root, func(node Node) {
		switch n := node.(type) {
		case *Previous:
			reads = reads || n.Loop == l
		case *Recursive:
			runs = runs || n.Loop == l
		}
	})
	return reads && !runs
}

// recursive binds a query of WITH RECURSIVE, which may read itself after a UNION.
// self is what its name stands for meanwhile.
func (b *binder) recursive(written sql.CTE, self *cte) *relation {
	q := written.Query
	op, ok := q.Body.(*sql.SetOperation)
	if !ok || op.Operator != "UNION" || q.OrderBy != nil || q.Limit != nil || q.Offset != nil {
		return b.query(q, nil)
	}
	defer func(visible []*cte) { b.ctes = visible }(b.ctes)
	b.with(q)
	start := b.body(op.Left, nil)
	loop := &Loop{Name: self.name, open: true}
	self.relation, self.loop = start.renamed(written.Alias), loop
	step := b.body(op.Right, nil)
	if loop.open = false; loop.readers == 0 {
		return b.combine(op, start, step)
	}
	checkSameWidth(op, start, step)
	n := &Recursive{Columns: b.newColumns(start.columns), Start: Branch{Input: start.node, Columns: start.columns}, Loop: loop, Distinct: !op.All}
	p := passThrough(step.node, step.columns)
	n.Step.Input = p
	for i, c := range start.columns {
		value := step.value(i)
		common, err := fn.CommonType(c.Type, value.Type())
		if err != nil || common != c.Type && (c.Type.Kind != vec.Numeric || common.Kind != vec.Numeric || common.Scale != c.Type.Scale) {
			panic(errorAt(op, fault.TypeMismatch, "column %d of %q starts as %s, but goes on as %s", i+1, loop.Name, c.Type, value.Type()).
				WithHint("cast it before the UNION"))
		}
		n.Step.Columns = append(n.Step.Columns, b.computed(p, c.Name, b.convert(value, c.Type, fn.Explicit, op)))
	}
	return &relation{node: n, columns: n.Columns}
}

// readPrevious binds the name of a query of WITH RECURSIVE that is not yet complete.
func (b *binder) readPrevious(c *cte, at sql.Node) *relation {
	if c.loop == nil {
		panic(errorAt(at, fault.InvalidRecursion, "WITH query %q cannot be read here", c.name).
			WithHint("a query can read those before it, and itself in the form: start UNION [ALL] step"))
	}
	if c.loop.readers++; c.loop.readers > 1 {
		panic(errorAt(at, fault.InvalidRecursion, "WITH query %q can read itself only once", c.name))
	}
	columns := b.newColumns(c.columns)
	return &relation{name: c.name, node: &Previous{Loop: c.loop, Columns: columns}, columns: columns}
}

// refuseRecursion stops at a subquery that reads the query that it is a step of.
func (b *binder) refuseRecursion(root Node, at sql.Node) {
	if !slices.ContainsFunc(b.ctes, func(c *cte) bool { return c.loop != nil }) {
		return
	}
	Visit(root, func(n Node) {
		b.spend(1)
		if p, ok := n.(*Previous); ok && p.Loop.open {
			panic(errorAt(at, fault.InvalidRecursion, "WITH query %q cannot read itself in a subquery", p.Loop.Name))
		}
	})
}

// pruneRecursive keeps all the node's columns, since the next round may read any.
func pruneRecursive(n *Recursive) Node {
	out := *n
	out.Start.Input = prune(n.Start.Input, columnSet{}.with(n.Start.Columns...))
	out.Step.Input = prune(n.Step.Input, columnSet{}.with(n.Step.Columns...))
	return &out
}
