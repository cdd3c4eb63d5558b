// Package window computes window functions and fills gaps, over rows that have
// been sorted by partition and then by the window's order.
//
// A Block holds whole partitions, with what is worked out once for all their
// rows. A Cursor then computes any stretch of it, so several workers can share
// one large partition.
//
// Invariant: the work for a row does not grow faster than the logarithm of its
// frame's size, unless the result does.
package window

import (
	"cmp"
	"context"
	"slices"
	"sort"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
)

// Spec says what to compute. It is shared and never changed.
type Spec struct {
	Columns []plan.Column // of a Block's rows
	Order   []order.Key
	Calls   []plan.WindowCall
	Budget  *memory.Budget
}

// Block is some whole partitions. Once loaded it is only read.
type Block struct {
	spec       *Spec
	rows       vec.Batch
	partitions []uint32 // where each starts, and then where the last ends
	peers      []peers  // by the number of keys
	calls      []call
	account    memory.Account
	held       int64
}

// peers are the groups of rows that tie on some keys.
type peers struct {
	starts []uint32 // of each group, and then the end of the last
	group  []uint32 // of each row
}

// call is what a Block knows about one function.
type call struct {
	*plan.WindowCall
	args  []*vec.Vector // each Flat or constant
	peers *peers        // nil if they do not matter
	// skip is empty, or marks the rows that an aggregate leaves out.
	skip []bool
	// One of these is set for an aggregate that does not slide, or for a fill.
	byPartition, byRow *vec.Vector
	tree               *tree
}

// NewBlock returns an empty Block, which the caller must Release.
func NewBlock(spec *Spec) *Block {
	return &Block{spec: spec, peers: make([]peers, len(spec.Order)+1), account: memory.Account{Budget: spec.Budget}}
}

// Release gives the memory back to the budget.
func (b *Block) Release() { b.account.Release() }

func (b *Block) grow(bytes int64) error {
	b.held += bytes
	return b.account.Set(b.held)
}

// Load makes the block hold these Flat rows, which it borrows. partitions
// lists the row at which each starts, and then the number of rows.
func (b *Block) Load(ctx context.Context, rows vec.Batch, partitions []uint32) error {
	b.rows, b.partitions, b.held = rows, partitions, 0
	for i := range b.peers {
		b.peers[i].starts = b.peers[i].starts[:0]
	}
	b.calls = make([]call, len(b.spec.Calls))
	for i := range b.calls {
		c := &b.calls[i]
		c.WindowCall = &b.spec.Calls[i]
		if err := b.prepare(ctx, c); err != nil {
			return err
		}
	}
	return nil
}

func (b *Block) prepare(ctx context.Context, c *call) error {
	for _, arg := range c.Args {
		c.args = append(c.args, b.operand(arg))
	}
	if needsPeers(c.WindowCall) {
		if c.peers = &b.peers[c.Keys]; len(c.peers.starts) == 0 {
			if err := b.grow(8 * int64(b.rows.Len)); err != nil {
				return err
			}
			b.findPeers(c.peers, b.spec.Order[:c.Keys])
		}
	}
	switch {
	case c.Func != nil:
		return b.prepareAggregate(ctx, c)
	case c.Name == "locf" || c.Name == "interpolate":
		return b.fill(c)
	}
	return context.Cause(ctx)
}

func (b *Block) operand(e plan.Expr) *vec.Vector {
	if ref, ok := e.(*plan.ColumnRef); ok {
		return b.rows.Columns[plan.IndexOf(b.spec.Columns, ref.ID)]
	}
	return vec.Constant(e.(*plan.Const).Value, b.rows.Len)
}

func needsPeers(c *plan.WindowCall) bool {
	switch c.Name {
	case "rank", "dense_rank", "percent_rank", "cume_dist":
		return true
	case "row_number", "ntile", "lag", "lead", "locf", "interpolate":
		return false
	}
	f := c.Frame
	return (c.Func == nil || !coversPartition(c)) &&
		(f.Exclude == plan.ExcludeGroup || f.Exclude == plan.ExcludeTies || countsPeers(f.Unit, f.Start) || countsPeers(f.Unit, f.End))
}

func countsPeers(unit plan.FrameUnit, bound plan.FrameBound) bool {
	return unit == plan.Groups && !bound.Unbounded() || unit == plan.Range && bound.Direction == 0
}

// coversPartition reports whether every row's frame is its whole partition.
func coversPartition(c *plan.WindowCall) bool {
	f := c.Frame
	reachesEnd := func(bound plan.FrameBound) bool { return bound.Unbounded() || c.Keys == 0 && f.Unit == plan.Range }
	return f.Exclude == plan.ExcludeNothing && reachesEnd(f.Start) && reachesEnd(f.End)
}

func (b *Block) findPeers(p *peers, keys []order.Key) {
	p.starts = slices.Grow(p.starts, b.rows.Len+1)
	for i, end := range b.partitions[1:] {
		p.starts = b.appendGroups(p.starts, keys, int(b.partitions[i]), int(end))
	}
	p.starts = append(p.starts, uint32(b.rows.Len))
	p.group = resize(p.group, b.rows.Len)
	clear(p.group)
	for _, start := range p.starts[1 : len(p.starts)-1] {
		p.group[start] = 1
	}
	group := uint32(0)
	for row, starts := range p.group {
		group += starts
		p.group[row] = group
	}
}

// appendGroups appends the first row of each group that ties on the keys.
func (b *Block) appendGroups(starts []uint32, keys []order.Key, lo, hi int) []uint32 {
	if len(keys) == 0 || hi-lo == 1 {
		return append(starts, uint32(lo))
	}
	v := b.rows.Columns[keys[0].Column]
	if len(keys) == 1 && len(v.Nulls) == 0 {
		switch v.Type.Layout() {
		case vec.LayoutInt:
			return appendChanges(starts, v.Ints, lo, hi)
		case vec.LayoutFloat:
			return appendChanges(starts, v.Floats, lo, hi)
		default:
		}
	}
	for lo < hi {
		end := order.TiesEnd(v, lo, hi)
		starts, lo = b.appendGroups(starts, keys[1:], lo, end), end
	}
	return starts
}

func appendChanges[T int64 | float64](starts []uint32, xs []T, lo, hi int) []uint32 {
	starts = append(starts, uint32(lo))
	for row := lo + 1; row < hi; row++ {
		if cmp.Compare(xs[row-1], xs[row]) != 0 { // unlike !=, this finds NaN equal to NaN
			starts = append(starts, uint32(row))
		}
	}
	return starts
}

// Segment is the part of a partition that lies in a stretch of rows.
type Segment struct {
	Partition  int // its number in the block
	Start, End int // of the partition
	Lo, Hi     int // of the part
}

// AppendSegments appends the segments of the rows from lo up to hi. partitions are as for Block.Load.
func AppendSegments(dst []Segment, partitions []uint32, lo, hi int) []Segment {
	for p := sort.Search(len(partitions), func(i int) bool { return int(partitions[i]) > lo }) - 1; int(partitions[p]) < hi; p++ {
		start, end := int(partitions[p]), int(partitions[p+1])
		dst = append(dst, Segment{Partition: p, Start: start, End: end, Lo: max(start, lo), Hi: min(end, hi)})
	}
	return dst
}

// resize returns n elements in s's memory, with whatever that holds.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
