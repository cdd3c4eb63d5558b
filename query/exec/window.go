package exec

import (
	"context"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/exec/window"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
)

// sharedRows make a pile worth sharing among the workers, if it is also more than one worker's part.
const sharedRows = 16 * vec.BatchRows

// windowing is one execution of a Window node.
type windowing struct {
	*partitioning
	spec      *window.Spec
	tasks     []windowTask
	workers   []*windowWorker
	shared    []*windowBlock
	assembly  memory.Account // of the shared blocks' rows
	assembled int64          // bytes in it
}

// windowTask is a pile for one worker to merge and compute, or else some rows of a shared block.
type windowTask struct {
	pile   order.Pile
	block  *windowBlock
	lo, hi int
}

type windowBlock struct {
	*window.Block
	rows   vec.Batch
	starts []uint32
}

func (r *run) window(n *plan.Window) stream {
	return func(out sink) error {
		x := &windowing{partitioning: r.newPartitioning(n, n.Partition, n.Order, windowOperands(n))}
		x.bound = n.Bound
		x.spec = &window.Spec{Columns: x.columns, Order: x.order, Calls: n.Calls, Budget: r.env.Budget}
		x.workers, x.assembly.Budget = make([]*windowWorker, r.env.Workers), r.env.Budget
		defer x.release()
		if err := x.plan(); err != nil {
			return err
		}
		return r.work(job{node: n, morsels: len(x.tasks), start: func(w *worker) func(int) error {
			x.workers[w.id] = &windowWorker{
				windowing: x, worker: w, next: out(w), restorer: x.newRestorer(w),
				own: windowBlock{Block: window.NewBlock(x.spec)}, cursor: window.NewCursor(x.spec),
			}
			return x.workers[w.id].do
		}})
	}
}

// windowOperands returns the columns that each row must keep for itself.
func windowOperands(n *plan.Window) []plan.Column {
	var operands []plan.Column
	for _, call := range n.Calls {
		operands = append(append(operands, plan.ColumnsOf(call.Args...)...), plan.ColumnsOf(call.Filter)...)
	}
	for _, c := range n.Partition {
		if c.Type.EqualsMayDiffer() {
			operands = append(operands, c)
		}
	}
	return operands
}

// plan reads the input and lists the tasks.
func (x *windowing) plan() error {
	piles, err := x.split()
	if err != nil {
		return err
	}
	total := 0
	for _, pile := range piles {
		total += pile.Len()
	}
	for _, pile := range piles {
		if pile.Len() < max(sharedRows, total/(2*x.env.Workers)) {
			x.tasks = append(x.tasks, windowTask{pile: pile})
			continue
		}
		block, err := x.share(pile)
		if err != nil {
			return err
		}
		for lo := 0; lo < block.rows.Len; lo += vec.BatchRows {
			x.tasks = append(x.tasks, windowTask{block: block, lo: lo, hi: min(lo+vec.BatchRows, block.rows.Len)})
		}
	}
	return nil
}

// share merges a large pile on all cores into one block.
func (x *windowing) share(pile order.Pile) (*windowBlock, error) {
	size, err := pile.Size()
	if err != nil {
		return nil, err
	}
	x.assembled += size
	if err := x.assembly.Set(x.assembled); err != nil {
		return nil, err
	}
	block := &windowBlock{Block: window.NewBlock(x.spec)}
	x.shared = append(x.shared, block)
	for _, t := range x.types {
		block.rows.Columns = append(block.rows.Columns, vec.New(t))
	}
	pile.Reserve(block.rows.Columns)
	err = x.inOrder(pile)(func(w *worker) consumer {
		return w.inTurn(func(b vec.Batch) error {
			for i, v := range block.rows.Columns {
				v.AppendRange(b.Columns[i], 0, b.Len)
			}
			block.rows.Len += b.Len
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	return block, x.timed(x.node, func() error { return x.load(block) })
}

func (x *windowing) load(b *windowBlock) error {
	b.starts = x.starts(b.starts, b.rows)
	return b.Load(x.ctx, b.rows, b.starts)
}

func (x *windowing) release() {
	for _, w := range x.workers {
		if w != nil {
			w.own.Release()
			w.cursor.Release()
		}
	}
	for _, block := range x.shared {
		block.Release()
	}
	x.assembly.Release()
	x.partitioning.release()
}

type windowWorker struct {
	*windowing
	worker   *worker
	next     consumer
	restorer *restorer
	cursor   *window.Cursor
	own      windowBlock
	open     *windowBlock // in the cursor
	segments []window.Segment
}

func (w *windowWorker) do(task int) (err error) {
	t := w.tasks[task]
	if t.block != nil {
		if w.open != t.block {
			w.open = t.block
			w.cursor.Open(t.block.Block)
		}
		return w.emit(t.lo, t.hi)
	}
	if w.own.rows, err = w.merge(w.worker, t.pile); err != nil {
		return err
	}
	if err := w.load(&w.own); err != nil {
		return err
	}
	w.open = &w.own
	w.cursor.Open(w.own.Block)
	return inBatches(w.own.rows.Len, w.emit)
}

// emit passes on the open block's rows from lo up to hi, with the functions' results.
func (w *windowWorker) emit(lo, hi int) error {
	if w.ctx.Err() != nil {
		return context.Cause(w.ctx)
	}
	w.segments = window.AppendSegments(w.segments[:0], w.open.starts, lo, hi)
	results, err := w.cursor.Eval(w.ctx, w.segments)
	if err != nil {
		return err
	}
	return w.next(w.restorer.restore(w.open.rows, w.segments, order.Slice(w.open.rows.Columns, lo, hi), results))
}
