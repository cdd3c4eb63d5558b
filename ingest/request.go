package ingest

import (
	"encoding/json"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
)

// Request is a body that has been read.
type Request struct {
	// Writes are to be committed together. There are none after a dry run, or
	// when the body has no rows.
	Writes []store.Write
	Result Result
}

// Release lets later requests reuse the memory behind Writes. Result stays valid.
func (r *Request) Release() { r.Writes = nil }

// Result is what the sender is told. It marshals as the ingest route's reply.
type Result struct {
	Table    string   `json:"table"` // empty for line protocol
	Rows     int      `json:"rows"`
	Rejected int      `json:"rejected"`
	Warnings []string `json:"warnings"` // never nil
	// Rejections are the causes of the first few rejected rows, with their
	// lines, and RejectedText holds the start of each of those rows.
	Rejections   []*fault.Error `json:"-"`
	RejectedText []string       `json:"-"`
	*Preview                    // of a dry run, else nil
}

// Preview shows what a request would store.
type Preview struct {
	TimeColumn string              `json:"time_column"`
	Columns    []PreviewColumn     `json:"columns"`
	FirstRows  [][]json.RawMessage `json:"first_rows"`
}

// PreviewColumn is a column of the table as a request would leave it.
type PreviewColumn struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

// Schemas finds a table's committed schema by its name in any letter case,
// or returns nil.
type Schemas interface {
	Schema(namespace, name string) *catalog.Table
}
