package ingest

import "github.com/ingestd/ingestd/ingest/seriescache"

// FitMemory sizes the caches of series for a daemon with this many bytes. It must precede any request.
func (l *Loader) FitMemory(limit int64) {
	l.series.Limit = min(limit/8, seriescache.DefaultLimit)
	l.prom.SetLimit(min(limit/4, maxSeriesCache))
}
