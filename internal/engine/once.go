package engine

import (
	"context"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
)

// IngestOnce is Ingest under an idempotency key, which may be empty for none.
// If the table took that key in the last 24 hours, it stores nothing and repeats the counts.
func (e *Engine) IngestOnce(ctx context.Context, table string, body []byte, p ingest.Params, key string) (ingest.Result, error) {
	now := time.Now()
	return e.once(ctx, table, body, p, key, func() (*ingest.Request, error) { return e.loader.Rows(table, body, p, now) })
}

// LinesOnce is IngestOnce for line protocol, whose keys belong to no one table.
func (e *Engine) LinesOnce(ctx context.Context, body []byte, p ingest.Params, key string) (ingest.Result, error) {
	now := time.Now()
	return e.once(ctx, "", body, p, key, func() (*ingest.Request, error) { return e.loader.LinesWith(body, p, now) })
}

func (e *Engine) once(ctx context.Context, table string, body []byte, p ingest.Params, key string, parse parser) (ingest.Result, error) {
	if parse = parse.of(body); key == "" || p.DryRun {
		return e.load(ctx, body, parse)
	}
	receipt := catalog.Receipt{Key: xxh3.HashString128(catalog.Fold(table) + "\x00" + key).Bytes(), Content: xxh3.Hash(body)}
	var earlier *catalog.Receipt
	var release func()
	err := e.request(func() (err error) {
		earlier, release, err = e.store.Claim(ctx, receipt.Key)
		return err
	})
	if err != nil {
		return ingest.Result{}, err
	}
	defer release()
	if earlier != nil {
		return repeated(table, key, receipt, *earlier)
	}
	return e.load(ctx, body, func() (*ingest.Request, error) {
		r, err := parse()
		for i := 0; err == nil && i < len(r.Writes); i++ {
			if r.Writes[i].Rows.Len > 0 {
				receipt.Stored, receipt.Rows, receipt.Rejected = time.Now().Unix(), uint32(r.Result.Rows), uint32(r.Result.Rejected)
				r.Writes[i].Receipt = &receipt
				break
			}
		}
		return r, err
	})
}

func repeated(table, key string, this, earlier catalog.Receipt) (ingest.Result, error) {
	stored := time.Unix(earlier.Stored, 0).UTC().Format(time.RFC3339)
	if this.Content != earlier.Content {
		return ingest.Result{}, fault.BadRequest.Errorf("Idempotency-Key %.100q was used for another body at %s", key, stored).
			WithHint("give each request a key of its own")
	}
	return ingest.Result{
		Table: table, Rows: int(earlier.Rows), Rejected: int(earlier.Rejected), Repeated: true,
		Warnings: []string{"this request was stored at " + stored + ", and has not been stored again"},
	}, nil
}
