package plan

import (
	"fmt"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/sql"
)

// History is how the groups of a rollup outlive their rows.
type History struct {
	// Schema is that of a table that can hold them. Its time column is the bucket.
	Schema *catalog.Table
	// FromRows gives rows of Schema from the expired ones of the rollup's Source.
	FromRows *Query
}

// History plans the history of a rollup, for the rows before a horizon. The
// states of bigints cannot become those of doubles once the rows are gone, so
// it holds both for a table whose columns may widen.
func (r *Rollup) History(horizon int64) (_ *History, err error) {
	defer fault.Catch(&err)
	b := r.planner()
	keys, calls := slices.Clone(r.Keys), slices.Clone(r.Calls)
	keyColumns, callColumns := slices.Clone(r.Table.Columns[:len(keys)]), slices.Clone(r.Table.Columns[len(keys):])
	schema := &catalog.Table{Namespace: catalog.System, Name: r.View.HistoryName()}
	for i, key := range r.Keys {
		if double := b.widened(r, key); double != nil {
			keys, keyColumns = append(keys, double), append(keyColumns, catalog.Column{ID: keyColumns[i].ID + 1, Type: double.Type()})
		}
		if schema.TimeColumn == 0 && r.isBucket(key) {
			schema.TimeColumn, schema.SortKey = keyColumns[i].ID, []catalog.ColumnID{keyColumns[i].ID}
		}
	}
	for i, call := range r.Calls {
		if double, ok := b.widenedCall(r, call); ok {
			calls, callColumns = append(calls, double), append(callColumns, catalog.Column{ID: callColumns[i].ID + 1, Type: callColumns[i].Type})
		}
	}
	if schema.TimeColumn == 0 {
		return nil, fault.InvalidView.Errorf("a view with a retention must group by a bucket of its table's time column").
			WithHint("group by time_bucket or date_trunc")
	}
	expired := *r.Source
	time := slices.IndexFunc(expired.Columns, func(c ScanColumn) bool { return c.Source.ID == expired.Table.TimeColumn })
	expired.Filters = append(slices.Clip(expired.Filters), b.before(expired.Columns[time].Column, horizon))
	q, columns := b.groupsOfRows(&expired, keys, calls), slices.Concat(keyColumns, callColumns)
	schema.Columns = slices.SortedFunc(slices.Values(columns), func(x, y catalog.Column) int { return int(x.ID) - int(y.ID) })
	output := make([]Column, len(columns))
	for i, c := range columns {
		at := schema.Position(c.ID)
		output[at], schema.Columns[at].Name = q.Columns[i], fmt.Sprint("column", c.ID)
		schema.LastColumn = max(schema.LastColumn, c.ID)
	}
	q.Root, q.Columns = reorder(q.Root, output), output
	return &History{Schema: schema, FromRows: q}, nil
}

func (r *Rollup) isBucket(key Expr) bool {
	used := ColumnsOf(key)
	return key.Type().Kind.IsTimestamp() && len(used) == 1 && r.sourceOf(used[0]).ID == r.Source.Table.TimeColumn
}

func (r *Rollup) sourceOf(c Column) catalog.Column {
	return r.Source.Columns[IndexOf(r.Source.Output(), c.ID)].Source
}

// widened returns e as a double, or nil if no column's widening could make it one.
func (b *binder) widened(r *Rollup, e Expr) Expr {
	widens := func(c Column) bool { return c.Type.Kind == vec.Int }
	if kind := e.Type().Kind; !r.Source.Table.Inferred || kind != vec.Int && kind != vec.Numeric || !slices.ContainsFunc(ColumnsOf(e), widens) {
		return nil
	}
	return b.convertTo(e, vec.Float.Type())
}

func (b *binder) widenedCall(r *Rollup, c AggregateCall) (AggregateCall, bool) {
	if len(c.Args) == 0 || b.widened(r, c.Args[0]) == nil {
		return c, false
	}
	c.Args = slices.Concat([]Expr{b.widened(r, c.Args[0])}, c.Args[1:])
	resolve := agg.Resolve
	if agg.IsWithinGroup(c.Name) {
		resolve = agg.ResolveWithinGroup
	}
	f, err := resolve(c.Name, describeArgs(c.Args[:len(c.Args)-len(c.Order)]), false)
	if err != nil {
		return c, false
	}
	c.Func = f.OrderedBy(c.Order)
	return c, slices.Equal(c.Func.Args, mapped(c.Args, Expr.Type))
}

func (b *binder) convertTo(e Expr, to vec.Type) Expr {
	return b.convert(e, to, fn.Explicit, sql.Pos(0))
}

// RowsBefore plans the query for the IDs of a table's rows whose time is before a horizon.
func RowsBefore(table *catalog.Table, horizon int64) *Query {
	b := newBinder(Env{})
	id, at := b.newColumn("row", catalog.RowID.Type), table.Column(table.TimeColumn)
	time := b.newColumn(at.Name, at.Type)
	scan := &Scan{Table: table, Columns: []ScanColumn{{Column: id, Source: catalog.RowID}, {Column: time, Source: at}}}
	return b.finish(&relation{node: filtered(scan, []Expr{b.before(time, horizon)}), columns: []Column{id}})
}

func (b *binder) before(time Column, horizon int64) Expr {
	return b.comparison(&ColumnRef{time}, "<", intConst(time.Type, horizon))
}
