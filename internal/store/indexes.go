package store

import (
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/segments"
)

// Postings returns the stripe in whose indexes and filters a column can be
// looked up, or nil for a head or a stripe that has it in another type.
func Postings(p Part, column catalog.Column) *segments.Stripe {
	if stripe, ok := p.(*stripePart); ok && stripe.segment.types[column.ID] == column.Type {
		return stripe.Stripe
	}
	return nil
}

// indexedColumns returns the columns whose values, and whose hashes, a segment
// lists. Each column of an index has a list of its own, unless the sort key
// or the list of series serves as well.
func indexedColumns(schema *catalog.Table) (ordered, hashed []catalog.ColumnID) {
	for _, c := range schema.Columns {
		if slices.Index(schema.SortKey, c.ID) == 0 || slices.Contains(schema.SeriesColumns(), c.ID) {
			continue
		}
		isIndexed := func(hash bool) bool {
			return slices.ContainsFunc(schema.Indexes, func(i catalog.Index) bool { return i.Hash == hash && slices.Contains(i.Columns, c.ID) })
		}
		if isIndexed(false) {
			ordered = append(ordered, c.ID)
		} else if isIndexed(true) {
			hashed = append(hashed, c.ID)
		}
	}
	return ordered, hashed
}

// hasIndexesOf reports whether the segment lists all that it would if it were written now.
func (s *segment) hasIndexesOf(schema *catalog.Table) bool {
	ordered, hashed := indexedColumns(schema)
	lacks := func(wanted []catalog.ColumnID, lists ...[]catalog.ColumnID) bool {
		return slices.ContainsFunc(wanted, func(id catalog.ColumnID) bool {
			stored, has := s.types[id]
			return has && (stored != schema.Column(id).Type || !slices.Contains(slices.Concat(lists...), id))
		})
	}
	return !lacks(ordered, s.layout.Ordered) && !lacks(hashed, s.layout.Ordered, s.layout.Hashed)
}
