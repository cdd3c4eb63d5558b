package plan

import (
	"cmp"
	"slices"
)

// joinGraph is a run of inner joins, as the plans that they join and the conditions on them.
type joinGraph struct {
	*binder
	parts      []Node
	conditions []Expr
	partOf     map[ColumnID]int
}

// orderJoins is pushDown for inner joins. It is greedy: again and again it makes
// the join that is thought to give the fewest rows, and cross joins come last.
func (b *binder) orderJoins(n *Join, predicates []Expr) Node {
	g := &joinGraph{binder: b, partOf: map[ColumnID]int{}}
	g.gatherJoin(n)
	stable, volatile := partition(append(g.conditions, predicates...), func(e Expr) bool { return !IsVolatile(e) })
	g.conditions = nil
	for _, condition := range stable {
		g.conditions = append(g.conditions, b.factored(condition)...)
	}
	g.conditions = append(g.conditions, b.implied(g.conditions)...)
	for i, part := range g.parts {
		g.parts[i] = b.pushDown(part, g.take(i, i))
	}
	last := 0
	for range len(g.parts) - 1 {
		i, j := g.cheapestPair()
		if b.estimate(g.parts[i]).rows < b.estimate(g.parts[j]).rows {
			i, j = j, i
		}
		g.parts[i], g.parts[j] = b.completeJoin(&Join{Left: g.parts[i], Right: g.parts[j]}, g.take(i, j)), nil
		g.own(i)
		last = i
	}
	return filtered(g.parts[last], volatile)
}

func (g *joinGraph) gatherJoin(n *Join) {
	g.gather(n.Left)
	g.gather(n.Right)
	if n.Residual != nil {
		g.conditions = append(g.conditions, g.conjuncts(n.Residual)...)
	}
}

func (g *joinGraph) gather(node Node) {
	switch n := node.(type) {
	case *Join:
		if n.Kind == InnerJoin && !IsVolatile(n.Residual) {
			g.gatherJoin(n)
			return
		}
	case *Filter:
		if !IsVolatile(n.Predicate) {
			g.gather(n.Input)
			g.conditions = append(g.conditions, g.conjuncts(n.Predicate)...)
			return
		}
	}
	g.parts = append(g.parts, node)
	g.own(len(g.parts) - 1)
}

func (g *joinGraph) own(part int) {
	columns := g.parts[part].Output()
	g.spend(len(columns))
	for _, c := range columns {
		g.partOf[c.ID] = part
	}
}

// partsOf returns the parts that a condition reads, in ascending order.
func (g *joinGraph) partsOf(condition Expr) []int {
	g.spend(size(condition))
	parts := mapped(ColumnsOf(condition), func(c Column) int { return g.partOf[c.ID] })
	slices.Sort(parts)
	return slices.Compact(parts)
}

// take removes and returns the conditions that read no other parts than these.
func (g *joinGraph) take(i, j int) (taken []Expr) {
	g.conditions, taken = partition(g.conditions, func(e Expr) bool {
		return slices.ContainsFunc(g.partsOf(e), func(part int) bool { return part != i && part != j })
	})
	return taken
}

func (g *joinGraph) cheapestPair() (i, j int) {
	fewest := -1.0
	for _, condition := range g.conditions {
		parts := g.partsOf(condition)
		if len(parts) != 2 {
			continue
		}
		left, right := g.parts[parts[0]], g.parts[parts[1]]
		_, keyed := asJoinKey(condition, outputOf(left), outputOf(right))
		if rows := matches(g.estimate(left), g.estimate(right), keyed); fewest < 0 || rows < fewest {
			i, j, fewest = parts[0], parts[1], rows
		}
	}
	if fewest >= 0 {
		return i, j
	}
	var open []int
	for part, node := range g.parts {
		if node != nil {
			open = append(open, part)
		}
	}
	slices.SortStableFunc(open, func(x, y int) int { return cmp.Compare(g.estimate(g.parts[x]).rows, g.estimate(g.parts[y]).rows) })
	return min(open[0], open[1]), max(open[0], open[1])
}
