package influx

import (
	"net/http"
	"strconv"

	"github.com/ingestd/ingestd/api/body"
	"github.com/ingestd/ingestd/api/form"
	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
)

// Version is a generation of InfluxDB's API.
type Version uint8

// The versions, with their routes.
const (
	V1 Version = iota + 1 // /write
	V2                    // /api/v2/write
	V3                    // /api/v3/write_lp
)

// Write stores a body of line protocol. The caller hands an error to Fail.
func (v Version) Write(w http.ResponseWriter, r *http.Request, e *engine.Engine, bodies *body.Reader) error {
	options, err := v.options(r)
	if err != nil {
		return err
	}
	content, err := bodies.Read(w, r)
	if err != nil {
		return err
	}
	defer content.Release()
	result, err := e.WriteLines(r.Context(), content.Bytes(), options)
	if err != nil {
		return err
	}
	identify(w)
	switch {
	case result.Rejected == 0:
		w.WriteHeader(http.StatusNoContent)
	case options.AllOrNothing:
		reply.JSON(w, http.StatusBadRequest, v3Error{Error: "parsing failed for write_lp endpoint", Data: badLines(result)[0]})
	case v == V3:
		reply.JSON(w, http.StatusBadRequest, v3Error{Error: "partial write of line protocol occurred", Data: badLines(result)})
	default:
		v.Fail(w, partialWrite(result))
	}
	return nil
}

// options passes over db, bucket, org, rp, consistency and no_sync: there is
// one database, and every write is synced.
func (v Version) options(r *http.Request) (engine.LineOptions, error) {
	params, err := form.Parse(r.URL.RawQuery)
	if err != nil {
		return engine.LineOptions{}, err
	}
	options := engine.LineOptions{Precision: params.Get("precision")}
	if text := params.Get("accept_partial"); v == V3 && text != "" {
		partial, err := strconv.ParseBool(text)
		if err != nil {
			return options, fault.InvalidParameter.Errorf("accept_partial is %.40q, not true or false", text)
		}
		options.AllOrNothing = !partial
	}
	return options, nil
}

func partialWrite(result ingest.Result) *fault.Error {
	return fault.BadRow.Errorf("partial write: unable to parse '%s': %v; stored=%d dropped=%d",
		result.RejectedText[0], result.Rejections[0], result.Rows, result.Rejected).
		WithHint("the dropped lines are in system.rejects")
}

type v3Error struct {
	Error string `json:"error"`
	Data  any    `json:"data"`
}

type badLine struct {
	Text    string `json:"original_line"`
	Number  int    `json:"line_number"`
	Message string `json:"error_message"`
}

func badLines(result ingest.Result) []badLine {
	lines := make([]badLine, len(result.Rejections))
	for i, cause := range result.Rejections {
		lines[i] = badLine{Text: result.RejectedText[i], Number: cause.Line, Message: cause.AtLine(0).Error()}
	}
	return lines
}

var v2Codes = map[int]string{
	http.StatusBadRequest:            "invalid",
	http.StatusUnauthorized:          "unauthorized",
	http.StatusForbidden:             "forbidden",
	http.StatusNotFound:              "not found",
	http.StatusRequestEntityTooLarge: "request too large",
	http.StatusUnsupportedMediaType:  "unsupported media type",
	http.StatusInternalServerError:   "internal error",
	http.StatusServiceUnavailable:    "unavailable",
}

// Fail sends an error in the shape that this version's clients read.
func (v Version) Fail(w http.ResponseWriter, err *fault.Error) {
	identify(w)
	switch v {
	case V1:
		reply.JSON(w, reply.Status(err), map[string]string{"error": err.Error()})
	case V2:
		reply.JSON(w, reply.Status(err), map[string]string{"code": v2Codes[reply.Status(err)], "message": err.Error()})
	case V3:
		reply.JSON(w, reply.Status(err), v3Error{Error: err.Error()})
	}
}
