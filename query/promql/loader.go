package promql

import (
	"context"
	"slices"
	"sync"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/segments"
)

// chunksBytes is about what a decoded group takes.
const chunksBytes = vec.BatchRows * (pointBytes + 8)

// loader reads the series of one selection, most cheaply in their order. It serves one goroutine.
type loader struct {
	scanner segments.Scanner
	account memory.Account

	current []*chunks // by a stripe's rank: the group that was read last, or nil
	idle    []*chunks
	open    int // of current

	walks       []headWalk // of the series that come next
	nextWalk    int
	aheadTimes  []int64
	aheadValues []float64

	// The most groups, samples from heads and steps that were held at once.
	mostOpen, mostAhead, mostSteps int

	excerpt []byte  // scratch
	floats  samples // for the caller to load into
	rows    row
}

// loaders keeps buffers, which would take a small query longer to make than to fill.
var loaders = sync.Pool{New: func() any { return new(loader) }}

func (r *Reader) newLoader(ctx context.Context) *loader {
	l, _ := loaders.Get().(*loader)
	l.scanner.Cache, l.scanner.Context = r.engine.cache, ctx
	l.account, l.mostOpen, l.mostAhead, l.mostSteps = memory.Account{Budget: r.budget}, 0, 0, 0
	l.floats.account, l.floats.charged = memory.Account{Budget: r.budget}, 0
	return l
}

// release hands the loader's memory to later queries.
func (l *loader) release() {
	l.closeStripes()
	clear(l.walks[:cap(l.walks)]) // or they would keep a flushed head alive
	l.walks = l.walks[:0]
	l.account.Release()
	l.floats.account.Release()
	if cap(l.floats.values) > vec.BatchRows || len(l.floats.histograms) > 0 { // or a small query would be charged for them
		l.floats = samples{}
	}
	loaders.Put(l)
}

// load makes dst a series' samples.
func (l *loader) load(s *series, dst *samples) error {
	dst.reset()
	for _, p := range s.pieces {
		if err := p.part.load(l, p.series, dst); err != nil {
			return err
		}
		if err := dst.charge(); err != nil {
			return err
		}
	}
	dst.finish()
	return nil
}

// chunksOf returns the place for a stripe's current group.
func (l *loader) chunksOf(rank int) (*chunks, error) {
	if rank >= len(l.current) {
		l.current = append(l.current, make([]*chunks, rank+1-len(l.current))...)
	}
	if c := l.current[rank]; c != nil {
		return c, nil
	}
	if len(l.idle) == 0 {
		l.idle = append(l.idle, new(chunks))
	}
	c := l.idle[len(l.idle)-1]
	l.current[rank], l.idle, c.group = c, l.idle[:len(l.idle)-1], -1
	l.open++
	l.mostOpen = max(l.mostOpen, l.open)
	return c, l.charge()
}

func (l *loader) closeStripe(rank int) {
	if rank < len(l.current) && l.current[rank] != nil {
		l.idle, l.current[rank] = append(l.idle, l.current[rank]), nil
		l.open--
	}
}

func (l *loader) closeStripes() {
	for rank := range l.current {
		l.closeStripe(rank)
	}
	l.current = l.current[:0]
}

// takeRows returns room for so many steps, which is valid until the next call.
func (l *loader) takeRows(steps int) (row, error) {
	l.mostSteps = max(l.mostSteps, steps)
	if err := l.charge(); err != nil {
		return nil, err
	}
	l.rows = slices.Grow(l.rows[:0], steps)[:steps]
	return l.rows, nil
}

func (l *loader) charge() error {
	return l.account.Set(int64(l.mostOpen*chunksBytes + l.mostAhead*pointBytes + 8*l.mostSteps))
}
