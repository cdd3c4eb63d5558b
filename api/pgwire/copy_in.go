package pgwire

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// copyBatchBytes of input end a batch early.
const copyBatchBytes = 4 << 20

// rowParser reads one of COPY's formats.
type rowParser interface {
	// split is a bufio.SplitFunc that yields one row.
	split(data []byte, atEOF bool) (advance int, row []byte, err error)
	// fields takes a row apart. A NULL is nil. They are valid until the next call.
	fields(row []byte) ([][]byte, error)
	parse(dst *vec.Vector, field []byte) error
}

// copyIn stores the client's rows a batch at a time, all in one transaction.
func (c *conn) copyIn(ctx context.Context, statement engine.Statement, table string, f *copyFormat) (rows int64, _ error) {
	c.session.BeginImplicit()
	load, err := c.session.NewLoad(ctx, statement)
	if err != nil {
		return 0, err
	}
	overall, each := f.codes(len(load.Columns))
	c.send(&pgproto3.CopyInResponse{OverallFormat: overall, ColumnFormatCodes: each})
	if err := c.flush(); err != nil {
		return 0, err
	}
	r := &copyReader{load: load, format: f, table: table, stream: &copyStream{ctx: ctx, transport: &c.transport}}
	if r.parser = (&textParser{copyFormat: f, zone: c.session.Zone()}); f.binary {
		r.parser = new(binaryParser)
	}
	err = r.read(ctx, c.maxMessage)
	return r.stored, err
}

// copyReader gathers rows into batches. Lines count rows, as PostgreSQL's do, and the header.
type copyReader struct {
	load   *engine.Load
	format *copyFormat
	table  string
	stream *copyStream
	parser rowParser

	batch  vec.Batch
	size   int
	line   int
	stored int64
}

func (r *copyReader) read(ctx context.Context, maxRow int) error {
	r.startBatch()
	rows := bufio.NewScanner(r.stream)
	rows.Buffer(make([]byte, min(flushBytes, maxRow)), maxRow)
	rows.Split(r.parser.split)
	for rows.Scan() && !r.stream.failed() {
		r.line++
		if err := r.take(rows.Bytes()); err != nil {
			return err
		}
		if r.batch.Len == vec.BatchRows || r.size > copyBatchBytes {
			if err := r.store(ctx); err != nil {
				return err
			}
		}
	}
	r.line++
	switch err := rows.Err(); {
	case r.stream.failed():
		return r.stream.err
	case errors.Is(err, bufio.ErrTooLong):
		return r.place(fault.RequestTooLarge.Errorf("a row is longer than %d bytes", maxRow), "")
	case err != nil:
		return r.place(err, "")
	}
	if _, err := io.Copy(io.Discard, r.stream); err != nil { // what follows an end marker
		return err
	}
	return r.store(ctx)
}

func (r *copyReader) place(err error, column string) error {
	if column != "" {
		column = ", column " + column
	}
	return placed{err, fmt.Sprintf("COPY %s, line %d%s", r.table, r.line, column)}
}

func (r *copyReader) take(row []byte) error {
	isHeader := r.format.header && r.line == 1
	if isHeader && !r.format.matchHeader {
		return nil
	}
	fields, err := r.parser.fields(row)
	switch columns := r.load.Columns; {
	case err != nil:
		return r.place(err, "")
	case len(fields) < len(columns):
		return r.place(fault.BadRow.Errorf("missing data for column %q", columns[len(fields)].Name), "")
	case len(fields) > len(columns):
		return r.place(fault.BadRow.Errorf("extra data after the last expected column"), "")
	}
	for i, field := range fields {
		switch column := &r.load.Columns[i]; {
		case isHeader && string(field) != column.Name:
			return r.place(fault.BadRow.Errorf("the header has %.40q in the place of column %q", field, column.Name), "")
		case isHeader:
		case field != nil:
			err = r.parser.parse(r.batch.Columns[i], field)
		case column.NotNull:
			err = fault.NotNullViolation.Errorf("column %q of table %q cannot be NULL", column.Name, r.table)
		default:
			r.batch.Columns[i].AppendNulls(1)
		}
		if err != nil {
			return r.place(err, r.load.Columns[i].Name)
		}
	}
	if !isHeader {
		r.batch.Len, r.size = r.batch.Len+1, r.size+len(row)
	}
	return nil
}

func (r *copyReader) startBatch() {
	if r.batch.Columns == nil {
		for range r.load.Columns {
			r.batch.Columns = append(r.batch.Columns, new(vec.Vector))
		}
	}
	for i, v := range r.batch.Columns {
		v.Reset(r.load.Columns[i].Type)
	}
	r.batch.Len, r.size = 0, 0
}

func (r *copyReader) store(ctx context.Context) error {
	if err := r.load.Write(ctx, r.batch); err != nil {
		first := r.stored + 1
		if r.format.header {
			first++
		}
		return placed{err, fmt.Sprintf("COPY %s, lines %d to %d", r.table, first, first+int64(r.batch.Len)-1)}
	}
	r.stored += int64(r.batch.Len)
	r.startBatch()
	return nil
}

// copyStream reads the content of CopyData messages, up to CopyDone.
type copyStream struct {
	*transport
	ctx  context.Context
	data []byte
	err  error
}

func (s *copyStream) failed() bool { return s.err != nil && s.err != io.EOF } //nolint:errorlint // only CopyDone gives io.EOF itself

func (s *copyStream) Read(dst []byte) (int, error) {
	for len(s.data) == 0 {
		if s.err != nil {
			return 0, s.err
		}
		s.data, s.err = s.next()
	}
	n := copy(dst, s.data)
	s.data = s.data[n:]
	return n, nil
}

func (s *copyStream) next() ([]byte, error) {
	message, err := s.receive(s.ctx)
	if err != nil {
		return nil, fmt.Errorf("the connection ended during COPY: %w", err)
	}
	switch m := message.(type) {
	case *pgproto3.CopyData:
		return m.Data, context.Cause(s.ctx)
	case *pgproto3.CopyDone:
		return nil, io.EOF
	case *pgproto3.CopyFail:
		return nil, fault.Canceled.Errorf("COPY from stdin failed: %s", m.Message)
	case *pgproto3.Flush, *pgproto3.Sync: // a driver sends these before it knows that the statement is COPY
		return nil, nil
	default:
		return nil, s.fail(violation("unexpected message during COPY from stdin"))
	}
}
