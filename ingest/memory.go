package ingest

import (
	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/seriescache"
)

// FitMemory sizes the caches of series, and what a request may unfold to, for a daemon with this many bytes. It must precede any request.
func (l *Loader) FitMemory(limit int64) {
	l.maxExpanded = min(limit/4, batch.MaxBodyBytes)
	l.series.Limit = min(limit/32, seriescache.DefaultLimit)
	l.prom.SetLimit(min(limit/16, maxSeriesCache))
}
