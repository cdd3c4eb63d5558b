package cores

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestTurns(t *testing.T) {
	for name, c := range map[string]struct{ work, want time.Duration }{
		"short work waits for a core": {longTurn / 4, 3 * longTurn / 4},
		"long work holds up no other": {time.Minute, time.Minute + 2*longTurn},
	} {
		synctest.Test(t, func(t *testing.T) {
			defer func(usual chan struct{}) { turns = usual }(turns)
			turns = make(chan struct{}, count) // of this test's clock
			start := time.Now()
			var all sync.WaitGroup
			for range 3 * count {
				all.Go(func() { InTurn(func() { time.Sleep(c.work) }) })
			}
			if all.Wait(); time.Since(start) != c.want || len(turns) != 0 {
				t.Errorf("%s: took %s, want %s, and left %d turns taken", name, time.Since(start), c.want, len(turns))
			}
		})
	}
}
