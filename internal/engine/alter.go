package engine

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/plan"
	"github.com/ingestd/ingestd/query/sql"
)

// alterTable has the table to itself.
func (x *execution) alterTable(ctx context.Context, s *plan.AlterTable) (err error) {
	x.untimed = true
	if err := x.dropTables(s.Drops); err != nil {
		return err
	}
	switch {
	case s.Table == nil:
		x.outcome.Notices = append(x.outcome.Notices, s.Notice)
	case s.Schema.Name != s.Table.Name:
		if err = x.txn.Rename(s.Table, s.Schema.Name); err == nil && s.History != nil {
			err = x.txn.Rename(s.History, s.Schema.HistoryName())
		}
	case s.Rows != nil:
		err = x.rewrite(ctx, s)
	default:
		if err = x.txn.Write(ctx, store.Write{Base: s.Table, Schema: s.Schema}); err == nil {
			err = x.checkNewConstraints(ctx, s.Table, s.Schema)
		}
	}
	if s.Command == plan.CreateIndex {
		x.indexed = s.Table
	}
	if err != nil || s.Rest == nil {
		return err
	}
	return x.perform(ctx, Statement{syntax: s.Rest})
}

// buildIndex writes a committed index into the segments that lack it. If it
// does not, the compactor will, and answers are right meanwhile.
func (x *execution) buildIndex(ctx context.Context) {
	if x.indexed == nil || x.lease != nil {
		return
	}
	if err := x.session.engine.compactor.Vacuum(ctx, x.indexed, compactor.VacuumOptions{}); err != nil {
		x.outcome.Notices = append(x.outcome.Notices, fmt.Sprint("the index exists, and will be built in the background: ", err))
	}
}

// rewrite copies a table's rows, which the store checks as it does any new ones.
func (x *execution) rewrite(ctx context.Context, s *plan.AlterTable) error {
	if err := x.txn.Replace(s.Table, s.Schema); err != nil {
		return err
	}
	w := x.newWriter(s.Schema, s.Schema.Columns)
	if err := x.query(ctx, s.Rows, func(b vec.Batch) error { return w.add(ctx, b, nil) }); err != nil {
		return err
	}
	return w.flush(ctx)
}

func (x *execution) checkNewConstraints(ctx context.Context, base, schema *catalog.Table) error {
	from := " FROM " + sql.QuoteName(schema.Namespace) + "." + sql.QuoteName(schema.Name)
	for _, c := range schema.Columns {
		if at := base.Position(c.ID); !c.NotNull || at >= 0 && base.Columns[at].NotNull {
			continue
		}
		err := x.forbid(ctx, "SELECT 1"+from+" WHERE "+sql.QuoteName(c.Name)+" IS NULL", func(string) error {
			return fault.NotNullViolation.Errorf("column %q of table %q cannot be NOT NULL, since it is NULL in a stored row", c.Name, schema.Name)
		})
		if err != nil {
			return err
		}
	}
	for _, index := range schema.Indexes {
		if !index.Unique || slices.ContainsFunc(base.Indexes, func(old catalog.Index) bool { return old.Name == index.Name }) {
			continue
		}
		var quoted []string
		for _, name := range schema.NamesOf(index.Columns) {
			quoted = append(quoted, sql.QuoteName(name))
		}
		text := fmt.Sprintf("SELECT %s%s WHERE %s IS NOT NULL GROUP BY %[1]s HAVING count(*) > 1",
			strings.Join(quoted, ", "), from, strings.Join(quoted, " IS NOT NULL AND "))
		err := x.forbid(ctx, text, func(values string) error {
			return fault.UniqueViolation.Errorf("%q cannot be unique, since stored rows repeat the key (%s)=(%s)",
				index.Name, strings.Join(schema.NamesOf(index.Columns), ", "), values)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// forbid runs a query on the transaction's present tables, and complains of its first row.
func (x *execution) forbid(ctx context.Context, text string, complain func(values string) error) error {
	syntax, err := sql.Parse(text + " LIMIT 1")
	if err != nil {
		return err
	}
	bound, err := x.bind(ctx, Statement{syntax: syntax[0]})
	if err != nil {
		return err
	}
	return x.query(ctx, bound.(*plan.Query), func(b vec.Batch) error {
		var values []string
		for _, v := range b.Columns {
			flat, row := v.At(0)
			values = append(values, fmt.Sprintf("%.100s", literal.AppendText(nil, flat, row, time.UTC)))
		}
		return complain(strings.Join(values, ", "))
	})
}

func (x *execution) truncate(tables []*catalog.Table) error {
	for _, table := range tables {
		if err := x.txn.Replace(table, table); err != nil {
			return err
		}
	}
	return nil
}

// needsToItself returns the tables whose other writers must wait for a statement, by name.
func (x *execution) needsToItself(bound plan.Statement) []*catalog.Table {
	var table *catalog.Table
	switch s := bound.(type) {
	case *plan.Truncate:
		return slices.SortedFunc(slices.Values(s.Tables), func(a, b *catalog.Table) int { return strings.Compare(a.Name, b.Name) })
	case *plan.AlterTable:
		if s.History != nil {
			return []*catalog.Table{s.Table, s.History}
		}
		if s.Table != nil {
			return []*catalog.Table{s.Table}
		}
	case *plan.Materialize:
		if s.Old != nil {
			return []*catalog.Table{s.Old}
		}
	case *plan.Insert:
		table = s.Table
	case *plan.Update:
		table = s.Table
	case *plan.Delete:
		table = s.Table
	}
	if table == nil || !x.contended {
		return nil
	}
	return []*catalog.Table{table}
}
