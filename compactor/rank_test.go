package compactor

import (
	"cmp"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
)

func TestRanksOrderAsRowsDo(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"", "\x00", "\xff", "a", "b", "1234567", "\xff\xff\xff\xff\xff\xff\xff", strings.Repeat("x", maxDepth)}
	for range 30 {
		rows, columns := 1+r.IntN(300), newVectors(1+r.IntN(3))
		for _, v := range columns {
			v.Reset([]vec.Kind{vec.Text, vec.Bytea, vec.JSONB}[r.IntN(3)].Type())
			for variety := 1 + r.IntN(len(pieces)); v.Len < rows; {
				if r.IntN(10) == 0 {
					v.AppendNulls(1)
				} else {
					v.AppendString(pieces[len(pieces)-1-r.IntN(variety)] + pieces[r.IntN(variety)] + pieces[r.IntN(variety)])
				}
			}
		}
		ranks := rank(columns)
		for a := range rows {
			for b := range a {
				if got, want := cmp.Compare(ranks[a], ranks[b]), compareKeys(columns, a, columns, b); got != want {
					t.Fatalf("rows %d and %d rank as %d, and compare as %d", a, b, got, want)
				}
			}
		}
	}
}
