package pgwire

import (
	"fmt"

	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/pgcatalog"
	"github.com/ingestd/ingestd/query/plan"
)

// extendedStep handles a message of the extended protocol. It returns an error only if the connection must end.
func (c *conn) extendedStep(message pgproto3.FrontendMessage) (err error) {
	if c.skipping {
		return nil
	}
	switch m := message.(type) {
	case *pgproto3.Parse:
		err = c.parse(m)
	case *pgproto3.Bind:
		err = c.bind(m)
	case *pgproto3.Describe:
		err = c.describe(m)
	case *pgproto3.Execute:
		err = c.execute(m)
	case *pgproto3.Close:
		err = c.close(m)
	}
	if err == nil {
		return c.flushIfFull()
	}
	c.skipping = true
	if err := c.report(err); err != nil {
		return err
	}
	return c.flush() // a client that is sending COPY data will not ask for it
}

func (c *conn) parse(m *pgproto3.Parse) error {
	if m.Name == "" {
		c.forgetStatement("")
	}
	statements, err := c.session.Parse(m.Query)
	if err != nil {
		return err
	}
	if len(statements) > 1 {
		return fault.SyntaxError.Errorf("cannot insert multiple commands into a prepared statement")
	}
	declared := make([]vec.Type, len(m.ParameterOIDs))
	for i, oid := range m.ParameterOIDs {
		var known bool
		if declared[i], known = pgcatalog.TypeOf(oid); !known && oid != 0 && oid != pgtype.UnknownOID {
			return fault.Unsupported.Errorf("the type of parameter $%d, with OID %d, is not supported", i+1, oid).WithHint("send it as text")
		}
	}
	p := &prepared{size: len(c.body), oids: m.ParameterOIDs, declared: declared}
	if len(statements) == 1 {
		p.statement = statements[0]
	}
	if err := c.prepare(m.Name, p); err != nil {
		return err
	}
	c.send(&pgproto3.ParseComplete{})
	return nil
}

func (c *conn) bind(m *pgproto3.Bind) error {
	p, err := c.findStatement(m.PreparedStatement)
	if err != nil {
		return err
	}
	if len(m.Parameters) != len(p.types) {
		return violation("Bind supplies %d parameters, but the statement takes %d", len(m.Parameters), len(p.types))
	}
	if err := formats(m.ParameterFormatCodes).check(len(p.types), "parameters"); err != nil {
		return err
	}
	if err := formats(m.ResultFormatCodes).check(len(p.columns), "columns"); err != nil {
		return err
	}
	params := make([]plan.Param, len(p.types))
	for i, data := range m.Parameters {
		isBinary := formats(m.ParameterFormatCodes).at(i) == pgproto3.BinaryFormat
		if params[i].Value, err = parseParam(p.types[i], data, isBinary, c.session.Zone()); err != nil {
			return placed{err, fmt.Sprintf("parameter $%d", i+1)}
		}
	}
	if m.DestinationPortal != "" && c.portals[m.DestinationPortal] != nil {
		return fault.DuplicatePortal.Errorf("portal %q already exists", m.DestinationPortal)
	}
	c.closePortal(m.DestinationPortal)
	size := p.size + len(c.body)
	if err := c.keep(m.DestinationPortal, size); err != nil {
		return err
	}
	c.portals[m.DestinationPortal] = &portal{prepared: p, params: params, formats: m.ResultFormatCodes, size: size}
	c.send(&pgproto3.BindComplete{})
	return nil
}

func (c *conn) describe(m *pgproto3.Describe) error {
	switch m.ObjectType {
	case 'S':
		p, err := c.findStatement(m.Name)
		if err != nil {
			return err
		}
		c.send(&pgproto3.ParameterDescription{ParameterOIDs: p.parameterOIDs()})
		c.send(rowDescription(p.columns, nil))
	case 'P':
		p, err := c.findPortal(m.Name)
		if err != nil {
			return err
		}
		c.send(rowDescription(p.columns, p.formats))
	default:
		return violation("cannot describe an object of type %q", m.ObjectType)
	}
	return nil
}

func (c *conn) execute(m *pgproto3.Execute) error {
	p, err := c.findPortal(m.Portal)
	if err != nil {
		return err
	}
	if p.statement.Syntax() == nil {
		c.send(&pgproto3.EmptyQueryResponse{})
		return nil
	}
	// A statement that is alone before its Sync commits by itself, which is
	// cheaper, and lets the engine run it again after a conflict.
	last, limit := c.nextIs('S'), int(int32(m.MaxRows))
	if !last {
		c.session.BeginImplicit()
	}
	w := &rowWriter{transport: &c.transport, zone: c.session.Zone(), formats: p.formats, described: p.columns}
	var outcome engine.Outcome
	switch {
	case p.cursor == nil && p.started:
		return fault.FinishedPortal.Errorf("portal %q cannot be run again", m.Portal)
	case p.cursor == nil && (limit <= 0 || p.columns == nil):
		p.started = true
		if outcome, err = c.run(p.statement, p.params, w); p.columns != nil {
			p.cursor = finishedCursor(outcome)
		}
	default:
		if p.cursor == nil {
			if p.cursor, err = c.openCursor(p, w); err != nil {
				return err
			}
		}
		var suspended bool
		if outcome, suspended, err = c.fetch(p.cursor, w, limit); suspended {
			c.send(&pgproto3.PortalSuspended{})
			return nil
		}
	}
	if err != nil {
		return err
	}
	return c.complete(outcome, last)
}

func (c *conn) close(m *pgproto3.Close) error {
	switch m.ObjectType {
	case 'S':
		c.forgetStatement(m.Name)
	case 'P':
		c.closePortal(m.Name)
	default:
		return violation("cannot close an object of type %q", m.ObjectType)
	}
	c.send(&pgproto3.CloseComplete{})
	return nil
}
