package engine

import (
	"context"
	"time"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/ingest/records"
)

// WriteRecords stores what read puts in a set. It may call read again, with an
// empty set. A bad record is no error: it is among those returned, with its cause.
func (e *Engine) WriteRecords(ctx context.Context, read func(*records.Set) error) (ingest.Result, []records.Record, error) {
	now := time.Now()
	var set records.Set
	result, err := e.load(ctx, parser(func() (*ingest.Request, error) { return e.loader.Records(&set, read, now) }).inTurn)
	return result, set.Records, err
}
