package plan

import (
	"maps"
	"slices"

	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/pgcatalog"
)

// FunctionKind is a kind of function, with the sorted names of those that a query can call.
type FunctionKind struct {
	Kind  string
	Names []string
}

// specialForms are written as calls, but have no kernel: the binder gives them their meaning.
var specialForms = []string{"coalesce", "nullif", "time_bucket_gapfill", "locf", "interpolate"}

// Functions lists the functions by kind.
func Functions() []FunctionKind {
	return []FunctionKind{
		{"scalar", slices.Compact(slices.Sorted(slices.Values(slices.Concat(fn.Names(), specialForms))))},
		{"aggregate", aggregateNames()},
		{"window", slices.Sorted(maps.Keys(windowArity))},
		{"table", fn.TableNames()},
		{"catalog", pgcatalog.FunctionNames()},
	}
}

func aggregateNames() []string {
	return slices.Sorted(slices.Values(slices.Concat(agg.Names(), jsonAggregates)))
}
