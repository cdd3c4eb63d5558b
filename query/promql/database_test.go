package promql

import (
	"context"
	"log/slog"
	"testing"

	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/prompb"
	"github.com/prometheus/prometheus/storage"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/query/cache"
)

const testMemory = 64 << 20

var discard = slog.New(slog.DiscardHandler)

// database is a store that Prometheus's interfaces write to and read from.
type database struct {
	storage.Storage // nil: what is not defined here is never called

	t       testing.TB
	store   *store.Store
	engine  *Engine
	options catalog.Options
	flushes bool // every commit goes on to a segment

	rows      []*vec.Vector // not yet committed
	snapshots []*store.Snapshot
}

// newDatabase makes stripes and groups tiny, so that series cross their borders, and has workers share even small queries.
func newDatabase(t testing.TB) *database {
	t.Helper()
	st, err := store.Open(store.Config{Dir: t.TempDir(), FS: vfs.NewMem(), Logger: discard, MemoryLimit: 1 << 30})
	must(t, err)

	db := &database{
		t: t, store: st, engine: NewEngine(nil, testMemory, discard),
		options: catalog.Options{StripeRows: 200, ChunkGroupRows: 32},
	}
	db.engine.soloValues = 0
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func (db *database) useCache() *cache.Cache {
	c := cache.New(cache.MinBytes)
	db.t.Cleanup(c.Close)
	db.engine.cache = c
	return c
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (db *database) Close() error {
	st := db.store
	if db.store = nil; st == nil {
		return nil
	}
	for _, snapshot := range db.snapshots {
		snapshot.Release()
	}
	return st.Close()
}

func (db *database) reader() *Reader {
	db.snapshots = append(db.snapshots, db.store.Snapshot())
	return db.engine.NewReader(db.snapshots[len(db.snapshots)-1], nil)
}

func (db *database) Querier(start, end int64) (storage.Querier, error) {
	return db.reader().Querier(start, end)
}

func (db *database) AppenderV2(context.Context) storage.AppenderV2 { return appender{db} }

func (db *database) flush() {
	must(db.t, compactor.New(db.store, discard).Checkpoint(context.Background()))
}

type appender struct{ *database }

func (a appender) Append(_ storage.SeriesRef, series labels.Labels, _, t int64, v float64,
	ints *histogram.Histogram, floats *histogram.FloatHistogram, _ storage.AppendV2Options,
) (_ storage.SeriesRef, err error) {
	if a.rows == nil {
		for _, column := range metricsSchema.Columns {
			a.rows = append(a.rows, vec.New(column.Type))
		}
	}
	var others []schema.Label
	series.Range(func(l labels.Label) {
		if l.Name != nameLabel {
			others = append(others, schema.Label{Name: []byte(l.Name), Value: []byte(l.Value)})
		}
	})
	a.rows[0].AppendString(series.Get(nameLabel))
	a.rows[1].AppendBytes(schema.AppendLabels(nil, others))
	a.rows[2].AppendInt(t * nanosPerMillis)
	var stored []byte
	switch {
	case ints != nil && !value.IsStaleNaN(ints.Sum):
		stored, err = new(prompb.FromIntHistogram(0, ints)).Marshal()
	case floats != nil && !value.IsStaleNaN(floats.Sum):
		stored, err = new(prompb.FromFloatHistogram(0, floats)).Marshal()
	case ints == nil && floats == nil && !value.IsStaleNaN(v):
		a.rows[3].AppendFloat(v)
	}
	if stored != nil {
		a.rows[4].AppendBytes(stored)
	}
	for _, column := range a.rows {
		column.AppendNulls(a.rows[0].Len - column.Len)
	}
	return 0, err
}

func (a appender) Commit() error {
	if a.rows == nil {
		return nil
	}
	w := store.Write{Base: a.store.Schema(catalog.Public, schema.MetricsTable)}
	if w.Schema = w.Base; w.Base == nil {
		w.Schema = schema.Metrics()
		w.Schema.Options = a.options
	}
	w.Rows = store.Rows{Len: a.rows[0].Len, Columns: []catalog.ColumnID{1, 2, 3, 4, 5}, Vectors: a.rows}
	a.rows = nil
	err := a.store.Commit(context.Background(), []store.Write{w})
	if a.flushes {
		a.flush()
	}
	return err
}

func (a appender) Rollback() error {
	a.rows = nil
	return nil
}
