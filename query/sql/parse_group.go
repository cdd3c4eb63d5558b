package sql

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
)

// maxGroupingSets is PostgreSQL's limit too.
const maxGroupingSets = 4096

// groupBy parses GROUP BY into s, with ROLLUP, CUBE and GROUPING SETS written out.
func (p *parser) groupBy(s *Select) {
	p.expect("by")
	if p.is("all") && !p.peek().isName() && p.peek().kind != numberToken {
		panic(unsupported(p.pos(), "GROUP BY ALL"))
	}
	s.DistinctSets = p.acceptAny("all", "distinct") == "distinct"
	var common []int
	sets := [][]int{nil}
	for more := true; more; more = p.accept(",") {
		if element := p.groupingElement(s); len(element) == 1 {
			common = append(common, element[0]...)
		} else {
			sets = p.product(sets, element)
		}
	}
	if len(sets) > 1 {
		s.GroupingSets = p.product([][]int{common}, sets)
	}
}

// groupingElement adds the keys of one entry to s, and returns its sets.
func (p *parser) groupingElement(s *Select) (sets [][]int) {
	defer p.ascend(p.descend())
	keys := func() []int { return p.groupKeys(s) }
	switch {
	case p.is("rollup", "("):
		p.advance()
		sets = [][]int{nil}
		for _, level := range parenthesizedList(p, keys) {
			sets = slices.Insert(sets, 0, p.product(sets[:1], [][]int{level})...)
			p.checkSets(len(sets))
		}
	case p.is("cube", "("):
		p.advance()
		sets = [][]int{nil}
		for _, side := range parenthesizedList(p, keys) {
			sets = p.product(sets, [][]int{side, nil})
		}
	case p.accept("grouping", "sets"):
		parenthesizedList(p, func() bool {
			sets = append(sets, p.groupingElement(s)...)
			p.checkSets(len(sets))
			return true
		})
	default:
		sets = [][]int{keys()}
	}
	return sets
}

// groupKeys adds a key, or those in parentheses, to s, and returns their positions.
func (p *parser) groupKeys(s *Select) (positions []int) {
	if p.accept("(", ")") {
		return nil
	}
	keys := []Expr{p.expr()}
	if row, ok := keys[0].(*Row); ok {
		keys = row.Items
	}
	for _, key := range keys {
		positions, s.GroupBy = append(positions, len(s.GroupBy)), append(s.GroupBy, key)
	}
	return positions
}

// product returns the union of each set of left with each of right.
func (p *parser) product(left, right [][]int) (sets [][]int) {
	p.checkSets(len(left) * len(right))
	for _, l := range left {
		for _, r := range right {
			p.count(len(l) + len(r))
			sets = append(sets, slices.Concat(l, r))
		}
	}
	return sets
}

func (p *parser) checkSets(count int) {
	if count > maxGroupingSets {
		panic(fault.TooComplex.Errorf("GROUP BY has more than %d grouping sets", maxGroupingSets).AtPosition(int(p.pos())))
	}
}
