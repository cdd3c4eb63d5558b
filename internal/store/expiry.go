package store

import (
	"math"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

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
