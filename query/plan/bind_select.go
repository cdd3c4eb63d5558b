package plan

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/sql"
)

// unnamed is PostgreSQL's name for an output column that has no better one.
const unnamed = "?column?"

// target is a value that a SELECT computes for each of its rows.
type target struct {
	name   string
	expr   Expr
	column Column // set by project
}

// selectBinder binds one SELECT.
type selectBinder struct {
	exprBinder
	// targets are the select list, and after it what only ORDER BY and DISTINCT ON use.
	targets []*target
	visible int
	untyped map[int]Expr // see relation
}

// ordering is an entry of ORDER BY.
type ordering struct {
	sql.OrderItem
	target *target
}

func (b *binder) selectQuery(s *sql.Select, orderBy []sql.OrderItem, into []catalog.Column) *relation {
	node, from := b.from(s.From)
	return b.selectFrom(node, from, s, orderBy, into)
}

// selectFrom stacks a SELECT's clauses on node, in the order in which SQL applies them.
func (b *binder) selectFrom(node Node, from scope, s *sql.Select, orderBy []sql.OrderItem, into []catalog.Column) *relation {
	sb := &selectBinder{exprBinder: exprBinder{binder: b, scope: from, aggregate: &Aggregate{}, groupings: new([]groupingCall), setsAllowed: true}}
	sb.defineWindows(s.Windows)
	sb.selectList(s.Items, into)
	if s.Where != nil {
		node = &Filter{Input: node, Predicate: sb.within("WHERE").condition(s.Where, "WHERE")}
	}
	var having Expr
	if s.Having != nil {
		having = refuseSets(sb.withoutWindows("HAVING").condition(s.Having, "HAVING"), s.Having, "HAVING")
	}
	order := sb.orderBy(orderBy, s.Distinct)
	distinctOn := mapped(s.DistinctOn, func(e sql.Expr) *target { return sb.findOrAddTarget(e, "DISTINCT ON") })
	if s.Grouped || having != nil || len(sb.aggregate.Calls)+len(*sb.groupings) > 0 {
		node = sb.group(node, s, having)
	}
	node = sb.project(sb.stackWindows(node))
	switch {
	case s.Distinct:
		node = sb.distinct(node)
	case len(distinctOn) > 0:
		d := firstOfEach(node, distinctOn, order)
		leading, rest := order[:len(order)-len(d.Order)], order[len(order)-len(d.Order):]
		d.Input = sb.withSortKeys(d.Input, rest)
		d.Order = mapped(rest, ordering.key)
		node, order = d, leading // no two rows tie on the rest
	}
	if len(order) > 0 {
		node = sb.withSortKeys(node, order)
		node = &Sort{Input: node, Keys: mapped(order, ordering.key), Bound: NoLimit}
	}
	return &relation{node: node, untyped: sb.untyped, columns: mapped(sb.targets[:sb.visible], func(t *target) Column {
		return Column{ID: t.column.ID, Name: t.name, Type: t.column.Type}
	})}
}

func (sb *selectBinder) selectList(items []sql.SelectItem, into []catalog.Column) {
	sb.untyped = map[int]Expr{}
	for _, item := range items {
		if star, ok := item.Expr.(*sql.Star); ok {
			for _, c := range sb.scope.expand(star) {
				sb.addTarget(c.Name, sb.reference(c, star), star)
			}
			continue
		}
		e := sb.shown(item.Expr)
		if i := len(sb.targets); i < len(into) && e.Type().Kind == vec.Unknown {
			e = sb.assign(e, into[i], item.Expr)
		}
		if c, ok := e.(*Const); ok && c.Type().Kind == vec.Unknown {
			// A copy is made text, which leaves a parameter's type to a set operation.
			sb.untyped[len(sb.targets)], e = c, &Const{Value: c.Value}
		}
		name, _ := sb.outputName(item.Expr)
		sb.addTarget(cmp.Or(item.Alias.Name, name), sb.typed(e, item.Expr), item.Expr)
	}
	sb.visible = len(sb.targets)
}

func (sb *selectBinder) addTarget(name string, e Expr, at sql.Node) *target {
	checkColumnCount(len(sb.targets)+1, at)
	t := &target{name: name, expr: e}
	sb.targets = append(sb.targets, t)
	return t
}

func checkColumnCount(n int, at sql.Node) {
	if n > maxColumns {
		panic(errorAt(at, fault.TooComplex, "a query can compute at most %d columns", maxColumns))
	}
}

// outputName names a select item as PostgreSQL does. A firm name survives a
// cast or a CASE around it.
func (sb *selectBinder) outputName(e sql.Expr) (name string, firm bool) {
	switch e := e.(type) {
	case *sql.ColumnRef:
		return sb.lookUp(e).Name, true
	case *sql.Call:
		return e.Name, true
	case *sql.Subquery:
		return sb.subqueryNames[e.Query], true
	case *sql.Exists:
		return "exists", true
	case *sql.Array:
		return "array", true
	case *sql.Subscript:
		return sb.outputName(e.Arg)
	case *sql.Collate:
		return sb.outputName(e.Arg)
	case *sql.Cast:
		if name, firm = sb.outputName(e.Arg); !firm {
			name = cmp.Or(typeNames[e.Type.Name].label, e.Type.Name)
		}
		return name, firm
	case *sql.Case:
		if name, firm = sb.outputName(e.Else); !firm {
			name = "case"
		}
		return name, firm
	}
	return unnamed, false
}

// findTarget returns the select item that e gives the position or the name of, or nil.
func (sb *selectBinder) findTarget(e sql.Expr, clause string) *target {
	visible := sb.targets[:sb.visible]
	switch e := e.(type) {
	case *sql.Literal:
		n, err := strconv.Atoi(e.Text)
		if e.Kind != sql.NumberLiteral || err != nil {
			panic(errorAt(e, fault.SyntaxError, "non-integer constant in %s", clause))
		}
		if n < 1 || n > len(visible) {
			panic(errorAt(e, fault.InvalidReference, "%s position %d is not in select list", clause, n))
		}
		return visible[n-1]
	case *sql.ColumnRef:
		found := matching(e.Parts[0], visible, func(t *target) string { return t.name })
		if len(e.Parts) > 1 || len(found) == 0 {
			return nil
		}
		for _, i := range found[1:] {
			if !Equal(visible[i].expr, visible[found[0]].expr) {
				panic(errorAt(e, fault.AmbiguousColumn, "%s %q is ambiguous", clause, e.Parts[0].Written))
			}
		}
		return visible[found[0]]
	}
	return nil
}

func (sb *selectBinder) findOrAddTarget(e sql.Expr, clause string) *target {
	if t := sb.findTarget(e, clause); t != nil {
		return sb.firstAlike(t)
	}
	t := sb.firstAlike(&target{expr: sb.typed(sb.bind(e), e)})
	if t.name == "" {
		return sb.addTarget(unnamed, t.expr, e)
	}
	return t
}

// firstAlike returns the first target that computes what t does, or else t.
// Two select items that call random() differ; one and an ORDER BY do not.
func (sb *selectBinder) firstAlike(t *target) *target {
	i := slices.IndexFunc(sb.targets, func(other *target) bool { return Equal(other.expr, t.expr) })
	if i < 0 || t.name != "" && IsVolatile(t.expr) {
		return t
	}
	return sb.targets[i]
}

func (sb *selectBinder) orderBy(items []sql.OrderItem, distinct bool) []ordering {
	var order []ordering
	for _, item := range items {
		t := sb.findOrAddTarget(item.Expr, "ORDER BY")
		if distinct && len(sb.targets) > sb.visible {
			panic(errorAt(item.Expr, fault.InvalidReference, "for SELECT DISTINCT, ORDER BY expressions must appear in select list"))
		}
		if !slices.ContainsFunc(order, func(o ordering) bool { return o.target == t }) {
			order = append(order, ordering{OrderItem: item, target: t})
		}
	}
	return order
}

func (o ordering) key() SortKey {
	return SortKey{Column: o.target.column, Descending: o.Descending, NullsFirst: o.NullsFirst}
}

// project computes the targets, and gives each a column of its own.
func (sb *selectBinder) project(input Node) Node {
	p := &Project{Input: input}
	passable := outputOf(input)
	for _, t := range sb.targets {
		switch ref, ok := t.expr.(*ColumnRef); {
		case ok && passable[ref.ID]:
			t.column, passable[ref.ID] = ref.Column, false
		case t.name == unnamed:
			t.column = sb.columnFor(t.expr)
		default:
			t.column = sb.newColumn(t.name, t.expr.Type())
		}
		p.Columns, p.Exprs = append(p.Columns, t.column), append(p.Exprs, t.expr)
	}
	return p
}

// computed returns a column that holds e, and adds it to p unless e is just a column.
func (b *binder) computed(p *Project, name string, e Expr) Column {
	if ref, ok := e.(*ColumnRef); ok && IndexOf(p.Columns, ref.ID) >= 0 {
		return ref.Column
	}
	return b.addComputed(p, name, e)
}

// addComputed makes p compute e as a new column.
func (b *binder) addComputed(p *Project, name string, e Expr) Column {
	c := b.newColumn(name, e.Type())
	p.add(c, e)
	return c
}

func (sb *selectBinder) distinct(input Node) Node {
	a := &Aggregate{Input: input}
	for _, t := range sb.targets {
		key := GroupKey{Column: sb.newColumn(t.column.Name, t.column.Type), Expr: &ColumnRef{t.column}}
		a.Keys, t.column = append(a.Keys, key), key.Column
	}
	return a
}

// firstOfEach plans DISTINCT ON.
func firstOfEach(input Node, on []*target, order []ordering) *DistinctOn {
	d := &DistinctOn{Input: input}
	for _, t := range on {
		if IndexOf(d.Keys, t.column.ID) < 0 {
			d.Keys = append(d.Keys, t.column)
		}
	}
	for i, o := range order {
		switch {
		case i >= len(d.Keys):
			d.Order = append(d.Order, o.key())
		case !slices.Contains(on, o.target):
			panic(errorAt(o.Expr, fault.InvalidReference, "SELECT DISTINCT ON expressions must match initial ORDER BY expressions"))
		}
	}
	return d
}
