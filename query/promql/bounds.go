package promql

import (
	"cmp"
	"strings"
	"time"

	"github.com/prometheus/prometheus/promql/parser"

	"github.com/ingestd/ingestd/internal/fault"
)

// maxLabelGrowth bounds how many copies of a label's value nested functions may join.
const maxLabelGrowth = 4096

// checkBounds refuses a query for which Prometheus's engine would allocate
// without bound before it counts a sample. That would end the whole daemon.
func (r *Reader) checkBounds(statement *parser.EvalStmt) error {
	return r.checkNode(statement.Expr, statement.End.Sub(statement.Start).Seconds(), 1)
}

// checkNode takes the seconds that a node is evaluated over, and the copies that are made of its labels.
func (r *Reader) checkNode(node parser.Node, seconds float64, growth int) error {
	switch n := node.(type) {
	case *parser.SubqueryExpr:
		seconds += n.Range.Seconds()
		steps := seconds / max(cmp.Or(n.Step, defaultSubqueryStep), time.Millisecond).Seconds()
		if steps > float64(r.engine.maxSamples) {
			return r.engine.tooManySamples()
		}
		if err := r.reservePoints(steps); err != nil {
			return err
		}
	case *parser.Call:
		if growth *= max(1, labelCopies(n)); growth > maxLabelGrowth {
			return fault.TooComplex.Errorf("label_join and label_replace would repeat a value more than %d times", maxLabelGrowth)
		}
	}
	for child := range parser.ChildrenIter(node) {
		if err := r.checkNode(child, seconds, growth); err != nil {
			return err
		}
	}
	return nil
}

// labelCopies returns how many values of labels a call can join into one.
func labelCopies(call *parser.Call) int {
	switch call.Func.Name {
	case "label_join":
		return len(call.Args) - 3
	case "label_replace":
		return strings.Count(call.Args[2].String(), "$")
	default:
		return 0
	}
}
