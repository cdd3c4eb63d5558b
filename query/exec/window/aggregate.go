package window

import (
	"cmp"
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/simd"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/plan"
)

// prepareAggregate chooses among one result a partition, sliding, and a tree.
func (b *Block) prepareAggregate(ctx context.Context, c *call) error {
	if c.Filter != nil {
		if err := b.grow(int64(b.rows.Len)); err != nil {
			return err
		}
		c.skip = slices.Clone(b.operand(c.Filter).Flatten(new(vec.Vector)).Bools)
		simd.Negate(c.skip, c.skip)
	}
	switch {
	case coversPartition(c.WindowCall):
		return b.aggregatePartitions(ctx, c)
	case c.Frame.Exclude != plan.ExcludeNothing || c.Func.NewSlider() == nil:
		return b.plant(ctx, c)
	case len(c.args) == 0:
		return nil
	}
	if c.args[0].IsConstant() {
		c.args[0] = c.args[0].Clone()
		if err := b.grow(int64(c.args[0].Size())); err != nil {
			return err
		}
	}
	if c.Filter == nil {
		c.skip = c.args[0].Nulls
		return nil
	}
	for row, null := range c.args[0].Nulls {
		c.skip[row] = c.skip[row] || null
	}
	return nil
}

func (b *Block) aggregatePartitions(ctx context.Context, c *call) error {
	states := c.Func.NewStates()
	var segments []Segment
	err := b.feed(ctx, c, states, func(ranges []agg.Range, lo, hi int) []agg.Range {
		segments = AppendSegments(segments[:0], b.partitions, lo, hi)
		states.Grow(segments[len(segments)-1].Partition + 1)
		for _, s := range segments {
			ranges = appendCounted(ranges, c.skip, s, lo)
		}
		return ranges
	})
	if err != nil {
		return err
	}
	c.byPartition = new(vec.Vector)
	if err := states.Emit(c.byPartition, 0, len(b.partitions)-1); err != nil {
		return err
	}
	return b.grow(int64(c.byPartition.Size()) - states.Size())
}

// appendCounted appends the rows of a segment that are not skipped, numbered from the row first.
func appendCounted(ranges []agg.Range, skip []bool, s Segment, first int) []agg.Range {
	for lo := s.Lo; lo < s.Hi; {
		hi := s.Hi
		if len(skip) != 0 {
			if i := slices.Index(skip[lo:hi], true); i >= 0 {
				hi = lo + i
			}
		}
		if hi > lo {
			ranges = append(ranges, agg.Range{Group: uint32(s.Partition), Lo: uint32(lo - first), Hi: uint32(hi - first)})
		}
		lo = hi + 1
	}
	return ranges
}

// feed adds the block's rows to states, a batch at a time, in the ranges that assign appends.
func (b *Block) feed(ctx context.Context, c *call, states agg.States, assign func(ranges []agg.Range, lo, hi int) []agg.Range) error {
	var ranges []agg.Range
	return b.inBatches(ctx, states, b.rows.Len, func(lo, hi int) {
		if ranges = assign(ranges[:0], lo, hi); len(ranges) > 0 {
			states.AddRanges(ranges, order.Slice(c.args, lo, hi).Columns)
		}
	})
}

// inBatches does n steps of work on states, and charges for their growth.
func (b *Block) inBatches(ctx context.Context, states agg.States, n int, work func(lo, hi int)) error {
	charged := int64(0)
	for lo := 0; lo < n; lo += vec.BatchRows {
		work(lo, min(lo+vec.BatchRows, n))
		if err := cmp.Or(context.Cause(ctx), b.grow(states.Size()-charged)); err != nil {
			return err
		}
		charged = states.Size()
	}
	return nil
}
