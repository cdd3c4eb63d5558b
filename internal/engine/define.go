package engine

import (
	"context"
	"fmt"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/mviews"
	"github.com/ingestd/ingestd/query/plan"
)

func (x *execution) createTable(ctx context.Context, s *plan.CreateTable) error {
	existing := x.view.Schema(s.Schema.Namespace, s.Schema.Name)
	switch {
	case existing == nil:
		return x.txn.Write(ctx, store.Write{Schema: s.Schema})
	case s.IfNotExists:
		x.outcome.Notices = append(x.outcome.Notices, fmt.Sprintf("table %q already exists, skipping", existing.Name))
		return nil
	default:
		return fault.DuplicateTable.Errorf("table %q already exists", existing.Name)
	}
}

func (x *execution) createView(ctx context.Context, s *plan.CreateView) error {
	if s.Replaces != nil {
		if err := x.txn.Drop(s.Replaces); err != nil {
			return err
		}
	}
	return x.txn.Write(ctx, store.Write{Schema: s.Schema})
}

func (x *execution) createTableAs(ctx context.Context, s *plan.CreateTableAs) error {
	existed := x.view.Schema(s.Schema.Namespace, s.Schema.Name) != nil
	if err := x.createTable(ctx, s.CreateTable); err != nil || existed || s.Source == nil {
		return err
	}
	x.outcome.Command = "SELECT" // PostgreSQL's tag, which carries the count of rows
	table := x.txn.Table(s.Schema.Namespace, s.Schema.Name).Schema
	return x.insert(ctx, &plan.Insert{Table: table, Columns: table.Columns, Source: s.Source})
}

func (x *execution) dropTables(tables []*catalog.Table) error {
	for _, table := range tables {
		if err := x.txn.Drop(table); err != nil {
			return err
		}
		if history := mviews.HistoryOf(x.txn.Snapshot, table); history != nil {
			if err := x.txn.Drop(history.Schema); err != nil {
				return err
			}
		}
	}
	return nil
}

// addsTable reports whether a statement makes a table or a view under a name that is free.
func (x *execution) addsTable(bound plan.Statement) bool {
	var schema *catalog.Table
	switch s := bound.(type) {
	case *plan.CreateTable:
		schema = s.Schema
	case *plan.CreateTableAs:
		schema = s.Schema
	case *plan.CreateView:
		schema = s.Schema
	case *plan.Materialize:
		schema = s.Schema
	}
	return schema != nil && x.view.Schema(schema.Namespace, schema.Name) == nil
}
