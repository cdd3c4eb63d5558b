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
)

// effort is what binding a statement has cost so far.
type effort struct {
	ctx                 context.Context // nil if nothing can interrupt
	work, folded, steps int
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
		e.step(len(c.Value.Bytes) >> 10)
	}
	return result
}
