package engine

import (
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/memory"
)

// maxBufferBytes keeps a column's strings within a vector's 32-bit offsets.
const maxBufferBytes = 1 << 30

// rowBuffer gathers rows within a budget. The zero value has no limit.
type rowBuffer struct {
	vec.Batch
	bytes   int
	account memory.Account
}

// add appends the listed rows of b, or all if rows is nil.
func (r *rowBuffer) add(b vec.Batch, rows []uint32) error {
	for _, v := range b.Columns[len(r.Columns):] {
		r.Columns = append(r.Columns, vec.New(v.Type))
	}
	r.bytes = 0
	for i, v := range r.Columns {
		if rows == nil {
			v.AppendRange(b.Columns[i], 0, b.Len)
		} else {
			v.AppendRows(b.Columns[i], rows)
		}
		r.Len, r.bytes = v.Len, r.bytes+v.Size()
	}
	if r.bytes > maxBufferBytes {
		return fault.LimitExceeded.Errorf("the statement would hold more than %d GiB of rows", maxBufferBytes>>30)
	}
	return r.account.Set(2 * int64(r.bytes)) // the vectors grow by doubling
}

func (r *rowBuffer) reset() {
	for _, v := range r.Columns {
		v.Reset(v.Type)
	}
	r.Len, r.bytes = 0, 0
}

// heldResult is the result of a statement that writes. Nobody sees it until the writes have succeeded.
type heldResult struct {
	columns []Column // nil if there is no result
	rowBuffer
}

// sortFrom orders the rows from first on by their ranks.
func (h *heldResult) sortFrom(first int, ranks []uint32) {
	if h.columns == nil || slices.IsSorted(ranks) {
		return
	}
	rows := make([]uint32, h.Len)
	for i := range rows {
		rows[i] = uint32(i)
	}
	slices.SortFunc(rows[first:], func(a, b uint32) int { return cmp.Compare(ranks[int(a)-first], ranks[int(b)-first]) })
	for i, v := range h.Columns {
		h.Columns[i] = vec.New(v.Type)
		h.Columns[i].AppendRows(v, rows)
	}
}

func (h *heldResult) deliver(sink Sink) error {
	if h.columns == nil {
		return nil
	}
	err := sink.Start(h.columns)
	for lo := 0; lo < h.Len && err == nil; lo += vec.BatchRows {
		b := vec.Batch{Len: min(vec.BatchRows, h.Len-lo)}
		for _, v := range h.Columns {
			b.Columns = append(b.Columns, new(v.Slice(lo, lo+b.Len)))
		}
		err = sink.Write(b)
	}
	return err
}
