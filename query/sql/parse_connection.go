package sql

import "strings"

// These statements concern a connection rather than the tables.
type (
	// Copy is COPY FROM STDIN or COPY TO STDOUT.
	Copy struct {
		Pos
		In      bool
		Table   TableName
		Columns []*ColumnRef
		Query   *Query // stands for Table and Columns, unless nil
		Options []CopyOption
	}

	// CopyOption is an option of COPY. One that applies to all columns has the value "*".
	CopyOption struct {
		Option
		Columns []Ident
	}

	// Prepare is PREPARE.
	Prepare struct {
		Pos
		Name      string
		Types     []TypeName
		Statement Statement
		Size      int // of Statement's text, in characters
	}

	// Execute is EXECUTE.
	Execute struct {
		Pos
		Name string
		Args []Expr
	}

	// Deallocate is DEALLOCATE.
	Deallocate struct {
		Pos
		Name string // "" is ALL
	}

	// Discard is DISCARD.
	Discard struct {
		Pos
		What string // "ALL", "PLANS", "SEQUENCES" or "TEMP"
	}

	// Close is CLOSE.
	Close struct {
		Pos
		Name string // "" is ALL
	}

	// Unlisten is UNLISTEN. It keeps no channel, since there is no LISTEN.
	Unlisten struct{ Pos }
)

func (*Copy) statement()       {}
func (*Prepare) statement()    {}
func (*Execute) statement()    {}
func (*Deallocate) statement() {}
func (*Discard) statement()    {}
func (*Close) statement()      {}
func (*Unlisten) statement()   {}

var connectionStatements = wordSet("copy prepare execute deallocate discard close unlisten")

func (p *parser) connectionStatement() Statement {
	switch t := p.advance(); t.text {
	case "copy":
		return p.copyStatement(t.pos)
	case "prepare":
		return p.prepare(t.pos)
	case "execute":
		e := &Execute{Pos: t.pos, Name: p.name().Name}
		if p.is("(") {
			e.Args = parenthesizedList(p, p.expr)
		}
		return e
	case "deallocate":
		if p.accept("prepare"); p.accept("all") {
			return &Deallocate{Pos: t.pos}
		}
		return &Deallocate{Pos: t.pos, Name: p.name().Name}
	case "close":
		if p.accept("all") {
			return &Close{Pos: t.pos}
		}
		return &Close{Pos: t.pos, Name: p.name().Name}
	case "unlisten":
		if !p.accept("*") {
			p.name()
		}
		return &Unlisten{Pos: t.pos}
	default:
		what := p.expectAny("all", "plans", "sequences", "temp", "temporary")
		return &Discard{Pos: t.pos, What: strings.ToUpper(strings.TrimSuffix(what, "orary"))}
	}
}

var preparable = wordSet("insert update delete values")

func (p *parser) prepare(pos Pos) *Prepare {
	if p.is("transaction") && p.peek().kind == stringToken {
		panic(unsupported(pos, "PREPARE TRANSACTION"))
	}
	s := &Prepare{Pos: pos, Name: p.name().Name}
	if p.is("(") {
		s.Types = parenthesizedList(p, p.typeName)
	}
	if p.expect("as"); !p.startsQuery() && !p.is("(") && !p.tok.in(preparable) {
		panic(p.unexpected("a query, INSERT, UPDATE or DELETE"))
	}
	s.Statement = p.statement()
	s.Size = int(p.pos()) - s.Statement.Position()
	return s
}

func (p *parser) copyStatement(pos Pos) *Copy {
	s := &Copy{Pos: pos}
	if p.is("(") {
		s.Query = parenthesized(p, p.query)
		p.expect("to")
	} else {
		if s.Table = p.tableName(); p.is("(") {
			s.Columns = parenthesizedList(p, p.dottedName)
		}
		s.In = p.expectAny("from", "to") == "from"
	}
	if p.is("program") || p.tok.kind == stringToken {
		panic(unsupported(p.pos(), "COPY with a file or program on the server").WithHint(`use STDIN or STDOUT, as psql's \copy does`))
	}
	p.expectAny("stdin", "stdout") // either means the client
	if p.accept("with"); p.is("(") {
		s.Options = parenthesizedList(p, p.copyOption)
	} else {
		s.Options = p.oldCopyOptions()
	}
	if p.is("where") {
		panic(unsupported(p.pos(), "COPY with WHERE"))
	}
	return s
}

func (p *parser) copyOption() CopyOption {
	if !strings.HasPrefix(p.tok.text, "force_") {
		return CopyOption{Option: p.option()}
	}
	o := CopyOption{Option: Option{Pos: p.pos(), Name: p.label().Name}}
	if o.Value = p.acceptAny("*"); o.Value == "" {
		o.Columns = parenthesizedList(p, p.label)
	}
	return o
}

// oldCopyOptions parses the options that stand without parentheses and commas.
func (p *parser) oldCopyOptions() (options []CopyOption) {
	for {
		o := CopyOption{Option: Option{Pos: p.pos(), Value: "true"}}
		switch o.Name = p.acceptAny("binary", "csv", "header", "freeze", "delimiter", "null", "quote", "escape", "encoding", "force"); o.Name {
		case "":
			return options
		case "binary", "csv":
			o.Name, o.Value = "format", o.Name
		case "header", "freeze":
		case "force":
			if p.accept("not") {
				o.Name += "_not"
			}
			o.Name += "_" + p.expectAny("quote", "null")
			if o.Value = p.acceptAny("*"); o.Value == "" {
				o.Columns = list(p, p.label)
			}
		default:
			p.accept("as")
			o.Value = p.optionValue()
		}
		options = append(options, o)
	}
}

// Source returns the query for the rows that s writes, or whose columns it reads.
func (s *Copy) Source() *Query {
	if s.Query != nil {
		return s.Query
	}
	body := &Select{Pos: s.Pos, From: []FromItem{&TableRef{TableName: s.Table}}}
	for _, column := range s.Columns {
		body.Items = append(body.Items, SelectItem{Expr: column})
	}
	if s.Columns == nil {
		body.Items = []SelectItem{{Expr: &Star{Pos: s.Pos}}}
	}
	return &Query{Pos: s.Pos, Body: body}
}
