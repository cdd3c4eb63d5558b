package store

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"
)

func TestKeyIndexFindsEveryRepeat(t *testing.T) {
	const series = 50
	type key struct {
		series uint32
		time   int64
	}
	for _, c := range []struct {
		disorder, stray int // how far a write lies back; one in how many rows lies anywhere
		wantsAll        bool
	}{{0, 0, false}, {2, 0, false}, {200, 0, false}, {2, 20_000, false}, {2, 50, true}} {
		random, k := rand.New(rand.NewPCG(5, uint64(c.disorder))), &keyIndex{numbers: map[string]uint32{}}
		for s := range series {
			k.define(fmt.Sprint(s))
		}
		newest, repeats := map[key]uint32{}, 0
		for write := range 40 {
			first, start := len(k.times), int64(write-random.IntN(c.disorder+1))*4000
			want, got := map[int]uint32{}, map[int]uint32{}
			for row := first; row < first+2500+write; row++ {
				next := key{random.Uint32N(series), start + random.Int64N(4000)}
				if c.stray > 0 && random.IntN(c.stray) == 0 {
					next.time = random.Int64N(160_000)
				}
				if older, ok := newest[next]; ok {
					want[row] = older
				}
				newest[next], k.seriesOf, k.times = uint32(row), append(k.seriesOf, next.series), append(k.times, next.time)
			}
			k.admit(first, func(row int, older uint32) { got[row] = older })
			if repeats += len(want); !maps.Equal(got, want) {
				t.Fatalf("%+v, write %d: got %v, want %v", c, write, got, want)
			}
		}
		if repeats == 0 || c.wantsAll && k.indexed == 0 || c.disorder == 0 && k.indexed > 0 {
			t.Errorf("%+v: %d repeats, and %d rows in the table of all", c, repeats, k.indexed)
		}
		for _, within := range []span{{50_000, 50_100}, {0, 3000}} {
			find := k.finder(within)
			for time := within.lo; time <= within.hi; time++ {
				want, wanted := newest[key{7, time}]
				if got, found := find(&Series{key: "7"}, time); found != wanted || found && got != want {
					t.Fatalf("%+v, time %d: got row %d, %t; want %d, %t", c, time, got, found, want, wanted)
				}
			}
		}
	}
}
