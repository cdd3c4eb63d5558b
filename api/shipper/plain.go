package shipper

import (
	"net/http"
	"strings"

	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/ingest/plain"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/internal/fault"
)

// timeKeyOf returns "" unless the request comes from Fluent Bit or Vector.
func timeKeyOf(r *http.Request) string {
	switch product, _, _ := strings.Cut(r.UserAgent(), "/"); strings.ToLower(product) {
	case "fluent-bit":
		return plain.FluentBitTime
	case "vector":
		return plain.VectorTime
	default:
		return ""
	}
}

// DropsRefusedBatches reports whether the sender would lose its good rows if a bad one refused the request.
func DropsRefusedBatches(r *http.Request) bool { return timeKeyOf(r) != "" }

func isMsgpack(r *http.Request) bool { return strings.HasSuffix(mediaType(r), "msgpack") }

// IsPlain reports whether a request to the ingest route is one for Call.Plain.
func IsPlain(r *http.Request) bool {
	return isMsgpack(r) || timeKeyOf(r) != "" && r.URL.RawQuery == "" && strings.Contains(mediaType(r), "json")
}

// Plain stores the default body of an HTTP output. Its errors are those of ingestd's own routes.
func (c Call) Plain(table string) error {
	if c.Request.URL.RawQuery != "" {
		return fault.Unsupported.Errorf("a body in msgpack takes no parameters").WithHint("leave them out, or send JSON")
	}
	result, _, err := c.store(c.Bodies.Read, func(set *records.Set, content []byte) error {
		if isMsgpack(c.Request) {
			return plain.ReadMsgpack(set, content, table)
		}
		return plain.ReadJSON(set, content, table, timeKeyOf(c.Request))
	})
	if err == nil {
		result.Table = table
		reply.JSON(c.Writer, http.StatusOK, result)
	}
	return err
}
