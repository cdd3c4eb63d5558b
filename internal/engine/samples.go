package engine

import (
	"context"
	"time"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/ingest/prom"
)

// WriteSamples stores the Prometheus data that read puts in a batch. It may
// call read again, with a new batch. A bad series is no error: the result names it.
func (e *Engine) WriteSamples(ctx context.Context, read func(*prom.Batch) error) (ingest.Result, error) {
	now := time.Now()
	return e.load(ctx, parser(func() (*ingest.Request, error) { return e.loader.Prometheus(read, now) }).inTurn)
}
