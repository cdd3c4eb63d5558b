// Package plain reads what the HTTP outputs of Fluent Bit and Vector send by default.
//
// Invariant: no content fails a request. Where damage hides the start of the
// next record, all that follows is rejected as one.
package plain

import (
	"github.com/ingestd/ingestd/ingest/jsonrows"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/internal/fault"
)

// The keys under which the shippers put a record's time.
const (
	FluentBitTime = "date"
	VectorTime    = "timestamp"
)

// ReadJSON reads an array of objects, or a sequence of them.
func ReadJSON(set *records.Set, body []byte, table, timeKey string) (err error) {
	defer fault.Catch(&err)
	set.TimeKeys = []string{timeKey}
	jsonrows.Split(body, func(row []byte) { set.Add(table, row, row) })
	return nil
}
