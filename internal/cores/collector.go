package cores

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"time"
)

// The heap is mostly vectors without pointers, which cost the collector little to mark, while
// memory that is touched for the first time costs a page fault. So garbage is kept to what is
// allocated in about one period, within these bounds.
const (
	period                 = 250 * time.Millisecond
	minGarbage, maxGarbage = 16 << 20, 256 << 20
	// A larger heap takes longer to mark, and may always grow by this part, as a divisor.
	liveShare = 8
)

// pacer chooses how far the heap grows before the next collection.
type pacer struct {
	at        time.Time
	allocated uint64 // in all, up to then
	garbage   uint64
}

// next is called after a collection, and returns Go's setting for the next.
func (p *pacer) next(now time.Time, allocated, live uint64) (percent int) {
	recent := float64(allocated-p.allocated) * float64(period) / float64(max(now.Sub(p.at), 1))
	// One short cycle may only double it, since a single large allocation is no rate.
	p.garbage = min(max(uint64(min(recent, float64(2*p.garbage))), p.garbage/2, minGarbage), maxGarbage)
	p.at, p.allocated = now, allocated
	const goMinimum = 4 << 20 // Go scales its least heap by the setting, too
	return int(100 * max(p.garbage, live/liveShare) / max(live, goMinimum))
}

var isPaced atomic.Bool

// PaceCollector sets the heap's growth now, and again after each collection.
func PaceCollector() {
	isPaced.Store(true)
	(&pacer{at: time.Now()}).follow()
}

func (p *pacer) follow() {
	debug.SetGCPercent(p.next(time.Now(), readMetric("/gc/heap/allocs:bytes"), readMetric(liveHeap)))
	AfterCollection(p.follow)
}

// AfterCollection calls f once, on another goroutine, after the next collection.
func AfterCollection(f func()) {
	// An object with a pointer shares its block with no other, so the next collection frees it.
	runtime.AddCleanup(new(*byte), func(f func()) { f() }, f)
}

// Dropped says that so many bytes have just become garbage. If they are much of the heap it
// collects them, so that what replaces them takes the same memory.
func Dropped(bytes int) {
	if isPaced.Load() && uint64(bytes) >= max(minGarbage, readMetric(liveHeap)/liveShare) {
		go runtime.GC()
	}
}

const liveHeap = "/gc/heap/live:bytes"

func readMetric(name string) uint64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
