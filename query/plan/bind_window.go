package plan

import (
	"cmp"
	"maps"
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/sql"
)

// windowArity holds the least and the most arguments of each function that needs OVER.
var windowArity = map[string][2]int{
	"row_number": {0, 0}, "rank": {0, 0}, "dense_rank": {0, 0}, "percent_rank": {0, 0}, "cume_dist": {0, 0}, "ntile": {1, 1},
	"lag": {1, 3}, "lead": {1, 3}, "first_value": {1, 1}, "last_value": {1, 1}, "nth_value": {2, 2},
}

// windowSet collects the calls of one SELECT that look at other rows than their own.
type windowSet struct {
	named         map[string]*windowSpec
	calls         []*boundCall
	fills         []*boundCall // of locf and interpolate
	outerGapfills int          // how many of the binder's belong to enclosing queries
}

// windowSpec is a bound window definition.
type windowSpec struct {
	partition []Expr
	order     []windowKey
	frame     Frame
	framed    bool // the frame was written
}

type windowKey struct {
	expr                   Expr
	descending, nullsFirst bool
}

// boundCall is a WindowCall whose operands are still any expressions.
type boundCall struct {
	WindowCall
	over windowSpec
	at   sql.Node
}

// computes reports whether c is the result of one of the calls.
func (s *windowSet) computes(c Column) bool {
	gives := func(call *boundCall) bool { return call.Column.ID == c.ID }
	return s != nil && (slices.ContainsFunc(s.calls, gives) || slices.ContainsFunc(s.fills, gives))
}

// withoutWindows returns a binder for a clause that allows aggregates but no window functions.
func (b *exprBinder) withoutWindows(clause string) *exprBinder {
	inner := *b
	inner.windows, inner.clause = nil, clause
	return &inner
}

// insideWindow returns a binder for the operands of a window function, which may be filled gaps.
func (b *exprBinder) insideWindow(clause string) *exprBinder {
	inner := *b
	inner.inWindow, inner.clause, inner.setsAllowed = true, clause, false
	return &inner
}

// defineWindows binds a WINDOW clause, and allows window functions from here on.
func (sb *selectBinder) defineWindows(definitions []*sql.Window) {
	sb.windows = &windowSet{named: map[string]*windowSpec{}, outerGapfills: len(sb.gapfills)}
	for _, w := range definitions {
		if sb.windows.named[w.Name.Name] != nil {
			panic(errorAt(w.Name, fault.WindowingError, "window %q is already defined", w.Name.Name))
		}
		spec := sb.window(w)
		sb.windows.named[w.Name.Name] = &spec
	}
}

func (b *exprBinder) window(w *sql.Window) windowSpec {
	spec := windowSpec{frame: defaultFrame}
	if w.Base.Name != "" {
		spec = b.baseWindow(w)
	}
	inner := b.insideWindow("window definitions")
	for _, e := range w.PartitionBy {
		spec.partition = append(spec.partition, b.typed(inner.bind(e), e))
	}
	for _, item := range w.OrderBy {
		spec.order = append(spec.order, windowKey{b.sortable(b.typed(inner.bind(item.Expr), item.Expr), item.Expr), item.Descending, item.NullsFirst})
	}
	if w.Frame != nil {
		b.frame(&spec, w)
	}
	return spec
}

// baseWindow returns a copy of the window that w names or extends.
func (b *exprBinder) baseWindow(w *sql.Window) windowSpec {
	name := w.Base.Name
	base := b.windows.named[name]
	switch {
	case base == nil:
		panic(errorAt(w.Base, fault.UnknownObject, "window %q does not exist", name))
	case len(w.PartitionBy) > 0:
		panic(errorAt(w.Base, fault.WindowingError, "cannot override PARTITION BY clause of window %q", name))
	case len(w.OrderBy) > 0 && len(base.order) > 0:
		panic(errorAt(w.Base, fault.WindowingError, "cannot override ORDER BY clause of window %q", name))
	case base.framed && w.Position() != w.Base.Position(): // the name stands in parentheses
		panic(errorAt(w.Base, fault.WindowingError, "cannot copy window %q because it has a frame clause", name).
			WithHint("write OVER %s, without parentheses", name))
	}
	spec := *base
	spec.order = slices.Clone(base.order)
	return spec
}

func isWindowFunction(name string) bool {
	_, ok := windowArity[name]
	return ok
}

// windowCall adds a call to the query's windows, and returns a reference to its result.
func (b *exprBinder) windowCall(e *sql.Call) Expr {
	b.checkWindowCall(e)
	inner := b.insideWindow("the arguments of a window function")
	call := &boundCall{at: e}
	if agg.Is(e.Name) {
		call.WindowCall = inner.windowAggregate(e)
	} else {
		call.WindowCall = inner.windowFunction(e)
	}
	call.over = b.window(e.Over)
	call.Keys, call.Frame = len(call.over.order), call.over.frame
	calls := &b.windows.calls
	if i := slices.IndexFunc(*calls, call.sameResult); i >= 0 {
		return b.reference((*calls)[i].Column, e)
	}
	checkColumnCount(len(*calls)+1, e)
	call.Column = b.newColumn(shorten(call.String()), call.Column.Type)
	*calls = append(*calls, call)
	return b.reference(call.Column, e)
}

func (b *exprBinder) checkWindowCall(e *sql.Call) {
	switch {
	case e.Over == nil:
		panic(errorAt(e, fault.WrongObject, "window function %s requires an OVER clause", e.Name))
	case b.windows == nil && b.clause == aggregateClause:
		panic(errorAt(e, fault.GroupingError, "aggregate function calls cannot contain window function calls"))
	case b.windows == nil || b.inWindow:
		panic(errorAt(e, fault.WindowingError, "window functions are not allowed in %s", b.clause))
	case e.WithinGroup != nil || agg.IsWithinGroup(e.Name):
		panic(unsupported(e, "OVER for an ordered-set aggregate"))
	case slices.Contains(fn.Names(), e.Name):
		panic(errorAt(e, fault.WrongObject, "OVER specified, but %s is not a window function nor an aggregate function", e.Name))
	case e.Distinct:
		panic(unsupported(e, "DISTINCT in a window function"))
	case e.OrderBy != nil:
		panic(unsupported(e, "ORDER BY among a window function's arguments"))
	case e.Filter != nil && !agg.Is(e.Name):
		panic(unsupported(e, "FILTER for a window function that is no aggregate"))
	}
}

func (b *exprBinder) windowAggregate(e *sql.Call) WindowCall {
	resolved := b.resolveAggregate(e)
	call := WindowCall{Column: Column{Type: resolved.Func.Result}, Name: e.Name, Func: resolved.Func, Args: resolved.Args}
	if e.Filter != nil {
		call.Filter = b.condition(e.Filter, "FILTER")
	}
	return call
}

func (b *exprBinder) windowFunction(e *sql.Call) WindowCall {
	args := mapped(e.Args, b.bind)
	arity, known := windowArity[e.Name]
	unknown := errorAt(e, fault.UnknownFunction, "function %s(%s) does not exist", e.Name,
		joinMapped(args, ", ", func(arg Expr) string { return arg.Type().String() }))
	if !known {
		panic(suggest(unknown, e.Name, slices.AppendSeq(aggregateNames(), maps.Keys(windowArity))))
	}
	if len(args) < arity[0] || len(args) > arity[1] {
		panic(unknown)
	}
	result, count := vec.Int.Type(), 1 // count is the position of the argument that is one
	switch {
	case e.Name == "percent_rank" || e.Name == "cume_dist":
		result = vec.Float.Type()
	case e.Name == "ntile":
		count = 0
	case len(args) == 3:
		var err error
		if result, err = fn.CommonType(args[0].Type(), args[2].Type()); err != nil {
			panic(unknown)
		}
	case len(args) > 0:
		result = b.typed(args[0], e).Type()
	}
	types := slices.Repeat([]vec.Type{result}, len(args))
	if count < len(args) {
		if kind := args[count].Type().Kind; kind != vec.Int && kind != vec.Unknown {
			panic(unknown)
		}
		types[count] = vec.Int.Type()
	}
	return WindowCall{Column: Column{Type: result}, Name: e.Name, Args: b.convertArgs(args, types, e.Args, e)}
}

func (c *boundCall) sameResult(other *boundCall) bool {
	return c.Name == other.Name && slices.EqualFunc(c.Args, other.Args, Equal) && Equal(c.Filter, other.Filter) &&
		c.Keys == other.Keys && c.over.sortsFor(other.over) && c.Frame.String() == other.Frame.String() &&
		!slices.ContainsFunc(c.Args, IsVolatile) && !IsVolatile(c.Filter)
}

// sortsFor reports whether rows that are arranged for s are also arranged for other.
func (s windowSpec) sortsFor(other windowSpec) bool {
	sameKey := func(a, b windowKey) bool {
		return a.descending == b.descending && a.nullsFirst == b.nullsFirst && Equal(a.expr, b.expr)
	}
	return containsAll(s.partition, other.partition) && containsAll(other.partition, s.partition) &&
		len(s.order) >= len(other.order) && slices.EqualFunc(s.order[:len(other.order)], other.order, sameKey)
}

func containsAll(list, items []Expr) bool {
	return !slices.ContainsFunc(items, func(item Expr) bool {
		return !slices.ContainsFunc(list, func(e Expr) bool { return Equal(e, item) })
	})
}

// stackWindows fills gaps and computes the window functions over node, which
// holds groups if the query is grouped.
func (sb *selectBinder) stackWindows(node Node) Node {
	if sb.aggregate.Input != nil {
		for _, call := range slices.Concat(sb.windows.fills, sb.windows.calls) {
			call.rewrite(sb.grouped)
		}
	}
	node = sb.fillGaps(node)
	pending := slices.Clone(sb.windows.calls)
	slices.SortStableFunc(pending, func(a, b *boundCall) int { return cmp.Compare(b.Keys, a.Keys) })
	for len(pending) > 0 {
		over := pending[0].over
		var served []*boundCall
		served, pending = partition(pending, func(c *boundCall) bool { return over.sortsFor(c.over) })
		node = sb.windowNode(node, over, served)
	}
	return node
}

// rewrite replaces each of the call's expressions.
func (c *boundCall) rewrite(f func(Expr) Expr) {
	if c.Args = mapped(c.Args, f); c.Filter != nil {
		c.Filter = f(c.Filter)
	}
	c.over.partition = mapped(c.over.partition, f)
	c.over.order = mapped(c.over.order, func(k windowKey) windowKey { return windowKey{f(k.expr), k.descending, k.nullsFirst} })
}

// windowNode returns a Window above a Project that computes its operands.
func (b *binder) windowNode(input Node, over windowSpec, calls []*boundCall) Node {
	p := passThrough(input, input.Output())
	column := func(e Expr) Column {
		if i := slices.IndexFunc(p.Exprs, func(other Expr) bool { return Equal(other, e) }); i >= 0 {
			return p.Columns[i]
		}
		p.add(b.columnFor(e), e)
		return p.Columns[len(p.Columns)-1]
	}
	operand := func(e Expr) Expr {
		if e == nil || is[*Const](e) {
			return e
		}
		return &ColumnRef{column(e)}
	}
	w := &Window{Input: p}
	for _, e := range over.partition {
		if c := column(e); IndexOf(w.Partition, c.ID) < 0 {
			w.Partition = append(w.Partition, c)
		}
	}
	for _, k := range over.order {
		w.Order = append(w.Order, SortKey{Column: column(k.expr), Descending: k.descending, NullsFirst: k.nullsFirst})
	}
	for _, bound := range calls {
		call := bound.WindowCall
		call.Args = mapped(call.Args, func(arg Expr) Expr {
			if len(Children(arg)) > 0 && !IsVolatile(call.Filter) {
				arg = guarded(arg, call.Filter) // it may fail on the other rows
			}
			return operand(arg)
		})
		call.Filter = operand(call.Filter)
		w.Calls = append(w.Calls, call)
	}
	return w
}
