package plan

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

// Rollup is what an incremental view keeps: the unfinished groups of an
// aggregate over one table. The groups of any parts of that table, taken
// together, can be merged into those of the whole. It is immutable, and safe
// for concurrent use.
//
// A view without such an aggregate keeps selections: rollups whose groups are
// the rows of Source. They have no Keys or Calls, and Table has Source's columns.
type Rollup struct {
	View *catalog.Table
	Zone *time.Location // in which its expressions were bound

	// Selects marks a selection. Its scan may give other rows of the table too, so a plan repeats the Filters.
	Selects bool

	// Source has the table's columns that are needed, and the view's conditions on them as its Filters.
	Source *Scan
	// Keys read Source. They are the view's own, and then what its DISTINCT
	// aggregates and its joins need.
	Keys []Expr
	// Calls read Source. None is Distinct.
	Calls []AggregateCall

	// Table is the schema under which a plan scans the groups: a column for each
	// of Keys, then a bytea with the state of each of Calls. Keys may repeat.
	Table *catalog.Table
	// WithHistory makes that scan give the groups of expired rows too.
	WithHistory bool

	// FromRows gives rows of Table from those of Source, and FromGroups from rows of Table.
	FromRows, FromGroups func() *Query
	// Fingerprint is equal for rollups that make the same groups of the same rows.
	Fingerprint xxh3.Uint128

	lastColumn ColumnID // of the binder that made it
	superseded bool     // an outer view reads the table itself
}

// newRollup completes a rollup whose Source, Keys and Calls are set.
func (b *binder) newRollup(r *Rollup) *Rollup {
	r.Zone, r.WithHistory = b.fnEnv.Zone, r.View.HasHistory()
	clockless := mapper{onExpr: withoutClock}
	r.Source.Filters, r.Keys = clockless.exprs(r.Source.Filters), clockless.exprs(r.Keys)
	r.Calls = clockless.copy(&Aggregate{Input: r.Source, Calls: r.Calls}).(*Aggregate).Calls
	r.Table = &catalog.Table{Namespace: r.View.Namespace, Name: r.View.Name, View: r.View.View}
	add := func(name string, t vec.Type, value Expr) {
		// A column of doubles has an ID of its own, so that a history can hold both kinds; see widened.
		id := catalog.ColumnID(2*len(r.Table.Columns) + 1)
		if value != nil && value.Type().Kind == vec.Float {
			id++
		}
		r.Table.Columns, r.Table.LastColumn = append(r.Table.Columns, catalog.Column{ID: id, Name: name, Type: t}), id
	}
	for _, key := range r.Keys {
		add(shorten(Format(key)), key.Type(), key)
	}
	for _, call := range r.Calls {
		add(shorten(call.String()), vec.Bytea.Type(), append(slices.Clip(call.Args), nil)[0])
	}
	used := columnSet{}.with(ColumnsOf(slices.Concat(r.Source.Filters, r.Keys, expressionsOf(&Aggregate{Input: r.Source, Calls: r.Calls}))...)...)
	r.Source.Columns = slices.DeleteFunc(slices.Clone(r.Source.Columns), func(c ScanColumn) bool { return !used[c.ID] })
	r.Fingerprint = r.fingerprint()
	r.lastColumn = b.lastColumn
	r.FromRows = sync.OnceValue(func() *Query { return r.planner().groupsOfRows(r.Source, r.Keys, r.Calls) })
	r.FromGroups = sync.OnceValue(func() *Query { return r.planner().groupsOfGroups(r) })
	return r
}

// withoutClock makes casts fail on a row's 'today', since its group would outlast the day.
func withoutClock(e Expr) Expr {
	return Rewrite(e, func(e Expr) Expr {
		cast, ok := e.(*Call)
		if !ok || cast.Name != CastName || !cast.Func.Timely {
			return nil
		}
		return newBinder(Env{Zone: cast.Func.Zone}).convert(withoutClock(cast.Args[0]), cast.Type(), fn.Explicit, sql.Pos(0))
	})
}

// planner returns a binder whose columns come after the rollup's.
func (r *Rollup) planner() *binder {
	b := newBinder(Env{Zone: r.Zone})
	b.lastColumn = r.lastColumn
	return b
}

// groupsOfRows plans an aggregate that gives states in place of results.
func (b *binder) groupsOfRows(source *Scan, keys []Expr, calls []AggregateCall) *Query {
	a := &Aggregate{Input: filtered(&Scan{Table: source.Table, Columns: source.Columns}, source.Filters)}
	b.groupBy(a, keys)
	for _, call := range calls {
		call.Func = call.Func.Partial()
		call.Column = b.newColumn(call.Name, call.Func.Result)
		a.Calls = append(a.Calls, call)
	}
	return b.finish(&relation{node: a, columns: a.Output()})
}

func (b *binder) groupsOfGroups(r *Rollup) *Query {
	scan := b.scanOf(r.Table)
	columns := references(scan.Output())
	calls := make([]AggregateCall, len(r.Calls))
	for i, call := range r.Calls {
		calls[i] = call.merging(columns[len(r.Keys)+i])
	}
	return b.groupsOfRows(scan, columns[:len(r.Keys)], calls)
}

// merging returns the call that gives c's result, in c's column, from states of c.
func (c AggregateCall) merging(states Expr) AggregateCall {
	f := c.Func.Merging()
	return AggregateCall{Column: c.Column, Name: f.Name, Func: f, Args: []Expr{states}}
}

// fingerprint hashes the view's text too, for whatever a call knows that its arguments do not show.
func (r *Rollup) fingerprint() xxh3.Uint128 {
	text := fmt.Appendf(nil, "%d %q %q", r.Source.Table.ID, r.View.View.SQL, r.View.View.Zone)
	add := func(label string, exprs ...Expr) {
		text = append(text, label...)
		for _, e := range exprs {
			Walk(e, func(e Expr) bool { text = r.appendOperator(text, e); return true })
		}
	}
	add(" where", r.Source.Filters...)
	if add(" by", r.Keys...); r.Selects {
		add(" keep", references(r.Source.Output())...)
	}
	for _, call := range r.Calls {
		if add(fmt.Sprint(" ", call.Name, call.Order), call.Args...); call.Filter != nil {
			add(" filter", call.Filter)
		}
	}
	return xxh3.Hash128(text)
}

func (r *Rollup) appendOperator(text []byte, e Expr) []byte {
	text = fmt.Appendf(text, " %T/%d %s ", e, len(Children(e)), e.Type())
	values := new(vec.Vector)
	switch e := e.(type) {
	case *ColumnRef:
		return fmt.Append(text, r.Source.Columns[IndexOf(r.Source.Output(), e.ID)].Source.ID)
	case *Call:
		return fmt.Append(text, e.Name, " ", e.Func.Zone)
	case *IsNull:
		return fmt.Append(text, e.Negated)
	case *Const:
		values = e.Value
	case *In:
		values = e.List
	}
	for row := range values.Len {
		text = append(literal.AppendJSON(text, values, row), ',')
	}
	return text
}
