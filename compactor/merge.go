package compactor

import (
	"cmp"
	"context"
	"encoding/binary"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// maxBatchBytes ends a batch of very long strings early.
const maxBatchBytes = 32 << 20

// merge writes the live rows of some segments in sort-key order, and commits.
func merge(ctx context.Context, r *store.Rewrite) error {
	cursors := make([]*cursor, len(r.Sources))
	for i := range cursors {
		cursors[i] = newCursor(ctx, r, i)
	}
	var origins runLog
	m := merger{out: newMergeBatch(r.Schema, vec.BatchRows), load: (*cursor).load, moved: origins.add, emit: r.Append}
	if err := m.run(ctx, cursors); err != nil {
		return err
	}
	return r.Commit(origins.all)
}

// merger interleaves sorted sources. It moves runs, not rows, and holds one group of each source.
type merger struct {
	out   *mergeBatch
	load  func(*cursor) error // refills a cursor that has no rows left
	moved func(store.Run)
	emit  func(vec.Batch) error
}

func (m merger) run(ctx context.Context, cursors []*cursor) error {
	var queue []*cursor // by next row
	for _, c := range cursors {
		if err := m.load(c); err != nil {
			return err
		}
		queue = enqueue(queue, c)
	}
	for out := m.out; len(queue) > 0; {
		c := queue[0]
		queue = slices.Delete(queue, 0, 1)
		n := min(len(c.live), out.maxRows-out.Len)
		if len(queue) > 0 {
			n = gallop(0, n, func(i int) bool { return c.compare(i, queue[0]) < 0 })
		}
		// A run also ends at a deleted row.
		lo := c.live[0]
		n = gallop(0, n, func(i int) bool { return c.live[i] == lo+uint32(i) })
		out.add(c.columns, int(lo), int(lo)+n)
		m.moved(store.Run{Source: c.source, Row: c.first + lo, Len: uint32(n)})

		c.live = c.live[n:]
		if err := m.load(c); err != nil {
			return err
		}
		if queue = enqueue(queue, c); len(queue) == 0 || out.isFull() {
			if err := cmp.Or(canceled(ctx), m.emit(out.Batch)); err != nil {
				return err
			}
			out.reset()
		}
	}
	return nil
}

// compare orders c's ith live row against other's next. The older source wins a tie.
func (c *cursor) compare(i int, other *cursor) int {
	return cmp.Or(compareKeys(c.key, int(c.live[i]), other.key, int(other.live[0])), c.source-other.source)
}

func enqueue(queue []*cursor, c *cursor) []*cursor {
	if len(c.live) == 0 {
		return queue
	}
	at, _ := slices.BinarySearchFunc(queue, c, func(a, b *cursor) int { return a.compare(0, b) })
	return slices.Insert(queue, at, c)
}

// mergeBatch gathers the output. Series columns stay Runs, so that they cost nothing a row.
type mergeBatch struct {
	vec.Batch
	schema   *catalog.Table
	isSeries []bool
	maxRows  int
}

func newMergeBatch(schema *catalog.Table, maxRows int) *mergeBatch {
	b := &mergeBatch{schema: schema, maxRows: maxRows, isSeries: make([]bool, len(schema.Columns))}
	for _, id := range schema.SeriesColumns() {
		b.isSeries[schema.Position(id)] = true
	}
	b.Columns = newVectors(len(schema.Columns))
	b.reset()
	return b
}

func (b *mergeBatch) reset() {
	b.Len = 0
	for i, column := range b.schema.Columns {
		if b.isSeries[i] {
			b.Columns[i].OwnEntries(column.Type, vec.Runs, 0)
		} else {
			b.Columns[i].Reset(column.Type)
		}
	}
}

func (b *mergeBatch) add(columns []*vec.Vector, lo, hi int) {
	b.Len += hi - lo
	for i, src := range columns {
		dst := b.Columns[i]
		if !b.isSeries[i] {
			dst.AppendRange(src, lo, hi)
			continue
		}
		for row := lo; row < hi; {
			flat, at := src.At(row)
			end := row + 1
			if src.Form == vec.Runs {
				end = min(int(src.Index[at]), hi)
			}
			dst.Entries.AppendRow(flat, at)
			dst.Len += end - row
			dst.Index, row = append(dst.Index, uint32(dst.Len)), end
		}
	}
}

func (b *mergeBatch) isFull() bool {
	bytes := 0
	for _, column := range b.Columns {
		bytes += len(column.Bytes)
	}
	return b.Len == b.maxRows || bytes >= maxBatchBytes
}

// runLog remembers where the rows of a merge came from, in a few bytes a run.
type runLog struct{ bytes []byte }

func (l *runLog) add(r store.Run) {
	l.bytes = binary.AppendUvarint(binary.AppendUvarint(append(l.bytes, byte(r.Source)), uint64(r.Row)), uint64(r.Len))
}

func (l *runLog) all(yield func(store.Run) bool) {
	for b := l.bytes; len(b) > 0; {
		row, n := binary.Uvarint(b[1:])
		length, m := binary.Uvarint(b[1+n:])
		if !yield(store.Run{Source: int(b[0]), Row: uint32(row), Len: uint32(length)}) {
			return
		}
		b = b[1+n+m:]
	}
}
