package prom

import (
	"math"
	"mime"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/prometheus/common/model"

	"github.com/ingestd/ingestd/api/body"
	"github.com/ingestd/ingestd/api/form"
	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/promql"
)

// Clients that mean "no bound" send these, whose years RFC 3339 cannot spell.
const (
	earliestTime = "-292273086-05-16T16:47:06Z"
	latestTime   = "292277025-08-18T07:12:54.999999999Z"
)

// farthestMillis is beyond every stored time, and far from overflow.
const farthestMillis = 1 << 60

// Params are the parameters of a request.
type Params struct {
	values url.Values
	label  string // in the path, as it was sent
}

// readParams lets the form take precedence over the URL.
func readParams(w http.ResponseWriter, r *http.Request, bodies *body.Reader) (p Params, err error) {
	content, err := bodies.Read(w, r)
	if err != nil {
		return p, err
	}
	defer content.Release()
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); len(content.Bytes()) > 0 && mediaType != "application/x-www-form-urlencoded" {
		return p, fault.BadRequest.Errorf("the body must be application/x-www-form-urlencoded, not %.60q", mediaType)
	}
	if p.label = chi.URLParam(r, "name"); r.URL.RawPath != "" { // the router matched the escaped path
		if p.label, err = url.PathUnescape(p.label); err != nil {
			return p, fault.BadRequest.Errorf("the label name is not URL-encoded: %w", err)
		}
	}
	p.values, err = form.Parse(string(content.Bytes()) + "&" + r.URL.RawQuery)
	return p, err
}

func invalid(name, format string, args ...any) error {
	return fault.InvalidParameter.Errorf("invalid parameter %q: "+format, append([]any{name}, args...)...)
}

// millis reads seconds since 1970, or RFC 3339.
func (p Params) millis(name string) (int64, error) {
	text := p.values.Get(name)
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(seconds) {
		return int64(max(-farthestMillis, min(math.Round(seconds*1000), farthestMillis))), nil
	}
	if t, err := time.Parse(time.RFC3339Nano, text); err == nil {
		return t.UnixMilli(), nil
	}
	switch text {
	case earliestTime:
		return -farthestMillis, nil
	case latestTime:
		return farthestMillis, nil
	}
	return 0, invalid(name, "cannot parse %.60q to a valid timestamp", text)
}

// evaluationTime reads a time at which a query can be evaluated.
func (p Params) evaluationTime(name string) (time.Time, error) {
	ms, err := p.millis(name)
	if err == nil && (ms < schema.MinMillis || ms > schema.MaxMillis) {
		err = invalid(name, "%.60s is outside the years 1678 to 2261; a number counts seconds", p.values.Get(name))
	}
	return time.UnixMilli(ms), err
}

// span reads start and end, each of which may be missing.
func (p Params) span() (span promql.Span, err error) {
	span = promql.Always
	if p.values.Get("start") != "" {
		span.Start, err = p.millis("start")
	}
	if p.values.Get("end") != "" && err == nil {
		span.End, err = p.millis("end")
	}
	return span, err
}

// duration reads seconds, or a duration such as 1h30m. A missing one is 0.
func (p Params) duration(name string) (time.Duration, error) {
	text := p.values.Get(name)
	if text == "" {
		return 0, nil
	}
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(seconds) < math.MaxInt64/float64(time.Second) {
		return time.Duration(math.Round(seconds * float64(time.Second))), nil
	}
	d, err := model.ParseDuration(text)
	if err != nil {
		return 0, invalid(name, "cannot parse %.60q to a valid duration", text)
	}
	return time.Duration(d), nil
}

// number reads an integer, which is ifMissing if there is none.
func (p Params) number(name string, ifMissing int) (int, error) {
	text := p.values.Get(name)
	if text == "" {
		return ifMissing, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil {
		return 0, invalid(name, "%.60q is not an integer", text)
	}
	return n, nil
}

// limit reads the most items that the reply may have. 0 is no limit.
func (p Params) limit() (int, error) {
	n, err := p.number("limit", 0)
	if n < 0 {
		return 0, invalid("limit", "limit must be non-negative")
	}
	return n, err
}
