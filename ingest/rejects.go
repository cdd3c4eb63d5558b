package ingest

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

const (
	rejectsTable = "rejects"
	// A reply shows this many rejections, and this much of each row.
	shownRejections = 10
	shownRowBytes   = 200
)

// RejectsSchema returns a new schema for system.rejects, which keeps the rows
// that were not stored.
func RejectsSchema() *catalog.Table {
	t := &catalog.Table{Namespace: catalog.System, Name: rejectsTable}
	t.TimeColumn = t.AddColumn("time", vec.TimestampTZ.Type()).ID
	t.SortKey = []catalog.ColumnID{t.TimeColumn}
	for _, name := range []string{"table_name", "reason", "payload"} {
		t.AddColumn(name, vec.Text.Type())
	}
	return t
}

// addRejections reports the rejected rows of body, and adds the write that keeps them.
func (r *Request) addRejections(schemas Schemas, rejections []batch.Rejection, body []byte, now time.Time) {
	w := store.Write{Base: schemas.Schema(catalog.System, rejectsTable), Rows: store.Rows{Len: len(rejections)}}
	if w.Schema = w.Base; w.Base == nil {
		w.Schema = RejectsSchema()
	}
	column := func(name string) *vec.Vector {
		c := w.Schema.Columns[w.Schema.Find(name)]
		w.Rows.Columns, w.Rows.Vectors = append(w.Rows.Columns, c.ID), append(w.Rows.Vectors, vec.New(c.Type))
		return w.Rows.Vectors[len(w.Rows.Vectors)-1]
	}
	times, tables, reasons, payloads := column("time"), column("table_name"), column("reason"), column("payload")
	for i, rejection := range rejections {
		row := withoutLineEnd(body[rejection.Start:rejection.End])
		times.AppendInt(now.UnixNano())
		tables.AppendString(rejection.Table)
		reasons.AppendString(rejection.Cause.Error())
		payloads.AppendBytes(row)
		if i < shownRejections {
			r.Result.Rejections = append(r.Result.Rejections, rejection.Cause)
			r.Result.RejectedText = append(r.Result.RejectedText, shownRow(row))
			r.Result.Warnings = append(r.Result.Warnings, fmt.Sprint("rejected ", rejection.Cause))
		}
	}
	r.Writes = append(r.Writes, w)
	r.Result.Rejected = len(rejections)
}

func withoutLineEnd(row []byte) []byte { return bytes.TrimRight(row, "\r\n") }

func shownRow(row []byte) string {
	return strings.ToValidUTF8(string(withoutLineEnd(row[:min(len(row), shownRowBytes)])), "")
}
