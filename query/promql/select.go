package promql

import (
	"context"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/tsdb/chunkenc"
	"golang.org/x/sync/errgroup"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/cores"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/segments"
)

// About what is held for a series besides its text, for each part that it is in, and for a decoded group.
const (
	seriesBytes = 256
	pieceBytes  = 32
	chunksBytes = vec.BatchRows * (pointBytes + 8)
)

// eachPart visits, on all cores, the parts that may have samples for sel in
// the span. A part's rank is its place among them, oldest first.
func (r *Reader) eachPart(ctx context.Context, sel *selector, span Span, visit func(p seriesPart, src *source, rank int, sc *segments.Scanner) error) error {
	var parts []partBase
	w := span.window()
	for _, src := range findSources(r.snapshot, sel) {
		for _, part := range src.table.Parts {
			if lo, hi, ok := part.TimeRange(); !ok || w.overlaps(window{lo, hi}) {
				parts = append(parts, partBase{Part: part, source: src, window: w})
			}
		}
	}
	var next atomic.Int64
	return inParallel(ctx, min(cores.Count(), len(parts)), func(ctx context.Context, _ int) (err error) {
		sc := &segments.Scanner{Cache: r.engine.cache, Context: ctx}
		// Newest first: the heads take longest.
		for rank := len(parts) - int(next.Add(1)); rank >= 0 && err == nil; rank = len(parts) - int(next.Add(1)) {
			if err = ctx.Err(); err == nil {
				func() {
					defer r.pace.Turn(ctx)()
					err = visit(r.engine.open(parts[rank]), parts[rank].source, rank, sc)
				}()
			}
		}
		return err
	})
}

func (e *Engine) open(base partBase) seriesPart {
	if stripe, ok := store.StripeOf(base.Part); ok {
		return &stripePart{partBase: base, engine: e, stripe: stripe.Stripe}
	}
	return &headPart{partBase: base, index: e.heads.of(store.HeadOf(base.Part), base.source.tagNames)}
}

// inParallel runs work once for each worker. The first error or panic ends the context of the others.
func inParallel(ctx context.Context, workers int, work func(ctx context.Context, worker int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for worker := range workers {
		group.Go(func() (err error) {
			defer func() {
				if cause := recover(); cause != nil {
					err = fault.InternalError.Errorf("panic in a PromQL query: %v\n%s", cause, debug.Stack())
				}
			}()
			return work(ctx, worker)
		})
	}
	return group.Wait()
}

// series is a storage.Series whose samples are read when they are asked for.
type series struct {
	labels labels.Labels
	order  string // sorts series as the stripes do
	pieces []piece
	loader *loader
}

// piece is a series' rows in one part.
type piece struct {
	part   seriesPart
	series uint32
	rank   int32
}

// selection gathers the series of many parts. Its methods are safe for concurrent use.
type selection struct {
	budget *memory.Budget

	mu      sync.Mutex
	byKey   map[string]*series
	all     []*series
	builder labels.ScratchBuilder
	key     []byte
	order   []byte
}

func newSelection(budget *memory.Budget) *selection {
	return &selection{budget: budget, byKey: map[string]*series{}}
}

// add merges in some series of a part. Without keepPieces they cannot be loaded.
func (s *selection) add(p seriesPart, src *source, numbers []uint32, rank int, keepPieces bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	size := 0
	for _, number := range numbers {
		name, set := p.name(number), p.labels(number)
		if src.isField() {
			s.order = src.appendOrder(s.order[:0], set)
		}
		s.key = schema.AppendLabels(append(append(s.key[:0], name...), 0), set)
		found := s.byKey[string(s.key)]
		if found == nil {
			found = &series{labels: makeLabels(&s.builder, name, set), order: string(s.key)}
			s.byKey[found.order], s.all = found, append(s.all, found)
			if src.isField() {
				found.order = string(s.order)
			}
			size += seriesBytes + 2*len(s.key)
		}
		if keepPieces {
			found.pieces = append(found.pieces, piece{p, number, int32(rank)})
			size += pieceBytes
		}
	}
	return s.budget.Grow(int64(size))
}

// selectSeries returns the series that match, in the order of the stripes:
// when they are read in that order, each chunk is decoded once. Some may turn
// out to have no sample in the span. Together they serve one goroutine.
func (r *Reader) selectSeries(ctx context.Context, span Span, matchers []*labels.Matcher) ([]*series, error) {
	return r.findSeries(ctx, span, matchers, r.newPredecessors(ctx, span, matchers))
}

func (r *Reader) findSeries(ctx context.Context, span Span, matchers []*labels.Matcher, before predecessors) ([]*series, error) {
	sel, found := newSelector(matchers), newSelection(r.budget)
	err := r.eachPart(ctx, sel, span, func(p seriesPart, src *source, rank int, sc *segments.Scanner) error {
		numbers, err := p.match(sel, sc)
		if err != nil || len(numbers) == 0 {
			return err
		}
		size, err := p.prepare(numbers, sc)
		if err == nil {
			err = r.budget.Grow(int64(size))
		}
		if err != nil {
			return err
		}
		return found.add(p, src, numbers, rank, true)
	})
	if err != nil {
		return nil, err
	}
	shared := &loader{budget: r.budget, scanner: &segments.Scanner{Cache: r.engine.cache, Context: ctx}, before: before}
	var derived int64
	shared.pause = r.pauser(ctx)
	for _, s := range found.all {
		s.loader, derived = shared, min(derived+r.growth.bytes(s.labels), maxLabelBytes)
		slices.SortFunc(s.pieces, func(a, b piece) int { return int(a.rank - b.rank) })
	}
	slices.SortFunc(found.all, func(a, b *series) int { return strings.Compare(a.order, b.order) })
	return found.all, r.budget.Grow(derived)
}

// loader is what the series of one selection share for reading.
type loader struct {
	budget  *memory.Budget
	scanner *segments.Scanner
	before  predecessors // may be nil
	pause   func()
	idle    []*chunks
	samples *samples // that are being filled
}

func (l *loader) takeChunks() (*chunks, error) {
	if n := len(l.idle); n > 0 {
		c := l.idle[n-1]
		l.idle = l.idle[:n-1]
		return c, nil
	}
	return &chunks{group: -1}, l.budget.Grow(chunksBytes)
}

func (s *series) Labels() labels.Labels { return s.labels }

func (s *series) Iterator(reuse chunkenc.Iterator) chunkenc.Iterator {
	it, ok := reuse.(*samples)
	if !ok {
		it = &samples{account: memory.Account{Budget: s.loader.budget}}
	}
	s.loader.pause()
	err := s.load(it)
	if err == nil && len(it.histograms) > 0 {
		var previous *histogram.FloatHistogram
		if s.loader.before != nil {
			previous, err = s.loader.before(s)
		}
		it.deriveResetHints(previous)
	}
	if err != nil {
		it.reset()
		it.err = err
	}
	return it
}

// load makes dst the series' samples.
func (s *series) load(dst *samples) error {
	dst.reset()
	s.loader.samples = dst
	for _, p := range s.pieces {
		if err := p.part.load(s.loader, p.series); err != nil {
			return err
		}
		if err := dst.charge(); err != nil {
			return err
		}
	}
	dst.finish()
	return nil
}
