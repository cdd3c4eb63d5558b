// Package shipper answers log and metric shippers in their own protocols: OTLP,
// Loki's, Elasticsearch's, and the plain HTTP outputs of Fluent Bit and Vector.
//
// Invariant: a reply makes its shipper send a batch again only if none of it
// was stored and a later attempt can succeed.
package shipper

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/ingestd/ingestd/api/body"
	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
)

const (
	protobufType = "application/x-protobuf"
	jsonType     = "application/json"
)

// Call is a request with what it needs. Its methods answer it, or return an
// error for the protocol's Fail function before they have sent anything.
type Call struct {
	Writer  http.ResponseWriter
	Request *http.Request
	Engine  *engine.Engine
	Bodies  *body.Reader
}

type receiver func(http.ResponseWriter, *http.Request) (*body.Body, error)

func (c Call) context() context.Context { return c.Request.Context() }

// store receives the body, and stores the records that read finds in it. Their Original does not outlive it.
func (c Call) store(receive receiver, read func(*records.Set, []byte) error) (ingest.Result, []records.Record, error) {
	content, err := receive(c.Writer, c.Request)
	if err != nil {
		return ingest.Result{}, nil, err
	}
	defer content.Release()
	return c.Engine.WriteRecords(c.context(), content.Bytes(), read)
}

func mediaType(r *http.Request) string {
	media, _, _ := strings.Cut(r.Header.Get("Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(media))
}

// explainRejections is empty if there are none.
func explainRejections(result ingest.Result) string {
	if result.Rejected == 0 {
		return ""
	}
	var text strings.Builder
	fmt.Fprintf(&text, "partial write: %d stored, %d rejected and kept in system.rejects", result.Rows, result.Rejected)
	for _, cause := range result.Rejections {
		fmt.Fprintf(&text, "\n%v", cause)
	}
	return strings.ToValidUTF8(text.String(), "")
}

func withHint(err *fault.Error) string {
	if err.Hint == "" {
		return err.Message
	}
	return err.Message + "; " + err.Hint
}
