// Package cores lets a short request run at once while bulk work fills the machine,
// and paces Go's collector.
//
// Go looks at the network only when a processor is idle, or every 10 ms. So the
// daemon runs with more processors than it has cores, and bulk work sizes itself
// by Count, which leaves some of them idle.
package cores

import (
	"runtime"
	"sync"
	"time"
)

const (
	// loops is how many goroutines may be busy besides parsers and a query's workers: with a
	// commit, a flush, a merge, and the storing and following of views. Two more are for short requests.
	loops = 5 + 2
	// longTurn is when a turn stops keeping others waiting, as that of a large import would.
	longTurn = 20 * time.Millisecond
)

var (
	count = runtime.GOMAXPROCS(0)
	turns = make(chan struct{}, count)
)

// Count returns how many goroutines one piece of work should keep busy.
func Count() int { return count }

// AddSpares gives the process its spare processors.
func AddSpares() { runtime.GOMAXPROCS(2*count + loops) }

// InTurn runs bulk work of which any amount may arrive at once, one piece for each core.
func InTurn(work func()) {
	turns <- struct{}{}
	awaitCollector()
	end := sync.OnceFunc(func() { <-turns })
	defer end()
	defer time.AfterFunc(longTurn, end).Stop()
	Yielding(work)
}
