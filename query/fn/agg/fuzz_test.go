package agg

import (
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fuzztest"
	"github.com/ingestd/ingestd/internal/vec"
)

func FuzzStates(f *testing.F) {
	type aggregate struct {
		*Func
		columns []*vec.Vector
	}
	var all []aggregate
	many := floats(strings.Repeat("1.5|-7|1e9|", 100) + "0")
	for _, e := range append(slices.Clone(examples), ex("", "approx_percentile", many, fraction("0.5"))) {
		if function, columns, err := e.resolve(f); err == nil {
			f.Add(uint8(len(all)), statesOf(function, columns, 0, columns[0].Len).Encode(nil, 1))
			all = append(all, aggregate{function, columns})
		}
	}
	f.Fuzz(func(t *testing.T, kind uint8, state []byte) {
		fuzztest.Frugal(t)
		a := fuzztest.Pick(kind, all)
		s := statesOf(a.Func, a.columns, 0, 1)
		before := resultOf(s)
		if fuzztest.Damaged(t, s.MergeEncoded(1, state)) && resultOf(s) != before {
			t.Fatalf("a refused state changed %s to %s", before, resultOf(s))
		}
		resultOf(s)
		s.Encode(nil, 1)
	})
}
