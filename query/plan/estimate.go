package plan

import "math"

// Guesses where nothing better is known.
const (
	usualTableRows = 1000
	usualRoundRows = 10
	// The shares of rows that pass an equality and any other condition.
	equalShare = 0.05
	otherShare = 0.3
	// groupingPower gives the groups that some rows fall into.
	groupingPower = 0.7
	mostRows      = 1e30
)

// estimate is a guess at the size of a node's result.
type estimate struct {
	rows float64
	// unfiltered is what rows would be without conditions. It stands for the
	// number of values that a key of the result is drawn from.
	unfiltered float64
}

func exactly(rows float64) estimate { return estimate{rows: rows, unfiltered: rows} }

func (b *binder) estimate(n Node) estimate {
	e, known := b.estimates[n]
	if !known {
		e = b.guess(n)
		e = estimate{rows: min(max(e.rows, 1), mostRows), unfiltered: min(max(e.unfiltered, 1), mostRows)}
		b.estimates[n] = e
	}
	return e
}

func (b *binder) guess(node Node) estimate {
	switch n := node.(type) {
	case *Scan:
		if b.env.Rows == nil {
			return exactly(usualTableRows).passing(n.Filters)
		}
		return exactly(float64(b.env.Rows(n.Table))).passing(n.Filters)
	case *Values:
		return exactly(float64(n.Rows.Len))
	case *Previous:
		return exactly(usualRoundRows)
	case *Recursive:
		return exactly(usualTableRows)
	case *Reuse:
		return b.estimate(n.Shared.Root)
	case *Join:
		return b.guessJoin(n)
	case *Append:
		var sum estimate
		for _, input := range n.Inputs() {
			sum.rows, sum.unfiltered = sum.rows+b.estimate(input).rows, sum.unfiltered+b.estimate(input).unfiltered
		}
		return sum
	}
	input := b.estimate(node.Inputs()[0])
	switch n := node.(type) {
	case *Filter:
		return input.passing(Conjuncts(n.Predicate))
	case *Aggregate:
		return input.grouped(len(n.Keys))
	case *DistinctOn:
		return input.grouped(len(n.Keys))
	case *Limit:
		if n.Count != NoLimit {
			input.rows = min(input.rows, float64(n.Count))
		}
	case *Expand:
		each := 0.0
		for _, call := range n.Calls {
			each = max(each, call.Func.Rows)
		}
		return estimate{rows: input.rows * each, unfiltered: input.unfiltered * each}
	}
	return input
}

func (e estimate) passing(conditions []Expr) estimate {
	for _, condition := range conditions {
		share := otherShare
		if in, ok := condition.(*In); ok {
			share = min(equalShare*float64(in.List.Len), otherShare)
		} else if call, ok := condition.(*Call); ok && call.Name == "=" {
			share = equalShare
		}
		e.rows *= share
	}
	return e
}

func (e estimate) grouped(keys int) estimate {
	if keys == 0 {
		return exactly(1)
	}
	return estimate{rows: math.Pow(e.rows, groupingPower), unfiltered: math.Pow(e.unfiltered, groupingPower)}
}

// matches guesses how many pairs match. A key is taken to be unique in the smaller table.
func matches(left, right estimate, keyed bool) float64 {
	if keyed {
		return left.rows * right.rows / min(left.unfiltered, right.unfiltered)
	}
	return left.rows * right.rows * otherShare
}

func (b *binder) guessJoin(n *Join) estimate {
	left, right := b.estimate(n.Left), b.estimate(n.Right)
	rows := matches(left, right, len(n.Keys) > 0)
	switch n.Kind {
	case InnerJoin:
	case LeftJoin:
		rows = max(rows, left.rows)
	case FullJoin:
		rows = max(rows, left.rows, right.rows)
	case SemiJoin:
		return estimate{rows: min(rows, left.rows), unfiltered: left.unfiltered}
	default:
		return left
	}
	return estimate{rows: rows, unfiltered: max(rows, left.unfiltered, right.unfiltered)}
}
