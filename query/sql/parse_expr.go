package sql

import "strings"

// precedence is how tightly an operator binds, in PostgreSQL's order.
type precedence uint8

const (
	precNone precedence = iota
	precOr
	precAnd
	precNot
	precIs
	precCompare
	precMatch // BETWEEN, IN, LIKE
	precOther // every operator without a level of its own
	precAdd
	precMultiply
	precPower
	precTimeZone
	precCollate
	precSign
	precPostfix // :: and []
)

var infixPrecedence = map[string]precedence{
	"or": precOr, "and": precAnd, "is": precIs, "isnull": precIs, "notnull": precIs,
	"=": precCompare, "<>": precCompare, "<": precCompare, "<=": precCompare, ">": precCompare, ">=": precCompare,
	"between": precMatch, "in": precMatch, "like": precMatch, "ilike": precMatch, "similar": precMatch,
	"+": precAdd, "-": precAdd, "*": precMultiply, "/": precMultiply, "%": precMultiply, "^": precPower,
	"collate": precCollate, "::": precPostfix, "[": precPostfix,
}

func (t token) precedence() precedence {
	if !t.is(t.text) || t.text == "," || t.text == ")" {
		return precNone
	}
	if prec, ok := infixPrecedence[t.text]; ok || t.kind != operatorToken {
		return prec
	}
	return precOther
}

// nextPrecedence returns that of the infix or postfix operator that comes next.
func (p *parser) nextPrecedence() precedence {
	switch {
	case p.is("not") && p.peek().precedence() == precMatch:
		return precMatch
	case p.is("operator", "("):
		return precOther
	case p.is("at", "time", "zone"):
		return precTimeZone
	}
	return p.tok.precedence()
}

func (p *parser) expr() Expr { return p.exprAbove(precNone) }

// exprAbove parses an expression whose operators bind more tightly than floor.
func (p *parser) exprAbove(floor precedence) Expr {
	defer p.ascend(p.descend())
	left := p.prefix()
	p.refuse("overlaps (")
	for prec := p.nextPrecedence(); prec > floor; prec = p.nextPrecedence() {
		p.deepen()
		left = p.infix(left, prec)
		if prec == precCompare && p.nextPrecedence() == precCompare {
			panic(p.unexpected("").WithHint("comparisons do not chain; join them with AND"))
		}
	}
	return left
}

func (p *parser) prefix() Expr {
	switch t := p.tok; {
	case p.accept("not"):
		return &Not{Pos: t.pos, Arg: p.exprAbove(precNot)}
	case p.accept("-"), p.accept("+"):
		return signed(t, p.exprAbove(precSign))
	case t.kind == operatorToken && t.precedence() == precOther:
		p.advance()
		return &Operator{Pos: t.pos, Symbol: t.text, Right: p.exprAbove(precOther)}
	}
	return p.primary()
}

// signed makes a minus part of a number, so that the least bigint can be written.
func signed(sign token, arg Expr) Expr {
	number, ok := arg.(*Literal)
	if !ok || number.Kind != NumberLiteral || sign.text == "+" {
		return &Operator{Pos: sign.pos, Symbol: sign.text, Right: arg}
	}
	text, wasNegative := strings.CutPrefix(number.Text, "-")
	if !wasNegative {
		text = "-" + text
	}
	number.Pos, number.Text = sign.pos, text
	return number
}

func (p *parser) infix(left Expr, prec precedence) Expr {
	pos := p.pos()
	switch prec {
	case precOr, precAnd:
		chain := &Logical{Pos: pos, Or: prec == precOr, Args: []Expr{left}}
		for word := p.tok.text; p.accept(word); {
			chain.Args = append(chain.Args, p.exprAbove(prec))
		}
		return chain
	case precIs:
		return p.isTest(left)
	case precMatch:
		negated := p.accept("not")
		return negateIf(negated, pos, p.match(left, pos, negated))
	case precTimeZone:
		p.expect("at", "time", "zone")
		return &Call{Pos: pos, Name: "timezone", Args: []Expr{p.exprAbove(prec), left}}
	case precCollate:
		p.advance()
		return &Collate{Pos: pos, Arg: left, Collation: p.tableName().Name}
	case precPostfix:
		if p.accept("::") {
			return &Cast{Pos: pos, Arg: left, Type: p.typeName()}
		}
		return p.subscript(left)
	}
	symbol := p.operatorSymbol()
	if symbol == "=>" {
		panic(unsupported(pos, "a named argument"))
	}
	if q := p.quantified(left, symbol, pos); q != nil {
		return q
	}
	return &Operator{Pos: pos, Symbol: symbol, Left: left, Right: p.exprAbove(prec)}
}

// operatorSymbol parses an operator, which may be written OPERATOR(pg_catalog.+).
func (p *parser) operatorSymbol() string {
	if !p.accept("operator") {
		return p.advance().text
	}
	return parenthesized(p, func() string {
		if p.accept("pg_catalog", "."); p.tok.kind != operatorToken {
			panic(p.unexpected("an operator"))
		}
		return p.advance().text
	})
}

func negateIf(negated bool, pos Pos, e Expr) Expr {
	if negated {
		return &Not{Pos: pos, Arg: e}
	}
	return e
}

func (p *parser) isTest(left Expr) Expr {
	t := p.advance()
	if t.text != "is" {
		return negateIf(t.text == "notnull", t.pos, &Is{Pos: t.pos, Arg: left, Test: "null", Negated: t.text == "notnull"})
	}
	negated := p.accept("not")
	if p.accept("distinct", "from") {
		return negateIf(negated, t.pos, &IsDistinct{Pos: t.pos, Left: left, Right: p.exprAbove(precIs)})
	}
	return negateIf(negated, t.pos, &Is{Pos: t.pos, Arg: left, Test: p.expectAny("null", "true", "false", "unknown"), Negated: negated})
}

func (p *parser) match(left Expr, pos Pos, negated bool) Expr {
	word := p.advance().text
	switch word {
	case "between":
		e := &Between{Pos: pos, Arg: left, Symmetric: p.acceptAny("symmetric", "asymmetric") == "symmetric"}
		e.Low = p.exprAbove(precMatch)
		p.expect("and")
		e.High = p.exprAbove(precMatch)
		return e
	case "in":
		items, query := p.listOrQuery()
		if query != nil {
			return &Quantified{Pos: pos, Symbol: "=", Left: left, Right: query}
		}
		return &InList{Pos: pos, Arg: left, List: items}
	case "similar":
		p.expect("to")
	}
	if symbol := map[string]string{"like": "~~", "ilike": "~~*"}[word]; symbol != "" {
		if q := p.quantified(left, symbol, pos); q != nil {
			q.All = q.All != negated // NOT LIKE ALL is the negation of LIKE ANY
			return q
		}
	}
	e := &Like{Pos: pos, Operator: word, Arg: left, Pattern: p.exprAbove(precMatch)}
	if p.accept("escape") {
		e.Escape = p.exprAbove(precMatch)
	}
	return e
}

// quantified parses ANY or ALL after an operator, or returns nil.
func (p *parser) quantified(left Expr, symbol string, pos Pos) *Quantified {
	word := p.acceptAny("any", "some", "all")
	if word == "" {
		return nil
	}
	return &Quantified{Pos: pos, Symbol: symbol, All: word == "all", Left: left, Right: p.group()}
}

func (p *parser) subscript(left Expr) Expr {
	e := &Subscript{Pos: p.advance().pos, Arg: left}
	if !p.is(":") {
		e.Low = p.expr()
	}
	if e.Slice = p.accept(":"); e.Slice && !p.is("]") {
		e.High = p.expr()
	}
	p.expect("]")
	return e
}

// group parses what an expression holds in parentheses.
func (p *parser) group() Expr {
	pos := p.pos()
	switch items, query := p.listOrQuery(); {
	case query != nil:
		return query
	case len(items) == 1:
		return items[0]
	default:
		return &Row{Pos: pos, Items: items}
	}
}

// listOrQuery parses expressions, or else a query, in parentheses. After
// "((SELECT 1)" only the next token tells which it is.
func (p *parser) listOrQuery() ([]Expr, *Subquery) {
	pos := p.pos()
	p.expect("(")
	var items []Expr
	var query *Subquery
	if p.startsQuery() {
		query = &Subquery{Pos: pos, Query: p.query()}
	} else {
		items = list(p, p.expr)
		if first, ok := items[0].(*Subquery); ok && len(items) == 1 {
			items, query = nil, &Subquery{Pos: pos, Query: p.continueQuery(first.Query)}
		}
	}
	p.expect(")")
	return items, query
}
