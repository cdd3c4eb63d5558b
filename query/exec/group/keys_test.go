package group

import (
	"fmt"
	"slices"
	"testing"

	"github.com/ingestd/ingestd/internal/vec"
)

func TestKeysEqualAMap(t *testing.T) {
	for seed := range 300 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g := newGenerator(seed)
			n := pick(g, 10, 300, 2000)
			var columns []*vec.Vector
			var formers []former
			for range 1 + g.IntN(4) {
				v := g.column(pick(g, testTypes...), n, pick(g, 3, 100, 1<<20), pick(g, 1, 1, 30))
				columns, formers = append(columns, v), append(formers, newFormer(v))
			}
			keys, inserted := NewKeys(typesOf(columns), nil), g.IntN(n)
			var finder *Finder
			numbers, firsts := map[string]uint32{}, []int{}
			for lo := 0; lo < 2*n; { // insert the first rows, then find them all
				end, offset := inserted, 0
				if lo >= inserted {
					if finder == nil {
						finder, lo = keys.NewFinder(), n
					}
					end, offset = 2*n, n
				}
				hi := min(lo+1+g.IntN(pick(g, 3, n)), end)
				var batch []*vec.Vector
				preferRuns := g.IntN(3) == 0
				for _, f := range formers {
					batch = append(batch, g.slice(f, lo-offset, hi-offset, preferRuns))
				}
				sel := pick(g, nil, selectionOf(g.mask(hi-lo)))
				var want []uint32
				for position := range uint32(selected(hi-lo, sel)) {
					row := lo - offset + int(rowAt(sel, position))
					number, ok := numbers[identity(columns, row)]
					if !ok && finder != nil {
						number = Absent
					} else if !ok {
						number, firsts = uint32(len(firsts)), append(firsts, row)
						numbers[identity(columns, row)] = number
					}
					want = append(want, number)
				}
				if got := lookUp(t, keys, finder, batch, sel); !slices.Equal(got, want) {
					t.Fatalf("rows %d to %d of %v: got %v, want %v", lo, hi, typesOf(columns), got, want)
				}
				lo = hi
			}
			checkValues(t, keys, columns, firsts)
		})
	}
}

func lookUp(t *testing.T, keys *Keys, finder *Finder, batch []*vec.Vector, sel []uint32) []uint32 {
	if finder != nil {
		return finder.Find(nil, batch, batch[0].Len, sel)
	}
	numbers, err := keys.Insert(nil, batch, batch[0].Len, sel)
	if err != nil {
		t.Fatal(err)
	}
	return numbers
}

// checkValues demands that each key is spelt as in the row that first had it.
func checkValues(t *testing.T, keys *Keys, columns []*vec.Vector, firsts []int) {
	if keys.Len() != len(firsts) {
		t.Fatalf("%d keys, want %d", keys.Len(), len(firsts))
	}
	values := newVectors(len(columns))
	keys.Values(values, appendSequence(nil, 0, keys.Len()))
	for i, v := range values {
		for number, row := range firsts {
			if got, want := spelling(v, number), spelling(columns[i], row); got != want {
				t.Fatalf("key %d, column %d of type %s: got %q, want %q", number, i, v.Type, got, want)
			}
		}
	}
}

func TestAddressingFollowsTheKeys(t *testing.T) {
	for _, c := range []struct {
		name   string
		rows   int
		key    func(i int64) int64
		direct bool
	}{
		{"minutes in nanoseconds", 50_000, func(i int64) int64 { return 1.7e18 + i*60e9 }, true},
		{"descending", 50_000, func(i int64) int64 { return -i }, true},
		{"a wide range that fills up", 300_000, func(i int64) int64 { return i * 7919 % 700_001 }, true},
		{"sparse", 50_000, func(i int64) int64 { return i * i }, false},
	} {
		keys, batch := NewKeys([]vec.Type{vec.Int.Type()}, nil), vec.New(vec.Int.Type())
		for lo := 0; lo < c.rows; lo += 1000 {
			batch.Reset(batch.Type)
			for i := range 1000 {
				batch.AppendInt(c.key(int64(lo + i)))
			}
			if got := lookUp(t, keys, nil, []*vec.Vector{batch}, nil); !slices.Equal(got, appendSequence(nil, lo, lo+1000)) {
				t.Fatalf("%s: wrong numbers from row %d", c.name, lo)
			}
		}
		if direct := keys.tuples.direct != nil; direct != c.direct {
			t.Errorf("%s: direct addressing is %t", c.name, direct)
		}
	}
}
