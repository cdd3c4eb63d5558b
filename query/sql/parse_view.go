package sql

import "strings"

// These statements define relations by queries.
type (
	// CreateView is CREATE VIEW.
	CreateView struct {
		Pos
		View    TableName
		Replace bool
		Columns []Ident
		Query   *Query
		Text    string // of the query
	}

	// CreateTableAs is CREATE TABLE AS. Its CreateTable has no columns.
	CreateTableAs struct {
		*CreateTable
		Names  []Ident
		Query  *Query
		NoData bool
	}
)

// TableLike is LIKE within CREATE TABLE, with what it includes besides the columns.
type TableLike struct {
	Table                      TableName
	Defaults, Indexes, Storage bool
}

func (*CreateView) statement() {}

// ParseQuery parses the Text of a CreateView.
func ParseQuery(text string) (q *Query, err error) {
	err = run(text, func(p *parser) {
		if q = p.query(); p.tok.kind != endToken {
			panic(p.unexpected(""))
		}
	})
	return q, err
}

// viewStatement returns nil if another kind of statement comes next.
func (p *parser) viewStatement() Statement {
	switch pos := p.pos(); {
	case p.accept("create", "view"):
		return p.createView(&CreateView{Pos: pos})
	case p.accept("create", "or", "replace", "view"):
		return p.createView(&CreateView{Pos: pos, Replace: true})
	case p.accept("create", "materialized", "view"):
		return p.createMaterializedView(pos)
	case p.accept("refresh", "materialized", "view"):
		return p.refresh(pos)
	case p.is("drop", "table"), p.is("drop", "view"), p.is("drop", "materialized", "view"):
		p.advance()
		materialized := p.accept("materialized")
		d := &DropTable{Pos: pos, Materialized: materialized, Views: p.advance().text == "view", IfExists: p.accept("if", "exists"), Tables: list(p, p.tableName)}
		d.Cascade = p.acceptAny("cascade", "restrict") == "cascade"
		return d
	case p.is("create", "table") && p.createsFromQuery():
		return p.createTableAs(pos)
	}
	return nil
}

func (p *parser) createView(s *CreateView) *CreateView {
	if s.View = p.tableName(); p.is("(") {
		s.Columns = parenthesizedList(p, p.name)
	}
	if p.is("with") {
		panic(unsupported(p.pos(), "an option of a view"))
	}
	p.viewQuery(s)
	p.refuse("with check option", "with local check option", "with cascaded check option")
	return s
}

func (p *parser) viewQuery(s *CreateView) {
	p.expect("as")
	start := p.offset()
	s.Query = p.query()
	s.Text = strings.Clone(strings.TrimSpace(p.lexer.text[start:p.offset()]))
}

// offset returns the byte at which the next token starts.
func (p *parser) offset() int { return p.lexer.at - len(p.tok.source) }

// createsFromQuery looks through the statement for an AS outside parentheses.
func (p *parser) createsFromQuery() bool {
	ahead, depth := p.lexer, 0
	for t := ahead.next(); t.kind != endToken && !t.is(";"); t = ahead.next() {
		switch {
		case t.is("("):
			depth++
		case t.is(")"):
			depth--
		case t.is("as") && depth == 0:
			return true
		}
	}
	return false
}

func (p *parser) createTableAs(pos Pos) *CreateTableAs {
	p.expect("create", "table")
	s := &CreateTableAs{CreateTable: &CreateTable{Pos: pos, IfNotExists: p.accept("if", "not", "exists"), Table: p.tableName()}}
	if p.is("(") {
		s.Names = parenthesizedList(p, p.name)
	}
	if p.accept("using") {
		s.Using = p.name()
	}
	if p.accept("with") {
		s.Options = parenthesizedList(p, p.option)
	}
	p.refuse("tablespace")
	p.expect("as")
	s.Query = p.query()
	s.NoData = p.withNoData()
	return s
}

func (p *parser) like() *TableLike {
	l := &TableLike{Table: p.tableName()}
	for p.is("including") || p.is("excluding") {
		include := p.advance().text == "including"
		// No table has anything of the last five kinds.
		what := p.expectAny("all", "defaults", "indexes", "storage", "compression", "comments", "constraints", "generated", "identity", "statistics")
		if what == "all" || what == "defaults" {
			l.Defaults = include
		}
		if what == "all" || what == "indexes" {
			l.Indexes = include
		}
		if what == "all" || what == "storage" || what == "compression" {
			l.Storage = include
		}
	}
	return l
}

// ParseType parses the name of a type.
func ParseType(text string) (t TypeName, err error) {
	err = run(text, func(p *parser) {
		if t = p.typeName(); p.tok.kind != endToken {
			panic(p.unexpected(""))
		}
	})
	return t, err
}
