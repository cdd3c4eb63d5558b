package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/sql"
)

func checkSameWidth(op *sql.SetOperation, left, right *relation) {
	if len(left.columns) != len(right.columns) {
		panic(errorAt(op, fault.SyntaxError, "each %s query must have the same number of columns", op.Operator))
	}
}

// combine plans all three operators as the grouping of both sides' rows,
// since they treat NULL as GROUP BY does.
func (b *binder) combine(op *sql.SetOperation, left, right *relation) *relation {
	checkSameWidth(op, left, right)
	sides := []*Project{passThrough(left.node, left.columns), passThrough(right.node, right.columns)}
	all := &Append{Branches: []Branch{{Input: left.node}, {Input: right.node}}}
	add := func(name string, values ...Expr) {
		all.Columns = append(all.Columns, b.newColumn(name, values[0].Type()))
		for i, value := range values {
			if !is[*ColumnRef](value) {
				all.Branches[i].Input = sides[i]
			}
			all.Branches[i].Columns = append(all.Branches[i].Columns, b.computed(sides[i], name, value))
		}
	}
	for i, c := range left.columns {
		add(c.Name, b.unifyBound(op, op.Operator, []Expr{left.value(i), right.value(i)}, nil)...)
	}
	columns := all.Columns
	if op.Operator != "UNION" {
		add("is_left", boolConst(true), boolConst(false))
	}
	all.flatten()
	if op.Operator == "UNION" && op.All {
		return &relation{node: all, columns: columns}
	}
	groups := &Aggregate{Input: all}
	r := &relation{node: groups, columns: b.groupBy(groups, references(columns))}
	if op.Operator != "UNION" {
		r.node = b.compareSides(op, groups, &ColumnRef{all.Columns[len(columns)]})
	}
	return r
}

// value returns a column's value, as a literal if nothing has decided its type.
func (r *relation) value(i int) Expr {
	if literal := r.untyped[i]; literal != nil {
		return literal
	}
	return &ColumnRef{r.columns[i]}
}

// flatten takes in the branches of a branch that is itself an Append.
func (n *Append) flatten() {
	var branches []Branch
	for _, branch := range n.Branches {
		if inner, ok := branch.Input.(*Append); ok && slices.EqualFunc(inner.Columns, branch.Columns, sameColumn) {
			branches = append(branches, inner.Branches...)
		} else {
			branches = append(branches, branch)
		}
	}
	n.Branches = branches
}

func sameColumn(a, b Column) bool { return a.ID == b.ID }

// groupBy adds keys to a, and returns their columns.
func (b *binder) groupBy(a *Aggregate, keys []Expr) []Column {
	columns := mapped(keys, b.columnFor)
	for i, key := range keys {
		if ref, ok := key.(*ColumnRef); ok {
			columns[i].Name = ref.Name
		}
		a.Keys = append(slices.Clip(a.Keys), GroupKey{Column: columns[i], Expr: key})
	}
	return columns
}

// addCall makes a compute a call, and returns its result.
func (b *binder) addCall(a *Aggregate, call AggregateCall) Expr {
	call.Column = b.newColumn(shorten(call.String()), call.Func.Result)
	a.Calls = append(a.Calls, call)
	return &ColumnRef{call.Column}
}

// compareSides gives each group as often as INTERSECT or EXCEPT asks, going by its rows on either side.
func (b *binder) compareSides(op *sql.SetOperation, groups *Aggregate, isLeft Expr) Node {
	count, err := agg.Resolve("count", nil, false)
	check(op, err)
	left := b.addCall(groups, AggregateCall{Name: "count", Func: count, Filter: isLeft})
	right := b.addCall(groups, AggregateCall{Name: "count", Func: count, Filter: &Not{Arg: isLeft}})
	zero, one := intConst(vec.Int.Type(), 0), intConst(vec.Int.Type(), 1)
	times := b.call(op, "least", []Expr{left, right})
	switch {
	case op.Operator == "INTERSECT" && !op.All:
		return &Filter{Input: groups, Predicate: b.comparison(times, ">", zero)}
	case !op.All:
		return &Filter{Input: groups, Predicate: b.comparison(right, "=", zero)}
	case op.Operator == "EXCEPT":
		times = b.call(op, "-", []Expr{left, right})
	}
	args := []Expr{one, times}
	series, err := fn.ResolveTable("generate_series", describeArgs(args), b.fnEnv)
	check(op, err)
	return &Expand{Input: groups, Calls: []SetCall{{Func: series, Args: args, Columns: []Column{b.newColumn("copy", one.Type())}}}}
}
