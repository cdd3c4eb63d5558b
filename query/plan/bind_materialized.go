package plan

import (
	"slices"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/pgcatalog"
	"github.com/ingestd/ingestd/query/sql"
)

// Materialize creates or refreshes a materialized view.
type Materialize struct {
	Old     *catalog.Table // nil for CREATE
	Schema  *catalog.Table // uncommitted; nil if IF NOT EXISTS found the name taken
	History *catalog.Table // to create, or nil
	// Rows are the view's, unless it is left paused. A snapshot view stores them,
	// and an incremental one has computed its rollups on the way.
	Rows *Query
}

func (*Materialize) statement() {}

func (b *binder) createMaterializedView(s *sql.CreateMaterializedView) *Materialize {
	view := newTable(s.View)
	if existing := b.env.Catalog.Schema(view.Namespace, view.Name); existing != nil {
		if s.IfNotExists {
			return &Materialize{}
		}
		panic(errorAt(s.View, fault.DuplicateTable, "table or view %q already exists", existing.Name))
	}
	if len(b.env.Params) > 0 {
		panic(unsupported(s, "a parameter in a materialized view"))
	}
	view.View = &catalog.View{SQL: s.Text, Kind: catalog.IncrementalView, Zone: b.fnEnv.Zone.String(), Paused: s.NoData}
	storage := viewOptions(view.View, s.Options)

	// This binding only learns the columns and the tables.
	env := b.env
	env.Groups = nil
	trial := newBinder(env)
	trial.views.defining, trial.views.maintained = view, view.View.Kind == catalog.IncrementalView
	r := trial.query(s.Query, nil).renamed(sql.Alias{Name: s.View.Name, Columns: s.Columns})
	scans := 0
	Visit(trial.finish(r).Root, func(n Node) {
		if is[*Scan](n) {
			scans++
		}
	})
	for _, c := range r.columns {
		if view.HoldsRows() {
			b.declareColumn(view, declaration(c.Name, c.Type, s.View.Pos))
		} else {
			addViewColumn(view, c, s.View.Pos)
		}
	}
	if view.HoldsRows() {
		setTimeColumn(view, firstTimestamp(view), s)
		b.setOptions(view, storage, false)
	}
	m := &Materialize{Schema: view}
	if view.HasHistory() {
		m.History = historyOf(view, scans, env, s)
	}
	if !s.NoData {
		m.Rows = b.finish(b.readView(view, s))
	}
	return m
}

// viewOptions sets a view's own options, and returns those for the table of a snapshot view.
func viewOptions(v *catalog.View, options []sql.Option) (storage []sql.Option) {
	for i, o := range options {
		switch refuseRepeat(options[:i], o); {
		case o.Name == "incremental":
			if !boolOption(o) {
				v.Kind = catalog.SnapshotView
			}
		case !slices.Contains(tableOptions, o.Name):
			panic(suggest(errorAt(o, fault.InvalidParameter, "unknown view option %q", o.Name), o.Name, append([]string{"incremental"}, tableOptions...)))
		default:
			storage = append(storage, o)
		}
	}
	if v.Kind == catalog.SnapshotView {
		return storage
	}
	for _, o := range storage {
		if o.Name != "retention" {
			panic(errorAt(o, fault.InvalidParameter, "option %s is for a view WITH (incremental = false), which is stored as a table", o.Name))
		}
		v.Retention = spanOption(o, time.Second)
	}
	return nil
}

// historyOf returns the table for the history of a view whose query has so many scans, or refuses the view.
func historyOf(view *catalog.Table, scans int, env Env, at sql.Node) *catalog.Table {
	rollups, err := Rollups(view, env)
	check(at, err)
	if reads := view.View.Reads; scans != 1 || len(rollups) != 1 || rollups[0].Selects || len(reads) != 1 || reads[0].Table != rollups[0].Source.Table.Name {
		panic(unsupported(at, "a retention for a view that is not one aggregate of one table").
			WithHint("give the retention to a view of the table alone, and build on that view"))
	}
	h, err := rollups[0].History(0)
	check(at, err)
	return h.Schema
}

func (b *binder) refresh(s *sql.Refresh) *Materialize {
	old := b.objectOf(s.View, sql.MaterializedViewObject)
	m, view := &Materialize{Old: old, Schema: old.Clone()}, *old.View
	if m.Schema.View, view.Paused = &view, s.NoData; s.NoData {
		return m
	}
	r := b.readView(m.Schema, s)
	for i, c := range r.columns {
		if old.HoldsRows() && c.Type != old.Columns[i].Type { // a column of its table has widened
			m.Schema.Columns[i].Type = columnType(declaration(c.Name, c.Type, s.Pos).Type)
		}
	}
	m.Rows = b.finish(r)
	return m
}

// Rollups returns what an incremental view keeps, apart from what the views that it reads do.
func Rollups(view *catalog.Table, env Env) (_ []*Rollup, err error) {
	defer fault.Catch(&err)
	return newBinder(env).rollupsOf(view), nil
}

func (b *binder) rollupsOf(view *catalog.Table) []*Rollup {
	defer func(outer viewContext) { b.views = outer }(b.views)
	b.views = viewContext{within: b.views.within, splits: map[*Aggregate]split{}}
	if b.readView(view, sql.Pos(0)); len(b.views.rollups) == 0 {
		return b.selectionsOf(view)
	}
	return slices.DeleteFunc(b.views.rollups, func(r *Rollup) bool { return r.View != view || r.superseded })
}

// requirePopulated refuses to read a view that was left WITH NO DATA.
func requirePopulated(table *catalog.Table, at sql.Node) {
	if table.View != nil && table.View.Paused {
		panic(errorAt(at, fault.PausedView, "materialized view %q has not been populated", table.Name).
			WithHint("run REFRESH MATERIALIZED VIEW %s", sql.QuoteName(table.Name)))
	}
}

// viewText binds the text of a view of any kind.
func (b *binder) viewText(view *catalog.Table) (_ *relation, err error) {
	if !view.IsMaterialized() {
		return b.viewQuery(view.View.SQL)
	}
	defer fault.Catch(&err)
	defer func(zone *time.Location) { b.fnEnv.Zone = zone }(b.fnEnv.Zone)
	if b.fnEnv.Zone, err = calendar.LoadZone(view.View.Zone); err != nil {
		return nil, err
	}
	if view.HoldsRows() {
		return b.viewQuery(view.View.SQL)
	}
	defer func(was bool) { b.views.maintained = was }(b.views.maintained)
	b.views.maintained = true
	switch {
	case b.views.splits != nil: // the outermost view loads the rollups
		return b.splitView(view)
	case b.env.Groups == nil:
		return b.viewQuery(view.View.SQL)
	}
	r, err := b.loadedView(view)
	if r != nil || err != nil {
		return r, err
	}
	// A rollup may fail on rows that the query itself never computes with.
	groups := b.env.Groups
	defer func() { b.env.Groups = groups }()
	b.env.Groups = nil
	return b.viewQuery(view.View.SQL)
}

func (b *binder) splitView(view *catalog.Table) (*relation, error) {
	r, err := b.viewQuery(view.View.SQL)
	if err == nil {
		r.node = (&splitter{binder: b, view: view, seen: map[*Shared]bool{}}).node(r.node)
	}
	return r, err
}

// loadedView returns nil if a rollup cannot be had.
func (b *binder) loadedView(view *catalog.Table) (*relation, error) {
	b.views.splits, b.views.rollups = map[*Aggregate]split{}, nil
	defer func() { b.views.splits, b.views.rollups = nil, nil }()
	r, err := b.splitView(view)
	if err != nil {
		return nil, err
	}
	rollups := slices.DeleteFunc(b.views.rollups, func(r *Rollup) bool { return r.superseded })
	for _, rollup := range rollups {
		err := b.env.Groups(rollup)
		if IsAvoidable(err) && !slices.ContainsFunc(rollups, func(r *Rollup) bool { return r.WithHistory }) {
			return nil, nil
		}
		if err != nil {
			return nil, err
		}
	}
	return r, nil
}

// IsAvoidable reports whether an error in computing a rollup is one that the rows themselves may not cause a query.
func IsAvoidable(err error) bool {
	const dataException = "22"
	return err != nil && (fault.OutOfMemory.Is(err) || strings.HasPrefix(fault.From(err).Code.SQLState, dataException))
}

// refuseInView stops at a construct whose result could change while the rows stay, within an incremental view.
func (b *binder) refuseInView(at sql.Node, construct string) {
	if b.views.maintained {
		panic(errorAt(at, fault.Unsupported, "%s cannot be maintained incrementally", construct).
			WithHint("create the view WITH (incremental = false), and REFRESH it"))
	}
}

func (b *binder) checkFunctionInView(at sql.Node, name string, f *fn.Func) {
	if b.views.maintained && (f.Volatile || f.Timely || pgcatalog.IsFunction(name)) {
		b.refuseInView(at, name+"()")
	}
}

func (b *binder) checkLiteralInView(at sql.Node, c *Const, to vec.Type) {
	if kind := c.Type().Kind; !b.views.maintained || c.IsNull() || kind != vec.Unknown && kind != vec.Text || !to.Kind.IsTimestamp() && to.Kind != vec.Date {
		return
	}
	if word := strings.ToLower(string(c.Value.BytesAt(0))); slices.Contains([]string{"now", "today", "tomorrow", "yesterday"}, word) {
		b.refuseInView(at, "the time '"+word+"'")
	}
}
