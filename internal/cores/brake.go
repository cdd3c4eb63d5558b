package cores

import (
	"runtime"
	"runtime/metrics"
	"sync"
	"time"
)

var brake struct {
	sync.Mutex
	futileUntil time.Time
}

// awaitCollector holds bulk work back while Go's memory is above its soft limit. Go itself
// gives up on that limit when the collector gets too little of the cores to keep pace.
func awaitCollector() {
	if !isOverLimit() {
		return
	}
	brake.Lock()
	defer brake.Unlock()
	start := time.Now()
	if start.Before(brake.futileUntil) || !isOverLimit() {
		return
	}
	if runtime.GC(); isOverLimit() { // then the memory is in use, and only work can free it
		brake.futileUntil = time.Now().Add(time.Since(start))
	}
}

func isOverLimit() bool {
	samples := []metrics.Sample{
		{Name: "/gc/gomemlimit:bytes"},
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
	}
	metrics.Read(samples)
	return samples[1].Value.Uint64()-samples[2].Value.Uint64()-samples[3].Value.Uint64() > samples[0].Value.Uint64()
}
