package expr

import (
	"cmp"
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
)

// TermSet holds positions in a list of terms, as bits.
type TermSet uint64

const maxTerms = 64

// AllTerms returns the set of the first n terms.
func AllTerms(n int) TermSet { return 1<<n - 1 }

// Has reports whether the set holds term i.
func (s TermSet) Has(i int) bool { return s>>i&1 != 0 }

// Term is one of the conditions that a filter joins by AND.
type Term struct {
	Expr    plan.Expr
	Columns []int   // positions of the columns that it uses
	Range   *Range  // nil, or what Expr demands of its only column
	AnyOf   []Range // nil, or what an OR demands of its only column; they ascend and do not overlap
	// Hint says that rows which do not pass may be kept all the same.
	Hint bool
}

// Range is the integers from Lo to Hi. It is empty if Lo > Hi.
type Range struct{ Lo, Hi int64 }

// Terms arranges conjuncts as terms, no more than a TermSet holds. All bounds
// on one integer or time column become a single term.
func Terms(conjuncts []plan.Expr, input []plan.Column) []Term {
	var terms []Term
	for i, e := range conjuncts {
		if len(terms) == maxTerms-1 && i < len(conjuncts)-1 {
			rest := &plan.And{Args: conjuncts[i:]}
			return append(terms, Term{Expr: rest, Columns: Positions(input, rest)})
		}
		t := Term{Expr: e, Columns: Positions(input, e), Range: rangeOf(e)}
		if or, ok := e.(*plan.Or); ok && len(t.Columns) == 1 {
			t.AnyOf = rangesOf(or)
		}
		same := slices.IndexFunc(terms, func(u Term) bool { return t.Range != nil && u.Range != nil && t.Columns[0] == u.Columns[0] })
		if same < 0 {
			terms = append(terms, t)
			continue
		}
		u := &terms[same]
		u.Expr = &plan.And{Args: slices.Concat(plan.Conjuncts(u.Expr), []plan.Expr{e})}
		u.Range.Lo, u.Range.Hi = max(u.Range.Lo, t.Range.Lo), min(u.Range.Hi, t.Range.Hi)
	}
	return terms
}

// AppendHints appends as many hints to terms as a TermSet has room for.
func AppendHints(terms []Term, hints []plan.Expr, input []plan.Column) []Term {
	for _, e := range hints[:min(len(hints), maxTerms-len(terms))] {
		terms = append(terms, Term{Expr: e, Columns: Positions(input, e), Hint: true})
	}
	return terms
}

// maxRanges is about how many passes over a column cost less than evaluating an OR.
const maxRanges = 8

// rangesOf returns nil unless each alternative is a range, apart from the others.
func rangesOf(or *plan.Or) (ranges []Range) {
	if len(or.Args) > maxRanges {
		return nil
	}
	for _, arg := range or.Args {
		all := Range{math.MinInt64, math.MaxInt64}
		for _, e := range plan.Conjuncts(arg) {
			r := rangeOf(e)
			if r == nil {
				return nil
			}
			all = Range{max(all.Lo, r.Lo), min(all.Hi, r.Hi)}
		}
		if all.Lo > all.Hi || slices.ContainsFunc(ranges, all.overlaps) {
			return nil
		}
		ranges = append(ranges, all)
	}
	slices.SortFunc(ranges, func(a, b Range) int { return cmp.Compare(a.Lo, b.Lo) })
	return ranges
}

// overlaps reports whether some integer lies in both ranges.
func (r Range) overlaps(other Range) bool { return max(r.Lo, other.Lo) <= min(r.Hi, other.Hi) }

// Admits reports whether a value in r may pass the term, as far as its ranges tell.
func (t Term) Admits(r Range) bool {
	return (t.Range == nil || t.Range.overlaps(r)) && (t.AnyOf == nil || slices.ContainsFunc(t.AnyOf, r.overlaps))
}

func rangeOf(e plan.Expr) *Range {
	c, ok := plan.AsComparison(e)
	if _, bare := c.Left.(*plan.ColumnRef); !ok || !bare || c.Value.Type.Layout() != vec.LayoutInt {
		return nil
	}
	switch x := c.Value.Ints[0]; {
	case c.Op == "=":
		return &Range{x, x}
	case c.Op == "<=":
		return &Range{math.MinInt64, x}
	case c.Op == ">=":
		return &Range{x, math.MaxInt64}
	case c.Op == "<" && x != math.MinInt64:
		return &Range{math.MinInt64, x - 1}
	case c.Op == ">" && x != math.MaxInt64:
		return &Range{x + 1, math.MaxInt64}
	}
	return nil
}
