package plan

import (
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

// query binds q, which sees the WITH queries in ctes, the innermost last.
// into, unless nil, is the columns of an INSERT, which type bare literals.
func (b *binder) query(q *sql.Query, ctes []*relation, into []catalog.Column) *relation {
	ctes = b.with(q, ctes)
	var r *relation
	switch body := q.Body.(type) {
	case *sql.Select:
		r = b.selectQuery(body, q.OrderBy, ctes, into)
	case *sql.Values:
		r = b.ordered(b.values(body, into), q)
	case *sql.Query:
		r = b.ordered(b.query(body, ctes, into), q)
	case *sql.SetOperation:
		panic(unsupported(body, body.Operator))
	}
	limit := &Limit{Input: r.node, Count: b.rowCount(q.Limit, "LIMIT", NoLimit), Offset: b.rowCount(q.Offset, "OFFSET", 0)}
	if limit.Count == NoLimit && limit.Offset == 0 {
		return r
	}
	return &relation{node: limit, columns: r.columns}
}

// with binds a WITH clause. Each query is bound once and keeps its column IDs
// wherever it is named, which is sound because a plan has a single leaf.
func (b *binder) with(q *sql.Query, outer []*relation) []*relation {
	if q.Recursive {
		panic(unsupported(q, "WITH RECURSIVE"))
	}
	ctes := slices.Clip(outer)
	for _, cte := range q.With {
		name := cte.Alias.Name
		if b.ctes++; b.ctes > sql.MaxDepth {
			panic(errorAt(name, fault.TooComplex, "the statement has more than %d WITH queries", sql.MaxDepth))
		}
		if slices.ContainsFunc(ctes[len(outer):], func(r *relation) bool { return r.name == name.Name }) {
			panic(errorAt(name, fault.DuplicateTable, "WITH query %q is defined twice", name.Name))
		}
		ctes = append(ctes, b.query(cte.Query, ctes, nil).renamed(cte.Alias))
	}
	return ctes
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

// from binds a FROM clause.
func (b *binder) from(items []sql.FromItem, ctes []*relation) (Node, scope) {
	switch len(items) {
	case 0:
		return &Values{Rows: vec.Batch{Len: 1}}, nil
	case 1:
		r := b.fromItem(items[0], ctes)
		return r.node, scope{r}
	}
	panic(unsupported(items[1], "a join of several FROM items"))
}

func (b *binder) fromItem(item sql.FromItem, ctes []*relation) *relation {
	switch item := item.(type) {
	case *sql.TableRef:
		return b.namedRelation(item.TableName, ctes).renamed(item.Alias)
	case *sql.DerivedTable:
		return b.query(item.Query, ctes, nil).renamed(item.Alias)
	case *sql.TableFunction:
		panic(unsupported(item, "function "+item.Call.Name+" in FROM"))
	}
	panic(unsupported(item, "JOIN"))
}

func (b *binder) namedRelation(name sql.TableName, ctes []*relation) *relation {
	for _, cte := range slices.Backward(ctes) {
		if name.Namespace.Name == "" && strings.EqualFold(cte.name, name.Name.Name) {
			return cte
		}
	}
	table := b.findTable(name)
	if table == nil {
		panic(b.unknownTable(name, mapped(ctes, func(r *relation) string { return r.name })))
	}
	scan := &Scan{Table: table, Columns: mapped(table.Columns, func(c catalog.Column) ScanColumn {
		return ScanColumn{Column: b.newColumn(c.Name, c.Type), Source: c}
	})}
	return &relation{namespace: table.Namespace, name: table.Name, node: scan, columns: scan.Output()}
}
