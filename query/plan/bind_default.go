package plan

import (
	"cmp"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/sql"
)

const defaultClause = "DEFAULT"

// BindDefault returns the value of a column in a row that leaves it out.
func BindDefault(c catalog.Column, now time.Time) (_ Expr, err error) {
	defer fault.Catch(&err)
	return newBinder(Env{Now: now}).defaultOf(c, sql.Pos(0)), nil
}

func (b *binder) defaultOf(c catalog.Column, at sql.Node) Expr {
	if c.Default == "" {
		return nullConst(c.Type)
	}
	syntax, err := sql.ParseExpr(c.Default)
	check(at, err)
	e, err := b.bindDefault(syntax, c)
	if err != nil {
		cause := fault.From(err)
		panic(errorAt(at, cause.Code, "the default of column %q: %s", c.Name, cause.Message))
	}
	return e
}

// bindDefault binds an expression that may depend on nothing but the time and the zone.
func (b *binder) bindDefault(syntax sql.Expr, c catalog.Column) (_ Expr, err error) {
	defer fault.Catch(&err)
	alone := newBinder(Env{Now: b.env.Now, StatementStart: b.env.StatementStart, Zone: b.env.Zone})
	return b.assign((&exprBinder{binder: alone, clause: defaultClause}).bind(syntax), c, syntax), nil
}

// setDefault checks a default, which may be nil, and gives it to a column.
func (b *binder) setDefault(c *catalog.Column, f *sql.Formula) {
	if c.Default = ""; f == nil {
		return
	}
	e, err := b.bindDefault(f.Expr, *c)
	if err != nil {
		cause := fault.From(err)
		panic(cause.AtPosition(cmp.Or(cause.Position, f.Expr.Position())))
	}
	written := f.Expr
	if cast, ok := written.(*sql.Cast); ok {
		written = cast.Arg
	}
	switch value, constant := e.(*Const); {
	case !constant || !is[*sql.Literal](written):
		c.Default = f.Text
	case value.IsNull():
	case c.Type.Kind == vec.TimestampTZ: // it must mean the same in every zone
		c.Default = "'" + textInUTC(value) + "'"
	default:
		c.Default = f.Text
	}
}

func textInUTC(value *Const) string { return string(literal.AppendText(nil, value.Value, 0, time.UTC)) }
