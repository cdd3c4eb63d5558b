package sql

import "strings"

// AlterTable is ALTER of a table or a view.
type AlterTable struct {
	Pos
	Object   Object
	Table    TableName
	IfExists bool
	// Actions are *Key, for ADD CONSTRAINT, and the types below.
	Actions []Node
}

func (*AlterTable) statement() {}

// The actions of ALTER TABLE. An embedded Ident names what is acted on.
type (
	// AddColumn is ADD COLUMN.
	AddColumn struct {
		Pos
		Column      ColumnDef
		IfNotExists bool
	}

	// DropColumn is DROP COLUMN.
	DropColumn struct {
		Ident
		IfExists, Cascade bool
	}

	// DropConstraint is DROP CONSTRAINT.
	DropConstraint struct {
		Ident
		IfExists bool
	}

	// RenameColumn is RENAME COLUMN.
	RenameColumn struct {
		Ident
		To      Ident
		Cascade bool
	}

	// RenameTable is RENAME TO.
	RenameTable struct {
		Ident
		Cascade bool
	}

	// SetDefault is SET DEFAULT, or DROP DEFAULT if Default is nil.
	SetDefault struct {
		Ident
		Default *Formula
	}

	// SetNotNull is SET NOT NULL or DROP NOT NULL.
	SetNotNull struct {
		Ident
		NotNull bool
	}

	// SetType is ALTER COLUMN TYPE.
	SetType struct {
		Ident
		Type    TypeName
		Using   Expr
		Cascade bool
	}

	// SetOptions is SET or RESET with options.
	SetOptions struct {
		Pos
		Options []Option
		Reset   bool
	}

	// SetSortKey is SET SORT KEY.
	SetSortKey struct {
		Pos
		Columns []Ident
	}

	// SetAccessMethod is SET ACCESS METHOD.
	SetAccessMethod struct{ Ident }
)

func (p *parser) alterTable(pos Pos, object Object) *AlterTable {
	s := &AlterTable{Pos: pos, Object: object, IfExists: p.accept("if", "exists")}
	p.accept("only")
	switch s.Table = p.tableName(); {
	case p.accept("rename", "to"):
		s.Actions = []Node{&RenameTable{p.name(), p.cascade()}}
	case p.is("rename"):
		p.refuse("rename constraint")
		p.advance()
		p.accept("column")
		r := &RenameColumn{Ident: p.name()}
		p.expect("to")
		r.To, r.Cascade, s.Actions = p.name(), p.cascade(), []Node{r}
	default:
		s.Actions = list(p, p.alterAction)
	}
	return s
}

func (p *parser) cascade() bool { return p.acceptAny("cascade", "restrict") == "cascade" }

func (p *parser) alterAction() Node {
	p.refusePartitions()
	switch pos := p.pos(); {
	case p.accept("add"):
		if k := p.key(); k != nil {
			return k
		}
		p.accept("column")
		return &AddColumn{Pos: pos, IfNotExists: p.accept("if", "not", "exists"), Column: p.columnDef()}
	case p.accept("drop"):
		isConstraint := p.acceptAny("column", "constraint") == "constraint"
		ifExists, name := p.accept("if", "exists"), p.name()
		cascade := p.cascade()
		if isConstraint {
			return &DropConstraint{name, ifExists}
		}
		return &DropColumn{name, ifExists, cascade}
	case p.accept("set", "sort", "key"), p.accept("alter", "sort", "key"):
		return &SetSortKey{Pos: pos, Columns: parenthesizedList(p, p.sortKeyColumn)}
	case p.accept("set", "access", "method"):
		return &SetAccessMethod{p.name()}
	case p.is("set", "("), p.is("reset", "("):
		return &SetOptions{Pos: pos, Reset: p.advance().is("reset"), Options: parenthesizedList(p, p.option)}
	case p.accept("alter"):
		p.accept("column")
		return p.alterColumn(p.name())
	}
	panic(p.otherAction("ALTER TABLE", "ADD, DROP, ALTER, RENAME, SET or RESET"))
}

func (p *parser) alterColumn(name Ident) Node {
	switch {
	case p.accept("set", "default"):
		return &SetDefault{name, p.formula()}
	case p.accept("drop", "default"):
		return &SetDefault{name, nil}
	case p.accept("set", "not", "null"):
		return &SetNotNull{name, true}
	case p.accept("drop", "not", "null"):
		return &SetNotNull{name, false}
	case p.accept("type"), p.accept("set", "data", "type"):
		s := &SetType{Ident: name, Type: p.typeName()}
		if p.refuse("collate"); p.accept("using") {
			s.Using = p.expr()
		}
		s.Cascade = p.cascade()
		return s
	}
	panic(p.otherAction("ALTER COLUMN", "TYPE, or SET or DROP with DEFAULT or NOT NULL"))
}

var otherActions = wordSet("add cluster disable drop enable force inherit no owner replica reset restart set validate")

// otherAction refuses an action of PostgreSQL's by name, and anything else as bad syntax.
func (p *parser) otherAction(command, expected string) error {
	if next := p.peek(); p.tok.in(otherActions) && next.kind == wordToken {
		return unsupported(p.pos(), command+" "+strings.ToUpper(p.tok.text+" "+next.text))
	}
	return p.unexpected(expected)
}
