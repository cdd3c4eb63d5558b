package scan

import (
	"sort"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
)

// outcomes are the values that a predicate may take in a chunk group.
type outcomes struct{ yes, no, null bool }

var anything = outcomes{yes: true, no: true, null: true}

func (o outcomes) not() outcomes { return outcomes{yes: o.no, no: o.yes, null: o.null} }

func (o outcomes) and(p outcomes) outcomes {
	return outcomes{yes: o.yes && p.yes, no: o.no || p.no, null: o.null && (p.yes || p.null) || p.null && o.yes}
}

func (o outcomes) certain() bool { return !o.no && !o.null }

// summary gives the statistics of one chunk group.
type summary struct {
	stats       []*vec.Stats // by position; nil where there are none
	group, rows int
}

// judge bounds a predicate's outcomes by statistics.
type judge struct {
	columns []int // whose statistics it can use
	decide  func(summary) outcomes
}

func newJudge(e plan.Expr, input []plan.Column) judge {
	switch e := e.(type) {
	case *plan.And:
		return combine(e.Args, input, outcomes.and)
	case *plan.Or:
		return combine(e.Args, input, func(o, p outcomes) outcomes { return o.not().and(p.not()).not() })
	case *plan.Not:
		arg := newJudge(e.Arg, input)
		return judge{arg.columns, func(s summary) outcomes { return arg.decide(s).not() }}
	case *plan.IsNull:
		return judgeColumn(e.Arg, input, func(stats *vec.Stats, s summary) outcomes {
			nulls := int(stats.Nulls[s.group])
			if e.Negated {
				nulls = s.rows - nulls
			}
			return outcomes{yes: nulls > 0, no: nulls < s.rows}
		})
	case *plan.In:
		return judgeValues(e.Arg, input, func(stats *vec.Stats, group int) (bool, bool) { return judgeIn(stats, group, e.List) })
	case *plan.ColumnRef:
		return judgeValues(e, input, func(stats *vec.Stats, group int) (bool, bool) { return stats.Max.Bools[group], !stats.Min.Bools[group] })
	}
	if c, ok := plan.AsComparison(e); ok {
		return judgeComparison(c, input)
	}
	return noJudge
}

var noJudge = judge{decide: func(summary) outcomes { return anything }}

func combine(args []plan.Expr, input []plan.Column, join func(o, p outcomes) outcomes) judge {
	var j judge
	judges := make([]judge, len(args))
	for i, arg := range args {
		judges[i] = newJudge(arg, input)
		j.columns = append(j.columns, judges[i].columns...)
	}
	j.decide = func(s summary) outcomes {
		o := judges[0].decide(s)
		for _, next := range judges[1:] {
			o = join(o, next.decide(s))
		}
		return o
	}
	return j
}

// judgeColumn decides by the statistics of e, if that is a column that has some.
func judgeColumn(e plan.Expr, input []plan.Column, decide func(*vec.Stats, summary) outcomes) judge {
	ref, ok := e.(*plan.ColumnRef)
	if !ok {
		return noJudge
	}
	position := plan.IndexOf(input, ref.ID)
	return judge{[]int{position}, func(s summary) outcomes {
		if s.stats[position] == nil {
			return anything
		}
		return decide(s.stats[position], s)
	}}
}

// judgeValues judges a predicate that is NULL just where its column is.
// between says whether it may hold, and may fail, between the group's bounds.
func judgeValues(e plan.Expr, input []plan.Column, between func(stats *vec.Stats, group int) (yes, no bool)) judge {
	return judgeColumn(e, input, func(stats *vec.Stats, s summary) outcomes {
		nulls := int(stats.Nulls[s.group])
		o := outcomes{yes: nulls < s.rows, no: nulls < s.rows, null: nulls > 0}
		if !stats.Min.IsNull(s.group) && !stats.Max.IsNull(s.group) {
			o.yes, o.no = between(stats, s.group)
		}
		return o
	})
}

// holdsWhen says whether each comparison holds for a value below, at and above its constant.
var holdsWhen = map[string][3]bool{
	"<": {true, false, false}, "<=": {true, true, false}, "=": {false, true, false},
	"<>": {true, false, true}, ">=": {false, true, true}, ">": {false, false, true},
}

func judgeComparison(c plan.Comparison, input []plan.Column) judge {
	holds := holdsWhen[c.Op]
	return judgeValues(c.Left, input, func(stats *vec.Stats, group int) (yes, no bool) {
		lo, hi := vec.Compare(stats.Min, group, c.Value, 0), vec.Compare(stats.Max, group, c.Value, 0)
		for side := lo; side <= hi; side++ {
			yes, no = yes || holds[side+1], no || !holds[side+1]
		}
		return yes, no
	})
}

func judgeIn(stats *vec.Stats, group int, list *vec.Vector) (yes, no bool) {
	first := sort.Search(list.Len, func(i int) bool { return vec.Compare(list, i, stats.Min, group) >= 0 })
	if first == list.Len || vec.Compare(list, first, stats.Max, group) > 0 {
		return false, true
	}
	return true, vec.Compare(stats.Min, group, stats.Max, group) != 0
}
