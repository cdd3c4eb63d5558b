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

// maxRelations bounds the tables and subqueries that one FROM clause joins.
const maxRelations = 256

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

// newJoin returns a join that is lateral if right reads columns of left.
func (b *binder) newJoin(kind JoinKind, left, right Node) *Join {
	own := outputOf(left)
	b.spend(len(own))
	lateral := slices.ContainsFunc(b.freeColumns(right), func(c Column) bool { return own[c.ID] })
	return &Join{Kind: kind, Left: left, Right: right, lateral: lateral}
}

var joinKinds = map[string]JoinKind{"inner": InnerJoin, "cross": InnerJoin, "left": LeftJoin, "right": LeftJoin, "full": FullJoin}

func (b *binder) join(j *sql.Join, before scope) (Node, scope) {
	left, leftNames := b.fromItem(j.Left, before)
	right, rightNames := b.fromItem(j.Right, slices.Concat(before, leftNames))
	join := b.newJoin(joinKinds[j.Kind], left, right)
	if join.lateral && (j.Kind == "right" || j.Kind == "full") {
		panic(errorAt(j, fault.InvalidReference, "the right side of a %s JOIN cannot read the left side", strings.ToUpper(j.Kind)))
	}
	if j.Kind == "right" {
		join.Left, join.Right = right, left
	}
	var node Node = join
	names := leftNames.joinedWith(rightNames, j)
	switch {
	case j.On != nil:
		join.Residual = (&exprBinder{binder: b, scope: names, clause: "JOIN conditions"}).condition(j.On, "JOIN/ON")
	case j.Natural || j.Using != nil:
		node, names = b.using(join, j, leftNames, rightNames)
	}
	if j.Alias.Name.Name != "" {
		names = scope{(&relation{columns: names.columns()}).renamed(j.Alias)}
	}
	return node, names
}

// using joins on the columns of equal names, and shows each pair as one column, ahead of the others.
func (b *binder) using(join *Join, j *sql.Join, left, right scope) (Node, scope) {
	names := j.Using
	if j.Natural {
		names = commonNames(left.columns(), right.columns(), j.Pos)
	}
	p := passThrough(join, join.Output())
	merged, paired := &relation{}, columnSet{}
	var equalities []Expr
	for _, name := range names {
		l, r := usingColumn(left, name, "left"), usingColumn(right, name, "right")
		if paired[l.ID] {
			panic(errorAt(name, fault.DuplicateColumn, "column %q appears more than once in USING", name.Written))
		}
		paired[l.ID], paired[r.ID] = true, true
		pair := references([]Column{l, r})
		values := b.unifyBound(name, "JOIN/USING", slices.Clone(pair), nil)
		equalities = append(equalities, b.call(name, "=", pair))
		value := values[0]
		switch j.Kind {
		case "right":
			value = values[1]
		case "full":
			value = &Coalesce{Args: values}
		}
		c := b.computed(p, l.Name, value)
		c.Name = l.Name
		merged.columns = append(merged.columns, c)
	}
	join.Residual = conjunction(equalities)

	both, shared := slices.Concat(left, right), slices.Clone(merged.columns)
	merged.columns = append(merged.columns, slices.DeleteFunc(both.columns(), func(c Column) bool { return paired[c.ID] })...)
	out := scope{merged}
	for _, r := range both {
		member := *r
		member.qualifiedOnly = true
		out = append(out, &member)
	}
	if j.UsingAlias.Name != "" {
		out = out.joinedWith(scope{{name: j.UsingAlias.Name, columns: shared, qualifiedOnly: true}}, j.UsingAlias)
	}
	if len(p.Columns) == len(join.Output()) {
		return join, out
	}
	return p, out
}

// computed returns a column that holds e, and adds it to p unless e is just a column.
func (b *binder) computed(p *Project, name string, e Expr) Column {
	if ref, ok := e.(*ColumnRef); ok && IndexOf(p.Columns, ref.ID) >= 0 {
		return ref.Column
	}
	c := b.newColumn(name, e.Type())
	p.add(c, e)
	return c
}

func commonNames(left, right []Column, at sql.Pos) []sql.Ident {
	var names []sql.Ident
	for _, c := range left {
		if id := (sql.Ident{Pos: at, Name: c.Name, Written: c.Name}); len(matching(id, right, columnName)) > 0 {
			names = append(names, id)
		}
	}
	return names
}

func usingColumn(s scope, name sql.Ident, side string) Column {
	c, ok := findColumn(s.columns(), name)
	if !ok {
		err := errorAt(name, fault.UnknownColumn, "column %q of USING does not exist in the %s table", name.Written, side)
		panic(suggest(err, name.Name, mapped(s.columns(), columnName)))
	}
	return c
}

// joinedWith returns the relations of both scopes, whose names must differ.
func (s scope) joinedWith(other scope, at sql.Node) scope {
	if len(s)+len(other) > maxRelations {
		panic(errorAt(at, fault.TooComplex, "FROM can join at most %d tables", maxRelations))
	}
	for _, r := range other {
		clashes := func(earlier *relation) bool {
			return strings.EqualFold(earlier.name, r.name) && (earlier.namespace == r.namespace || earlier.namespace == "" || r.namespace == "")
		}
		if r.name != "" && slices.ContainsFunc(s, clashes) {
			panic(errorAt(at, fault.DuplicateAlias, "FROM has two tables called %q", r.name).WithHint("give one an alias"))
		}
	}
	return slices.Concat(s, other)
}
