package sql

// Publish is CALL publish, the only procedure.
type Publish struct {
	Pos
	Table Expr // gives a name; nil for all tables
}

func (*Publish) statement() {}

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
