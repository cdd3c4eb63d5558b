package plan

import (
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
)

// viewMatch is the way in which a rollup's groups answer a question.
type viewMatch struct {
	*binder
	*question
	rollup  *Rollup
	promise float64 // its cost, as estimated before the groups are loaded

	// The rollup's own, over the question's columns.
	keys    []Expr
	calls   []AggregateCall
	columns []Column // of its groups: the keys, then the states

	// The rollup's finest bucket is the key at this position, and is one of
	// subject. Without a bucket, subject is nil.
	bucket  int
	subject Expr
	steps   *fn.Steps
	// Of the subject's values that are asked for, whole ones come from the rollup.
	asked, whole span

	conditions []Expr // on the groups
	inputs     []mergeInput
	merge      *Aggregate // reads the inputs
}

// mergeInput is a value that both the rollup and the table's rows can give.
type mergeInput struct {
	Column
	ofGroups Expr
	ofRows   Expr          // nil for a state
	state    AggregateCall // whose state it is
}

// match returns nil unless the rollup can answer the question.
func (b *binder) match(q *question, r *Rollup) *viewMatch {
	m := &viewMatch{binder: b, question: q, rollup: r, asked: everything, whole: everything, merge: &Aggregate{}}
	filters := m.adopt(r)
	for _, filter := range filters {
		if !implies(q.filters, filter) {
			return nil
		}
	}
	m.findBucket()
	if !m.matchFilters(filters) || !m.matchKeys() || !m.matchCalls() || !m.keepWholeBuckets() {
		return nil
	}
	// Without keys a rollup has a group even for no rows, and nothing may be computed from that.
	isValue := func(in mergeInput) bool { return in.ofRows != nil }
	if len(m.keys) == 0 && (len(m.conditions) > 0 || slices.ContainsFunc(m.inputs, isValue)) {
		return nil
	}
	return m
}

// adopt renames a rollup's expressions, which another binder made, and returns its filters.
func (m *viewMatch) adopt(r *Rollup) []Expr {
	rename := mapper{onExpr: m.renaming(r, m.source).apply}
	m.keys, m.calls = rename.exprs(r.Keys), rename.aggregate(&Aggregate{Calls: r.Calls}).Calls
	for _, c := range r.Table.Columns {
		m.columns = append(m.columns, m.newColumn(c.Name, c.Type))
	}
	return rename.exprs(r.Source.Filters)
}

// renaming gives a rollup's columns those of a scan of its table, or new ones where that has none.
func (b *binder) renaming(r *Rollup, scan *Scan) substitution {
	names := substitution{}
	for _, theirs := range r.Source.Columns {
		if i := slices.IndexFunc(scan.Columns, func(c ScanColumn) bool { return c.Source.ID == theirs.Source.ID }); i >= 0 {
			names[theirs.ID] = &ColumnRef{scan.Columns[i].Column}
		} else {
			names[theirs.ID] = &ColumnRef{b.newColumn(theirs.Name, theirs.Type)}
		}
	}
	return names
}

// stepsOf returns the steps in which e changes, and the operand that they divide, or else nils.
func (b *binder) stepsOf(e Expr) (_ *fn.Steps, subject Expr) {
	isKey := true
	if _, bucket := b.epochBucket(e); bucket != nil {
		e, isKey = bucket, false
	}
	call, ok := e.(*Call)
	if !ok {
		return nil, nil
	}
	steps := call.Func.Steps(describeArgs(call.Args))
	if steps == nil {
		return nil, nil
	}
	steps.IsBucket = steps.IsBucket && isKey
	return steps, call.Args[steps.Arg]
}

// findBucket prefers a bucket of the table's time to any other.
func (m *viewMatch) findBucket() {
	time := m.timeColumn()
	for i, key := range m.keys {
		steps, subject := m.stepsOf(key)
		switch {
		case steps == nil || !steps.IsBucket:
		case m.subject == nil, Equal(subject, m.subject) && steps.Width() < m.steps.Width(), Equal(subject, time) && !Equal(m.subject, time):
			m.bucket, m.subject, m.steps = i, subject, steps
		}
	}
	if m.subject != nil && slices.ContainsFunc(m.keys, func(key Expr) bool { return Equal(key, m.subject) }) {
		m.subject = nil // which needs no bucket
	}
}

func (m *viewMatch) isBound(filter Expr) bool {
	_, ok := boundOn(m.subject, filter)
	return ok
}

// matchFilters finds the conditions on groups that stand for those on rows which the rollup has not applied.
func (m *viewMatch) matchFilters(applied []Expr) bool {
	for _, filter := range m.filters {
		if m.isBound(filter) || implies(applied, filter) {
			continue
		}
		condition := m.overGroups(filter)
		if condition == nil {
			return false
		}
		m.conditions = append(m.conditions, condition)
	}
	return true
}

// keepWholeBuckets reports whether any bucket lies wholly within what is asked for.
func (m *viewMatch) keepWholeBuckets() bool {
	m.asked = m.span(m.subject)
	m.whole = span{max(m.whole.first, m.asked.first), m.asked.last}
	ok := true
	if m.whole.first != math.MinInt64 {
		m.whole.first, ok = m.steps.Boundary(m.whole.first, true)
	}
	if ok && m.whole.last != math.MaxInt64 {
		var end int64
		end, ok = m.steps.Boundary(m.whole.last+1, false)
		m.whole.last, ok = end-1, ok && end != math.MinInt64
	}
	return ok && m.whole.first <= m.whole.last
}

// key returns the column of the groups that holds e, or nil.
func (m *viewMatch) key(e Expr) Expr {
	if i := slices.IndexFunc(m.keys, func(key Expr) bool { return Equal(key, e) }); i >= 0 {
		return &ColumnRef{m.columns[i]}
	}
	return nil
}

// overGroups rewrites e to read the rollup's keys, or returns nil if it may vary within a group.
// Its value may be another that equals it.
func (m *viewMatch) overGroups(e Expr) Expr {
	if key := m.key(e); key != nil {
		return key
	}
	if m.subject != nil {
		if test, ok := e.(*IsNull); ok && Equal(test.Arg, m.subject) {
			return &IsNull{Arg: &ColumnRef{m.columns[m.bucket]}, Negated: test.Negated}
		}
		if steps, subject := m.stepsOf(e); steps != nil && Equal(subject, m.subject) {
			if since, ok := m.steps.Within(steps); ok {
				m.whole.first = max(m.whole.first, since)
				return replacing(e, subject, &ColumnRef{m.columns[m.bucket]})
			}
		}
		if c, ok := AsComparison(e); ok && Equal(c.Left, m.subject) {
			return m.onBoundary(e, c)
		}
	}
	if is[*ColumnRef](e) {
		return nil
	}
	call, isCall := e.(*Call)
	onlyCompares := is[*IsNull](e) || is[*In](e) || isCall && mirrored[call.Name] != ""
	var args []Expr
	for _, child := range Children(e) {
		arg := m.overGroups(child)
		if arg == nil || !onlyCompares && is[*ColumnRef](arg) && arg.Type().EqualsMayDiffer() {
			return nil
		}
		args = append(args, arg)
	}
	return withChildren(e, args)
}

// onBoundary rewrites a comparison of the subject that splits no bucket, or returns nil.
func (m *viewMatch) onBoundary(e Expr, c Comparison) Expr {
	if c.Op != ">=" && c.Op != "<" {
		return nil
	}
	if at, ok := m.steps.Boundary(c.Value.Ints[0], false); !ok || at != c.Value.Ints[0] {
		return nil
	}
	return replacing(e, c.Left, &ColumnRef{m.columns[m.bucket]})
}

// value makes e an input of the merge, or returns nil.
func (m *viewMatch) value(e Expr) Expr {
	ofGroups := m.overGroups(e)
	if ofGroups == nil {
		return nil
	}
	in := mergeInput{Column: m.columnFor(e), ofGroups: ofGroups, ofRows: e}
	m.inputs = append(m.inputs, in)
	return &ColumnRef{in.Column}
}

func (m *viewMatch) matchKeys() bool {
	for _, key := range m.Keys {
		if key.Expr = m.value(key.Expr); key.Expr == nil {
			return false
		}
		m.merge.Keys = append(m.merge.Keys, key)
	}
	return true
}

func (m *viewMatch) matchCalls() bool {
	for _, call := range m.Calls {
		merging, ok := m.fromStates(call)
		if !ok {
			if merging, ok = m.fromKeys(call); !ok {
				return false
			}
		}
		m.merge.Calls = append(m.merge.Calls, merging)
	}
	return true
}

// fromStates returns the call that gives c's result from states that the rollup keeps.
func (m *viewMatch) fromStates(c AggregateCall) (AggregateCall, bool) {
	for i, kept := range m.calls {
		state := m.stateFor(c, kept, &ColumnRef{m.columns[len(m.keys)+i]})
		if state == nil {
			continue
		}
		if !Equal(c.Filter, kept.Filter) {
			if kept.Filter != nil {
				continue
			}
			passes := m.overGroups(c.Filter)
			if passes == nil {
				continue
			}
			state = onlyIf(passes, state)
		}
		in := mergeInput{Column: m.newColumn(shorten(c.String()), stateType), ofGroups: state, state: c}
		m.inputs = append(m.inputs, in)
		return c.merging(&ColumnRef{in.Column}), true
	}
	return c, false
}

// stateFor returns the state of c given that of kept, leaving their filters aside, or nil.
func (m *viewMatch) stateFor(c, kept AggregateCall, state Expr) Expr {
	if c.Func.Distinct {
		return nil
	}
	if c.Name == "count" && Equal(m.counted(c), m.counted(kept)) {
		if kept.Name == "count" {
			return state
		}
		if f := kept.Func.CountOfState(); f != nil {
			return &Call{Name: f.Name, Func: f, Args: []Expr{state}}
		}
	}
	if n, ok := c.Func.SharesState(kept.Func); ok && slices.Equal(c.Order, kept.Order) && slices.EqualFunc(c.Args[:n], kept.Args[:n], Equal) {
		return state
	}
	return nil
}

// counted returns the value whose NULLs a call leaves out, or nil if it sees every row.
func (m *viewMatch) counted(c AggregateCall) Expr {
	if len(c.Args) == 0 {
		return nil
	}
	arg := c.Args[0]
	if cast, ok := arg.(*Call); ok && cast.Name == CastName && cast.Args[0].Type().Kind == vec.Int && cast.Type().Kind == vec.Float {
		arg = cast.Args[0]
	}
	neverNull := func(c ScanColumn) bool { return c.Source.NotNull && Equal(arg, &ColumnRef{c.Column}) }
	if is[*Const](arg) && !isNullConst(arg) || slices.ContainsFunc(m.source.Columns, neverNull) {
		return nil
	}
	return arg
}

// fromKeys returns c as a call over the rollup's keys, if it does not mind how many rows a group has.
func (m *viewMatch) fromKeys(c AggregateCall) (AggregateCall, bool) {
	if !c.Func.Distinct && !c.Func.IgnoresRepeats() {
		return c, false
	}
	c.Args = slices.Clone(c.Args)
	for i, arg := range c.Args {
		if is[*Const](arg) {
			continue
		}
		if arg.Type().EqualsMayDiffer() && c.Name != "count" {
			return c, false
		}
		if c.Filter != nil { // the argument may fail on other rows
			arg = onlyIf(c.Filter, arg)
		}
		if c.Args[i] = m.value(arg); c.Args[i] == nil {
			return c, false
		}
	}
	if c.Filter != nil {
		c.Filter = m.value(c.Filter)
		return c, c.Filter != nil
	}
	// An edge without rows must add no group, so it needs a key.
	if !slices.ContainsFunc(c.Args, func(arg Expr) bool { return !is[*Const](arg) }) {
		c.Filter = m.value(boolConst(true))
	}
	return c, true
}

func onlyIf(condition, e Expr) Expr {
	return &Case{Whens: []When{{Cond: condition, Result: e}}, Else: nullConst(e.Type())}
}
