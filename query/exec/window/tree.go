package window

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/expr"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/plan"
)

// climbBytes is about how much the states of the frames that are computed together may hold.
const climbBytes = 1 << 20

// tree is a segment tree of any aggregate's states: state i of level k holds
// the 2^k rows from i·2^k on. A frame is at most two states of each level.
type tree struct {
	levels []agg.States
}

// plant builds a call's tree, as high as its widest frame needs.
func (b *Block) plant(ctx context.Context, c *call) error {
	below := c.Func.NewStates()
	c.tree = &tree{levels: []agg.States{below}}
	err := b.feed(ctx, c, below, func(ranges []agg.Range, lo, hi int) []agg.Range {
		below.Grow(hi)
		for row := lo; row < hi; row++ {
			if len(c.skip) == 0 || !c.skip[row] {
				ranges = append(ranges, agg.Range{Group: uint32(row), Lo: uint32(row - lo), Hi: uint32(row - lo + 1)})
			}
		}
		return ranges
	})
	var to, from []uint32
	for width, widest := 2, b.widestFrame(c.Frame); width <= widest && err == nil; width *= 2 {
		level := c.Func.NewStates()
		err = b.inBatches(ctx, level, b.rows.Len/width*2, func(lo, hi int) {
			level.Grow(hi / 2)
			to, from = resize(to, hi-lo), expr.AppendSequence(from[:0], lo, hi)
			for i, child := range from {
				to[i] = child / 2
			}
			level.Merge(to, below, from)
		})
		c.tree.levels, below = append(c.tree.levels, level), level
	}
	return err
}

func (b *Block) widestFrame(f plan.Frame) int {
	widest := 0
	for i, end := range b.partitions[1:] {
		widest = max(widest, int(end-b.partitions[i]))
	}
	if f.Unit != plan.Rows || f.Start.Unbounded() || f.End.Unbounded() {
		return widest
	}
	reach := 1
	for _, bound := range []plan.FrameBound{f.Start, f.End} {
		if bound.Offset != nil {
			reach += int(min(bound.Offset.Ints[0], int64(widest)))
		}
	}
	return min(widest, reach)
}

// climber is a Cursor's memory for reading trees.
type climber struct {
	distinct []uint32 // the rows of the stretch whose frame differs from the one before
	open     []openFrame
	left     merges
	right    []merges // by level
	results  vec.Vector
}

// openFrame is the states of a level that a frame still lacks.
type openFrame struct{ result, lo, hi uint32 }

type merges struct{ to, from []uint32 }

func (m *merges) reset() { m.to, m.from = m.to[:0], m.from[:0] }

func (m *merges) add(to, from uint32) { m.to, m.from = append(m.to, to), append(m.from, from) }

// climb computes an aggregate from its tree, once for each run of equal frames.
func (c *Cursor) climb(ctx context.Context, out *vec.Vector, call *call, spans []span) error {
	cl := &c.climber
	cl.findDistinct(spans)
	results := out
	if rows := c.hi - c.lo; len(cl.distinct) < rows {
		results = out.OwnEntries(call.Column.Type, vec.Runs, rows)
		out.Index = append(append(out.Index, cl.distinct[1:]...), uint32(rows))
	}
	states := call.Func.NewStates()
	// States may be as large as their frames, so the step grows only while they are small.
	for rest, step := cl.distinct, 1; len(rest) > 0; {
		rows := rest[:min(step, len(rest))]
		rest = rest[len(rows):]
		states.Reset()
		states.Grow(len(rows))
		for _, s := range spans {
			cl.merge(states, call.tree, s, rows)
		}
		if err := states.Emit(&cl.results, 0, len(rows)); err != nil {
			return err
		}
		if len(results.Bytes)+len(cl.results.Bytes) > math.MaxInt32 {
			return order.ErrTooLarge
		}
		results.AppendRange(&cl.results, 0, len(rows))
		if err := cmp.Or(context.Cause(ctx), c.charge(states.Size()+int64(results.Size()))); err != nil {
			return err
		}
		if states.Size() < climbBytes {
			step *= 2
		}
	}
	return nil
}

func (cl *climber) findDistinct(spans []span) {
	cl.distinct = append(cl.distinct[:0], 0)
	for i := 1; i < len(spans[0].lo); i++ {
		for j := range spans {
			if s := &spans[j]; s.lo[i] != s.lo[i-1] || s.hi[i] != s.hi[i-1] {
				cl.distinct = append(cl.distinct, uint32(i))
				break
			}
		}
	}
}

// merge adds the span of rows[i] to state i. It takes the left edges on the way
// up and the right ones on the way down, which keeps the rows in order.
func (cl *climber) merge(states agg.States, t *tree, s span, rows []uint32) {
	open := cl.open[:0]
	for i, row := range rows {
		if s.lo[row] < s.hi[row] {
			open = append(open, openFrame{uint32(i), s.lo[row], s.hi[row]})
		}
	}
	level := 0
	for ; len(open) > 0; level++ {
		if level == len(cl.right) {
			cl.right = append(cl.right, merges{})
		}
		right, still := &cl.right[level], open[:0]
		cl.left.reset()
		right.reset()
		for _, f := range open {
			if f.lo%2 == 1 {
				cl.left.add(f.result, f.lo)
			}
			if f.hi%2 == 1 {
				right.add(f.result, f.hi-1)
			}
			if f.lo, f.hi = (f.lo+1)/2, f.hi/2; f.lo < f.hi {
				still = append(still, f)
			}
		}
		states.Merge(cl.left.to, t.levels[level], cl.left.from)
		open = still
	}
	for k, right := range slices.Backward(cl.right[:level]) {
		states.Merge(right.to, t.levels[k], right.from)
	}
	cl.open = open
}
