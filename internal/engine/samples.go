package engine

import (
	"context"
	"time"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/ingest/prom"
)

// WriteSamples stores the Prometheus data that read finds in body. It may
// call read again, with a new batch. A bad series is no error: the result names it.
func (e *Engine) WriteSamples(ctx context.Context, body []byte, read func(*prom.Batch, []byte) error) (ingest.Result, error) {
	now := time.Now()
	return e.load(ctx, body, parser(func() (*ingest.Request, error) {
		return e.loader.Prometheus(func(b *prom.Batch) error { return read(b, body) }, now)
	}).inTurn)
}
