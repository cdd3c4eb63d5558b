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
	longTurn = 50 * time.Millisecond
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
	timer := time.AfterFunc(longTurn, release)
	return func() {
		timer.Stop()
		release()
	}
}
