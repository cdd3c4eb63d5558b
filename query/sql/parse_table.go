package sql

import "strings"

// These statements define tables, besides AlterTable.
type (
	// CreateTable is CREATE TABLE.
	CreateTable struct {
		Pos
		Table       TableName
		IfNotExists bool
		Columns     []ColumnDef
		Keys        []*Key
		SortKey     []Ident
		Using       Ident
		Options     []Option
	}

	// CreateTableAs is CREATE TABLE AS. Its CreateTable has no columns.
	CreateTableAs struct {
		*CreateTable
		Names  []Ident
		Query  *Query
		NoData bool
	}

	// DropTable is DROP TABLE or DROP VIEW.
	DropTable struct {
		Pos
		Tables   []TableName
		IfExists bool
		Object   Object
		Cascade  bool
	}

	// CreateIndex is CREATE INDEX.
	CreateIndex struct {
		Pos
		Name                Ident
		Unique, IfNotExists bool
		Table               TableName
		Using               Ident
		Columns             []Ident
	}

	// DropIndex is DROP INDEX.
	DropIndex struct {
		Pos
		Indexes  []TableName
		IfExists bool
	}

	// Truncate is TRUNCATE.
	Truncate struct {
		Pos
		Tables []TableName
	}

	// Analyze is ANALYZE.
	Analyze struct {
		Pos
		Tables []TableColumns
	}
)

// TableColumns names a table and perhaps some of its columns.
type TableColumns struct {
	Table   TableName
	Columns []Ident
}

// ColumnDef declares a column.
type ColumnDef struct {
	Name    Ident
	Type    TypeName
	NotNull bool
	Default *Formula
	Keys    []*Key
	Like    *TableLike // stands for all of another table's columns; then no other field is set
}

// TableLike is LIKE within CREATE TABLE, with what it includes besides the columns.
type TableLike struct {
	Table                      TableName
	Defaults, Indexes, Storage bool
}

// Formula is an expression with the text that spells it, to be kept.
type Formula struct {
	Expr Expr
	Text string
}

// Key is a PRIMARY KEY or UNIQUE constraint.
type Key struct {
	Pos
	Name    Ident
	Primary bool
	Columns []Ident
}

func (*CreateTable) statement() {}
func (*DropTable) statement()   {}
func (*CreateIndex) statement() {}
func (*DropIndex) statement()   {}
func (*Truncate) statement()    {}
func (*Analyze) statement()     {}

// tableStatement returns nil if another kind of statement comes next.
func (p *parser) tableStatement() Statement {
	switch pos := p.pos(); {
	case p.is("create", "table") && p.createsFromQuery():
		return p.createTableAs(pos)
	case p.accept("create", "table"):
		return p.createTable(pos)
	case p.is("drop", "table"), p.is("drop", "view"), p.is("drop", "materialized", "view"):
		d := &DropTable{Pos: pos, Object: p.verbAndObject()}
		d.IfExists, d.Tables, d.Cascade = p.accept("if", "exists"), list(p, p.tableName), p.cascade()
		return d
	case p.is("alter", "table"), p.is("alter", "view"), p.is("alter", "materialized", "view"):
		return p.alterTable(pos, p.verbAndObject())
	case p.is("create", "index"), p.is("create", "unique", "index"):
		return p.createIndex()
	case p.accept("drop", "index"):
		p.accept("concurrently")
		d := &DropIndex{Pos: pos, IfExists: p.accept("if", "exists"), Indexes: list(p, p.tableName)}
		p.cascade()
		return d
	case p.accept("truncate"):
		p.accept("table")
		p.accept("only")
		t := &Truncate{Pos: pos, Tables: list(p, p.tableName)}
		// These concern sequences and foreign keys, of which there are none.
		if p.acceptAny("restart", "continue") != "" {
			p.expect("identity")
		}
		p.cascade()
		return t
	case p.acceptAny("analyze", "analyse") != "":
		return p.analyze(pos)
	}
	return nil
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

func (p *parser) analyze(pos Pos) *Analyze {
	for _, o := range p.commandOptions("verbose") {
		if o.Name != "verbose" {
			panic(unsupported(o.Pos, "ANALYZE option "+strings.ToUpper(o.Name)))
		}
	}
	s := &Analyze{Pos: pos}
	for more := p.tok.isName(); more; more = p.accept(",") {
		t := TableColumns{Table: p.tableName()}
		if p.is("(") {
			t.Columns = parenthesizedList(p, p.name)
		}
		s.Tables = append(s.Tables, t)
	}
	return s
}

func (p *parser) createIndex() *CreateIndex {
	s := &CreateIndex{Pos: p.advance().pos, Unique: p.accept("unique")}
	p.expect("index")
	p.accept("concurrently")
	if s.IfNotExists = p.accept("if", "not", "exists"); s.IfNotExists || !p.is("on") {
		s.Name = p.name()
	}
	p.expect("on")
	p.accept("only")
	if s.Table = p.tableName(); p.accept("using") {
		s.Using = p.name()
	}
	s.Columns = parenthesizedList(p, func() Ident {
		if p.is("(") || p.peek().is("(") {
			panic(unsupported(p.pos(), "an index on an expression"))
		}
		name := p.name()
		// An index finds rows and never orders them, so these make no difference.
		if p.acceptAny("asc", "desc"); p.accept("nulls") {
			p.expectAny("first", "last")
		}
		return name
	})
	if p.is("where") {
		panic(unsupported(p.pos(), "a partial index"))
	}
	p.refuse("include", "nulls not distinct", "with", "tablespace")
	return s
}

func (p *parser) columnDef() ColumnDef {
	c := ColumnDef{Name: p.name(), Type: p.typeName()}
	for nullable := false; ; {
		switch pos, name := p.pos(), p.constraintName(); {
		case p.accept("not", "null"):
			c.NotNull = true
		case p.accept("null"):
			nullable = true
		case c.Default == nil && p.accept("default"):
			c.Default = p.formula()
		case p.is("primary"), p.is("unique"):
			c.Keys = append(c.Keys, &Key{Pos: pos, Name: name, Primary: p.keyKind(), Columns: []Ident{c.Name}})
		case c.NotNull && nullable:
			panic(syntaxError(c.Name.Pos, "column %q is both NULL and NOT NULL", c.Name.Name))
		default:
			if p.refuse("check", "references", "generated", "collate", "deferrable"); name.Name != "" {
				panic(p.unexpected("a constraint"))
			}
			return c
		}
	}
}

func (p *parser) formula() *Formula {
	start, e := p.offset(), p.expr()
	return &Formula{Expr: e, Text: p.textSince(start)}
}

func (p *parser) constraintName() Ident {
	if p.accept("constraint") {
		return p.name()
	}
	return Ident{}
}

func (p *parser) keyKind() (primary bool) {
	if primary = p.expectAny("primary", "unique") == "primary"; primary {
		p.expect("key")
	}
	p.refuse("nulls not distinct", "using index")
	p.accept("nulls", "distinct")
	return primary
}

// key parses a constraint of a table, or returns nil if none comes next.
func (p *parser) key() *Key {
	k := &Key{Pos: p.pos(), Name: p.constraintName()}
	p.refuse("check", "foreign key", "exclude using")
	if k.Name.Name == "" && !p.is("primary") && !p.is("unique") {
		return nil
	}
	k.Primary, k.Columns = p.keyKind(), parenthesizedList(p, p.name)
	p.refuse("include", "deferrable")
	return k
}

func (p *parser) refusePartitions() {
	if p.is("partition") || p.is("attach", "partition") || p.is("detach", "partition") {
		pos, what := p.pos(), strings.ToUpper(p.advance().text+" "+p.tok.text)
		panic(unsupported(pos, what).WithHint("a table partitions itself by time with the option partition_by, as in WITH (partition_by = '1 day')"))
	}
}

// refuseColumnar stops at a function, table or setting of the columnar extensions of Citus and Hydra.
func refuseColumnar(pos Pos, name string) {
	last, qualified := strings.CutPrefix(name, "columnar.")
	if !qualified && !strings.HasPrefix(name, "alter_columnar_table_") && name != "alter_table_set_access_method" {
		return
	}
	hint := "use ALTER TABLE ... SET (compression = 'lz4') or RESET (compression); system.tables shows the options"
	switch {
	case strings.Contains(last, "vacuum"):
		hint = "use VACUUM (STRIPES n), or VACUUM FULL"
	case strings.Contains(last, "access_method"):
		hint = "use ALTER TABLE ... SET ACCESS METHOD"
	case strings.Contains(last, "cache"):
		hint = "use SET enable_column_cache, and --cache-size"
	case strings.Contains(last, "parallel"):
		hint = "use SET max_parallel_workers"
	case last == "stats", last == "stripe", last == "chunk", last == "chunk_group":
		hint = "use system.stripes"
	}
	panic(unsupported(pos, name).WithHint("%s", hint))
}

// Object is what a statement calls the thing that it alters or drops.
type Object string

// The objects, as they are spelled in a command's tag.
const (
	TableObject            Object = "TABLE"
	ViewObject             Object = "VIEW"
	MaterializedViewObject Object = "MATERIALIZED VIEW"
)

func (p *parser) verbAndObject() Object {
	switch p.advance(); {
	case p.accept("materialized", "view"):
		return MaterializedViewObject
	case p.accept("view"):
		return ViewObject
	default:
		p.expect("table")
		return TableObject
	}
}
