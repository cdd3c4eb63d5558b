// Package render streams a query's result as an HTTP reply.
//
// Invariant: a failure never passes for a complete result. Nothing is sent
// until a buffer is full, so an early failure gets an error status. A later
// one breaks both the format's syntax and the connection.
package render

import (
	"encoding/json"
	"net/http"
	"strconv"
	"sync"

	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

const bufferBytes = 64 << 10

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// format spells one result. Each method appends to dst.
type format interface {
	contentType() string
	start(dst []byte, columns []engine.Column) []byte
	// rows spells rows from lo on until dst is full, and returns the next row.
	rows(dst []byte, b vec.Batch, lo int) ([]byte, int)
	end(dst []byte, outcome engine.Outcome) []byte
	// command is the whole reply to a statement that returns no rows.
	command(dst []byte, outcome engine.Outcome) []byte
	// failure ends a result that has begun, so that it does not parse.
	failure(dst []byte, err *fault.Error) []byte
}

// Writer is the engine.Sink of one request. Finish or Fail ends it.
type Writer struct {
	w       http.ResponseWriter
	format  format
	buffer  []byte
	pooled  *[]byte // takes the buffer back
	hasRows bool
	sent    bool
}

// NewWriter returns a Writer for the named format. The default is json.
func NewWriter(w http.ResponseWriter, name string) (*Writer, error) {
	var f format
	switch name {
	case "", "json":
		f = new(jsonFormat)
	case "ndjson":
		f = new(ndjsonFormat)
	case "csv":
		f = new(csvFormat)
	case "table":
		f = new(tableFormat)
	case "parquet":
		f = new(parquetFormat)
	default:
		return nil, fault.Unsupported.Errorf("format %.40q is not supported", name).WithHint("use json, ndjson, csv, table or parquet")
	}
	pooled := buffers.Get().(*[]byte)
	return &Writer{w: w, format: f, buffer: *pooled, pooled: pooled}, nil
}

// Start begins a result that has rows.
func (w *Writer) Start(columns []engine.Column) error {
	w.hasRows = true
	w.buffer = w.format.start(w.buffer, columns)
	return nil
}

// Write adds rows. It fails when the client has gone.
func (w *Writer) Write(b vec.Batch) error {
	for row := 0; row < b.Len; {
		w.buffer, row = w.format.rows(w.buffer, b, row)
		if err := w.formatError(); err != nil {
			return err
		}
		if full(w.buffer) {
			if err := w.send(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Finish completes the reply.
func (w *Writer) Finish(outcome engine.Outcome) {
	if w.hasRows {
		w.buffer = w.format.end(w.buffer, outcome)
	} else {
		w.buffer = w.format.command(w.buffer, outcome)
	}
	if !w.sent {
		w.w.Header().Set("Content-Length", strconv.Itoa(len(w.buffer)))
	}
	if w.formatError() != nil || w.send() != nil {
		panic(http.ErrAbortHandler)
	}
	if *w.pooled, w.buffer = w.buffer, nil; cap(*w.pooled) <= 2*bufferBytes {
		buffers.Put(w.pooled)
	}
}

// formatError returns the failure of a format that can have one.
func (w *Writer) formatError() error {
	if f, ok := w.format.(*parquetFormat); ok && f.err != nil {
		return fault.InternalError.Errorf("writing Parquet: %w", f.err)
	}
	return nil
}

// Sent reports whether it is too late for an error status.
func (w *Writer) Sent() bool { return w.sent }

// Fail breaks off a reply of which a part was Sent. It does not return.
func (w *Writer) Fail(err *fault.Error) {
	w.buffer = w.format.failure(w.buffer, err)
	if w.send() == nil {
		_ = http.NewResponseController(w.w).Flush() // the connection is broken next anyway
	}
	panic(http.ErrAbortHandler)
}

func (w *Writer) send() error {
	if !w.sent {
		w.sent = true
		w.w.Header().Set("Content-Type", w.format.contentType())
		w.w.Header().Set("X-Content-Type-Options", "nosniff")
	}
	_, err := w.w.Write(w.buffer)
	w.buffer = w.buffer[:0]
	if err != nil {
		return fault.Canceled.Errorf("the client stopped reading the result: %w", err)
	}
	return nil
}

func full(buffer []byte) bool { return len(buffer) >= bufferBytes }

// appendProblem appends the members "error": {...} of an object.
func appendProblem(dst []byte, err *fault.Error) []byte {
	problem, _ := json.Marshal(reply.ProblemOf(err)) // strings and integers always marshal
	return append(append(dst, `"error":`...), problem...)
}
