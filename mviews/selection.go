package mviews

import (
	"errors"
	"slices"

	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/plan"
)

const (
	// sparseShare is the part of a stripe's rows, as a divisor, up to which a selection copies them.
	sparseShare = 16
	// selectionShare is the part of the cache, as a divisor, that one read of a selection may use.
	selectionShare = 4
)

// selected returns parts that hold all the rows of a selection, and perhaps others: the copy of
// a stripe's if one is at hand, the newest first, and otherwise the table's own part.
func (c *collector) selected() []store.Part {
	f := c.forest
	parts, room := slices.Clone(f.table.Parts), c.cache.capacity/selectionShare
	for i, stripe := range slices.Backward(f.stripes) {
		k := c.keyOf(stripe)
		p := c.cache.get(k)
		if p == nil {
			if p = c.stored(stripe); p == nil {
				continue
			}
			c.cache.put(k, p)
			if c.env.Budget.Grow(p.bytes) != nil {
				break
			}
		}
		if room -= p.bytes; room < 0 {
			break
		}
		if !p.dense {
			parts[i] = nil
			for _, rows := range p.parts {
				parts[i] = excerpt{rows, f.partOf(stripe)}
			}
		}
	}
	return slices.DeleteFunc(parts, func(p store.Part) bool { return p == nil })
}

// excerpt is some rows of a stripe.
type excerpt struct {
	store.Part
	whole store.Part
}

func (e excerpt) TimeRange() (lo, hi int64, ok bool) { return e.whole.TimeRange() }

var errDense = errors.New("too many rows pass")

// selectFrom copies the rows of a stripe that a selection keeps, unless they are many or its conditions fail.
func (c *collector) selectFrom(stripe store.Part) (*piece, error) {
	rows := emptyRows(c.rollup.Table)
	source := &store.Table{Schema: c.rollup.Source.Table, Parts: []store.Part{stripe}}
	_, err := runOn(c.ctx, c.rollup.FromRows(), c.env, source, func(b vec.Batch) error {
		if appendRows(&rows, b); rows.Len > 1+stripe.Rows()/sparseShare {
			return errDense
		}
		return nil
	})
	if errors.Is(err, errDense) || plan.IsAvoidable(err) {
		return densePiece, nil
	}
	return newPiece(c.rollup.Table, rows), err
}
