package window

import (
	"context"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/memory"
)

// Cursor computes the functions for stretches of a Block, fastest if they come
// in order. It serves one goroutine.
type Cursor struct {
	block    *Block
	results  []*vec.Vector
	sliders  []agg.Slider // by call; nil where the function has none
	account  memory.Account
	segments []Segment
	lo, hi   int // of the stretch

	frames  frames
	picks   []uint32
	climber climber
}

// NewCursor returns a Cursor, which the caller must Release.
func NewCursor(spec *Spec) *Cursor {
	c := &Cursor{sliders: make([]agg.Slider, len(spec.Calls)), account: memory.Account{Budget: spec.Budget}}
	for i, call := range spec.Calls {
		if c.results = append(c.results, new(vec.Vector)); call.Func != nil {
			c.sliders[i] = call.Func.NewSlider()
		}
	}
	return c
}

// Release gives the memory back to the budget.
func (c *Cursor) Release() { c.account.Release() }

// Open turns to a block that has been loaded.
func (c *Cursor) Open(b *Block) {
	c.block = b
	for i, slider := range c.sliders {
		if call := &b.calls[i]; slider != nil && len(call.args) > 0 {
			slider.Start(call.args[0], call.skip)
		} else if slider != nil {
			slider.Start(nil, call.skip)
		}
	}
}

// Eval returns a column for each call, until the next Eval. The segments make up one stretch.
func (c *Cursor) Eval(ctx context.Context, segments []Segment) ([]*vec.Vector, error) {
	c.segments, c.lo, c.hi = segments, segments[0].Lo, segments[len(segments)-1].Hi
	for i := range c.block.calls {
		if err := c.eval(ctx, i); err != nil {
			return nil, err
		}
	}
	return c.results, c.charge(0)
}

// charge accounts for what the cursor holds, and for so many bytes more.
func (c *Cursor) charge(more int64) error {
	for i, v := range c.results {
		if more += int64(len(v.Bytes)); c.sliders[i] != nil {
			more += c.sliders[i].Size()
		}
	}
	return c.account.Set(more)
}

func (c *Cursor) eval(ctx context.Context, i int) error {
	call, out := &c.block.calls[i], c.results[i]
	out.Reset(call.Column.Type)
	switch {
	case call.byRow != nil:
		out.AppendRange(call.byRow, c.lo, c.hi)
		return nil
	case call.byPartition != nil:
		out.OwnEntries(call.Column.Type, vec.Runs, c.hi-c.lo).AppendRange(call.byPartition, c.segments[0].Partition, c.segments[0].Partition+len(c.segments))
		for _, s := range c.segments {
			out.Index = append(out.Index, uint32(s.Hi-c.lo))
		}
		return nil
	case call.Name == "lag" || call.Name == "lead":
		return c.shift(out, call)
	case call.Name == "ntile":
		return c.ntile(out, call.args[0])
	case call.Func == nil && len(call.args) == 0:
		c.rank(out, call)
		return nil
	}
	spans, err := c.spans(call)
	switch {
	case err != nil:
		return err
	case call.Func == nil:
		return c.nthValue(out, call, spans)
	case call.tree != nil:
		return c.climb(ctx, out, call, spans)
	}
	return c.sliders[i].Slide(out, spans[0].lo, spans[0].hi)
}
