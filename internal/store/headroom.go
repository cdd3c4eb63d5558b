package store

import (
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

// A busy table's head takes its room at once. Columns that doubled would be
// copied again and again, and touch twice the memory.

func withMargin(n int) int { return n + n/16 }

// growLike sizes a new head for as many rows as filled the previous one.
func (h *headView) growLike(previous *headView, rows Rows) {
	for i, v := range rows.Vectors {
		if old := previous.columns[rows.Columns[i]]; old.Vector != nil {
			column := vec.New(v.Type)
			growColumn(column, old.Vector, withMargin)
			h.columns[rows.Columns[i]] = headColumn{column, 0}
		}
	}
	h.sized, h.seriesOf = true, make([]uint32, 0, withMargin(len(previous.seriesOf)))
	h.seriesRoom = withMargin(previous.series)
	h.tagRoom = map[catalog.ColumnID]int{}
	for id, tag := range previous.tags {
		h.tagRoom[id] = withMargin(len(tag.Bytes))
	}
}

// growToFull sizes a head for so many bytes of rows like those that it has.
func (h *headView) growToFull(bytes int) {
	times := max(float64(bytes-h.seriesBytes)/float64(h.bytes-h.seriesBytes), 1)
	scale := func(n int) int { return withMargin(int(float64(n) * times)) }
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, column := range h.columns {
		growColumn(column.Vector, column.Vector, scale)
	}
	h.sized, h.seriesOf = true, vec.Reserve(h.seriesOf, scale(len(h.seriesOf))-len(h.seriesOf))
}

// growColumn gives a column room for a multiple of what a model holds.
func growColumn(column, model *vec.Vector, scale func(int) int) {
	column.Grow(scale(model.Len)-column.Len, scale(len(model.Bytes))-len(column.Bytes))
	column.Nulls = vec.Reserve(column.Nulls, scale(len(model.Nulls))-len(column.Nulls))
}
