package plan

import (
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// eachRead calls read for each shared plan that the nodes of root read, with the columns that they read.
func eachRead(root Node, read func(*Shared, []Column)) {
	walkNodes(root, func(n Node) {
		if r, ok := n.(*Reuse); ok {
			read(r.Shared, r.Sources)
		}
		for _, e := range expressionsOf(n) {
			Walk(e, func(e Expr) bool {
				if p, ok := e.(*placeholder); ok && is[*Shared](p.of) {
					read(p.of.(*Shared), []Column{p.value})
				}
				return true
			})
		}
	})
}

// subplans lists the shared plans that root needs, each after those that it needs itself.
// found, unless nil, gets each plan before it is searched.
func subplans(root Node, found func(*Shared)) []*Shared {
	var list []*Shared
	seen := map[*Shared]bool{}
	var add func(*Shared, []Column)
	add = func(s *Shared, _ []Column) {
		if seen[s] {
			return
		}
		if seen[s] = true; found != nil {
			found(s)
		}
		eachRead(s.Root, add)
		list = append(list, s)
	}
	eachRead(root, add)
	return list
}

// Visit calls visit for each node of a plan and of the shared plans that it reads.
func Visit(root Node, visit func(Node)) {
	walkNodes(root, visit)
	for _, s := range subplans(root, nil) {
		walkNodes(s.Root, visit)
	}
}

// Runner passes the rows of a plan to emit, which it never calls concurrently.
type Runner func(root Node, emit func(vec.Batch) error) error

// Run has run execute the query. First it has it execute each subquery that
// gives one value for all rows, and puts the value into the plan as a constant,
// which scans prune by. That changes the query, so it serves only once.
func (q *Query) Run(run Runner, emit func(vec.Batch) error) error {
	if err := q.settle(run); err != nil {
		return err
	}
	return run(q.Root, emit)
}

func (q *Query) settle(run Runner) (err error) {
	defer fault.Catch(&err)
	if len(q.subplans) > 0 {
		s := &settler{binder: q.binder, run: run, values: map[*Shared]Expr{}}
		for _, shared := range q.subplans {
			shared.Root = s.useViews(s.node(shared.Root))
		}
		q.Root = s.useViews(s.node(q.Root))
	}
	return nil
}

// settler puts the values of subqueries into plans.
type settler struct {
	*binder
	run    Runner
	values map[*Shared]Expr
}

func (s *settler) node(n Node) Node {
	n = mapper{onInput: s.node, onExpr: s.expr}.copy(n)
	scan, ok := n.(*Scan)
	if !ok {
		return n
	}
	if scan.Filters = flattenLogic[*And](scan.Filters, false); slices.ContainsFunc(scan.Filters, neverTrue) {
		return noRows(scan.Output())
	}
	return scan
}

func (s *settler) expr(e Expr) Expr {
	if !holds[*Shared](e) {
		return e
	}
	return s.simplify(Rewrite(e, func(e Expr) Expr {
		p, ok := e.(*placeholder)
		if !ok {
			return nil
		}
		shared := p.of.(*Shared)
		if s.values[shared] == nil {
			s.values[shared] = s.value(shared.Root, p.value)
		}
		return s.values[shared]
	}))
}

// value runs a scalar subquery. A fault in its data counts only if a row needs the value.
func (s *settler) value(root Node, c Column) Expr {
	position, values := IndexOf(root.Output(), c.ID), vec.New(c.Type)
	err := s.run(root, func(b vec.Batch) error {
		if values.Len+b.Len > 1 {
			return fault.TooManyRows.Errorf("more than one row returned by a subquery used as an expression")
		}
		values.AppendRange(b.Columns[position], 0, b.Len)
		return nil
	})
	const dataException = "22"
	switch {
	case err == nil && values.Len == 0:
		return nullConst(c.Type)
	case err == nil:
		return &Const{Value: values}
	case fault.TooManyRows.Is(err) || strings.HasPrefix(fault.From(err).Code.SQLState, dataException):
		return failing(c.Type, fault.From(err))
	}
	panic(fault.From(err))
}

// failing returns an expression whose evaluation fails.
func failing(t vec.Type, err *fault.Error) Expr {
	reason := vec.New(vec.Text.Type())
	reason.AppendString(err.Message)
	kernel := func(out *vec.Vector, _ []*vec.Vector, n int) error {
		if out.Reset(t); n > 0 {
			return err
		}
		return nil
	}
	f := &fn.Func{Name: "error", Args: []vec.Type{reason.Type}, Result: t, Monotonic: -1, New: func() fn.Kernel { return kernel }}
	return &Call{Name: f.Name, Func: f, Args: []Expr{&Const{Value: reason}}}
}

// Lines lays out the query's plan, and after it those that it shares. See Lines.
func (q *Query) Lines(annotate func(Node) []string) []string {
	lines := Lines(q.Root, annotate)
	for _, s := range q.subplans {
		lines = append(lines, "With "+s.Name+":")
		for _, line := range Lines(s.Root, annotate) {
			lines = append(lines, "  "+line)
		}
	}
	return lines
}
