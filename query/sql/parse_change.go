package sql

// These statements change rows. Their With has no Body.
type (
	// Insert is INSERT.
	Insert struct {
		Pos
		With       *Query
		Table      TableName
		Alias      Ident
		Columns    []*ColumnRef
		Source     *Query // nil is DEFAULT VALUES
		OnConflict *OnConflict
		Returning  []SelectItem
	}

	// Update is UPDATE.
	Update struct {
		Target
		Set []Assignment
	}

	// Delete is DELETE.
	Delete struct{ Target }
)

// Target is the rows that UPDATE or DELETE applies to.
type Target struct {
	Pos
	With      *Query
	Table     TableRef
	From      []FromItem // FROM or USING
	Where     Expr
	Returning []SelectItem
}

// Assignment is an entry of SET.
type Assignment struct {
	Column *ColumnRef
	Value  Expr
}

// OnConflict is ON CONFLICT. It names a key by Columns, by Constraint or not at all.
type OnConflict struct {
	Pos
	Columns    []*ColumnRef
	Constraint Ident
	Set        []Assignment // nil is DO NOTHING
	Where      Expr
}

func (*Insert) statement() {}
func (*Update) statement() {}
func (*Delete) statement() {}

// change parses INSERT, UPDATE, DELETE, or a query that begins with WITH as they may.
func (p *parser) change() Statement {
	defer p.ascend(p.descend())
	with := p.with()
	switch t := (Target{Pos: p.pos(), With: with}); {
	case p.accept("insert"):
		return p.insert(t.Pos, with)
	case p.accept("update"):
		t.Table = p.targetTable()
		set := p.assignments()
		return &Update{Target: p.finishTarget(t, "from"), Set: set}
	case p.accept("delete"):
		p.expect("from")
		t.Table = p.targetTable()
		return &Delete{Target: p.finishTarget(t, "using")}
	}
	return p.finishQuery(with, p.queryTerm())
}

func (p *parser) targetTable() TableRef {
	p.accept("only")
	ref := TableRef{TableName: p.tableName()}
	if p.accept("as") || p.tok.isName() && !p.is("set") {
		ref.Alias.Name = p.name()
	}
	return ref
}

func (p *parser) finishTarget(t Target, fromWord string) Target {
	if p.accept(fromWord) {
		t.From = list(p, p.fromItem)
	}
	p.refuse("where current of")
	t.Where, t.Returning = p.optionalWhere(), p.returning()
	return t
}

func (p *parser) optionalWhere() Expr {
	if p.accept("where") {
		return p.expr()
	}
	return nil
}

func (p *parser) returning() []SelectItem {
	if p.accept("returning") {
		return list(p, p.selectItem)
	}
	return nil
}

func (p *parser) assignments() (set []Assignment) {
	p.expect("set")
	for more := true; more; more = p.accept(",") {
		if !p.is("(") {
			column := p.dottedName()
			p.expect("=")
			set = append(set, Assignment{column, p.expr()})
			continue
		}
		columns := parenthesizedList(p, p.dottedName)
		p.expect("=")
		if p.accept("row"); p.is("(", "select") || p.is("(", "with") {
			panic(unsupported(p.pos(), "assigning several columns from one subquery").WithHint("use UPDATE with FROM"))
		}
		pos, values := p.pos(), parenthesizedList(p, p.expr)
		if len(values) != len(columns) {
			panic(syntaxError(pos, "%d columns are given %d values", len(columns), len(values)))
		}
		for i, column := range columns {
			set = append(set, Assignment{column, values[i]})
		}
	}
	return set
}

func (p *parser) insert(pos Pos, with *Query) *Insert {
	p.expect("into")
	s := &Insert{Pos: pos, With: with, Table: p.tableName()}
	if p.accept("as") {
		s.Alias = p.name()
	}
	if p.is("(") && !p.is("(", "select") && !p.is("(", "with") && !p.is("(", "values", "(") && !p.is("(", "(") {
		s.Columns = parenthesizedList(p, p.dottedName)
	}
	p.refuse("overriding")
	if s.Columns != nil || !p.accept("default", "values") {
		s.Source = p.query()
	}
	if p.is("on") {
		s.OnConflict = p.onConflict()
	}
	s.Returning = p.returning()
	return s
}

func (p *parser) onConflict() *OnConflict {
	c := &OnConflict{Pos: p.pos()}
	p.expect("on", "conflict")
	if p.accept("on", "constraint") {
		c.Constraint = p.name()
	} else if p.is("(") {
		c.Columns = parenthesizedList(p, p.dottedName)
	}
	if p.is("where") {
		panic(unsupported(p.pos(), "a partial index"))
	}
	if p.expect("do"); p.expectAny("nothing", "update") == "nothing" {
		return c
	}
	if c.Columns == nil && c.Constraint.Name == "" {
		panic(syntaxError(c.Pos, "ON CONFLICT DO UPDATE needs the columns or the name of a unique key"))
	}
	c.Set, c.Where = p.assignments(), p.optionalWhere()
	return c
}
