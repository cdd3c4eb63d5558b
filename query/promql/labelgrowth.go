package promql

import (
	"strings"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"
)

// maxLabelBytes is more than any budget, and keeps sums of it from overflowing.
const maxLabelBytes = 1 << 40

// labelGrowth bounds the labels that a query's functions build, inside
// Prometheus's engine and so beyond the reach of a budget. Nested calls multiply.
type labelGrowth []labelCall // inner calls first

// labelCall gives each series a value of so many copies of another, and so much text.
type labelCall struct{ copies, text float64 }

func labelGrowthOf(node parser.Node) (g labelGrowth) {
	for child := range parser.ChildrenIter(node) {
		g = append(g, labelGrowthOf(child)...)
	}
	call, ok := node.(*parser.Call)
	if !ok || call.Func.Name != "label_join" && call.Func.Name != "label_replace" {
		return g
	}
	text := literalOf(call.Args[2]) // the separator or the replacement
	if call.Func.Name == "label_replace" {
		return append(g, labelCall{float64(strings.Count(text, "$")), float64(len(text))})
	}
	sources := float64(len(call.Args) - 3)
	return append(g, labelCall{sources, sources * float64(len(text))})
}

func literalOf(node parser.Node) (text string) {
	parser.Inspect(node, func(n parser.Node, _ []parser.Node) error {
		if s, ok := n.(*parser.StringLiteral); ok {
			text = s.Val
		}
		return nil
	})
	return text
}

// bytes returns the most that the calls allocate for a series with these labels.
func (g labelGrowth) bytes(set labels.Labels) int64 {
	if len(g) == 0 {
		return 0
	}
	var size, longest, total float64
	set.Range(func(l labels.Label) {
		size, longest = size+float64(len(l.Name)+len(l.Value)), max(longest, float64(len(l.Value)))
	})
	for _, call := range g {
		value := min(call.copies*longest+call.text, maxLabelBytes)
		size, longest = size+value, max(longest, value)
		total += size + value // the new set, and the value that it copies
	}
	return int64(min(total, maxLabelBytes))
}
