package promql

import (
	"testing"

	"github.com/prometheus/prometheus/model/labels"
)

func TestLabelsThatFunctionsBuildAreCharged(t *testing.T) {
	bytes := func(call func(inner string) string) int64 {
		text := "up"
		for range 30 {
			text = call(text)
		}
		parsed, err := grammar.ParseExpr(text)
		if err != nil {
			t.Fatal(err)
		}
		return labelGrowthOf(parsed).bytes(labels.FromStrings("a", "0123456789"))
	}
	copied := bytes(func(inner string) string { return "label_replace(" + inner + `, "a", "$1", "a", "(.*)")` })
	replaced := bytes(func(inner string) string { return "label_replace(" + inner + `, "a", ("$1$1"), "a", "(.*)")` })
	joined := bytes(func(inner string) string { return "label_join(" + inner + `, "a", "", "a", "a")` })
	if copied > 64<<10 || replaced < 10<<30 || joined < 10<<30 {
		t.Errorf("copying takes %d bytes, and doubling %d or %d", copied, replaced, joined)
	}
}
