package exec

import (
	"math"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/exec/order"
	"github.com/ingestd/ingestd/query/memory"
	"github.com/ingestd/ingestd/query/plan"
)

// maxBuffered bounds a buffer's rows, and the bytes of a column's strings, so
// that another batch cannot overflow their 32-bit numbers.
const maxBuffered = math.MaxInt32

// buffer holds rows in Flat vectors, and charges them to the budget.
type buffer struct {
	vec.Batch
	overhead int // bytes that the owner needs for each row
	account  memory.Account
}

func (r *run) newBuffer(columns []plan.Column, overhead int) *buffer {
	b := &buffer{overhead: overhead, account: memory.Account{Budget: r.env.Budget}}
	for _, c := range columns {
		b.Columns = append(b.Columns, vec.New(c.Type))
	}
	return b
}

// add appends the listed rows of src, or all if rows is nil.
func (b *buffer) add(src vec.Batch, rows []uint32) error {
	for i, v := range b.Columns {
		if rows == nil {
			v.AppendRange(src.Columns[i], 0, src.Len)
		} else {
			v.AppendRows(src.Columns[i], rows)
		}
	}
	if rows == nil {
		b.Len += src.Len
	}
	b.Len += len(rows)
	return b.charge()
}

// keep leaves only the listed rows, in that order.
func (b *buffer) keep(rows []uint32) error {
	for i, v := range b.Columns {
		b.Columns[i] = vec.New(v.Type)
		b.Columns[i].AppendRows(v, rows)
	}
	b.Len = len(rows)
	return b.charge()
}

func (b *buffer) charge() error {
	size := b.Len * b.overhead
	for _, v := range b.Columns {
		if len(v.Bytes) > maxBuffered || b.Len > maxBuffered {
			return fault.LimitExceeded.Errorf("more than 2 GiB of one column would have to be held at once").WithHint("add a filter or a LIMIT")
		}
		size += v.Capacity()
	}
	return b.account.Set(int64(size))
}

func (b *buffer) release() { b.account.Release() }

// rowsOf returns a stream of the rows of a batch of any length.
func (r *run) rowsOf(n plan.Node, b vec.Batch) stream {
	return func(out sink) error {
		return r.work(job{node: n, morsels: (b.Len + vec.BatchRows - 1) / vec.BatchRows, start: func(w *worker) func(int) error {
			next := out(w)
			return func(morsel int) error {
				lo := morsel * vec.BatchRows
				return next(order.Slice(b.Columns, lo, min(lo+vec.BatchRows, b.Len)))
			}
		}})
	}
}
