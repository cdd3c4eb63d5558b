package plan

import "slices"

// JoinKind says what a Join makes of a left row and the right rows that match it.
type JoinKind uint8

// The kinds of join. RIGHT JOIN is a LeftJoin with the sides swapped.
const (
	// InnerJoin gives each matching pair.
	InnerJoin JoinKind = iota
	// LeftJoin adds each left row without a match, with NULL on the right.
	LeftJoin
	// FullJoin also adds each right row without a match, with NULL on the left.
	FullJoin
	// SingleJoin is a LeftJoin that fails when a left row has a second match,
	// as a subquery that is used as a value does.
	SingleJoin
	// SemiJoin gives each left row that has a match, once.
	SemiJoin
	// AntiJoin gives each left row that has none.
	AntiJoin
	// MarkJoin gives each left row once, with the Join's Mark.
	MarkJoin
)

// Join combines two inputs, in no particular order. Two rows match if all Keys
// are equal and Residual is true. With neither, all rows match.
type Join struct {
	Kind        JoinKind
	Left, Right Node
	Keys        []JoinKey
	// Residual, unless nil, reads both sides. It is evaluated only for pairs
	// whose keys are equal, since it may fail on others.
	Residual Expr
	// Mark is the boolean that a MarkJoin adds: SQL's three-valued OR of Test
	// over the left row's matches, and so false if there are none.
	Mark Column
	// Test reads both sides. Nil stands for true, as in EXISTS. See TestKey.
	Test Expr
	// BuildLeft says that the left side is thought to be the smaller, and should
	// be the one held in memory. It does not change the result.
	BuildLeft bool

	unused  columnSet // left out of the output
	lateral bool      // Right reads columns of Left, until unnest
}

// JoinKey is a pair of values of one type that a match has equal, as GROUP BY
// judges it. Neither is volatile.
type JoinKey struct {
	Left, Right Expr // each reads only its own side
	// NullsEqual makes NULL match NULL. Otherwise NULL matches nothing.
	NullsEqual bool
}

// keepsRight reports whether the right side's columns can be in the output.
func (k JoinKind) keepsRight() bool { return k <= SingleJoin }

// Output implements Node. It holds the left columns and then the right ones or
// the mark, less those that no later node uses.
func (n *Join) Output() []Column { return appendOutput(nil, n) }

// appendOutput takes linear time also for a long chain of joins.
func appendOutput(dst []Column, node Node) []Column {
	n, ok := node.(*Join)
	if !ok {
		return append(dst, node.Output()...)
	}
	start := len(dst)
	switch dst = appendOutput(dst, n.Left); {
	case n.Kind.keepsRight():
		dst = appendOutput(dst, n.Right)
	case n.Kind == MarkJoin:
		dst = append(dst, n.Mark)
	}
	if len(n.unused) == 0 {
		return dst
	}
	return dst[:start+len(slices.DeleteFunc(dst[start:], func(c Column) bool { return n.unused[c.ID] }))]
}

// Inputs implements Node.
func (n *Join) Inputs() []Node { return []Node{n.Left, n.Right} }

// TestKey recognises a Test that is an equality between the sides, as that of
// IN is, so that it can be answered by hashing.
func (n *Join) TestKey() (JoinKey, bool) {
	key, ok := asJoinKey(n.Test, outputOf(n.Left), outputOf(n.Right))
	return key, ok && !key.NullsEqual
}

// asJoinKey recognises "a = b" and "a IS NOT DISTINCT FROM b", where each
// operand reads just one of the sides.
func asJoinKey(e Expr, left, right columnSet) (JoinKey, bool) {
	name := "="
	not, nullsEqual := e.(*Not)
	if nullsEqual {
		e, name = not.Arg, distinctName
	}
	call, ok := e.(*Call)
	if !ok || call.Name != name || call.Args[0].Type() != call.Args[1].Type() || IsVolatile(e) {
		return JoinKey{}, false
	}
	switch a, b := call.Args[0], call.Args[1]; {
	case left.covers(a) && right.covers(b):
		return JoinKey{Left: a, Right: b, NullsEqual: nullsEqual}, true
	case left.covers(b) && right.covers(a):
		return JoinKey{Left: b, Right: a, NullsEqual: nullsEqual}, true
	}
	return JoinKey{}, false
}

func outputOf(n Node) columnSet { return columnSet{}.with(n.Output()...) }

// covers reports whether the expressions read no column outside the set.
func (s columnSet) covers(exprs ...Expr) bool {
	return !slices.ContainsFunc(ColumnsOf(exprs...), func(c Column) bool { return !s[c.ID] })
}
