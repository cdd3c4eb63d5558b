package sql

import (
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
)

// call parses what follows a function's name.
func (p *parser) call(name []Ident) *Call {
	c := &Call{Pos: name[0].Pos}
	if len(name) == 2 && (name[0].Name == "pg_catalog" || name[0].Name == "public") {
		name = name[1:]
	}
	parts := make([]string, len(name))
	for i, part := range name {
		parts[i] = strings.ToLower(part.Name)
	}
	c.Name = strings.Join(parts, ".")
	refuseColumnar(c.Pos, c.Name)

	p.expect("(")
	if !p.is(")") {
		p.arguments(c)
	}
	p.expect(")")
	if p.accept("within", "group") {
		c.WithinGroup = parenthesized(p, p.orderBy)
	}
	if p.accept("filter", "(") {
		p.expect("where")
		c.Filter = p.expr()
		p.expect(")")
	}
	if p.is("over", "(") {
		p.advance()
		c.Over = p.window()
	} else if p.accept("over") {
		c.Over = &Window{Pos: p.pos(), Base: p.name()}
	}
	return c
}

func (p *parser) arguments(c *Call) {
	switch c.Name {
	case "extract":
		field := stringLiteral(p.tok)
		if p.tok.kind == stringToken {
			p.advance()
		} else {
			p.label()
		}
		p.expect("from")
		c.Args = []Expr{field, p.expr()}
	case "position":
		needle := p.exprAbove(precMatch)
		p.expect("in")
		c.Args = []Expr{p.exprAbove(precMatch), needle}
	case "locf", "time_bucket_gapfill", "make_interval":
		c.Args = p.namedArguments(c)
	case "trim":
		p.trimArguments(c)
	case "substring":
		p.substringArguments(c)
	case "overlay":
		if c.Args = list(p, p.expr); len(c.Args) == 1 {
			p.expect("placing")
			c.Args = append(c.Args, p.expr())
			p.expect("from")
			if c.Args = append(c.Args, p.expr()); p.accept("for") {
				c.Args = append(c.Args, p.expr())
			}
		}
	default:
		if c.Star = p.accept("*"); c.Star {
			return
		}
		p.refuse("variadic")
		c.Distinct = p.acceptAny("distinct", "all") == "distinct"
		if c.Args = list(p, p.expr); p.is("order") {
			c.OrderBy = p.orderBy()
		}
	}
}

func (p *parser) trimArguments(c *Call) {
	switch p.acceptAny("leading", "trailing", "both") {
	case "leading":
		c.Name = "ltrim"
	case "trailing":
		c.Name = "rtrim"
	default:
		c.Name = "btrim"
	}
	if !p.is("from") {
		c.Args = list(p, p.expr)
	}
	if len(c.Args) <= 1 && p.accept("from") {
		c.Args = append(list(p, p.expr), c.Args...)
	}
}

func (p *parser) substringArguments(c *Call) {
	if c.Args = list(p, p.expr); len(c.Args) > 1 {
		return
	}
	switch p.acceptAny("from", "for") {
	case "from":
		if c.Args = append(c.Args, p.expr()); p.accept("for") {
			c.Args = append(c.Args, p.expr())
		}
	case "for":
		c.Args = append(c.Args, &Literal{Pos: c.Pos, Kind: NumberLiteral, Text: "1"}, p.expr())
		if p.accept("from") {
			c.Args[1] = p.expr()
		}
	}
}

var frameUnits = wordSet("rows range groups")

// window parses a window's definition, with its parentheses.
func (p *parser) window() *Window {
	w := &Window{Pos: p.pos()}
	p.expect("(")
	if p.tok.isName() && !p.is("partition") && !p.tok.in(frameUnits) {
		w.Base = p.name()
	}
	if p.accept("partition", "by") {
		w.PartitionBy = list(p, p.expr)
	}
	if p.is("order") {
		w.OrderBy = p.orderBy()
	}
	if p.tok.in(frameUnits) {
		w.Frame = p.frame()
	}
	p.expect(")")
	return w
}

func (p *parser) frame() *Frame {
	t := p.advance()
	f := &Frame{Unit: t.text}
	between := p.accept("between")
	if f.Start = p.frameBound(); between {
		p.expect("and")
		f.End = p.frameBound()
	}
	if f.Start.Direction > f.End.Direction || f.Start == (FrameBound{Direction: 1}) || f.End == (FrameBound{Direction: -1}) {
		panic(fault.WindowingError.Errorf("the window's frame starts after it ends").AtPosition(t.pos.Position()))
	}
	switch {
	case !p.accept("exclude"), p.accept("no", "others"):
	case p.accept("current", "row"):
		f.Exclude = "current row"
	default:
		f.Exclude = p.expectAny("group", "ties")
	}
	return f
}

func (p *parser) frameBound() FrameBound {
	if p.accept("current", "row") {
		return FrameBound{}
	}
	b := FrameBound{Direction: 1}
	if !p.accept("unbounded") {
		b.Offset = p.expr()
	}
	if p.expectAny("preceding", "following") == "preceding" {
		b.Direction = -1
	}
	return b
}
