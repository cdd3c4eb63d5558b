package lineproto

import (
	"github.com/ingestd/ingestd/ingest/seriescache"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
)

// maxCachedKey bounds the search for a key's end, too.
const maxCachedKey = 2048

// Cache maps the unparsed `measurement,tags` of a line to its series.
type Cache = seriescache.Cache[entry]

// entry is only valid for one committed version of one table, because the
// columns that tags go to depend on the schema.
type entry struct {
	measurement string
	table       catalog.TableID
	version     uint64
	series      *store.Series
}
