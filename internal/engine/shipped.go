package engine

import (
	"context"
	"time"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/ingest/records"
)

// WriteRecords stores what read finds in body. It may call read again, with an
// empty set. A bad record is no error: it is among those returned, with its cause.
func (e *Engine) WriteRecords(ctx context.Context, body []byte, read func(*records.Set, []byte) error) (ingest.Result, []records.Record, error) {
	now := time.Now()
	var set records.Set
	result, err := e.load(ctx, body, parser(func() (*ingest.Request, error) {
		return e.loader.Records(&set, func(s *records.Set) error { return read(s, body) }, now)
	}).inTurn)
	return result, set.Records, err
}
