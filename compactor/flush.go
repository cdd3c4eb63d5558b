package compactor

import (
	"context"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// flush writes a head's live rows in sort-key order, and returns their count.
func flush(ctx context.Context, r *store.Rewrite) (int, error) {
	var order []uint32
	if parts := r.Sources[0].Parts; len(parts) > 0 {
		columns := newVectors(len(r.Schema.Columns))
		if err := readGroup(new(segments.Scanner), r.Schema, parts[0], 0, columns); err != nil {
			return 0, err
		}
		order = parts[0].AppendLive(nil, 0)
		sortRows(order, pick(columns, keyPositions(r.Schema)))
		if err := writeInOrder(ctx, r, columns, order); err != nil {
			return 0, err
		}
	}
	return len(order), r.Commit(func(yield func(store.Run) bool) {
		for _, row := range order {
			if !yield(store.Run{Row: row, Len: 1}) {
				return
			}
		}
	})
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

func readGroup(sc *segments.Scanner, schema *catalog.Table, p store.Part, group int, dst []*vec.Vector) error {
	for i, column := range schema.Columns {
		if err := p.Read(sc, column, group, dst[i]); err != nil {
			return err
		}
	}
	return nil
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
