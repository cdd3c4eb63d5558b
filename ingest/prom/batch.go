// Package prom reads what Prometheus senders write: remote write 1.0 and 2.0,
// and the text formats. Package schema says where it goes.
//
// Every format spells a series as the label fields of remote write 1.0. Those
// bytes are its key in the cache, and only a miss checks and converts them.
//
// Invariants: a body that cannot be decoded stores nothing. In any other, each
// sample, histogram and exemplar is in a write or among the rejections.
package prom

import (
	"math"
	"time"

	"github.com/prometheus/prometheus/model/value"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/ingest/seriescache"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/pool"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

const (
	// maxExpansion bounds what one request unfolds to, since an empty sample
	// takes two bytes and a reference to any symbol one.
	maxExpansion = 512 << 20
	rowBytes     = 32
	// maxPooledBytes keeps the buffers of an unusually large request out of the pool.
	maxPooledBytes = 16 << 20
)

// Cache is what the requests to one store share. The zero Cache is ready.
type Cache struct {
	series   seriescache.Cache[*store.Series]
	families seriescache.Cache[*family]
}

// SetLimit says how many bytes the cache may hold. It must precede any request.
func (c *Cache) SetLimit(bytes int64) { c.series.Limit, c.families.Limit = bytes, bytes/16 }

// Counts say how much a request stores. A stale marker counts as what it was sent as.
type Counts struct{ Samples, Histograms, Exemplars int }

// Batch is the state of one request. It is used by one goroutine.
type Batch struct {
	Counts
	// Rejections point into RejectedText, which spells them much as the text format would.
	Rejections   []batch.Rejection
	RejectedText []byte

	schemas  batch.Schemas
	cache    *Cache
	known    seriescache.Cursor[*store.Series]
	families seriescache.Cursor[*family]
	now      time.Time
	spent    int

	samples, exemplars rows
	histograms         vec.Vector // beside samples, up to the last that has one
	metadata           metadata

	series    series // the current one
	histogram histogramReader
	labels    []schema.Label
	key, text []byte
	symbols   [][]byte
	refs      []uint32
}

// rows are the columns that samples and exemplars share.
type rows struct {
	series        []*store.Series
	times, values vec.Vector
	kept          retention
}

func (r *rows) reset() {
	clear(r.series)
	r.series = r.series[:0]
	r.times.Reset(schema.Time.Type)
	r.values.Reset(schema.Value.Type)
}

// add leaves the value to the caller.
func (r *rows) add(s *store.Series, millis int64) {
	r.series = append(r.series, s)
	r.times.AppendInt(millis * int64(time.Millisecond))
}

func (r *rows) forStore() store.Rows {
	return store.Rows{
		Len: len(r.series), Series: r.series,
		Columns: []catalog.ColumnID{schema.Time.ID, schema.Value.ID}, Vectors: []*vec.Vector{&r.times, &r.values},
	}
}

var batches pool.Of[Batch]

// NewBatch starts a request that arrived at now.
func NewBatch(schemas batch.Schemas, cache *Cache, now time.Time) *Batch {
	b := batches.Get()
	b.Counts, b.Rejections, b.RejectedText = Counts{}, nil, nil
	b.schemas, b.cache, b.now, b.spent = schemas, cache, now, 0
	b.known, b.families = cache.series.Cursor(), cache.families.Cursor()
	b.samples.reset()
	b.exemplars.reset()
	b.samples.kept, b.exemplars.kept = b.retentionOf(schema.MetricsTable), b.retentionOf(schema.ExemplarsTable)
	b.histograms.Reset(schema.Histogram.Type)
	b.metadata = metadata{table: schemas.Schema(catalog.Public, schema.MetadataTable)}
	return b
}

// Release lets later requests reuse the memory behind the writes.
func (b *Batch) Release() {
	// None of these may pin the body.
	clear(b.symbols)
	b.series, b.labels = series{}, nil
	if b.spent <= maxPooledBytes {
		batches.Put(b)
	}
}

func (b *Batch) spend(bytes int) {
	if b.spent += bytes; b.spent > maxExpansion {
		panic(fault.RequestTooLarge.Errorf("the request unfolds to more than %d MiB", maxExpansion>>20).WithHint("send it in parts"))
	}
}

// Writes returns what is to be committed together.
func (b *Batch) Writes() ([]store.Write, error) {
	samples := b.samples.forStore()
	if b.histograms.Len > 0 {
		b.histograms.AppendNulls(samples.Len - b.histograms.Len)
		samples.Columns, samples.Vectors = append(samples.Columns, schema.Histogram.ID), append(samples.Vectors, &b.histograms)
	}
	var writes []store.Write
	for _, part := range []struct {
		schema func() *catalog.Table
		rows   store.Rows
	}{{schema.Metrics, samples}, {schema.Exemplars, b.exemplars.forStore()}, {schema.Metadata, b.metadata.rows(b.now)}} {
		if part.rows.Len == 0 {
			continue
		}
		want := part.schema()
		w := store.Write{Base: b.schemas.Schema(want.Namespace, want.Name), Schema: want, Rows: part.rows}
		if w.Base != nil {
			if w.Schema = w.Base; !schema.Fits(w.Base, want) {
				return nil, fault.TableInTheWay.Errorf("table %q was not made for Prometheus data, which needs its name", w.Base.Name).
					WithHint("copy its rows elsewhere and drop it")
			}
		}
		writes = append(writes, w)
	}
	return writes, nil
}

// check returns why the current series cannot have a point at this time, or nil.
func (b *Batch) check(millis int64, kept retention) *fault.Error {
	b.series.points++
	if b.series.problem == nil && (millis < schema.MinMillis || millis > schema.MaxMillis) {
		return fault.TimeOutOfRange.Errorf("the timestamp %d is not within the years 1678 to 2261", millis).
			WithHint("timestamps count milliseconds")
	}
	if nanos := millis * int64(time.Millisecond); b.series.problem == nil && nanos < kept.horizon {
		return kept.table.Expired(nanos)
	}
	return b.series.problem
}

// retention says from when on a table keeps rows.
type retention struct {
	table   *catalog.Table
	horizon int64
}

func (b *Batch) retentionOf(table string) retention {
	if t := b.schemas.Schema(catalog.Public, table); t != nil {
		return retention{t, t.Options.Horizon(b.now)}
	}
	return retention{horizon: math.MinInt64}
}

func (b *Batch) addSample(millis int64, x float64) {
	if cause := b.check(millis, b.samples.kept); cause != nil {
		b.reject(schema.MetricsTable, cause, "%v %d", x, millis)
		return
	}
	b.spend(rowBytes)
	b.samples.add(b.series.stored, millis)
	if math.Float64bits(x) == value.StaleNaN {
		b.samples.values.AppendNulls(1)
	} else {
		b.samples.values.AppendFloat(x)
	}
	b.Samples++
}

// addHistogram takes the message of either version.
func (b *Batch) addHistogram(message []byte) {
	h := &b.histogram
	h.read(message)
	cause := b.check(h.millis, b.samples.kept)
	if cause == nil {
		cause = h.validate()
	}
	if cause != nil {
		b.reject(schema.MetricsTable, cause, "histogram:%x %d", h.stored, h.millis)
		return
	}
	b.spend(rowBytes + len(h.stored))
	if !h.isStale() {
		b.histograms.AppendNulls(len(b.samples.series) - b.histograms.Len)
		b.histograms.AppendBytes(h.stored)
	}
	b.samples.add(b.series.stored, h.millis)
	b.samples.values.AppendNulls(1)
	b.Histograms++
}
