package plan

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

func oneRow() Node { return &Values{Rows: vec.Batch{Len: 1}} }

func isOneRow(n Node) bool {
	v, ok := n.(*Values)
	return ok && v.Rows.Len == 1 && len(v.Columns) == 0
}

// from binds a FROM clause.
func (b *binder) from(items []sql.FromItem) (Node, scope) {
	if len(items) == 0 {
		return oneRow(), nil
	}
	node, names := b.fromItem(items[0], nil)
	for _, item := range items[1:] {
		b.spend(relationCost)
		right, more := b.fromItem(item, names)
		node, names = b.newJoin(InnerJoin, node, right), names.joinedWith(more, item)
	}
	return node, names
}

// fromItem binds an entry of FROM. What is lateral in it sees the entries before.
func (b *binder) fromItem(item sql.FromItem, before scope) (Node, scope) {
	var r *relation
	switch item := item.(type) {
	case *sql.Join:
		b.spend(relationCost)
		return b.join(item, before)
	case *sql.TableRef:
		r = b.namedRelation(item.TableName).renamed(item.Alias)
	case *sql.DerivedTable:
		if !item.Lateral {
			before = nil
		}
		r = (&exprBinder{binder: b, scope: before, clause: "FROM"}).nested(item.Query).renamed(item.Alias)
	case *sql.TableFunction:
		r = (&exprBinder{binder: b, scope: before, clause: "functions in FROM"}).tableFunction(item)
	}
	return r.node, scope{r}
}

func (b *binder) namedRelation(name sql.TableName) *relation {
	for _, c := range slices.Backward(b.ctes) {
		if name.Namespace.Name == "" && strings.EqualFold(c.name, name.Name.Name) {
			if c.pending {
				return b.readPrevious(c, name)
			}
			return b.readCTE(c)
		}
	}
	table := b.findTable(name)
	if table == nil {
		panic(b.unknownTable(name, mapped(b.ctes, func(c *cte) string { return c.name })))
	}
	visible := b.visibleColumns(table, name)
	if requirePopulated(table, name); table.Namespace != catalog.Public {
		b.refuseInView(name, "the table "+table.Namespace+"."+table.Name)
	}
	if !table.HoldsRows() {
		r := b.readView(table, name)
		r.columns = r.columns[:visible]
		return r
	}
	b.spend(len(table.Columns))
	scan := b.scanOf(table)
	return &relation{namespace: table.Namespace, name: table.Name, node: scan, columns: scan.Output()[:visible]}
}

func (b *binder) scanOf(table *catalog.Table) *Scan {
	return &Scan{Table: table, Columns: mapped(table.Columns, func(c catalog.Column) ScanColumn {
		return ScanColumn{Column: b.newColumn(c.Name, c.Type), Source: c}
	})}
}

// tableFunction binds a function in FROM. One that returns no set gives one row.
func (b *exprBinder) tableFunction(item *sql.TableFunction) *relation {
	name := cmp.Or(item.Alias.Name.Name, item.Call.Name)
	r := &relation{name: name}
	ordinality := b.newColumn("ordinality", vec.Int.Type())
	if fn.IsTable(item.Call.Name) {
		call := b.setCall(item.Call)
		for i, c := range call.Func.Columns {
			call.Columns[i].Name = cmp.Or(c.Name, name)
		}
		expand := &Expand{Input: oneRow(), Calls: []SetCall{call}}
		if item.Ordinality {
			expand.Ordinality = ordinality
		}
		r.node, r.scalar = expand, len(call.Columns) == 1
	} else {
		value := b.typed(b.bind(item.Call), item)
		p := &Project{Input: oneRow()}
		if p.add(b.newColumn(name, value.Type()), value); item.Ordinality {
			p.add(ordinality, intConst(ordinality.Type, 1))
		}
		r.node, r.scalar = p, true
	}
	r.columns = r.node.Output()
	return r.renamed(item.Alias)
}

// setCall binds a call of a set-returning function.
func (b *exprBinder) setCall(e *sql.Call) SetCall {
	if e.Star || e.Distinct || e.OrderBy != nil || e.WithinGroup != nil || e.Filter != nil || e.Over != nil {
		panic(errorAt(e, fault.WrongObject, "%s is not an aggregate or window function", e.Name))
	}
	args := mapped(e.Args, b.bind)
	f, err := fn.ResolveTable(e.Name, describeArgs(args), b.fnEnv)
	check(e, err)
	columns := mapped(f.Columns, func(c fn.TableColumn) Column { return b.newColumn(e.Name, c.Type) })
	return SetCall{Func: f, Args: b.convertArgs(args, f.Args, e.Args, e), Columns: columns}
}

// setValue binds a set-returning function within an expression.
func (b *exprBinder) setValue(e *sql.Call) Expr {
	if !b.setsAllowed {
		panic(errorAt(e, fault.Unsupported, "set-returning functions are not allowed in %s", b.clause))
	}
	call := b.setCall(e)
	if len(call.Columns) > 1 {
		panic(unsupported(e, "a whole row as a value").WithHint("call %s in FROM", e.Name))
	}
	return &placeholder{of: call.Func, value: call.Columns[0], args: call.Args}
}

// refuseSets stops at a set-returning function in a construct that cannot hold one.
func refuseSets(e Expr, at sql.Node, construct string) Expr {
	if holds[*fn.TableFunc](e) {
		panic(errorAt(at, fault.Unsupported, "set-returning functions are not allowed in %s", construct).WithHint("call the function in FROM"))
	}
	return e
}
