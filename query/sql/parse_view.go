package sql

// These statements define views.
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

	// CreateMaterializedView is CREATE MATERIALIZED VIEW.
	CreateMaterializedView struct {
		*CreateView
		IfNotExists bool
		Options     []Option
		NoData      bool
	}

	// Refresh is REFRESH MATERIALIZED VIEW.
	Refresh struct {
		Pos
		View   TableName
		NoData bool
	}
)

func (*CreateView) statement() {}
func (*Refresh) statement()    {}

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
	s.Text = p.textSince(start)
}

func (p *parser) createMaterializedView(pos Pos) *CreateMaterializedView {
	s := &CreateMaterializedView{IfNotExists: p.accept("if", "not", "exists"), CreateView: &CreateView{Pos: pos, View: p.tableName()}}
	if p.is("(") {
		s.Columns = parenthesizedList(p, p.name)
	}
	p.refuse("using", "tablespace")
	if p.accept("with") {
		s.Options = parenthesizedList(p, p.option)
	}
	p.viewQuery(s.CreateView)
	s.NoData = p.withNoData()
	return s
}

// refresh need not note CONCURRENTLY, since readers never wait.
func (p *parser) refresh(pos Pos) *Refresh {
	concurrently := p.accept("concurrently")
	s := &Refresh{Pos: pos, View: p.tableName(), NoData: p.withNoData()}
	if concurrently && s.NoData {
		panic(unsupported(pos, "CONCURRENTLY together with WITH NO DATA"))
	}
	return s
}

func (p *parser) withNoData() bool {
	return !p.accept("with", "data") && p.accept("with", "no", "data")
}
