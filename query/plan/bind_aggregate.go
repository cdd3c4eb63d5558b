package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/sql"
)

const aggregateClause = "the arguments of an aggregate"

// aggregateCall adds a call to the query's Aggregate, unless an equal one is
// there, and returns a reference to its result.
func (b *exprBinder) aggregateCall(e *sql.Call) Expr {
	call := b.within(aggregateClause).resolveAggregate(e)
	if e.Filter != nil {
		call.Filter = b.within("FILTER").condition(e.Filter, "FILTER")
	}
	if result := b.outerAggregate(e, call); result != nil {
		return result
	}
	if b.aggregate == nil {
		panic(errorAt(e, fault.GroupingError, "aggregate functions are not allowed in %s", b.clause))
	}
	calls := &b.aggregate.Calls
	if i := slices.IndexFunc(*calls, call.sameResult); i >= 0 {
		return b.reference((*calls)[i].Column, e)
	}
	checkColumnCount(len(*calls)+1, e)
	call.Column = b.newColumn(shorten(call.String()), call.Func.Result)
	*calls = append(*calls, call)
	return b.reference(call.Column, e)
}

func (c AggregateCall) sameResult(other AggregateCall) bool {
	return c.Name == other.Name && c.Distinct == other.Distinct && slices.Equal(c.Order, other.Order) &&
		slices.EqualFunc(c.Args, other.Args, Equal) && Equal(c.Filter, other.Filter) &&
		!slices.ContainsFunc(c.Args, IsVolatile) && !IsVolatile(c.Filter)
}

func (b *exprBinder) resolveAggregate(e *sql.Call) AggregateCall {
	switch orderedSet := agg.IsWithinGroup(e.Name); {
	case e.Star && e.Name != "count":
		panic(errorAt(e, fault.UnknownFunction, "function %s(*) does not exist", e.Name))
	case e.Name == "count" && !e.Star && len(e.Args) == 0:
		panic(errorAt(e, fault.UnknownFunction, "function count() does not exist").WithHint("write count(*)"))
	case orderedSet && (len(e.WithinGroup) != 1 || e.Distinct || e.OrderBy != nil):
		panic(errorAt(e, fault.SyntaxError, "%s needs WITHIN GROUP (ORDER BY one expression), and no other ORDER BY or DISTINCT", e.Name))
	case orderedSet:
		return b.resolveOrderedSet(e)
	case e.WithinGroup != nil:
		panic(errorAt(e, fault.SyntaxError, "%s is not an ordered-set aggregate, so it cannot have WITHIN GROUP", e.Name))
	}
	args := mapped(e.Args, b.bind)
	f, err := agg.Resolve(e.Name, describeArgs(args), e.Distinct)
	check(e, err)
	call := AggregateCall{Name: e.Name, Func: f, Args: b.convertArgs(args, f.Args, e.Args, e), Distinct: e.Distinct}

	var keys []Expr
	var order []agg.Order
	for _, item := range e.OrderBy {
		key := b.typed(b.bind(item.Expr), item.Expr)
		if e.Distinct && !slices.ContainsFunc(args, func(arg Expr) bool { return Equal(arg, key) }) {
			panic(errorAt(item.Expr, fault.InvalidReference, "in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list"))
		}
		key = b.sortable(key, item.Expr)
		keys = append(keys, key)
		order = append(order, agg.Order{Type: key.Type(), Descending: item.Descending, NullsFirst: item.NullsFirst})
	}
	if len(keys) > 0 && f.TakesOrder() {
		call.Func, call.Args, call.Order = f.OrderedBy(order), append(call.Args, keys...), order
	}
	return call
}

func (b *exprBinder) resolveOrderedSet(e *sql.Call) AggregateCall {
	by := e.WithinGroup[0]
	written := append([]sql.Expr{by.Expr}, e.Args...)
	args := mapped(written, b.bind)
	f, err := agg.ResolveWithinGroup(e.Name, describeArgs(args), by.Descending)
	check(e, err)
	order := []agg.Order{{Type: f.Args[0], Descending: by.Descending, NullsFirst: by.NullsFirst}}
	return AggregateCall{Name: e.Name, Func: f, Args: b.convertArgs(args, f.Args, written, e), Order: order}
}

// group completes the query's Aggregate, and makes the targets read its output.
func (sb *selectBinder) group(input Node, s *sql.Select, having Expr) Node {
	a := sb.aggregate
	a.Input = input
	keys := mapped(s.GroupBy, sb.groupKey)
	for i, e := range keys {
		if a.keyFor(e) == nil {
			checkColumnCount(len(a.Keys)+1, s.GroupBy[i])
			a.Keys = append(a.Keys, GroupKey{Column: sb.columnFor(e), Expr: e})
		}
	}
	var node Node = a
	if s.GroupingSets != nil || len(*sb.groupings) > 0 {
		node = sb.groupingSets(s, keys)
	} else {
		a.Keys = independentKeys(a.Keys)
	}
	for _, t := range sb.targets {
		t.expr = sb.grouped(t.expr)
	}
	if having == nil {
		return node
	}
	return &Filter{Input: node, Predicate: sb.grouped(having)}
}

// independentKeys drops the keys that follow from keys that are bare columns,
// as n+1 does from n. They split no group, and cost less once for each.
func independentKeys(keys []GroupKey) []GroupKey {
	bare := columnSet{}
	for _, k := range keys {
		if ref, ok := k.Expr.(*ColumnRef); ok && !ref.Type().EqualsMayDiffer() {
			bare[ref.ID] = true
		}
	}
	if len(bare) == 0 {
		return keys
	}
	return slices.DeleteFunc(keys, func(k GroupKey) bool {
		return !is[*ColumnRef](k.Expr) && !IsVolatile(k.Expr) && !holds[*fn.TableFunc](k.Expr) && !isGapfill(k.Expr) &&
			!slices.ContainsFunc(ColumnsOf(k.Expr), func(c Column) bool { return !bare[c.ID] })
	})
}

// groupKey binds an entry of GROUP BY. Unlike in ORDER BY, a name is an input
// column before it is an alias.
func (sb *selectBinder) groupKey(e sql.Expr) Expr {
	var t *target
	if ref, ok := e.(*sql.ColumnRef); !ok || len(matching(ref.Parts[0], sb.scope.columns(), columnName)) == 0 {
		t = sb.findTarget(e, "GROUP BY")
	}
	if t == nil {
		keys := sb.within("GROUP BY")
		keys.setsAllowed = true
		return sb.typed(keys.bind(e), e)
	}
	if slices.ContainsFunc(ColumnsOf(t.expr), sb.aggregate.computes) {
		panic(errorAt(e, fault.GroupingError, "aggregate functions are not allowed in GROUP BY"))
	}
	if slices.ContainsFunc(ColumnsOf(t.expr), sb.windows.computes) {
		panic(errorAt(e, fault.WindowingError, "window functions are not allowed in GROUP BY"))
	}
	return t.expr
}

// grouped rewrites an expression over the input as one over the groups.
func (sb *selectBinder) grouped(e Expr) Expr {
	return Rewrite(e, func(e Expr) Expr {
		if is[*Const](e) {
			return e
		}
		if key := sb.aggregate.keyFor(e); key != nil {
			return &ColumnRef{key.Column}
		}
		if ref, ok := e.(*ColumnRef); ok && sb.scope.has(ref.Column) {
			panic(errorAt(sb.written[ref], fault.GroupingError,
				"column %q must appear in the GROUP BY clause or be used in an aggregate function", ref.Name))
		}
		return nil
	})
}

func (n *Aggregate) keyFor(e Expr) *GroupKey {
	if i := slices.IndexFunc(n.Keys, func(k GroupKey) bool { return Equal(k.Expr, e) }); i >= 0 {
		return &n.Keys[i]
	}
	return nil
}

// computes reports whether c is the result of one of the calls.
func (n *Aggregate) computes(c Column) bool {
	return slices.ContainsFunc(n.Calls, func(call AggregateCall) bool { return call.Column.ID == c.ID })
}
