package compactor

import (
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

// Flush writes a head's rows in sort-key order, a segment for each partition, and commits.
func Flush(ctx context.Context, r *store.Rewrite) error {
	var order []uint32
	if len(r.Sources[0]) > 0 {
		c := newCursor(ctx, r, 0)
		if err := c.load(); err != nil {
			return err
		}
		order = c.live
		if err := writeSorted(ctx, r, c.columns, order); err != nil {
			return err
		}
	}
	return r.Commit(func(yield func(store.Run) bool) {
		for _, row := range order {
			if !yield(store.Run{Row: row, Len: 1}) {
				return
			}
		}
	})
}

// resort rewrites a segment that is in another order or spans partitions. It
// sorts as much as a head holds at a time, and leaves it to merges to join the results.
func resort(ctx context.Context, r *store.Rewrite) error {
	c, gathered := newCursor(ctx, r, 0), newVectors(len(r.Schema.Columns))
	var origins runLog
	for {
		rows, err := c.gather(gathered, r.BufferBytes())
		if err != nil {
			return err
		}
		if len(rows) == 0 {
			return r.Commit(origins.all)
		}
		order := make([]uint32, len(rows))
		for i := range order {
			order[i] = uint32(i)
		}
		if err := writeSorted(ctx, r, gathered, order); err != nil {
			return err
		}
		for _, i := range order {
			origins.add(store.Run{Row: rows[i], Len: 1})
		}
	}
}

// gather makes dst the next rows, up to limit bytes, and returns their numbers in the source.
func (c *cursor) gather(dst []*vec.Vector, limit int) (rows []uint32, err error) {
	for i, column := range c.schema.Columns {
		dst[i].Reset(column.Type)
	}
	for bytes := 0; bytes < limit; c.live = nil {
		if err := c.load(); err != nil || len(c.live) == 0 {
			return rows, err
		}
		bytes = 0
		for i, v := range dst {
			v.AppendRows(c.columns[i], c.live)
			bytes += v.Size()
		}
		for _, row := range c.live {
			rows = append(rows, c.first+row)
		}
	}
	return rows, nil
}

// writeSorted sorts order, which lists rows of the columns, and writes them as whole segments.
func writeSorted(ctx context.Context, r *store.Rewrite, columns []*vec.Vector, order []uint32) error {
	if len(order) == 0 {
		return nil
	}
	partitions := partitionsOf(r.Schema, columns)
	sortRows(order, append([]*vec.Vector{partitions}, pick(columns, keyPositions(r.Schema))...))
	for len(order) > 0 {
		n := gallop(0, len(order), func(i int) bool { return vec.Compare(partitions, int(order[0]), partitions, int(order[i])) == 0 })
		if err := writeInOrder(ctx, r, columns, order[:n]); err != nil {
			return err
		}
		if err := r.Cut(); err != nil {
			return err
		}
		order = order[n:]
	}
	return nil
}

// partitionsOf returns each row's partition. Rows without a time have one of their own.
func partitionsOf(schema *catalog.Table, columns []*vec.Vector) *vec.Vector {
	partitions := vec.New(vec.Int.Type())
	if schema.Options.PartitionBy == (vec.Span{}) {
		partitions.SetNull(partitions.Type, columns[0].Len)
		return partitions
	}
	times := columns[schema.Position(schema.TimeColumn)].Flatten(new(vec.Vector))
	for row, t := range times.Ints {
		if times.IsNull(row) {
			partitions.AppendInt(noPartition)
		} else {
			partitions.AppendInt(schema.Options.Partition(t))
		}
	}
	return partitions
}

func writeInOrder(ctx context.Context, r *store.Rewrite, columns []*vec.Vector, order []uint32) error {
	out := newVectors(len(columns))
	var series seriesRuns
	for rows := range slices.Chunk(order, vec.BatchRows) {
		if err := canceled(ctx); err != nil {
			return err
		}
		series.ends = series.ends[:0]
		for i, column := range columns {
			switch {
			case column.IsConstant():
				out[i].SetConstant(column.Entries, len(rows))
			case column.Form == vec.Dict:
				series.gather(out[i], column, rows)
			default:
				out[i].Reset(column.Type)
				out[i].AppendRows(column, rows)
			}
		}
		if err := r.Append(vec.Batch{Len: len(rows), Columns: out}); err != nil {
			return err
		}
	}
	return nil
}

// seriesRuns are the runs of one series in a batch. A head's Dict columns are
// its tags, which all have the series number as their index.
type seriesRuns struct{ numbers, ends []uint32 }

func (s *seriesRuns) gather(dst, tag *vec.Vector, rows []uint32) {
	if len(s.ends) == 0 {
		s.find(tag.Index, rows)
	}
	dst.OwnEntries(tag.Type, vec.Runs, len(rows)).AppendRows(tag.Entries, s.numbers)
	dst.Index = append(dst.Index, s.ends...)
}

func (s *seriesRuns) find(seriesOf, rows []uint32) {
	s.numbers = s.numbers[:0]
	for start := 0; start < len(rows); {
		number := seriesOf[rows[start]]
		start = gallop(start, len(rows), func(i int) bool { return seriesOf[rows[i]] == number })
		s.numbers, s.ends = append(s.numbers, number), append(s.ends, uint32(start))
	}
}

// gallop returns the first i above lo, up to hi, for which holds(i) is false.
// It must hold for lo and for all up to some point. Nearer answers cost less.
func gallop(lo, hi int, holds func(int) bool) int {
	for step := 1; lo+step < hi; step *= 2 {
		if !holds(lo + step) {
			hi = lo + step
			break
		}
		lo += step
	}
	for lo+1 < hi {
		if mid := (lo + hi) / 2; holds(mid) {
			lo = mid
		} else {
			hi = mid
		}
	}
	return hi
}

func newVectors(n int) []*vec.Vector {
	vectors := make([]*vec.Vector, n)
	for i := range vectors {
		vectors[i] = new(vec.Vector)
	}
	return vectors
}

func keyPositions(schema *catalog.Table) []int {
	positions := make([]int, len(schema.SortKey))
	for i, id := range schema.SortKey {
		positions[i] = schema.Position(id)
	}
	return positions
}

func pick(columns []*vec.Vector, positions []int) []*vec.Vector {
	picked := make([]*vec.Vector, len(positions))
	for i, at := range positions {
		picked[i] = columns[at]
	}
	return picked
}

func compareKeys(a []*vec.Vector, i int, b []*vec.Vector, j int) int {
	for k := range a {
		if order := vec.Compare(a[k], i, b[k], j); order != 0 {
			return order
		}
	}
	return 0
}
