package segments

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments/codec"
)

// The row limits that a zero in Layout stands for. A stripe is a whole number
// of groups, so that full batches stay aligned with groups and are not copied.
const (
	DefaultGroupRows  = vec.BatchRows
	DefaultStripeRows = 18 * DefaultGroupRows
)

// The format's own limits, which bound what a reader allocates.
const (
	maxGroupRows  = 1 << 20
	maxStripeRows = 1 << 24
)

// Column is a column as a segment stores it. IDs start at 1.
type Column struct {
	ID   uint32
	Type vec.Type
}

// Layout describes a segment's rows and how they are cut up.
type Layout struct {
	Columns []Column
	SortKey []uint32
	// SeriesColumns counts the leading columns of SortKey that name a series. It may be 0.
	SeriesColumns int
	// TimeColumn is the column whose range each stripe records, or 0.
	TimeColumn uint32
	// StripeRows and GroupRows are upper limits: wide rows make shorter ones.
	StripeRows, GroupRows int
	Compression           codec.Compression
	// Ordered and Hashed are the columns with a declared index. The writer gives
	// other text columns a filter where that pays. Series columns get neither.
	Ordered, Hashed []uint32
}

func (l Layout) withDefaults() Layout {
	l.StripeRows = min(cmp.Or(l.StripeRows, DefaultStripeRows), maxStripeRows)
	l.GroupRows = min(cmp.Or(l.GroupRows, DefaultGroupRows), maxGroupRows)
	return l
}

func (l Layout) seriesColumns() []uint32 { return l.SortKey[:l.SeriesColumns:l.SeriesColumns] }

func (l Layout) declaredPostings(id uint32) postingsKind {
	switch {
	case slices.Contains(l.Ordered, id):
		return valueKeys
	case slices.Contains(l.Hashed, id):
		return valueHashes
	default:
		return noPostings
	}
}

// positions checks the layout, and returns each column's place in Columns by its ID.
func (l Layout) positions() (map[uint32]int, error) {
	positions := make(map[uint32]int, len(l.Columns))
	for i, c := range l.Columns {
		if _, taken := positions[c.ID]; taken || c.ID == 0 || !c.Type.Storable() {
			return nil, fmt.Errorf("column %d of type %s cannot be stored", c.ID, c.Type)
		}
		positions[c.ID] = i
	}
	sorted := make(map[uint32]bool, len(l.SortKey))
	for _, id := range l.SortKey {
		if _, ok := positions[id]; !ok || sorted[id] {
			return nil, fmt.Errorf("column %d of the sort key is missing or repeated", id)
		}
		sorted[id] = true
	}
	if l.SeriesColumns < 0 || l.SeriesColumns > len(l.SortKey) {
		return nil, fmt.Errorf("%d series columns in a sort key of %d", l.SeriesColumns, len(l.SortKey))
	}
	if i, ok := positions[l.TimeColumn]; l.TimeColumn != 0 && (!ok || l.Columns[i].Type.Layout() != vec.LayoutInt) {
		return nil, fmt.Errorf("column %d cannot be the time column", l.TimeColumn)
	}
	if l.StripeRows < 0 || l.GroupRows < 0 {
		return nil, fmt.Errorf("negative row limits %d and %d", l.StripeRows, l.GroupRows)
	}
	return positions, nil
}

func (l Layout) appendSections(dst []byte) []byte {
	var b []byte
	for _, c := range l.Columns {
		b = append(appendID(b, c.ID), byte(c.Type.Kind), c.Type.Precision, c.Type.Scale)
	}
	dst = appendSection(dst, tagColumns, b)

	b = appendInts(appendID(b[:0], l.TimeColumn), l.SeriesColumns, len(l.SortKey))
	for _, id := range l.SortKey {
		b = appendID(b, id)
	}
	dst = appendSection(dst, tagSortKey, b)

	b = b[:0]
	for _, c := range l.Columns {
		if kind := l.declaredPostings(c.ID); kind != noPostings {
			b = append(appendID(b, c.ID), byte(kind))
		}
	}
	if len(b) > 0 {
		dst = appendSection(dst, tagIndexed, b)
	}

	b = appendInts(b[:0], l.StripeRows, l.GroupRows, int(l.Compression.Method), max(l.Compression.Level, 0))
	return appendSection(dst, tagOptions, b)
}

func (l *Layout) parseSection(tag int, p *parser) bool {
	switch tag {
	case tagColumns:
		for p.more() {
			id := p.id()
			t := vec.Type{Kind: vec.Kind(p.fixed(1)), Precision: uint8(p.fixed(1)), Scale: uint8(p.fixed(1))}
			l.Columns = append(l.Columns, Column{ID: id, Type: t})
		}
	case tagSortKey:
		l.TimeColumn, l.SeriesColumns = p.id(), p.int(math.MaxInt32)
		for range p.int(len(p.rest)) {
			l.SortKey = append(l.SortKey, p.id())
		}
	case tagIndexed:
		for p.more() {
			switch id, kind := p.id(), postingsKind(p.fixed(1)); kind {
			case valueKeys:
				l.Ordered = append(l.Ordered, id)
			case valueHashes:
				l.Hashed = append(l.Hashed, id)
			}
		}
	case tagOptions:
		l.StripeRows, l.GroupRows = p.int(maxStripeRows), p.int(maxGroupRows)
		l.Compression = codec.Compression{Method: codec.Method(p.int(math.MaxUint8)), Level: p.int(math.MaxInt32)}
	default:
		return false
	}
	return true
}
