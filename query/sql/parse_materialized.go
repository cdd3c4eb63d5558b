package sql

type (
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

func (*Refresh) statement() {}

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
