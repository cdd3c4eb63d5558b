package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

// sortable returns an expression that the operators put in the order of e's values.
func (b *binder) sortable(e Expr, at sql.Node) Expr {
	if e.Type().Kind != vec.JSONB {
		return e
	}
	return b.call(at, fn.JSONOrder, []Expr{e})
}

// ordersJSON reports whether a call asks which of two jsonb values is greater.
func ordersJSON(name string, f *fn.Func) bool {
	return slices.Contains([]string{"<", "<=", ">", ">="}, name) && f.Args[0].Kind == vec.JSONB
}

// withSortKeys makes the entries of an ORDER BY sortable, in place.
func (b *binder) withSortKeys(input Node, order []ordering) Node {
	if !slices.ContainsFunc(order, func(o ordering) bool { return o.target.column.Type.Kind == vec.JSONB }) {
		return input
	}
	p := passThrough(input, input.Output())
	for i, o := range order {
		key := b.sortable(&ColumnRef{o.target.column}, o.Expr)
		order[i].target = &target{column: b.computed(p, shorten(Format(key)), key)}
	}
	return p
}

// jsonAggregates have no states of their own: they are array_agg, converted.
var jsonAggregates = []string{"json_agg", "jsonb_agg"}

// jsonAggregate binds one of jsonAggregates, also over a window.
func (b *exprBinder) jsonAggregate(e *sql.Call) Expr {
	array := *e
	array.Name = "array_agg"
	return b.call(e, "to_jsonb", []Expr{b.functionCall(&array)})
}
