package plan

import (
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

// query binds q. into, unless nil, is the columns of an INSERT, which type bare literals.
func (b *binder) query(q *sql.Query, into []catalog.Column) *relation {
	b.spend(relationCost) // a view or an outer aggregate binds its text again
	defer func(visible []*cte) { b.ctes = visible }(b.ctes)
	b.with(q)
	var r *relation
	if s, ok := q.Body.(*sql.Select); ok {
		r = b.selectQuery(s, q.OrderBy, into)
	} else {
		r = b.ordered(b.body(q.Body, into), q)
	}
	limit := &Limit{Input: r.node, Count: b.rowCount(q.Limit, "LIMIT", NoLimit), Offset: b.rowCount(q.Offset, "OFFSET", 0)}
	if limit.Count == NoLimit && limit.Offset == 0 {
		return r
	}
	return &relation{node: limit, columns: r.columns, untyped: r.untyped}
}

func (b *binder) body(body sql.QueryBody, into []catalog.Column) *relation {
	switch body := body.(type) {
	case *sql.Select:
		return b.selectQuery(body, nil, into)
	case *sql.Values:
		return b.values(body, into)
	case *sql.SetOperation:
		b.spend(relationCost)
		return b.combine(body, b.body(body.Left, nil), b.body(body.Right, nil))
	}
	return b.query(body.(*sql.Query), into)
}

// ordered applies q's ORDER BY to a body that is no SELECT.
func (b *binder) ordered(r *relation, q *sql.Query) *relation {
	if q.OrderBy == nil {
		return r
	}
	all := &sql.Select{Pos: q.Pos, Items: []sql.SelectItem{{Expr: &sql.Star{Pos: q.Pos}}}}
	return b.selectFrom(r.node, scope{r}, all, q.OrderBy, nil)
}

// rowCount evaluates LIMIT or OFFSET. absent stands for none, and for NULL.
func (b *binder) rowCount(e sql.Expr, clause string, absent int64) int64 {
	if e == nil {
		return absent
	}
	bound := (&exprBinder{binder: b, clause: clause}).bind(e)
	if t := bound.Type(); !isNumber(t) && t.Kind != vec.Unknown {
		panic(errorAt(e, fault.TypeMismatch, "argument of %s must be type bigint, not type %s", clause, t))
	}
	if !isConstant(bound) {
		panic(unsupported(e, "a column or subquery in "+clause))
	}
	count, err := evaluate(b.convert(bound, vec.Int.Type(), fn.Assignment, e))
	check(e, err)
	switch {
	case count.IsNull():
		return absent
	case count.Value.Ints[0] < 0:
		panic(errorAt(e, fault.InvalidParameter, "%s must not be negative", clause))
	}
	return count.Value.Ints[0]
}
