package sql

import "strings"

func (p *parser) statement() Statement {
	if s := p.transaction(); s != nil {
		return s
	}
	if s := p.tableStatement(); s != nil {
		return s
	}
	if s := p.viewStatement(); s != nil {
		return s
	}
	switch t := p.tok; {
	case p.is("with"), p.is("insert"), p.is("update"), p.is("delete"):
		return p.change()
	case p.startsQuery(), p.is("("), p.is("values"):
		return p.query()
	case p.accept("explain"):
		e := &Explain{Pos: t.pos, Options: p.commandOptions("analyze", "analyse", "verbose")}
		if p.is("explain") {
			panic(p.unexpected("a query"))
		}
		e.Statement = p.statement()
		return e
	case t.in(connectionStatements):
		return p.connectionStatement()
	case p.accept("checkpoint"):
		return &Checkpoint{Pos: t.pos}
	case p.accept("call"):
		return p.procedure(t.pos)
	case p.accept("vacuum"):
		v := &Vacuum{Pos: t.pos, Options: p.commandOptions("full", "freeze", "verbose", "analyze", "analyse")}
		if p.tok.isName() {
			v.Tables = list(p, p.tableName)
		}
		return v
	case p.accept("set"):
		return p.set(t.pos)
	case p.accept("reset"):
		return &Set{Pos: t.pos, Name: p.settingName(), Reset: true}
	case p.accept("show"):
		return &Show{Pos: t.pos, Name: p.settingName()}
	case p.is("create"), p.is("drop"), t.in(otherStatements):
		panic(unsupported(t.pos, p.commandName()))
	}
	panic(p.unexpected("a statement, such as SELECT"))
}

var objectQualifiers = wordSet("create drop alter refresh materialized unique or replace temp temporary unlogged foreign")

// commandName reads the words that name a command, such as CREATE UNIQUE INDEX.
func (p *parser) commandName() string {
	const maxWords = 5
	var words []string
	for more := true; more && p.tok.kind == wordToken && len(words) < maxWords; {
		more = p.tok.in(objectQualifiers)
		words = append(words, p.advance().text)
	}
	return strings.ToUpper(strings.Join(words, " "))
}

// commandOptions parses options in parentheses, or else some of the bare words.
func (p *parser) commandOptions(bare ...string) []Option {
	if p.is("(") && !p.is("(", "select") && !p.is("(", "with") && !p.is("(", "values") && !p.is("(", "(") {
		return parenthesizedList(p, p.option)
	}
	var options []Option
	for _, word := range bare {
		if pos := p.pos(); p.accept(word) {
			options = append(options, Option{Pos: pos, Name: word, Value: "true"})
		}
	}
	return options
}

func (p *parser) option() Option {
	o := Option{Pos: p.pos(), Name: p.settingName(), Value: "true"}
	if p.accept("=") || !p.is(",") && !p.is(")") {
		o.Value = p.optionValue()
	}
	return o
}

func (p *parser) optionValue() string {
	sign := p.acceptAny("-", "+")
	switch kind := p.tok.kind; {
	case kind == numberToken:
		return strings.TrimPrefix(sign, "+") + p.advance().text
	case sign == "" && (kind == stringToken || kind == wordToken || kind == quotedToken):
		return p.advance().text
	}
	panic(p.unexpected("a value"))
}

func (p *parser) settingName() string {
	if p.accept("time", "zone") {
		return "timezone"
	}
	if p.accept("transaction", "isolation", "level") {
		return "transaction_isolation"
	}
	pos, name := p.pos(), p.label().Name
	if p.accept(".") {
		name += "." + p.label().Name
	}
	refuseColumnar(pos, name)
	return strings.ToLower(name)
}

func (p *parser) set(pos Pos) *Set {
	local := p.acceptAny("session", "local") == "local"
	if p.is("transaction") || p.is("characteristics") || p.is("role") || p.is("authorization") {
		panic(unsupported(pos, "SET "+strings.ToUpper(p.tok.text)))
	}
	timeZone := p.is("time", "zone")
	s := &Set{Pos: pos, Name: p.settingName(), Local: local}
	if s.Name == "names" {
		s.Name = "client_encoding"
	} else if !timeZone {
		p.expectAny("=", "to")
	}
	if s.Reset = p.accept("default") || timeZone && p.accept("local"); !s.Reset {
		s.Value = strings.Join(list(p, p.optionValue), ", ")
	}
	return s
}

// procedure parses what follows CALL.
func (p *parser) procedure(pos Pos) *Publish {
	if !p.accept("publish") {
		panic(unsupported(pos, "CALL of anything but publish"))
	}
	s := &Publish{Pos: pos}
	if p.expect("("); !p.is(")") {
		s.Table = p.expr()
	}
	p.expect(")")
	return s
}
