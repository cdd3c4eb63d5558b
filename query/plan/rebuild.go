package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
)

// mapper copies a node with its parts exchanged. A nil function keeps them.
// It is the one place that knows the parts of every node.
type mapper struct {
	onInput  func(Node) Node // called before the others
	onExpr   func(Expr) Expr
	onColumn func(Column) Column // for each column that the node makes or names outside an expression
}

func (m mapper) input(n Node) Node {
	if m.onInput == nil {
		return n
	}
	return m.onInput(n)
}

func (m mapper) expr(e Expr) Expr {
	if m.onExpr == nil || e == nil {
		return e
	}
	return m.onExpr(e)
}

func (m mapper) column(c Column) Column {
	if m.onColumn == nil || c.ID == 0 {
		return c
	}
	return m.onColumn(c)
}

func (m mapper) exprs(exprs []Expr) []Expr         { return mapped(exprs, m.expr) }
func (m mapper) columns(columns []Column) []Column { return mapped(columns, m.column) }

func (m mapper) order(keys []SortKey) []SortKey {
	return mapped(keys, func(k SortKey) SortKey { k.Column = m.column(k.Column); return k })
}

// copy returns a new node. Pruned nodes keep their columns, so it must not rename those.
func (m mapper) copy(node Node) Node {
	switch n := node.(type) {
	case *Scan:
		out := *n
		out.Columns = mapped(n.Columns, func(c ScanColumn) ScanColumn { c.Column = m.column(c.Column); return c })
		out.Filters = m.exprs(n.Filters)
		return &out
	case *Values:
		return &Values{Columns: m.columns(n.Columns), Rows: n.Rows}
	case *Reuse:
		return &Reuse{Shared: n.Shared, Columns: m.columns(n.Columns), Sources: n.Sources}
	case *Filter:
		return &Filter{Input: m.input(n.Input), Predicate: m.expr(n.Predicate)}
	case *Project:
		return &Project{Input: m.input(n.Input), Exprs: m.exprs(n.Exprs), Columns: m.columns(n.Columns)}
	case *Aggregate:
		return m.aggregate(n)
	case *Sort:
		return &Sort{Input: m.input(n.Input), Keys: m.order(n.Keys), Bound: n.Bound}
	case *DistinctOn:
		return &DistinctOn{Input: m.input(n.Input), Keys: m.columns(n.Keys), Order: m.order(n.Order)}
	case *Window:
		return m.window(n)
	case *Gapfill:
		return m.gapfill(n)
	case *Limit:
		return &Limit{Input: m.input(n.Input), Count: n.Count, Offset: n.Offset}
	case *Join:
		out := *n
		out.Left, out.Right = m.input(n.Left), m.input(n.Right)
		out.Keys = mapped(n.Keys, func(k JoinKey) JoinKey { k.Left, k.Right = m.expr(k.Left), m.expr(k.Right); return k })
		out.Residual, out.Test, out.Mark = m.expr(n.Residual), m.expr(n.Test), m.column(n.Mark)
		return &out
	case *Append:
		return &Append{Branches: mapped(n.Branches, m.branch), Columns: m.columns(n.Columns)}
	case *Recursive:
		return &Recursive{Start: m.branch(n.Start), Step: m.branch(n.Step), Columns: m.columns(n.Columns), Loop: n.Loop, Distinct: n.Distinct}
	case *Previous:
		return &Previous{Loop: n.Loop, Columns: m.columns(n.Columns)}
	case *Expand:
		out := &Expand{Input: m.input(n.Input), Ordinality: m.column(n.Ordinality), unused: n.unused}
		out.Calls = mapped(n.Calls, func(c SetCall) SetCall { c.Args, c.Columns = m.exprs(c.Args), m.columns(c.Columns); return c })
		return out
	}
	panic(fault.InternalError.Errorf("the plan node %T cannot be copied", node))
}

func (m mapper) branch(b Branch) Branch {
	return Branch{Input: m.input(b.Input), Columns: m.columns(b.Columns)}
}

func (m mapper) aggregate(n *Aggregate) *Aggregate {
	out := *n
	out.Input = m.input(n.Input)
	out.Keys = mapped(n.Keys, func(k GroupKey) GroupKey { return GroupKey{Expr: m.expr(k.Expr), Column: m.column(k.Column)} })
	out.Calls = mapped(n.Calls, func(c AggregateCall) AggregateCall {
		c.Args, c.Filter, c.Column = m.exprs(c.Args), m.expr(c.Filter), m.column(c.Column)
		return c
	})
	return &out
}

// withInput returns a copy of n, which has one input, that reads another.
func withInput(n, input Node) Node {
	return mapper{onInput: func(Node) Node { return input }}.copy(n)
}

// rewriteAll returns a plan with every expression exchanged.
func rewriteAll(root Node, exchange func(Expr) Expr) Node {
	return mapper{onInput: func(input Node) Node { return rewriteAll(input, exchange) }, onExpr: exchange}.copy(root)
}

// expressionsOf returns the expressions of one node.
func expressionsOf(n Node) []Expr {
	var exprs []Expr
	mapper{onExpr: func(e Expr) Expr { exprs = append(exprs, e); return e }}.copy(n)
	return exprs
}

// walkNodes visits n and the nodes below it, but not those of shared plans.
func walkNodes(n Node, visit func(Node)) {
	visit(n)
	for _, input := range n.Inputs() {
		walkNodes(input, visit)
	}
}

// substitution gives columns other values.
type substitution map[ColumnID]Expr

func substitute(columns []Column, values []Expr) substitution {
	s := make(substitution, len(columns))
	for i, c := range columns {
		s[c.ID] = values[i]
	}
	return s
}

func (s substitution) apply(e Expr) Expr {
	return Rewrite(e, func(e Expr) Expr {
		if ref, ok := e.(*ColumnRef); ok {
			return s[ref.ID]
		}
		return nil
	})
}

func references(columns []Column) []Expr {
	return mapped(columns, func(c Column) Expr { return &ColumnRef{c} })
}

// cloner copies plans that are not yet pruned, with new IDs for all the columns that they make.
type cloner struct {
	*binder
	renamed substitution // to references
}

// newCloner returns a cloner that turns the columns from into those of to.
func (b *binder) newCloner(from, to []Column) cloner {
	return cloner{binder: b, renamed: substitute(from, references(to))}
}

func (c cloner) column(old Column) Column {
	if c.renamed[old.ID] == nil {
		c.renamed[old.ID] = &ColumnRef{c.newColumn(old.Name, old.Type)}
	}
	return c.renamed[old.ID].(*ColumnRef).Column
}

func (c cloner) expr(e Expr) Expr {
	c.spend(size(e))
	return c.renamed.apply(e)
}

func (c cloner) node(n Node) Node {
	c.spend(1 + len(n.Output()))
	return mapper{onInput: c.node, onExpr: c.expr, onColumn: c.column}.copy(n)
}

// freeColumns returns the columns that a plan reads but does not make: those of enclosing queries.
func (b *binder) freeColumns(root Node) []Column {
	var exprs []Expr
	made := columnSet{}
	m := mapper{
		onExpr:   func(e Expr) Expr { exprs = append(exprs, e); return e },
		onColumn: func(c Column) Column { made[c.ID] = true; return c },
	}
	walkNodes(root, func(n Node) { m.copy(n) })
	b.spend(len(exprs) + len(made))
	return slices.DeleteFunc(ColumnsOf(exprs...), func(c Column) bool { return made[c.ID] })
}

// passThrough returns a projection of the given columns of input.
func passThrough(input Node, columns []Column) *Project {
	return &Project{Input: input, Columns: slices.Clone(columns), Exprs: references(columns)}
}

// add makes the projection compute one more column.
func (n *Project) add(c Column, e Expr) {
	n.Columns, n.Exprs = append(n.Columns, c), append(n.Exprs, e)
}

// keeping returns a copy of the projection that reads input and passes on these columns of it too.
func (n *Project) keeping(input Node, columns []Column) *Project {
	out := &Project{Input: input, Columns: slices.Clone(n.Columns), Exprs: slices.Clone(n.Exprs)}
	for _, c := range columns {
		if IndexOf(out.Columns, c.ID) < 0 {
			out.add(c, &ColumnRef{c})
		}
	}
	return out
}
