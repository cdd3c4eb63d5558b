package seriescache

import (
	"fmt"
	"sync"
	"testing"
)

// round looks up n keys, puts those that are missing, and returns the hits.
func round(t *testing.T, cache *Cache[int], first, n int) (hits int) {
	c := cache.Cursor()
	var key []byte
	for i := first; i < first+n; i++ {
		key = fmt.Appendf(key[:0], "series %09d", i)
		switch value := c.Get(key); {
		case value == nil:
			c.Put(key, i)
		case *value != i:
			t.Errorf("key %d has value %d", i, *value)
		default:
			hits++
		}
	}
	return hits
}

func TestCacheGrowsToHoldWhatFits(t *testing.T) {
	const keys = 100_000
	var c Cache[int]
	var writers sync.WaitGroup
	for i := range 4 {
		writers.Go(func() { round(t, &c, i*keys/4, keys/4) })
	}
	writers.Wait()
	round(t, &c, 0, keys) // puts again what was lost during a growth
	if hits := round(t, &c, 0, keys); hits < keys*99/100 {
		t.Errorf("%d of %d keys are found", hits, keys)
	}
}

func TestFullCacheKeepsItsBoundAndItsUse(t *testing.T) {
	const fit, size = 1000, entryOverhead + 2*16
	c := Cache[int]{Limit: fit * size}
	round(t, &c, 0, 2*fit)
	if hits := round(t, &c, 0, 2*fit); hits < fit*99/100 || hits > fit+1 {
		t.Errorf("%d keys are found, where %d fit", hits, fit)
	}
	for range 2*patience + 2 {
		round(t, &c, 5*fit, fit/2)
	}
	if hits := round(t, &c, 5*fit, fit/2); hits != fit/2 {
		t.Errorf("only %d of %d new keys took the place of ended ones", hits, fit/2)
	}
}

func TestPutReplacesAValue(t *testing.T) {
	var c Cache[int]
	for version := range 3 {
		cursor := c.Cursor()
		for _, key := range []string{"a", "b", "c"} {
			if got := cursor.Get([]byte(key)); version > 0 && *got != version-1 {
				t.Errorf("%s has the value %d, not %d", key, *got, version-1)
			}
			cursor.Put([]byte(key), version)
		}
	}
	if got := c.current.Load().bytes.Load(); got != 3*(entryOverhead+2) {
		t.Errorf("three entries take %d bytes", got)
	}
}

func TestAnotherOrderFindsTheSameValues(t *testing.T) {
	var c Cache[int]
	round(t, &c, 0, 100)
	cursor := c.Cursor()
	for i := range 300 {
		if got := cursor.Get(fmt.Appendf(nil, "series %09d", i*37%101)); (got == nil) != (i*37%101 == 100) || got != nil && *got != i*37%101 {
			t.Fatalf("key %d has the value %v", i*37%101, got)
		}
	}
}

func TestForeseeKnowsOnlyTheKeyThatCameNext(t *testing.T) {
	var c Cache[int]
	round(t, &c, 0, 3)
	cursor := c.Cursor()
	if n := cursor.Foresee([]byte("series 000000000")); n != 0 {
		t.Errorf("a new cursor foresees %d bytes", n)
	}
	cursor.Get([]byte("series 000000000"))
	for text, want := range map[string]int{"series 000000002": 0, "series 00000000": 0, "series 000000001 and more": 16} {
		if n := cursor.Foresee([]byte(text)); n != want {
			t.Errorf("%q: foresees %d bytes, want %d", text, n, want)
		}
	}
	if got := *cursor.Take(); got != 1 || cursor.Foresee([]byte("series 000000002")) == 0 {
		t.Errorf("took %d, or did not move on", got)
	}
}

func TestAReplacedValueIsNotFoundThroughTheKeyBefore(t *testing.T) {
	var c Cache[int]
	round(t, &c, 0, 2)
	before, key := []byte("series 000000000"), []byte("series 000000001")
	replacer := c.Cursor()
	replacer.Get(key)
	replacer.Put(key, -1)

	cursor := c.Cursor()
	cursor.Get(before)
	if cursor.Foresee(key) != 0 {
		t.Errorf("foresees the replaced value %d", *cursor.Take())
	} else if got := *cursor.Get(key); got != -1 {
		t.Errorf("found the replaced value %d", got)
	}
}

func TestWritersThatWantOneSlotBothGetOne(t *testing.T) {
	const homes = 1 << 16
	g := newGeneration[int](homes)
	var writers sync.WaitGroup
	for writer := range uint64(4) {
		writers.Go(func() {
			for home := uint64(0); home < homes; home += ways {
				g.put(&entry[int]{hash: writer*homes + home})
			}
		})
	}
	writers.Wait()
	if got := g.entries.Load(); got != 4*homes/ways {
		t.Errorf("%d of %d entries are left", got, 4*homes/ways)
	}
}
