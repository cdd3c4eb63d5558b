package cores

import (
	"context"
	"sync"
	"time"
)

const (
	// heavyAfter is the age from which a query takes turns with other heavy ones.
	heavyAfter = 100 * time.Millisecond
	// longHeavyTurn is when a step stops keeping others waiting. It may be waiting itself, as for its client.
	longHeavyTurn = 500 * time.Millisecond
	// While writers wait for a flush, a turn stays empty for so many times its step, up to maxRest.
	restFactor, maxRest = 2, 200 * time.Millisecond
)

// heavyTurns keep all heavy queries together to a worker for each core, so
// that however many there are, ingest and short queries get their share.
var heavyTurns = make(chan struct{}, count)

// Pace slows one query down once it proves heavy. It is safe for concurrent use.
type Pace struct {
	started     time.Time
	writersWait func() bool
}

// NewPace is for a query that starts now. writersWait, unless nil, reports whether to leave the cores to a flush.
func NewPace(writersWait func() bool) Pace { return Pace{time.Now(), writersWait} }

// Turn waits until the query may do a step, or is cancelled. end follows the step.
func (p Pace) Turn(ctx context.Context) (end func()) { return p.turn(ctx, 0) }

// Pause is for work that cannot be cut into steps: it waits as if that had been done in a turn.
func (p Pace) Pause(ctx context.Context, worked time.Duration) { p.turn(ctx, worked)() }

func (p Pace) turn(ctx context.Context, worked time.Duration) (end func()) {
	if time.Since(p.started) < heavyAfter {
		return func() {}
	}
	select {
	case heavyTurns <- struct{}{}:
	case <-ctx.Done():
		return func() {}
	}
	awaitCollector()
	release := sync.OnceFunc(func() { <-heavyTurns })
	timer, start := time.AfterFunc(longHeavyTurn, release), time.Now()
	return func() {
		if p.writersWait != nil && p.writersWait() {
			time.Sleep(min(restFactor*(worked+time.Since(start)), maxRest))
		}
		timer.Stop()
		release()
	}
}
