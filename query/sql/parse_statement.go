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
	case p.startsQuery(), p.is("("), p.is("values"):
		return p.query()
	case p.accept("explain"):
		e := &Explain{Pos: t.pos, Options: p.commandOptions("analyze", "analyse", "verbose")}
		if p.is("explain") {
			panic(p.unexpected("a query"))
		}
		e.Statement = p.statement()
		return e
	case p.accept("create", "table"):
		return p.createTable(t.pos)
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

func (p *parser) createTable(pos Pos) *CreateTable {
	s := &CreateTable{Pos: pos, IfNotExists: p.accept("if", "not", "exists"), Table: p.tableName()}
	p.refusePartitions()
	p.expect("(")
	for more := true; more; more = p.accept(",") {
		switch at, key := p.pos(), p.key(); {
		case key != nil:
			s.Keys = append(s.Keys, key)
		case p.accept("like"):
			s.Columns = append(s.Columns, ColumnDef{Like: p.like()})
		case !p.accept("sort", "key"):
			s.Columns = append(s.Columns, p.columnDef())
		case s.SortKey != nil:
			panic(syntaxError(at, "a table has only one SORT KEY"))
		default:
			s.SortKey = parenthesizedList(p, p.sortKeyColumn)
		}
	}
	p.expect(")")
	p.refuse("inherits")
	p.refusePartitions()
	if p.accept("using") {
		s.Using = p.name()
	}
	if p.accept("with") {
		s.Options = parenthesizedList(p, p.option)
	}
	p.refuse("tablespace")
	return s
}

func (p *parser) sortKeyColumn() Ident {
	name := p.name()
	if p.accept("asc"); p.is("desc") {
		panic(unsupported(p.pos(), "a descending sort key"))
	}
	return name
}
