package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// implies reports whether goal is true wherever all the facts are. It may miss that.
func implies(facts []Expr, goal Expr) bool {
	if slices.ContainsFunc(facts, func(fact Expr) bool { return follows(fact, goal) }) {
		return true
	}
	switch goal := goal.(type) {
	case *And:
		return !slices.ContainsFunc(goal.Args, func(part Expr) bool { return !implies(facts, part) })
	case *Or:
		return slices.ContainsFunc(goal.Args, func(part Expr) bool { return implies(facts, part) })
	}
	return false
}

// follows is implies for one fact, and a goal taken whole.
func follows(fact, goal Expr) bool {
	if Equal(fact, goal) {
		return true
	}
	if arg, values := equalsOneOf(fact); arg != nil {
		for row := range values.Len {
			if !holdsAt(goal, arg, values, row) {
				return false
			}
		}
		return true
	}
	known, ok := AsComparison(fact)
	if !ok {
		return false
	}
	if test, ok := goal.(*IsNull); ok {
		return test.Negated && Equal(test.Arg, known.Left)
	}
	wanted, ok := AsComparison(goal)
	if !ok || !Equal(wanted.Left, known.Left) || known.Op == "<>" || wanted.Op == "=" {
		return false
	}
	// The fact is a ray. It must point away from the goal's value, and start at or beyond it.
	beyond := vec.Compare(known.Value, 0, wanted.Value, 0)
	if known.Op[0] == '<' {
		beyond = -beyond
	}
	isClosed := func(op string) bool { return op[len(op)-1] == '=' }
	return (wanted.Op == "<>" || wanted.Op[0] == known.Op[0]) && (beyond > 0 || beyond == 0 && (!isClosed(known.Op) || isClosed(wanted.Op)))
}

// holdsAt reports whether goal is a test of arg alone that one of its values passes.
func holdsAt(goal, arg Expr, values *vec.Vector, row int) bool {
	if not, ok := goal.(*Not); ok && is[*In](not.Arg) {
		return Equal(Children(not.Arg)[0], arg) && !holdsAt(not.Arg, arg, values, row)
	}
	if _, compares := AsComparison(goal); !compares && !is[*In](goal) && !is[*IsNull](goal) || !Equal(Children(goal)[0], arg) {
		return false
	}
	result, err := evaluate(withChildren(goal, slices.Concat([]Expr{constAt(values, row)}, Children(goal)[1:])))
	return err == nil && isBool(result, true)
}
