package promql

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/segments"
)

const (
	// recent covers an instant query, and a rate over the usual ranges.
	recent = 15 * time.Minute
	// maxAheadBytes holds the indexes of a million series in several segments.
	maxAheadBytes = 96 << 20
	// The indexer looks at the table this often. While that keeps changing, it
	// rests after a round for at least aheadPause, and so many times as long as it worked.
	aheadGlance                 = 250 * time.Millisecond
	aheadPause, aheadRestFactor = time.Second, 9
)

// indexer builds the indexes of the metrics table's recent parts before a
// query needs them. It serves one goroutine.
type indexer struct {
	engine *Engine
	// kept keeps the summaries of recent stripes alive. The column cache has
	// no part in that, or it would fill with those that no query ever wanted.
	kept []any

	seen, indexed tableState // at the last glance, and the last round
	restUntil     time.Time
}

// tableState changes with a write, a flush or a merge, and keeps no part alive.
type tableState struct {
	rows int
	ids  store.RowID // the sum of the parts' first
}

func stateOf(snapshot *store.Snapshot) (s tableState) {
	if table := snapshot.Table(metricsSchema.Namespace, metricsSchema.Name); table != nil {
		for _, part := range table.Parts {
			s.rows, s.ids = s.rows+part.Rows(), s.ids+part.FirstID()
		}
	}
	return s
}

// IndexAhead keeps the recent metrics of a store indexed until stop is called.
func (e *Engine) IndexAhead(st *store.Store) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		x := indexer{engine: e}
		for pause := aheadGlance; ; {
			select {
			case <-ctx.Done():
				return
			case <-time.After(pause):
			}
			snapshot := st.Snapshot()
			err := inParallel(ctx, 1, func(ctx context.Context, _ int) error { return x.glance(ctx, snapshot) })
			snapshot.Release()
			pause = aheadGlance
			if err != nil && ctx.Err() == nil {
				e.logger.Warn("recent metrics cannot be indexed ahead of queries", "error", err)
				pause = recent
			}
		}
	}()
	return func() {
		cancel()
		<-stopped
	}
}

// glance runs a round if one is due. The rest leaves the cores to writers, so it ends when they stop.
func (x *indexer) glance(ctx context.Context, snapshot *store.Snapshot) error {
	start, state := time.Now(), stateOf(snapshot)
	writersWait := x.engine.WritersWait != nil && x.engine.WritersWait()
	hasSettled := state == x.seen && state != x.indexed && !writersWait
	if x.seen = state; !hasSettled && start.Before(x.restUntil) {
		return nil
	}
	err := x.round(ctx, snapshot, start)
	x.indexed, x.restUntil = state, time.Now().Add(max(aheadPause, aheadRestFactor*time.Since(start)))
	return err
}

// round indexes the recent parts, newest first.
func (x *indexer) round(ctx context.Context, snapshot *store.Snapshot, now time.Time) error {
	var kept []any
	defer func() { x.kept = kept }()
	src := metricsSource(snapshot.Table(metricsSchema.Namespace, metricsSchema.Name))
	if src == nil {
		return nil
	}
	w, room := recentWindow(src.table, now), x.engine.aheadBytes
	sc := new(segments.Scanner)
	for _, part := range slices.Backward(src.table.Parts) {
		if lo, hi, ok := part.TimeRange(); !ok || !w.overlaps(window{lo, hi}) {
			continue
		}
		if room <= 0 || ctx.Err() != nil {
			break
		}
		summaries, size, err := x.engine.open(partBase{Part: part, source: src, window: w}).indexAll(sc)
		if err != nil {
			return err
		}
		kept, room = append(kept, summaries...), room-size
	}
	return ctx.Err()
}

// recentWindow starts a little before the newest sample, unless that lies in the future.
func recentWindow(table *store.Table, now time.Time) window {
	newest := int64(math.MinInt64 + recent)
	for _, part := range table.Parts {
		if _, hi, ok := part.TimeRange(); ok {
			newest = max(newest, hi)
		}
	}
	return window{min(newest, now.UnixNano()) - int64(recent), math.MaxInt64}
}

func (p *headPart) indexAll(sc *segments.Scanner) (summaries []any, size int, err error) {
	metrics, err := p.matchNames(newSelector(nil), sc)
	if err != nil {
		return nil, 0, err
	}
	for _, metric := range metrics {
		metric.withLabels(p.list, func(*labelIndex) {})
	}
	return nil, 0, p.indexRows(sc)
}

func (p *stripePart) indexAll(sc *segments.Scanner) (summaries []any, size int, err error) {
	names, err := p.engine.namesOf(p.Part, sc)
	if err != nil {
		return nil, 0, err
	}
	index, err := p.engine.indexes.get(p.stripe, p.source.tagNames, sc.Cache, p.buildIndex)
	if err != nil {
		return nil, 0, err
	}
	return []any{names, index}, names.size + index.size(), nil
}
