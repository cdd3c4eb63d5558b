package store

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

// Rows counts the table's rows, deleted ones included.
func (t *Table) Rows() (rows int64) {
	for _, part := range t.Parts {
		rows += int64(part.Rows())
	}
	return rows
}

// Deletions stands for the deleted rows of a head or a segment. Where two
// snapshots have equal ones for a part, they lack the same rows of it.
type Deletions struct{ rows *roaring.Bitmap }

// DeletionsOf returns those of a part of a snapshot's Table.
func DeletionsOf(p Part) Deletions {
	if stripe, ok := p.(*stripePart); ok {
		return Deletions{stripe.deleted}
	}
	return Deletions{p.(*headPart).deleted}
}

// Expiry says which rows a rewrite leaves out. The zero value keeps all.
type Expiry struct{ retention vec.Span }

// Horizon returns the time before which rows are left out.
func (e Expiry) Horizon(now time.Time) int64 {
	if e == (Expiry{}) {
		return math.MinInt64
	}
	return catalog.Options{Retention: e.retention}.Horizon(now)
}

// expiryOf keeps the expired rows of a table under a view with a history. They
// are deleted by the transaction that adds them to that.
func expiryOf(schema *catalog.Table, versions map[tableName]*version) Expiry {
	if schema.Options.Retention == (vec.Span{}) {
		return Expiry{}
	}
	for _, v := range versions {
		if v.schema.HasHistory() && schema.Namespace == catalog.Public && v.schema.View.Source(schema.Name) != nil {
			return Expiry{}
		}
	}
	return Expiry{schema.Options.Retention}
}

// Views returns the schemas of the views of all kinds, by name.
func (s *Snapshot) Views() (views []*catalog.Table) {
	for _, v := range s.versions {
		if v.schema.View != nil {
			views = append(views, v.schema)
		}
	}
	slices.SortFunc(views, func(a, b *catalog.Table) int { return cmp.Compare(a.Name, b.Name) })
	return views
}
