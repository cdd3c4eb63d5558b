package plan

import (
	"maps"
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/sql"
)

// groupingCall is a call of grouping, which has a bit for each argument that a row's set leaves out.
type groupingCall struct {
	column Column
	args   []Expr
	at     sql.Node
}

func (b *exprBinder) grouping(e *sql.Call) Expr {
	const maxArgs = 31
	if b.groupings == nil {
		panic(errorAt(e, fault.GroupingError, "grouping is not allowed in %s", b.clause))
	}
	if len(e.Args) == 0 || len(e.Args) > maxArgs {
		panic(errorAt(e, fault.UnknownFunction, "grouping takes from 1 to %d arguments", maxArgs))
	}
	args := mapped(e.Args, b.within("the arguments of grouping").bind)
	i := slices.IndexFunc(*b.groupings, func(c groupingCall) bool { return slices.EqualFunc(c.args, args, Equal) })
	if i < 0 {
		i = len(*b.groupings)
		checkColumnCount(i+1, e)
		column := b.newColumn(shorten("grouping("+joinMapped(args, ", ", Format)+")"), vec.Int.Type())
		*b.groupings = append(*b.groupings, groupingCall{column: column, args: args, at: e})
	}
	return b.reference((*b.groupings)[i].column, e)
}

// groupingSets returns what stands for the query's Aggregate: one of its own
// for each set, all reading one input. keys are the entries of GROUP BY.
func (sb *selectBinder) groupingSets(s *sql.Select, keys []Expr) Node {
	a := sb.aggregate
	columns := mapped(keys, func(e Expr) Column { return a.keyFor(e).Column })
	sets := mapped(s.GroupingSets, func(positions []int) columnSet {
		return columnSet{}.with(mapped(positions, func(i int) Column { return columns[i] })...)
	})
	if len(sets) == 0 {
		p := passThrough(a, a.Output())
		for _, call := range *sb.groupings {
			p.add(call.column, call.value(a, columnSet{}.with(columns...)))
		}
		return p
	}
	input := sb.newCTE(&relation{name: "grouped rows", node: a.Input, columns: a.Input.Output()})
	all := &Append{Columns: append(a.Output(), mapped(*sb.groupings, func(c groupingCall) Column { return c.column })...)}
	for i, set := range sets {
		if sb.spend(i); !s.DistinctSets || !slices.ContainsFunc(sets[:i], set.equal) {
			all.Branches = append(all.Branches, sb.groupingSet(input, set))
		}
	}
	if only := all.Branches[0]; len(all.Branches) == 1 {
		return &Project{Input: only.Input, Columns: all.Columns, Exprs: references(only.Columns)}
	}
	return all
}

func (s columnSet) equal(other columnSet) bool { return maps.Equal(s, other) }

func (sb *selectBinder) groupingSet(input *cte, set columnSet) Branch {
	a, rows := sb.aggregate, sb.readCTE(input)
	c := sb.newCloner(input.columns, rows.columns)
	own := &Aggregate{Input: rows.node, Calls: a.Calls}
	own.Keys = slices.DeleteFunc(slices.Clone(a.Keys), func(k GroupKey) bool { return !set[k.Column.ID] })
	own = mapper{onExpr: c.expr, onColumn: c.column}.aggregate(own)
	p := passThrough(own, own.Output())
	branch := Branch{Input: p}
	for _, column := range a.Output() {
		value := c.renamed[column.ID]
		if value == nil {
			value = nullConst(column.Type)
		}
		branch.Columns = append(branch.Columns, sb.computed(p, column.Name, value))
	}
	for _, call := range *sb.groupings {
		branch.Columns = append(branch.Columns, sb.computed(p, call.column.Name, call.value(a, set)))
	}
	return branch
}

func (c groupingCall) value(a *Aggregate, set columnSet) Expr {
	var bits int64
	for _, arg := range c.args {
		key := a.keyFor(arg)
		if key == nil {
			panic(errorAt(c.at, fault.GroupingError, "the arguments of grouping must be entries of GROUP BY"))
		}
		if bits <<= 1; !set[key.Column.ID] {
			bits |= 1
		}
	}
	return intConst(c.column.Type, bits)
}
