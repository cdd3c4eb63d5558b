package sql

import (
	"cmp"
	"strings"
)

func (p *parser) startsQuery() bool {
	return p.is("select") || p.is("with") || p.is("values", "(") || p.is("table")
}

func (p *parser) query() *Query {
	defer p.ascend(p.descend())
	return p.finishQuery(p.with(), p.queryTerm())
}

// with begins a query, and parses its WITH clause if it has one.
func (p *parser) with() *Query {
	q := &Query{Pos: p.pos()}
	if p.accept("with") {
		q.Recursive = p.accept("recursive")
		q.With = list(p, p.cte)
	}
	return q
}

// continueQuery parses the rest of a query that began with first, in parentheses.
func (p *parser) continueQuery(first *Query) *Query {
	return p.finishQuery(&Query{Pos: first.Pos}, first)
}

func (p *parser) finishQuery(q *Query, first QueryBody) *Query {
	q.Body = p.setOperations(first)
	// In (SELECT a FROM t) ORDER BY b, the parentheses do not hide b.
	if inner, ok := q.Body.(*Query); ok && q.With == nil && inner.OrderBy == nil && inner.Limit == nil && inner.Offset == nil {
		q = inner
	}
	if p.is("order") {
		q.OrderBy = p.orderBy()
	}
	p.limits(q)
	p.refuse("for update", "for share", "for no key update", "for key share")
	return q
}

func (p *parser) cte() CTE {
	c := CTE{Alias: p.aliasName()}
	p.expect("as")
	if !p.accept("materialized") {
		p.accept("not", "materialized")
	}
	c.Query = parenthesized(p, p.query)
	p.refuse("search", "cycle")
	return c
}

// setOperations parses a chain in which INTERSECT binds more tightly than the others.
func (p *parser) setOperations(first QueryBody) QueryBody {
	left := p.intersections(first)
	for p.is("union") || p.is("except") {
		left = p.setOperation(left, func() QueryBody { return p.intersections(p.queryTerm()) })
	}
	return left
}

func (p *parser) intersections(left QueryBody) QueryBody {
	for p.is("intersect") {
		left = p.setOperation(left, p.queryTerm)
	}
	return left
}

func (p *parser) setOperation(left QueryBody, right func() QueryBody) QueryBody {
	p.deepen()
	t := p.advance()
	all := p.acceptAny("all", "distinct") == "all"
	return &SetOperation{Pos: t.pos, Operator: strings.ToUpper(t.text), All: all, Left: left, Right: right()}
}

func (p *parser) queryTerm() QueryBody {
	switch pos := p.pos(); {
	case p.is("("):
		return parenthesized(p, p.query)
	case p.accept("select"):
		return p.selectBody(pos)
	case p.accept("values"):
		return p.values(pos)
	case p.accept("table"):
		return &Select{Pos: pos, Items: []SelectItem{{Expr: &Star{Pos: pos}}}, From: []FromItem{&TableRef{TableName: p.tableName()}}}
	case p.is("insert"), p.is("update"), p.is("delete"):
		panic(unsupported(pos, strings.ToUpper(p.tok.text)+" within a query"))
	}
	panic(p.unexpected(`"SELECT" or "VALUES"`))
}

func (p *parser) values(pos Pos) *Values {
	v := &Values{Pos: pos}
	for width := 0; v.Rows == nil || p.accept(","); width = len(v.Rows[0]) {
		start := p.pos()
		p.expect("(")
		row := make([]Expr, 0, width)
		for len(row) == 0 || p.accept(",") {
			row = append(row, p.expr())
		}
		p.expect(")")
		if width > 0 && len(row) != width {
			panic(syntaxError(start, "VALUES lists must all be the same length: this has %d values, and the first has %d", len(row), width))
		}
		v.Rows = append(v.Rows, row)
	}
	return v
}

func (p *parser) selectBody(pos Pos) *Select {
	s := &Select{Pos: pos}
	if p.accept("distinct", "on") {
		s.DistinctOn = parenthesizedList(p, p.expr)
	} else {
		s.Distinct = p.acceptAny("distinct", "all") == "distinct"
	}
	s.Items = list(p, p.selectItem)
	if p.is("into") {
		panic(unsupported(p.pos(), "SELECT INTO"))
	}
	if p.accept("from") {
		s.From = list(p, p.fromItem)
	}
	s.Where = p.optionalWhere()
	if s.Grouped = p.accept("group"); s.Grouped {
		p.groupBy(s)
	}
	if p.accept("having") {
		s.Having = p.expr()
	}
	if p.accept("window") {
		s.Windows = list(p, p.namedWindow)
	}
	return s
}

func (p *parser) selectItem() SelectItem {
	if pos := p.pos(); p.accept("*") {
		return SelectItem{Expr: &Star{Pos: pos}}
	}
	item := SelectItem{Expr: p.expr()}
	if p.accept("as") || p.tok.isName() && !p.tok.in(needsAS) {
		item.Alias = p.label()
	} else if p.tok.isName() {
		panic(p.unexpected("").WithHint("as a label, this word needs AS before it"))
	}
	return item
}

func (p *parser) namedWindow() *Window {
	name := p.name()
	p.expect("as")
	w := p.window()
	w.Name = name
	return w
}

func (p *parser) orderBy() []OrderItem {
	p.expect("order", "by")
	return list(p, func() OrderItem {
		item := OrderItem{Expr: p.expr()}
		if p.is("using") {
			panic(unsupported(p.pos(), "ORDER BY with USING"))
		}
		item.Descending = p.acceptAny("asc", "desc") == "desc"
		item.NullsFirst = item.Descending
		if p.accept("nulls") {
			item.NullsFirst = p.expectAny("first", "last") == "first"
		}
		return item
	})
}

// limits parses LIMIT or FETCH, and OFFSET, in either order.
func (p *parser) limits(q *Query) {
	for {
		switch pos := p.pos(); {
		case q.Limit == nil && p.accept("limit", "all"):
			q.Limit = &Literal{Pos: pos}
		case q.Limit == nil && p.accept("limit"):
			if q.Limit = p.expr(); p.is(",") {
				panic(p.unexpected("").WithHint("write LIMIT count OFFSET start"))
			}
		case q.Limit == nil && p.accept("fetch"):
			p.expectAny("first", "next")
			q.Limit = &Literal{Pos: pos, Kind: NumberLiteral, Text: "1"}
			if !p.is("row") && !p.is("rows") {
				q.Limit = p.expr()
			}
			p.expectAny("row", "rows")
			p.refuse("with ties")
			p.expect("only")
		case q.Offset == nil && p.accept("offset"):
			q.Offset = p.expr()
			p.acceptAny("row", "rows")
		default:
			return
		}
	}
}

var joinWords = wordSet("join inner left right full cross natural")

func (p *parser) fromItem() FromItem {
	defer p.ascend(p.descend())
	item := p.fromPrimary()
	for p.tok.in(joinWords) {
		p.deepen()
		item = p.join(item)
	}
	return item
}

func (p *parser) join(left FromItem) *Join {
	j := &Join{Pos: p.pos(), Left: left, Natural: p.accept("natural")}
	j.Kind = cmp.Or(p.acceptAny("inner", "left", "right", "full", "cross"), "inner")
	if j.Kind != "inner" && j.Kind != "cross" {
		p.accept("outer")
	}
	p.expect("join")
	if j.Natural || j.Kind == "cross" {
		j.Right = p.fromPrimary()
		return j
	}
	// Joins may nest before the condition: a JOIN b JOIN c ON x ON y.
	j.Right = p.fromItem()
	if p.expectAny("on", "using") == "on" {
		j.On = p.expr()
	} else {
		if j.Using = parenthesizedList(p, p.name); p.accept("as") {
			j.UsingAlias = p.name()
		}
	}
	return j
}

func (p *parser) fromPrimary() FromItem {
	lateral := p.accept("lateral")
	if p.is("(") {
		return p.fromGroup(lateral)
	}
	p.refuse("rows from (")
	p.accept("only")
	name := p.tableName()
	if p.is("(") {
		parts := []Ident{name.Namespace, name.Name}
		if name.Namespace.Name == "" {
			parts = parts[1:]
		}
		return &TableFunction{Pos: name.Pos, Call: p.call(parts), Ordinality: p.accept("with", "ordinality"), Alias: p.alias()}
	}
	if lateral {
		panic(p.unexpected("a subquery or a function after LATERAL"))
	}
	ref := &TableRef{TableName: name, Alias: p.alias()}
	p.refuse("tablesample")
	return ref
}

// fromGroup parses a subquery or a join in parentheses.
func (p *parser) fromGroup(lateral bool) FromItem {
	table := &DerivedTable{Pos: p.advance().pos, Lateral: lateral}
	if p.startsQuery() {
		table.Query = p.query()
	} else {
		inner := p.fromItem()
		if join, ok := inner.(*Join); ok {
			p.expect(")")
			join.Alias = p.alias()
			return join
		}
		first, ok := inner.(*DerivedTable)
		if !ok || first.Alias.Name.Name != "" {
			panic(p.unexpected(`"JOIN"`))
		}
		table.Query = p.continueQuery(first.Query)
	}
	p.expect(")")
	table.Alias = p.alias()
	return table
}

func (p *parser) alias() Alias {
	if p.accept("as") || p.tok.isName() {
		return p.aliasName()
	}
	return Alias{}
}

func (p *parser) aliasName() Alias {
	a := Alias{Name: p.name()}
	if p.is("(") {
		a.Columns = parenthesizedList(p, p.name)
	}
	return a
}

func (p *parser) tableName() TableName {
	t := TableName{Pos: p.pos(), Name: p.name()}
	if p.accept(".") {
		t.Namespace, t.Name = t.Name, p.label()
		refuseColumnar(t.Pos, t.Namespace.Name+"."+t.Name.Name)
	}
	return t
}
