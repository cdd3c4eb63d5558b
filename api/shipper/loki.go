package shipper

import (
	"net/http"

	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/ingest/loki"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/ingest/wire"
	"github.com/ingestd/ingestd/internal/fault"
)

// LokiPush stores a push request.
func (c Call) LokiPush() error {
	isJSON, receive := mediaType(c.Request) == jsonType, c.Bodies.ReadWrappedSnappy
	if isJSON {
		receive = c.Bodies.Read
	}
	result, _, err := c.store(receive, func(set *records.Set, content []byte) error {
		return loki.Read(set, wire.Message{Bytes: content, JSON: isJSON}, c.Request.Header.Get("X-Scope-OrgID"))
	})
	switch {
	case !isJSON && fault.BadRequest.Is(err):
		return fault.From(err).WithHint("send protobuf in one snappy block, or JSON with Content-Type: application/json")
	case err != nil:
		return err
	case result.Rejected > 0:
		http.Error(c.Writer, explainRejections(result), http.StatusBadRequest)
	default:
		c.Writer.WriteHeader(http.StatusNoContent)
	}
	return nil
}

// FailLoki says that nothing was stored, in plain text.
func FailLoki(w http.ResponseWriter, _ *http.Request, err *fault.Error) {
	status := reply.Status(err)
	reply.AdviseRetry(w, status)
	http.Error(w, withHint(err), status)
}
