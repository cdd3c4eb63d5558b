package store

import (
	"maps"

	"github.com/ingestd/ingestd/internal/catalog"
)

// Narrow takes the heads of all other tables out of a transaction that will
// only read these, so that it does not keep them in memory after their flush.
// The other tables keep their schemas, but must not be scanned.
func (x *Txn) Narrow(frozen *Snapshot, read map[*catalog.Table]bool) {
	names := make(map[tableName]bool, len(read))
	for schema := range read {
		names[nameOfTable(schema)] = true
	}
	var narrow map[tableName]*version
	for name, v := range x.versions {
		if len(v.heads) == 0 || names[name] {
			continue
		}
		if narrow == nil {
			narrow = maps.Clone(x.versions)
		}
		narrow[name] = &version{schema: v.schema, segments: v.segments, deletes: v.deletes}
	}
	if narrow != nil {
		x.first, x.versions, frozen.versions = narrow, narrow, narrow
	}
}
