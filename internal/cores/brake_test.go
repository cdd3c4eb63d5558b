package cores

import (
	"math"
	"runtime"
	"runtime/debug"
	"testing"
)

func TestBulkWorkWaitsForTheCollectorOnlyAboveTheLimit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	for limit, want := range map[int64]uint32{math.MaxInt64: 0, 1 << 10: 1} {
		var before, during runtime.MemStats
		debug.SetMemoryLimit(limit)
		brake.futileUntil = brake.futileUntil.AddDate(-1, 0, 0)
		runtime.ReadMemStats(&before)
		InTurn(func() { runtime.ReadMemStats(&during) })
		if got := during.NumForcedGC - before.NumForcedGC; got != want {
			t.Errorf("with a limit of %d bytes it waited for %d collections, want %d", limit, got, want)
		}
	}
}
