package plan

import (
	"cmp"
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// The cost of a plan is counted in rows of the table.
const (
	// rowsPerGroup is about how many rows can be aggregated while one stored group is merged.
	rowsPerGroup = 8
	// trifle is a cost too small to weigh a view against its table for.
	trifle = 1 << 16
)

// useViews answers the aggregates and the scans of a pruned plan from incremental views,
// wherever those give the same rows. Each node keeps its output.
func (b *binder) useViews(node Node) Node {
	if b.env.Views == nil || b.env.Groups == nil {
		return node
	}
	switch n := node.(type) {
	case *Aggregate:
		if n.ofEdge {
			return n
		}
		if m := b.cheapestMatch(n); m != nil {
			return m.plan()
		}
		if answer := b.fromJoinedView(n); answer != nil {
			return answer
		}
	case *Scan:
		return cmp.Or(b.fromSelection(n), node)
	}
	return mapper{onInput: b.useViews}.copy(node)
}

// cheapestMatch returns nil if the table is best read itself. It loads a
// view only if its estimate promises less than the best so far costs.
func (b *binder) cheapestMatch(a *Aggregate) (best *viewMatch) {
	table := scanBelow(a.Input)
	if table == nil {
		return nil
	}
	rollups := slices.DeleteFunc(b.rollupsOver(table.Table), func(r *Rollup) bool { return r.Selects })
	if len(rollups) == 0 {
		return nil
	}
	q := b.questionOf(a, table)
	if q == nil {
		return nil
	}
	var matches []*viewMatch
	for _, r := range rollups {
		if m := b.match(q, r); m != nil {
			if matches = append(matches, m); b.env.GroupCount != nil {
				m.promise = m.cost(float64(b.env.GroupCount(r)))
			}
		}
	}
	slices.SortStableFunc(matches, func(x, y *viewMatch) int { return cmp.Compare(x.promise, y.promise) })
	least := b.rowsWithin(table.Table, q.span(q.timeColumn())) + trifle
	for _, m := range matches {
		if m.promise >= least || !b.load(m.rollup) {
			continue
		}
		if cost := m.cost(m.estimate(&Scan{Table: m.rollup.Table}).rows); cost < least {
			best, least = m, cost
		}
	}
	return best
}

// load reports whether a rollup can be scanned. It may fail on rows that a query does not compute with.
func (b *binder) load(r *Rollup) bool {
	err := b.env.Groups(r)
	if err != nil && !IsAvoidable(err) && !fault.Damaged.Is(err) {
		panic(fault.From(err))
	}
	return err == nil
}

// scanBelow returns the scan whose rows a node computes with one by one, or nil.
func scanBelow(node Node) *Scan {
	switch n := node.(type) {
	case *Scan:
		return n
	case *Project, *Filter:
		return scanBelow(n.Inputs()[0])
	}
	return nil
}

// question is an aggregate of one table, with all its expressions over the scan's columns.
type question struct {
	*Aggregate // without Input
	source     *Scan
	filters    []Expr
}

// questionOf returns nil if the aggregate may differ between runs, or waits for a subquery.
func (b *binder) questionOf(a *Aggregate, table *Scan) *question {
	for n := Node(a); ; n = n.Inputs()[0] {
		if !isSettled(n) {
			return nil
		}
		if n == table {
			break
		}
	}
	k := (&splitter{binder: b}).blockOf(a)
	return &question{Aggregate: k.Aggregate, source: table, filters: slices.Concat(table.Filters, k.predicates)}
}

// isSettled reports whether a node gives the same for its input in any order, and waits for no subquery.
func isSettled(n Node) bool {
	if a, ok := n.(*Aggregate); ok && slices.ContainsFunc(a.Calls, func(c AggregateCall) bool { return c.Func.OrderSensitive }) {
		return false
	}
	return !slices.ContainsFunc(expressionsOf(n), func(e Expr) bool { return IsVolatile(e) || holdsPlaceholder(e) })
}

// timeColumn returns nil unless the question reads the table's time.
func (q *question) timeColumn() Expr {
	for _, c := range q.source.Columns {
		if c.Source.ID == q.source.Table.TimeColumn {
			return &ColumnRef{c.Column}
		}
	}
	return nil
}

// span is the stored values from first to last. The extremes stand for no bound.
type span struct{ first, last int64 }

var everything = span{math.MinInt64, math.MaxInt64}

// span returns what the question's filters leave of x.
func (q *question) span(x Expr) span {
	s := everything
	for _, filter := range q.filters {
		if bound, ok := boundOn(x, filter); ok {
			s = span{max(s.first, bound.first), min(s.last, bound.last)}
		}
	}
	return s
}

// boundOn recognises a filter that bounds x on one side.
func boundOn(x, filter Expr) (span, bool) {
	c, ok := AsComparison(filter)
	if !ok || !Equal(c.Left, x) {
		return everything, false
	}
	s, value := everything, c.Value.Ints[0]
	switch c.Op {
	case ">=":
		s.first = value
	case ">":
		s.first, ok = value+1, value < math.MaxInt64
	case "<=":
		s.last = value
	case "<":
		s.last, ok = value-1, value > math.MinInt64
	}
	return s, ok && s != everything
}

// bounding returns the conditions that x lies in a span.
func (b *binder) bounding(x Expr, s span) (conditions []Expr) {
	if s.first != math.MinInt64 {
		conditions = append(conditions, b.comparison(x, ">=", intConst(x.Type(), s.first)))
	}
	if s.last != math.MaxInt64 {
		conditions = append(conditions, b.comparison(x, "<", intConst(x.Type(), s.last+1)))
	}
	return conditions
}

func (b *binder) rowsWithin(table *catalog.Table, s span) float64 {
	if b.env.RowsBetween == nil {
		return usualTableRows
	}
	return b.env.RowsBetween(table, s.first, s.last)
}

// edges returns the spans that the question asks for and the view's buckets do not cover.
func (m *viewMatch) edges() (edges []span) {
	if m.asked.first < m.whole.first {
		edges = append(edges, span{m.asked.first, m.whole.first - 1})
	}
	if m.whole.last < m.asked.last {
		edges = append(edges, span{m.whole.last + 1, m.asked.last})
	}
	return edges
}

// cost is that of the answer, if the view has so many groups.
func (m *viewMatch) cost(groups float64) float64 {
	table := m.source.Table
	groups *= rowsPerGroup
	if !Equal(m.subject, m.timeColumn()) {
		return groups + float64(len(m.edges()))*m.rowsWithin(table, everything)*otherShare
	}
	cost := groups * (m.rowsWithin(table, m.whole) + 1) / (m.rowsWithin(table, everything) + 1)
	for _, edge := range m.edges() {
		cost += m.rowsWithin(table, edge)
	}
	return cost
}

// plan merges the view's groups with those of the rows at the edges.
func (m *viewMatch) plan() Node {
	scan := &Scan{Table: m.rollup.Table}
	for i, c := range m.columns {
		scan.Columns = append(scan.Columns, ScanColumn{Column: c, Source: m.rollup.Table.Columns[i]})
	}
	if m.whole != everything {
		bucket := &ColumnRef{m.columns[m.bucket]}
		if scan.Filters = m.bounding(bucket, m.whole); m.asked == everything {
			scan.Filters = []Expr{disjunction([]Expr{conjunction(scan.Filters), &IsNull{Arg: bucket}})}
		}
	}
	groups := &Project{Input: filtered(scan, m.conditions)}
	for _, in := range m.inputs {
		groups.add(m.twinOf(in.Column), in.ofGroups)
	}
	var input Node = groups
	if edges := m.edges(); len(edges) > 0 {
		all := &Append{Columns: mapped(groups.Columns, m.twinOf), Branches: []Branch{{Input: groups, Columns: groups.Columns}}}
		all.Branches, input = append(all.Branches, m.ofEdges(edges)), all
	}
	reads := substitute(mapped(m.inputs, func(in mergeInput) Column { return in.Column }), references(input.Output()))
	merge := mapper{onExpr: reads.apply}.aggregate(m.merge)
	merge.Input = input
	root := prune(merge, outputOf(merge))
	walkNodes(root, func(n Node) {
		if a, ok := n.(*Aggregate); ok {
			a.ofEdge = true
		}
	})
	return root
}

func (m *viewMatch) twinOf(c Column) Column { return m.newColumn(c.Name, c.Type) }

// ofEdges aggregates the table's rows in some spans, as far as the view's groups are.
// It takes one scan, since a chunk of series holds both ends of a range.
func (m *viewMatch) ofEdges(edges []span) Branch {
	within := m.bounding(m.subject, edges[0])
	if len(edges) > 1 {
		within = []Expr{disjunction(mapped(edges, func(s span) Expr { return conjunction(m.bounding(m.subject, s)) }))}
	}
	scan := &Scan{Table: m.source.Table, Columns: m.source.Columns}
	scan.Filters = slices.Concat(within, slices.DeleteFunc(slices.Clone(m.filters), m.isBound))
	a := &Aggregate{Input: scan}
	var columns []Column
	for _, in := range m.inputs {
		c := m.twinOf(in.Column)
		if columns = append(columns, c); in.ofRows != nil {
			a.Keys = append(a.Keys, GroupKey{Column: c, Expr: in.ofRows})
			continue
		}
		call := in.state
		call.Column, call.Func = c, call.Func.Partial()
		a.Calls = append(a.Calls, call)
	}
	own := m.newCloner(nil, nil)
	return Branch{Input: own.node(a), Columns: mapped(columns, own.column)}
}

var stateType = vec.Bytea.Type()
