// Package prom speaks Prometheus's protocols: remote write, remote read and
// the HTTP query API.
//
// Invariants: replies and errors are spelled as Prometheus spells them. A
// parameter that is not known is ignored, as it is there, since clients add
// their own. An answer is complete before its first byte is sent.
package prom

import (
	"context"
	"errors"
	"net/http"
	"runtime"

	"github.com/ingestd/ingestd/api/body"
	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/promql"
)

// compatibleVersion is what clients are told: the Prometheus whose engine this is.
const compatibleVersion = "3.16.0"

// statusClientClosed is what Prometheus answers to a request that was cancelled.
const statusClientClosed = 499

// Route answers one route of the query API, by adding the reply's data to out.
type Route func(ctx context.Context, p Params, reader *promql.Reader, out *Reply) error

// Routes are the query API, by path under /api/v1.
var Routes = map[string]Route{
	"/query":               instantQuery,
	"/query_range":         rangeQuery,
	"/format_query":        formatQuery,
	"/series":              listSeries,
	"/labels":              labelNames,
	"/label/{name}/values": labelValues,
	"/metadata":            metadata,
	"/query_exemplars":     exemplars,
	"/rules":               constant(`{"groups":[]}`),
	"/status/buildinfo": constant(`{"version":"` + compatibleVersion + `","revision":"","branch":"","buildUser":"","buildDate":"",` +
		`"goVersion":"` + runtime.Version() + `"}`),
}

func constant(data string) Route {
	return func(_ context.Context, _ Params, _ *promql.Reader, out *Reply) error {
		out.raw(data)
		return nil
	}
}

// Serve answers a request.
func (route Route) Serve(w http.ResponseWriter, r *http.Request, e *engine.Engine, bodies *body.Reader) error {
	p, err := readParams(w, r, bodies)
	if err != nil {
		return err
	}
	timeout, err := p.duration("timeout")
	if err != nil {
		return err
	}
	out := newReply(w)
	err = e.ReadSeries(r.Context(), timeout, func(ctx context.Context, reader *promql.Reader) error { return route(ctx, p, reader, out) })
	if err == nil {
		out.finish()
	}
	return err
}

// FailQuery sends the failure of a route of the query API.
func FailQuery(w http.ResponseWriter, err *fault.Error) {
	status, kind := reply.Status(err), "bad_data"
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		status, kind = http.StatusServiceUnavailable, "timeout"
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		kind = err.Code.Name
	case err.Code == fault.Canceled:
		status, kind = statusClientClosed, "canceled"
	case err.Code == fault.InvalidValue || err.Code == fault.LimitExceeded || err.Code == fault.OutOfMemory:
		status, kind = http.StatusUnprocessableEntity, "execution"
	case err.Code.Class == fault.Unavailable:
		kind = "unavailable"
	case err.Code.Class == fault.Internal:
		kind = "internal"
	}
	reply.JSON(w, status, struct {
		Status string `json:"status"`
		Type   string `json:"errorType"`
		Error  string `json:"error"`
	}{"error", kind, err.Error()})
}
