package sql

import "strconv"

// primary parses an operand.
func (p *parser) primary() Expr {
	switch t := p.tok; t.kind {
	case numberToken:
		p.advance()
		return &Literal{Pos: t.pos, Kind: NumberLiteral, Text: t.text}
	case stringToken:
		return stringLiteral(p.advance())
	case paramToken:
		n, err := strconv.ParseUint(t.text, 10, 16)
		if err != nil || n == 0 {
			panic(p.unexpected("a parameter from $1 to $65535"))
		}
		p.advance()
		return &Param{Pos: t.pos, Number: int(n)}
	case wordToken:
		if e := p.keywordExpr(); e != nil {
			return e
		}
		return p.namedExpr()
	case quotedToken:
		return p.namedExpr()
	}
	if !p.is("(") {
		panic(p.unexpected("an expression"))
	}
	return p.group()
}

func stringLiteral(t token) *Literal { return &Literal{Pos: t.pos, Kind: StringLiteral, Text: t.text} }

// keywordExpr parses an operand that has a syntax of its own, or returns nil.
func (p *parser) keywordExpr() Expr {
	switch t := p.tok; {
	case p.accept("null"):
		return &Literal{Pos: t.pos}
	case p.accept("true"), p.accept("false"):
		return &Literal{Pos: t.pos, Kind: BoolLiteral, Text: t.text}
	case p.accept("default"):
		return &Default{Pos: t.pos}
	case p.accept("case"):
		return p.caseExpr(t.pos)
	case p.accept("cast", "("):
		e := &Cast{Pos: t.pos, Arg: p.expr()}
		p.expect("as")
		e.Type = p.typeName()
		p.expect(")")
		return e
	case p.is("exists", "("):
		p.advance()
		return &Exists{Pos: t.pos, Query: parenthesized(p, p.query)}
	case p.is("array", "("):
		p.advance()
		return &Array{Pos: t.pos, Query: parenthesized(p, p.query)}
	case p.accept("array"):
		return p.array(t.pos)
	case p.accept("row", "("):
		return &Row{Pos: t.pos, Items: p.listUntil(")", p.expr)}
	case t.in(niladic) && !p.peek().is("(") && !p.peek().is("."):
		p.advance()
		return &Call{Pos: t.pos, Name: t.text}
	case p.startsLongTypeName() || !isReserved(t.text) && p.peek().kind == stringToken:
		return p.typedLiteral(p.typeName())
	}
	return nil
}

// listUntil parses a list that may be empty, and the symbol that closes it.
func (p *parser) listUntil(closing string, item func() Expr) []Expr {
	var items []Expr
	if !p.is(closing) {
		items = list(p, item)
	}
	p.expect(closing)
	return items
}

func (p *parser) array(pos Pos) Expr {
	defer p.ascend(p.descend())
	p.expect("[")
	return &Array{Pos: pos, Items: p.listUntil("]", func() Expr {
		if p.is("[") {
			return p.array(p.pos())
		}
		return p.expr()
	})}
}

func (p *parser) caseExpr(pos Pos) Expr {
	e := &Case{Pos: pos}
	if !p.is("when") {
		e.Operand = p.expr()
	}
	for len(e.Whens) == 0 || p.is("when") {
		p.expect("when")
		cond := p.expr()
		p.expect("then")
		e.Whens = append(e.Whens, When{Cond: cond, Result: p.expr()})
	}
	if p.accept("else") {
		e.Else = p.expr()
	}
	p.expect("end")
	return e
}

// namedExpr parses a column, table.* or a function call.
func (p *parser) namedExpr() Expr {
	t := p.tok
	// A flattened name such as user.id may begin with a reserved word.
	if !t.isName() && !p.peek().is(".") && (t.in(reserved) && !t.in(niladic) || !p.peek().is("(")) {
		panic(p.unexpected("").WithHint(`expected an expression; a reserved word names a column only in quotes: "%s"`, t.source))
	}
	parts := []Ident{p.label()}
	for p.accept(".") {
		if p.accept("*") {
			return &Star{Pos: t.pos, Table: parts}
		}
		parts = append(parts, p.label())
	}
	if p.is("(") {
		return p.call(parts)
	}
	return &ColumnRef{Pos: t.pos, Parts: parts}
}

func (p *parser) typedLiteral(typ TypeName) Expr {
	if p.tok.kind != stringToken {
		panic(p.unexpected("a quoted string"))
	}
	e := &Cast{Pos: typ.Pos, Arg: stringLiteral(p.advance()), Type: typ}
	p.intervalField(&e.Type)
	return e
}

// startsLongTypeName recognises the types whose first word could be a column's name.
func (p *parser) startsLongTypeName() bool {
	switch p.tok.text {
	case "timestamp", "time":
		return p.is(p.tok.text, "with", "time") || p.is(p.tok.text, "without", "time")
	case "numeric", "decimal", "varchar":
		return p.peek().is("(")
	}
	return p.is("double", "precision") || p.is("character", "varying")
}

func (p *parser) typeName() TypeName {
	p.accept("pg_catalog", ".")
	if !p.tok.isName() {
		panic(p.unexpected("a type"))
	}
	t := TypeName{Pos: p.pos(), Name: p.label().Name}
	switch {
	case t.Name == "double":
		p.accept("precision")
	case (t.Name == "character" || t.Name == "char") && p.accept("varying"):
		t.Name = "varchar"
	}
	if p.is("(") {
		t.Modifiers = parenthesizedList(p, p.smallInteger)
	}
	if t.Name == "timestamp" || t.Name == "time" {
		if p.accept("with", "time", "zone") {
			t.Name += "tz"
		} else {
			p.accept("without", "time", "zone")
		}
	}
	p.intervalField(&t)
	for p.accept("[") {
		if !p.is("]") {
			p.smallInteger() // PostgreSQL ignores a declared length too
		}
		p.expect("]")
		t.Array = true
	}
	return t
}

func (p *parser) intervalField(t *TypeName) {
	if t.Name == "interval" && p.tok.in(intervalFields) {
		t.Field = p.advance().text
		if p.is("to") {
			panic(unsupported(p.pos(), "an interval with a range of fields"))
		}
	}
}

func (p *parser) smallInteger() int {
	n, err := strconv.ParseInt(p.tok.text, 10, 32)
	if p.tok.kind != numberToken || err != nil {
		panic(p.unexpected("a whole number"))
	}
	p.advance()
	return int(n)
}
