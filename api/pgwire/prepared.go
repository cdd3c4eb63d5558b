package pgwire

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/pgcatalog"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/sql"
)

const (
	// maxKept bounds a connection's named statements and portals, by the size of their messages.
	maxKept      = 16 << 20
	keptOverhead = 256
)

// prepared is a statement from a Parse message or from PREPARE. It is planned at each execution.
type prepared struct {
	statement engine.Statement // has no syntax if the text was empty
	size      int
	oids      []uint32   // as the client declared them
	declared  []vec.Type // unknown where it did not
	types     []vec.Type
	columns   []engine.Column
}

func (p *prepared) parameterOIDs() []uint32 {
	oids := make([]uint32, len(p.types))
	for i, t := range p.types {
		if i < len(p.oids) && p.oids[i] != 0 && p.oids[i] != pgtype.UnknownOID {
			oids[i] = p.oids[i]
		} else {
			oids[i] = pgcatalog.Describe(t).OID
		}
	}
	return oids
}

// prepare finds the types of p's parameters and result, and keeps it.
func (c *conn) prepare(name string, p *prepared) (err error) {
	if c.statements[name] != nil {
		return fault.DuplicateStatement.Errorf("prepared statement %q already exists", name)
	}
	switch s := p.statement.Syntax().(type) {
	case nil:
		p.types = p.declared
	case *sql.Query, *sql.Insert, *sql.Update, *sql.Delete, *sql.Explain, *sql.Show:
		p.types, p.columns, err = c.session.Prepare(p.statement, p.declared)
	case *sql.Execute:
		var target *prepared
		if target, err = c.findStatement(s.Name); err == nil {
			p.columns = target.columns
			p.types, _, err = c.session.Prepare(p.statement.Derive(selectOf(s.Pos, s.Args)), p.declared)
		}
	default:
		// As in PostgreSQL, the others fail only when they run: they may name a
		// table that an earlier statement of the batch has yet to create.
		if p.types, p.columns, err = c.session.Prepare(p.statement, p.declared); err != nil {
			p.types, p.columns, err = p.declared, nil, nil
		}
	}
	if err == nil {
		err = c.keep(name, p.size)
	}
	if err == nil {
		c.statements[name] = p
	}
	return err
}

func (c *conn) findStatement(name string) (*prepared, error) {
	if p := c.statements[name]; p != nil {
		return p, nil
	}
	return nil, fault.UnknownStatement.Errorf("prepared statement %q does not exist", name)
}

func (c *conn) forgetStatement(name string) {
	if p := c.statements[name]; p != nil {
		c.release(name, p.size)
		delete(c.statements, name)
	}
}

func (c *conn) forgetStatements() {
	for name := range c.statements {
		c.forgetStatement(name)
	}
}

// keep counts a statement or portal. The unnamed ones cannot pile up.
func (c *conn) keep(name string, size int) error {
	if name == "" {
		return nil
	}
	if c.kept+size+keptOverhead > maxKept {
		return fault.LimitExceeded.Errorf("a connection's named statements and portals may take at most %d MiB", maxKept>>20).
			WithHint("close some, or use the unnamed ones")
	}
	c.kept += size + keptOverhead
	return nil
}

func (c *conn) release(name string, size int) {
	if name != "" {
		c.kept -= size + keptOverhead
	}
}

// selectOf returns a query of one row. A first column stands in for an empty list.
func selectOf(at sql.Pos, values []sql.Expr) *sql.Query {
	items := []sql.SelectItem{{Expr: &sql.Literal{Pos: at}}}
	for _, value := range values {
		items = append(items, sql.SelectItem{Expr: value})
	}
	return &sql.Query{Pos: at, Body: &sql.Select{Pos: at, Items: items}}
}

func (c *conn) runPrepare(statement engine.Statement, s *sql.Prepare) error {
	nulls := make([]sql.Expr, len(s.Types))
	for i, name := range s.Types {
		nulls[i] = &sql.Cast{Pos: name.Pos, Arg: &sql.Literal{Pos: name.Pos}, Type: name}
	}
	columns, err := c.session.Describe(statement.Derive(selectOf(s.Pos, nulls)), nil)
	if err != nil {
		return err
	}
	p := &prepared{statement: statement.Derive(s.Statement), size: s.Size}
	for _, column := range columns[1:] {
		p.declared = append(p.declared, column.Type)
	}
	return c.prepare(s.Name, p)
}

func (c *conn) runExecute(ctx context.Context, statement engine.Statement, s *sql.Execute, outer []plan.Param, sink engine.Sink) (engine.Outcome, error) {
	p, err := c.findStatement(s.Name)
	if err != nil {
		return engine.Outcome{}, err
	}
	if p.statement.Syntax() == nil {
		return engine.Outcome{}, fault.SyntaxError.Errorf("prepared statement %q is empty", s.Name)
	}
	if len(s.Args) != len(p.types) {
		return engine.Outcome{}, fault.SyntaxError.Errorf("prepared statement %q takes %d parameters, not %d", s.Name, len(p.types), len(s.Args))
	}
	var args collector
	if _, err := c.runWatched(ctx, statement.Derive(selectOf(s.Pos, s.Args)), outer, &args); err != nil {
		return engine.Outcome{}, err
	}
	params := make([]plan.Param, len(p.types))
	for i, arg := range args.Columns[1:] {
		var text []byte
		if !arg.IsNull(0) {
			text = appendText([]byte{}, arg, 0, c.session.Zone())
		}
		if params[i].Value, err = parseParam(p.types[i], text, false, c.session.Zone()); err != nil {
			return engine.Outcome{}, placed{err, fmt.Sprintf("parameter $%d", i+1)}
		}
	}
	outcome, err := c.runWatched(ctx, p.statement, params, sink)
	if err != nil {
		err = fault.From(err).AtPosition(0) // the position is in another text
	}
	return outcome, err
}

func (c *conn) runDeallocate(s *sql.Deallocate) (engine.Outcome, error) {
	if s.Name == "" {
		c.forgetStatements()
		return engine.Outcome{Command: "DEALLOCATE ALL"}, nil
	}
	_, err := c.findStatement(s.Name)
	c.forgetStatement(s.Name)
	return engine.Outcome{Command: "DEALLOCATE"}, err
}
