package plan

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/fuzztest"
	"github.com/ingestd/ingestd/query/sql"
)

func FuzzParseAndBind(f *testing.F) {
	for _, script := range []string{"commands", "expressions", "joins", "names", "queries"} {
		for _, c := range fuzztest.Cases(f, "testdata/"+script) {
			if c.Command == "plan" {
				f.Add(c.Input)
				continue
			}
			for line := range strings.SplitSeq(c.Input, "\n") {
				f.Add(statementFor(c.Command, line))
			}
		}
	}
	env := testEnv(f)
	f.Fuzz(func(t *testing.T, text string) {
		fuzztest.Frugal(t)
		statements, err := sql.Parse(text)
		for i := 0; err == nil && i < len(statements); i++ {
			var bound Statement
			if bound, err = Bind(statements[i], env); err == nil && checkStatement(bound) != "" {
				t.Fatalf("%s: %s", text, checkStatement(bound))
			}
		}
		if fuzztest.Refused(t, err) && fault.From(err).Position > utf8.RuneCountInString(text)+1 {
			t.Fatalf("%s: %v at %d", text, err, fault.From(err).Position)
		}
	})
}
