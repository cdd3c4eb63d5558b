package exec

import (
	"context"
	"errors"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/plan"
)

// consumer takes the batches of one worker.
type consumer func(vec.Batch) error

// sink returns a worker's consumer. It is called at most once for each worker
// ID, perhaps for several at the same time.
type sink func(*worker) consumer

// stream pushes all its rows into a sink, and returns when that is done.
type stream func(sink) error

// stage is an operator that works on each batch by itself.
type stage func(w *worker, next consumer) consumer

// operator returns the stream of a node that applies a stage to its input.
func (r *run) operator(n plan.Node, input stream, s stage) stream {
	return r.measured(n, r.through(n, input, s))
}

// through applies a stage to a stream, as part of a node's work.
func (r *run) through(n plan.Node, input stream, s stage) stream {
	return func(out sink) error {
		return input(func(w *worker) consumer { return r.charged(n, w, s(w, out(w))) })
	}
}

// worker is a goroutine's place in a stream.
type worker struct {
	id     int // below Env.Workers
	arena  *expr.Arena
	crew   *crew
	morsel int
	clock  clock
}

// crew is what the workers of a stream share. Morsels are handed out in order,
// and a consumer that needs them in order waits for the earlier ones.
type crew struct {
	issued  atomic.Int64
	stopped atomic.Bool

	mu       sync.Mutex
	advanced sync.Cond
	turn     int          // the first morsel that is not done
	done     map[int]bool // those after it that are
	failedAt int          // the first morsel that failed
	err      error        // and why
}

// errAbandoned ends a morsel that comes after one that failed.
var errAbandoned = errors.New("an earlier morsel failed")

func newCrew() *crew {
	c := &crew{done: map[int]bool{}}
	c.advanced.L = &c.mu
	return c
}

func (r *run) newWorker(c *crew, id int) *worker {
	w := &worker{id: id, arena: expr.NewArena(), crew: c}
	w.arena.ChargeTo(r.env.Budget)
	return w
}

// claim takes the next morsel.
func (w *worker) claim() int {
	w.morsel = int(w.crew.issued.Add(1) - 1)
	return w.morsel
}

// finish ends the worker's morsel. Of all errors the earliest morsel's counts,
// as if there were one worker: rows beyond a LIMIT cannot fail the query.
func (w *worker) finish(err error) {
	c := w.crew
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case err != nil:
		if c.stopped.Store(true); c.err == nil || w.morsel < c.failedAt {
			c.failedAt, c.err = w.morsel, err
		}
	case w.morsel != c.turn:
		c.done[w.morsel] = true
		return
	default:
		for c.turn++; c.done[c.turn]; c.turn++ {
			delete(c.done, c.turn)
		}
	}
	c.advanced.Broadcast()
}

// inTurn returns a consumer that calls next once all earlier morsels are done.
// No other worker is then in its turn, and no batch needs buffering.
func (w *worker) inTurn(next consumer) consumer {
	return func(b vec.Batch) error {
		if err := w.awaitTurn(); err != nil {
			return err
		}
		return next(b)
	}
}

func (w *worker) awaitTurn() error {
	defer w.clock.switchTo(w.clock.switchTo(nil))
	c := w.crew
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.turn != w.morsel {
		if c.err != nil && c.failedAt < w.morsel {
			return errAbandoned
		}
		c.advanced.Wait()
	}
	return nil
}

// checker returns what an operator calls between the batches that it makes out
// of one. It fails once the worker's morsel is no longer needed.
func (r *run) checker(w *worker) func() error {
	return func() error {
		if r.ctx.Err() != nil {
			return context.Cause(r.ctx)
		}
		c := w.crew
		if !c.stopped.Load() {
			return nil
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.failedAt < w.morsel {
			return errAbandoned
		}
		return nil
	}
}

// job is work in numbered morsels.
type job struct {
	node    plan.Node // to which the time is charged
	morsels int
	workers int // at most; 0 for all
	// start prepares a worker, and returns what it does with a morsel.
	start func(w *worker) func(morsel int) error
}

// work does a job on the calling goroutine and as many others as it can use.
func (r *run) work(j job) error {
	if j.workers == 0 {
		j.workers = j.morsels
	}
	c := newCrew()
	var others sync.WaitGroup
	for id := 1; id < min(j.workers, j.morsels, r.env.Workers); id++ {
		others.Go(func() { r.serve(j, r.newWorker(c, id)) })
	}
	r.serve(j, r.newWorker(c, 0))
	others.Wait()
	return c.err
}

func (r *run) serve(j job, w *worker) {
	defer w.arena.Release()
	defer w.clock.switchTo(w.clock.switchTo(r.profiles[j.node]))
	var do func(int) error
	step := func() bool {
		defer r.pace.Turn(r.ctx)() // before the claim, so that no later morsel waits for one that waits for a turn
		if w.crew.stopped.Load() || w.claim() >= j.morsels {
			return false
		}
		w.finish(protect(func() error {
			if r.ctx.Err() != nil {
				return context.Cause(r.ctx)
			}
			if do == nil {
				do = j.start(w)
			}
			if err := do(w.morsel); err != nil {
				return err
			}
			return w.arena.Charge()
		}))
		return true
	}
	for more := true; more; {
		more = int(w.crew.issued.Load()) < j.morsels && step()
	}
}

// protect turns a panic into an error, so that a defect fails one query only.
func protect(f func() error) (err error) {
	defer func() {
		switch p := recover().(type) {
		case nil:
		case *fault.Error: // an expression was too large to compile
			err = p
		default:
			err = fault.InternalError.Errorf("the query failed unexpectedly: %v\n%s", p, debug.Stack())
		}
	}()
	return f()
}
