package ingest

import (
	"time"

	"github.com/ingestd/ingestd/ingest/prom"
)

// maxSeriesCache holds a million series with 200 bytes of labels each.
const maxSeriesCache = 512 << 20

// Prometheus lets read fill a batch. Its good samples are kept whatever the others are.
func (l *Loader) Prometheus(read func(*prom.Batch) error, now time.Time) (*Request, error) {
	b := prom.NewBatch(l.schemas, &l.prom, now)
	r := &Request{samples: b}
	err := read(b)
	if err == nil {
		r.Writes, err = b.Writes()
	}
	if err != nil {
		r.Release()
		return nil, err
	}
	r.Result = Result{Rows: b.Samples + b.Histograms + b.Exemplars, Warnings: []string{}, Written: b.Counts}
	if len(b.Rejections) > 0 {
		r.addRejections(l.schemas, b.Rejections, b.RejectedText, now)
	}
	return r, nil
}

// Committed tells the Loader that the writes are durable.
func (r *Request) Committed() {
	if r.samples != nil && r.Result.Preview == nil {
		r.samples.Committed()
	}
}
