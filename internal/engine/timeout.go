package engine

import (
	"context"
	"errors"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/plan"
)

func (e *Engine) withQueryTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	timeout := e.config.QueryTimeout
	if timeout == 0 {
		return ctx, func() {}
	}
	return context.WithTimeoutCause(ctx, timeout, e.tooLong)
}

// planning lets bind be interrupted by ctx, and by a query timeout of its own.
func (e *Engine) planning(ctx context.Context, env plan.Env, bind func(plan.Env) (plan.Statement, error)) (plan.Statement, error) {
	ctx, cancel := e.withQueryTimeout(ctx)
	defer cancel()
	env.Context = ctx
	bound, err := bind(env)
	return bound, explainEnd(ctx, err)
}

// explainEnd replaces the error of a context that has ended by one for the user.
func explainEnd(ctx context.Context, err error) error {
	if ctx.Err() == nil || !errors.Is(err, ctx.Err()) && !fault.Canceled.Is(err) {
		return err
	}
	if cause, ok := errors.AsType[*fault.Error](context.Cause(ctx)); ok {
		return cause
	}
	return fault.Canceled.Errorf("the request was cancelled: %w", context.Cause(ctx))
}
