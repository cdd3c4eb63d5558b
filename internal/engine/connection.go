package engine

import (
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/pgcatalog"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/sql"
)

// Client is who a session serves. Any name of a database means the only one.
type Client struct {
	User, Database string
	ProcessID      uint32
}

// Connect names the client, and makes its settings those that RESET returns to.
func (s *Session) Connect(client Client, settings map[string]string) error {
	s.settings.client = client
	for name, value := range settings {
		if err := s.settings.change(name, value); err != nil {
			return err
		}
	}
	s.settings.initial = new(s.settings)
	return nil
}

// Derive returns a statement that does part of s's work, and is listed under its text.
func (s Statement) Derive(syntax sql.Statement) Statement {
	return Statement{syntax: syntax, text: s.text, bytes: s.bytes}
}

// Syntax returns the statement's tree, which the caller only reads.
func (s Statement) Syntax() sql.Statement { return s.syntax }

// Prepare is Describe before the parameters have values. It infers the types
// that are not declared, or are declared as unknown.
func (s *Session) Prepare(statement Statement, declared []vec.Type) (params []vec.Type, columns []Column, err error) {
	nulls := make([]plan.Param, len(declared))
	for i, t := range declared {
		if t.Kind != vec.Unknown {
			nulls[i].Value = vec.New(t)
			nulls[i].Value.AppendNulls(1)
		}
	}
	err = s.inspect(func(v *view) error {
		bound, err := s.engine.planAlone(statement, s.planEnv(nulls, v), func(env plan.Env) (bound plan.Statement, err error) {
			bound, params, err = plan.InferParams(statement.syntax, env)
			return bound, err
		})
		if err == nil {
			columns, err = resultColumns(bound)
		}
		return err
	})
	return params, columns, err
}

// Load adds batches to a table, each as an INSERT of the session's transaction.
type Load struct {
	Columns []catalog.Column // of a batch
	session *Session
	insert  Statement
	input   *catalog.Table
}

// NewLoad checks that the session may write what a COPY FROM names.
func (s *Session) NewLoad(ctx context.Context, statement Statement) (*Load, error) {
	c := statement.syntax.(*sql.Copy)
	l := &Load{session: s, input: &catalog.Table{Namespace: catalog.System, Name: "stdin"}}
	columns, err := s.Describe(statement.Derive(c.Source()), nil)
	if err != nil {
		return nil, err
	}
	var none vec.Batch
	for _, column := range columns {
		l.input.AddColumn(column.Name, column.Type)
		none.Columns = append(none.Columns, vec.New(column.Type))
	}
	name := func(text string) sql.Ident { return sql.Ident{Pos: c.Pos, Name: text, Written: text} }
	source := sql.Copy{Pos: c.Pos, Table: sql.TableName{Pos: c.Pos, Namespace: name(l.input.Namespace), Name: name(l.input.Name)}}
	l.insert = statement.Derive(&sql.Insert{Pos: c.Pos, With: &sql.Query{Pos: c.Pos}, Table: c.Table, Columns: c.Columns, Source: source.Source()})
	if err := l.Write(ctx, none); err != nil {
		return nil, err
	}
	return l, s.inspect(func(v *view) error {
		table := v.Schema(catalog.Public, c.Table.Name.Written)
		for _, column := range columns {
			l.Columns = append(l.Columns, table.Columns[table.Find(column.Name)])
		}
		return nil
	})
}

// Write keeps no reference to the batch.
func (l *Load) Write(ctx context.Context, b vec.Batch) error {
	l.session.input = store.MemoryTable(l.input, b)
	defer func() { l.session.input = nil }()
	_, err := l.session.Run(ctx, l.insert, nil, Discard)
	return err
}

// newPGCatalog describes the view. It may be called after the session has gone on.
func (v *view) newPGCatalog(settings settings) *pgcatalog.Catalog {
	client := settings.client
	source := pgcatalog.Source{User: client.User, Database: client.Database, ProcessID: client.ProcessID, Settings: settings.list()}
	for _, system := range systemTables {
		source.Tables = append(source.Tables, system.schema)
	}
	for _, table := range v.snapshot.Tables() {
		source.Tables = append(source.Tables, table.Schema)
	}
	source.Size = func(schema *catalog.Table) (bytes int64) {
		var seen []store.SourceID
		if table := v.snapshot.Table(schema.Namespace, schema.Name); table != nil {
			for _, part := range table.Parts {
				if s, ok := store.StripeOf(part); ok && !slices.Contains(seen, s.SegmentID) {
					seen, bytes = append(seen, s.SegmentID), bytes+s.Segment.Size()
				}
			}
		}
		return bytes
	}
	return &pgcatalog.Catalog{Source: source}
}
