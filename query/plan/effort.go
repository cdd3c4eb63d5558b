package plan

import (
	"context"

	"github.com/ingestd/ingestd/internal/fault"
)

const (
	// maxWork bounds what spend may count in one statement.
	maxWork = 1_000_000
	// relationCost keeps a plan shallow enough for the passes that recurse over it.
	relationCost = 20
	// maxFoldedBytes bounds the values that are computed while a statement is planned.
	maxFoldedBytes = 256 << 20
	// stepsPerCheck lets a short statement finish however little time it has.
	stepsPerCheck = 256
	// nodeBytes is about what an expression's node takes, with its constant and its simplified copy.
	nodeBytes = 512
	// heldStep is the unit in which a plan's size is reported, which spares small ones the cost.
	heldStep = 1 << 20
)

// effort is what binding a statement has cost so far.
type effort struct {
	ctx                        context.Context         // nil if nothing can interrupt
	hold                       func(bytes int64) error // nil if memory is not limited
	work, folded, steps, bytes int
}

// addNode accounts for an expression that is being bound.
func (e *effort) addNode() {
	e.grow(nodeBytes)
	e.step(1)
}

func (e *effort) grow(bytes int) {
	if e.bytes += bytes; e.hold != nil && e.bytes%heldStep < bytes {
		if err := e.hold(int64(e.bytes)); err != nil {
			panic(fault.From(err))
		}
	}
}

// spend accounts for parts of a plan that are copied or visited again. Nested
// subqueries and views multiply them, so a short text could take for ever.
func (e *effort) spend(parts int) {
	if e.work += parts; e.work > maxWork {
		panic(fault.TooComplex.Errorf("the statement is too large once its subqueries and views are written out"))
	}
	e.step(parts)
}

// step stops the binder, every so often, if its context has ended.
func (e *effort) step(n int) {
	if e.steps += n; e.steps < stepsPerCheck {
		return
	}
	if e.steps = 0; e.ctx != nil && e.ctx.Err() != nil {
		panic(fault.Canceled.Errorf("planning was cancelled: %w", context.Cause(e.ctx)))
	}
}

// foldCall is fold for a function, whose result may be far larger than its arguments.
func (e *effort) foldCall(call *Call) Expr {
	result := fold(call)
	if c, ok := result.(*Const); ok {
		if e.folded += len(c.Value.Bytes); e.folded > maxFoldedBytes {
			panic(fault.LimitExceeded.Errorf("the statement's constants come to more than %d MiB", maxFoldedBytes>>20))
		}
		e.grow(len(c.Value.Bytes))
		e.step(len(c.Value.Bytes) >> 10)
	}
	return result
}
