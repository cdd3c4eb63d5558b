package promql

import (
	"context"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/cores"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/segments"
)

// About what is held for a series besides its text, and for each part that it is in.
const seriesBytes, pieceBytes = 256, 32

// eachPart visits, on all cores, the parts that may have samples for sel in
// the span. A part's rank is its place among them, oldest first.
func (r *Reader) eachPart(ctx context.Context, sel *selector, span Span, visit func(p seriesPart, src *source, rank int, sc *segments.Scanner) error) error {
	var parts []partBase
	w := span.window()
	for _, src := range findSources(r.snapshot, sel) {
		inSpan := slices.DeleteFunc(slices.Clone(src.table.Parts), func(part store.Part) bool {
			lo, hi, ok := part.TimeRange()
			return ok && !w.overlaps(window{lo, hi})
		})
		if sel.name != nil && !src.isField() {
			var err error
			if inSpan, err = r.engine.partsWithName(ctx, inSpan, sel.name); err != nil {
				return err
			}
		}
		for _, part := range inSpan {
			parts = append(parts, partBase{Part: part, source: src, window: w, rank: len(parts)})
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

// inParallel runs work once for each worker, of which the caller is one. The
// first error or panic ends the context of the others.
func inParallel(ctx context.Context, workers int, work func(ctx context.Context, worker int) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var (
		others sync.WaitGroup
		first  atomic.Pointer[error]
	)
	guarded := func(worker int) {
		var err error
		defer func() {
			if cause := recover(); cause != nil {
				err = fault.InternalError.Errorf("panic in a PromQL query: %v\n%s", cause, debug.Stack())
			}
			if err != nil && first.CompareAndSwap(nil, &err) {
				cancel()
			}
		}()
		err = work(ctx, worker)
	}
	for worker := 1; worker < workers; worker++ {
		others.Go(func() { guarded(worker) })
	}
	if workers > 0 {
		guarded(0)
	}
	if others.Wait(); first.Load() != nil {
		return *first.Load()
	}
	return nil
}

// series is one of a selection, whose samples have not been read.
type series struct {
	labels labels.Labels
	order  string // sorts series as the stripes do
	pieces []piece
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
	bytes  atomic.Int64

	shards [32]shard // by the hash of a key, so that workers seldom meet

	mu  sync.Mutex
	all []*series
}

type shard struct {
	mu    sync.Mutex
	byKey map[string]*series
}

// merge gives the series with this key any pieces. It returns that series if it is new.
func (s *shard) merge(key []byte, pieces ...piece) (fresh *series) {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := s.byKey[string(key)]
	if found == nil {
		if s.byKey == nil {
			s.byKey = map[string]*series{}
		}
		fresh = new(series)
		found, s.byKey[string(key)] = fresh, fresh
	}
	found.pieces = append(found.pieces, pieces...)
	return fresh
}

func newSelection(budget *memory.Budget) *selection { return &selection{budget: budget} }

func (s *selection) charge(bytes int64) error {
	err := s.budget.Grow(bytes)
	if err == nil {
		s.bytes.Add(bytes)
	}
	return err
}

// release is for a selection of which nothing is kept.
func (s *selection) release() { s.budget.Shrink(s.bytes.Swap(0)) }

// add merges in some series of a part. Without keepPieces they cannot be loaded.
func (s *selection) add(p seriesPart, src *source, numbers []uint32, rank int, keepPieces bool) error {
	const chargeEvery = 64 << 10
	var (
		text    = make([]byte, 0, 256)
		builder labels.ScratchBuilder
		added   []*series
		size    int64
	)
	for _, number := range numbers {
		var pieces []piece
		if keepPieces {
			pieces, size = []piece{{p, number, int32(rank)}}, size+pieceBytes
		}
		name := p.name(number)
		text = src.appendKey(text[:0], name, p.labels(number))
		if fresh := s.shards[xxh3.Hash(text)%uint64(len(s.shards))].merge(text, pieces...); fresh != nil {
			set := p.labels(number) // in their order again
			fresh.labels, added, size = makeLabels(&builder, name, set), append(added, fresh), size+int64(seriesBytes+3*len(text))
			if keepPieces {
				text = src.appendOrder(text[:0], name, set)
				fresh.order = string(text)
			}
		}
		if size >= chargeEvery {
			if err := s.charge(size); err != nil {
				return err
			}
			size = 0
		}
	}
	s.mu.Lock()
	s.all = append(s.all, added...)
	s.mu.Unlock()
	return s.charge(size)
}

// findSeries returns the series that match, in the order of the stripes: when
// they are read in that order, each chunk is decoded once. Some may turn out
// to have no sample in the span.
func (r *Reader) findSeries(ctx context.Context, span Span, matchers []*labels.Matcher) (*selection, error) {
	sel, found := newSelector(matchers), newSelection(r.budget)
	err := r.eachPart(ctx, sel, span, func(p seriesPart, src *source, rank int, sc *segments.Scanner) error {
		numbers, err := p.match(sel, sc)
		if err != nil || len(numbers) == 0 {
			return err
		}
		size, err := p.prepare(numbers, sc)
		if err == nil {
			err = found.charge(int64(size))
		}
		if err != nil {
			return err
		}
		return found.add(p, src, numbers, rank, true)
	})
	if err != nil {
		return nil, err
	}
	clear(found.shards[:])
	var derived int64
	for _, s := range found.all {
		derived = min(derived+r.growth.bytes(s.labels), maxLabelBytes)
		slices.SortFunc(s.pieces, func(a, b piece) int { return int(a.rank - b.rank) })
	}
	slices.SortFunc(found.all, func(a, b *series) int { return strings.Compare(a.order, b.order) })
	return found, found.charge(derived)
}
