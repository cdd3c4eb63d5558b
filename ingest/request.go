package ingest

import (
	"encoding/json"
	"slices"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/prom"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// Request is a body that has been read.
type Request struct {
	// Writes are to be committed together. There are none after a dry run, or
	// when the body has no rows.
	Writes []store.Write
	Result Result

	batch   *batch.Batch
	samples *prom.Batch
	shipped *records.Built
}

// Release lets later requests reuse the memory behind Writes. Result stays valid.
func (r *Request) Release() {
	if r.batch != nil {
		r.batch.Release()
	}
	if r.samples != nil {
		r.samples.Release()
	}
	if r.shipped != nil {
		r.shipped.Release()
	}
	r.Writes, r.batch, r.samples, r.shipped = nil, nil, nil, nil
}

// Copied says that the store has its copy of the rows. Unless some were rejected, it gives up Writes,
// so that the next request finds their memory still in the processor's cache.
func (r *Request) Copied() {
	if r.batch != nil && r.Result.Rejected == 0 {
		r.batch.Release()
		r.Writes, r.batch = nil, nil
	}
}

// Result is what the sender is told. It marshals as the ingest route's reply.
type Result struct {
	Table    string   `json:"table"` // empty for line protocol
	Rows     int      `json:"rows"`
	Rejected int      `json:"rejected"`
	Warnings []string `json:"warnings"` // never nil
	// Tables are those that a body names, if Table is not the only one or not the one asked for.
	Tables []string `json:"tables,omitempty"`
	// Repeated says that an earlier request with the same idempotency key stored the rows.
	Repeated bool `json:"repeated,omitempty"`
	// Rejections are the causes of the first few rejected rows, with their
	// lines, and RejectedText holds the start of each of those rows.
	Rejections   []*fault.Error `json:"-"`
	RejectedText []string       `json:"-"`
	Written      prom.Counts    `json:"-"` // of Prometheus data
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
type Schemas = batch.Schemas

const previewRows = 10

// preview replaces r's writes by a description of them.
func (r *Request) preview() {
	p := &Preview{Columns: []PreviewColumn{}, FirstRows: [][]json.RawMessage{}}
	writes := r.Writes
	r.Result.Preview, r.Writes = p, nil
	if r.Result.Rows == 0 {
		return
	}
	schema, rows := writes[0].Schema, writes[0].Rows
	p.FirstRows = make([][]json.RawMessage, min(rows.Len, previewRows))
	for _, c := range schema.Columns {
		p.Columns = append(p.Columns, PreviewColumn{Name: c.Name, Type: c.Type.String()})
		if c.ID == schema.TimeColumn {
			p.TimeColumn = c.Name
		}
		at := slices.Index(rows.Columns, c.ID)
		for row := range p.FirstRows {
			value := json.RawMessage("null")
			if at >= 0 {
				value = literal.AppendJSON(nil, rows.Vectors[at], row)
			} else if rows.Series != nil {
				if tag, ok := rows.Series[row].Tag(c.ID); ok {
					value = literal.AppendJSONString(nil, tag)
				}
			}
			p.FirstRows[row] = append(p.FirstRows[row], value)
		}
	}
}
