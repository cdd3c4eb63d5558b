package exec

import (
	"sync"
	"time"

	"github.com/ingestd/ingestd/internal/cores"
)

const (
	// heavyAfter is the age from which a query takes turns with other heavy ones.
	heavyAfter = 100 * time.Millisecond
	// longTurn is when a morsel stops keeping others waiting. It may be waiting itself, as for its client.
	longTurn = 500 * time.Millisecond
	// While writers wait for a flush, a turn stays empty for so many times its morsel, up to maxRest.
	restFactor, maxRest = 2, 200 * time.Millisecond
)

// heavyTurns keep all heavy queries together to a worker for each core, so
// that however many there are, ingest and short queries get their share.
var heavyTurns = make(chan struct{}, cores.Count())

// takeTurn waits until the run may do a morsel, or is cancelled. end follows the morsel.
func (r *run) takeTurn() (end func()) {
	if time.Since(r.started) < heavyAfter {
		return func() {}
	}
	select {
	case heavyTurns <- struct{}{}:
	case <-r.ctx.Done():
		return func() {}
	}
	release := sync.OnceFunc(func() { <-heavyTurns })
	timer, start := time.AfterFunc(longTurn, release), time.Now()
	return func() {
		if r.env.WritersWait != nil && r.env.WritersWait() {
			time.Sleep(min(restFactor*time.Since(start), maxRest))
		}
		timer.Stop()
		release()
	}
}
