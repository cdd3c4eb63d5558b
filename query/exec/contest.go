package exec

import (
	"slices"

	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/exec/scan"
	"github.com/ingestd/ingestd/query/plan"
)

// contest is the input of an operator that picks a few winners by a few
// columns. Where the input is a table, only those columns are read for all
// rows, and the others for the winners.
type contest struct {
	run   *run
	input plan.Node
	// columns are those of the entrants' stream.
	columns []plan.Column

	scan  *plan.Scan  // nil if the input is no table
	spec  scan.Spec   // which the operator may add to
	exprs []plan.Expr // over the scan, for each deciding column
	late  bool        // the entrants are the deciding columns and a locator
}

// locatorColumn has the ID that no column of a plan has.
var locatorColumn = plan.Column{Name: "row", Type: scan.Locator}

func (r *run) newContest(input plan.Node, deciding []plan.Column) *contest {
	c := &contest{run: r, input: input, columns: input.Output()}
	below, exprs := unproject(input, deciding...)
	n, isTable := below.(*plan.Scan)
	if !isTable {
		return c
	}
	c.scan, c.spec, c.exprs = n, r.scanSpec(n), exprs
	c.spec.AnyOrder = true
	c.late = !r.env.NoPruning && len(plan.ColumnsOf(exprs...)) < len(c.spec.Output) && !slices.ContainsFunc(exprs, plan.IsVolatile)
	if c.late {
		c.columns = append(slices.Clip(deciding), locatorColumn)
	}
	return c
}

// leadBy lets the scan skip what lies behind a cutoff on the first deciding column.
func (c *contest) leadBy(key order.Key, cutoff *order.Cutoff) {
	if c.scan == nil {
		return
	}
	if key.Column = scanPosition(c.scan, c.exprs[0]); key.Column >= 0 {
		c.spec.Leading = &scan.Leading{Key: key, Cutoff: cutoff}
	}
}

func (c *contest) entrants() stream {
	r := c.run
	switch {
	case c.scan == nil:
		return r.stream(c.input)
	case !c.late:
		return r.projected(c.input, r.scan(c.scan, c.spec, nil))
	}
	spec, all, read := c.spec, c.scan.Output(), plan.ColumnsOf(c.exprs...)
	spec.Output, spec.Locate = expr.Positions(all, c.exprs...), true
	for i, position := range spec.Output {
		spec.Output[i] = c.spec.Output[position]
	}
	decide := project(append(slices.Clip(c.exprs), &plan.ColumnRef{Column: locatorColumn}), append(read, locatorColumn))
	return r.through(c.input, r.scan(c.scan, spec, nil), decide)
}

// fetch returns all columns of the winners of a late contest, in any order.
func (c *contest) fetch(winners *buffer) stream {
	return c.run.projected(c.input, func(out sink) error {
		return c.run.readTasks(c.scan, scan.Revisit(c.spec, winners.Columns[len(c.columns)-1].Ints), nil, out)
	})
}
