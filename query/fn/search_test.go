package fn

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
)

func randomText(random *rand.Rand, pieces []string, count int) string {
	var b strings.Builder
	for range count {
		b.WriteString(pick(random, pieces))
	}
	return b.String()
}

// The rows are short and alike, so that many needles straddle two of them.
func TestPatternsOverBatchesAgreeWithRegexp(t *testing.T) {
	const rows = 100
	random := rand.New(rand.NewPCG(7, 8))
	letters := []string{"a", "b", "c", "`", "B", "é"}
	for range 500 {
		whole := vec.New(vec.Text.Type())
		for range rows + 2 {
			whole.AppendString(randomText(random, letters, random.IntN(1<<random.IntN(7))))
		}
		column := whole.Slice(1, rows+1)
		like := randomText(random, append(letters, "%", "%", "_"), random.IntN(6))
		if random.IntN(2) == 0 {
			like = "%" + like + "%"
		}
		asRegexp := "^" + strings.NewReplacer("%", ".*", "_", ".").Replace(like) + "$"
		choice := randomText(random, letters, 3) + "|" + randomText(random, letters, 2) + pick(random, []string{"", "+", ".a", ".*"})
		for _, c := range [][3]string{{"like", like, asRegexp}, {"ilike", like, "(?i)" + asRegexp}, {"~", choice, choice}, {"~*", choice, "(?i)" + choice}} {
			f, args, err := resolveCall(t, Env{}, c[0], textColumn, "'"+c[1]+"'")
			if err != nil {
				t.Fatal(err)
			}
			oracle := regexp.MustCompile(c[2])
			for i, got := range must(apply(f, []*vec.Vector{&column, vec.Constant(args[1].Const, rows)}, rows, Env{})).Bools {
				if got != oracle.Match(column.BytesAt(i)) {
					t.Fatalf("%q %s %q is %t", column.BytesAt(i), c[0], c[1], got)
				}
			}
		}
	}
}
