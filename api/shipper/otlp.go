package shipper

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/VictoriaMetrics/easyproto"

	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/ingest/otlp"
	"github.com/ingestd/ingestd/ingest/prom"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/ingest/wire"
	"github.com/ingestd/ingestd/internal/fault"
)

// The codes of google.rpc.Status.
const (
	invalidArgument   = 3
	permissionDenied  = 7
	resourceExhausted = 8
	unavailable       = 14
	unauthenticated   = 16
)

func isOTLPJSON(r *http.Request) (bool, error) {
	media := mediaType(r)
	if media != jsonType && media != protobufType {
		return false, fault.UnsupportedMedia.Errorf("Content-Type %.100q is not supported", media).WithHint("use %s or %s", protobufType, jsonType)
	}
	return media == jsonType, nil
}

// OTLPLogs stores an export of logs.
func (c Call) OTLPLogs() error {
	isJSON, err := isOTLPJSON(c.Request)
	if err != nil {
		return err
	}
	now := time.Now()
	result, _, err := c.store(c.Bodies.Read, func(set *records.Set, content []byte) error {
		return otlp.ReadLogs(set, wire.Message{Bytes: content, JSON: isJSON}, now)
	})
	if err == nil {
		c.exported(isJSON, "rejectedLogRecords", result.Rejected, explainRejections(result))
	}
	return err
}

// OTLPMetrics stores an export of metrics.
func (c Call) OTLPMetrics() error {
	isJSON, err := isOTLPJSON(c.Request)
	if err != nil {
		return err
	}
	content, err := c.Bodies.Read(c.Writer, c.Request)
	if err != nil {
		return err
	}
	defer content.Release()
	var rejected int
	result, err := c.Engine.WriteSamples(c.context(), content.Bytes(), func(b *prom.Batch, message []byte) (err error) {
		rejected, err = otlp.ReadMetrics(b, wire.Message{Bytes: message, JSON: isJSON})
		return err
	})
	if err == nil {
		c.exported(isJSON, "rejectedDataPoints", rejected, explainRejections(result))
	}
	return err
}

// OTLPTraces refuses an export of traces.
func (Call) OTLPTraces() error {
	return fault.Unsupported.Errorf("traces are not supported").WithHint("export logs and metrics only")
}

// exported sends the response of either signal, which differ in one name.
func (c Call) exported(isJSON bool, rejectedName string, rejected int, explanation string) {
	if isJSON {
		response := map[string]any{}
		if explanation != "" {
			response["partialSuccess"] = map[string]string{rejectedName: strconv.Itoa(rejected), "errorMessage": explanation}
		}
		reply.JSON(c.Writer, http.StatusOK, response)
		return
	}
	sendProtobuf(c.Writer, http.StatusOK, func(response *easyproto.MessageMarshaler) {
		if explanation != "" {
			partial := response.AppendMessage(1)
			partial.AppendInt64(1, int64(rejected))
			partial.AppendString(2, explanation)
		}
	})
}

func sendProtobuf(w http.ResponseWriter, status int, fill func(*easyproto.MessageMarshaler)) {
	var m easyproto.Marshaler
	fill(m.MessageMarshaler())
	w.Header().Set("Content-Type", protobufType)
	reply.AdviseRetry(w, status)
	w.WriteHeader(status)
	_, _ = w.Write(m.Marshal(nil)) // fails only when the client has gone
}

// FailOTLP says that nothing was stored, in a google.rpc.Status.
func FailOTLP(w http.ResponseWriter, r *http.Request, err *fault.Error) {
	status, code, message := reply.Status(err), int32(invalidArgument), strings.ToValidUTF8(withHint(err), "")
	switch {
	case status >= http.StatusInternalServerError:
		status, code = http.StatusServiceUnavailable, unavailable // an exporter drops its data on 500
	case status == http.StatusRequestEntityTooLarge:
		code = resourceExhausted
	case status == http.StatusUnauthorized:
		code = unauthenticated
	case status == http.StatusForbidden:
		code = permissionDenied
	}
	if mediaType(r) != protobufType {
		reply.JSON(w, status, map[string]any{"code": code, "message": message})
		return
	}
	sendProtobuf(w, status, func(m *easyproto.MessageMarshaler) {
		m.AppendInt32(1, code)
		m.AppendString(2, message)
	})
}
