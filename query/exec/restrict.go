package exec

import (
	"slices"

	"github.com/ingestd/ingestd/query/exec/join"
	"github.com/ingestd/ingestd/query/plan"
)

// restriction is what the joins above a scan have learnt about the rows that they need.
type restriction struct{ filters, hints []plan.Expr }

// keyTarget is a scan from whose rows a key of a join's probe side comes.
type keyTarget struct {
	key   int
	scan  *plan.Scan
	value plan.Expr // the key, over the scan's columns
	// grouped says that rows with one key are combined on the way. They must then
	// be dropped all or none, since a partial result could make the query fail.
	grouped bool
}

// keyTargets returns the scans that a join's keys can restrict.
func (r *run) keyTargets(j *join.Join) (targets []keyTarget) {
	if r.env.NoPruning {
		return nil
	}
	for key, e := range j.ProbeKeys() {
		if found := (keyTarget{key: key, value: e}).trace(j.Probe); len(found) > 0 {
			j.Watch(key)
			targets = append(targets, found...)
		}
	}
	return targets
}

// trace follows a value over a node's output down to the scans whose rows can
// be dropped by it without changing the node's other rows.
func (t keyTarget) trace(node plan.Node) []keyTarget {
	used := plan.ColumnsOf(t.value)
	if len(used) == 0 || plan.IsVolatile(t.value) || !holdsAll(node.Output(), used) {
		return nil
	}
	switch n := node.(type) {
	case *plan.Scan:
		t.scan = n
		return []keyTarget{t}
	case *plan.Filter, *plan.Expand:
		return t.trace(n.Inputs()[0])
	case *plan.Sort:
		if n.Bound == plan.NoLimit {
			return t.trace(n.Input)
		}
	case *plan.Project:
		return t.replacing(n.Columns, n.Exprs).trace(n.Input)
	case *plan.Aggregate:
		if keys := n.Output()[:len(n.Keys)]; holdsAll(keys, used) {
			t.grouped = true
			return t.replacing(keys, keyExprs(n)).trace(n.Input)
		}
	case *plan.DistinctOn:
		if t.grouped = true; holdsAll(n.Keys, used) {
			return t.trace(n.Input)
		}
	case *plan.Join:
		if n.Kind == plan.InnerJoin {
			return append(t.trace(n.Left), t.trace(n.Right)...)
		} else if n.Kind != plan.FullJoin {
			return t.trace(n.Left)
		}
	case *plan.Append:
		var targets []keyTarget
		for _, branch := range n.Branches {
			targets = append(targets, t.replacing(n.Columns, references(branch.Columns)).trace(branch.Input)...)
		}
		return targets
	}
	return nil
}

// replacing returns t with expressions in place of the columns that they compute.
// It gives up, with a constant, rather than let the value grow level by level.
func (t keyTarget) replacing(columns []plan.Column, exprs []plan.Expr) keyTarget {
	_, bare := t.value.(*plan.ColumnRef)
	grows := false
	t.value = plan.Rewrite(t.value, func(e plan.Expr) plan.Expr {
		ref, ok := e.(*plan.ColumnRef)
		if !ok {
			return nil
		}
		e = exprs[plan.IndexOf(columns, ref.ID)]
		grows = grows || !bare && len(plan.Children(e)) > 0
		return e
	})
	if grows {
		t.value = &plan.Const{}
	}
	return t
}

func holdsAll(columns, wanted []plan.Column) bool {
	return !slices.ContainsFunc(wanted, func(c plan.Column) bool { return plan.IndexOf(columns, c.ID) < 0 })
}

func references(columns []plan.Column) []plan.Expr {
	exprs := make([]plan.Expr, len(columns))
	for i, c := range columns {
		exprs[i] = &plan.ColumnRef{Column: c}
	}
	return exprs
}

// restrict tells the targets, which have not started, which keys a sealed join holds.
func (r *run) restrict(j *join.Join, targets []keyTarget) {
	for _, t := range targets {
		conditions, member := j.Conditions(t.key, t.value)
		s := r.restrictions[t.scan]
		s.filters = append(s.filters, conditions...)
		switch _, bare := t.value.(*plan.ColumnRef); {
		case member == nil:
		case !t.grouped:
			s.hints, conditions = append(s.hints, member), append(conditions, member)
		case bare: // an expression could fail on rows that never reach the join
			s.filters, conditions = append(s.filters, member), append(conditions, member)
		}
		if r.restrictions[t.scan] = s; len(conditions) > 0 && r.profiles != nil {
			r.note(t.scan, "Join filter: "+plan.Format(&plan.And{Args: conditions}))
		}
	}
}
