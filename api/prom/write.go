package prom

import (
	"fmt"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/ingestd/ingestd/api/body"
	"github.com/ingestd/ingestd/api/form"
	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/ingest"
	samples "github.com/ingestd/ingestd/ingest/prom"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
)

const (
	messageV1 = "prometheus.WriteRequest"
	messageV2 = "io.prometheus.write.v2.Request"
)

// Write answers remote write. The caller hands an error to FailWrite.
func Write(w http.ResponseWriter, r *http.Request, e *engine.Engine, bodies *body.Reader) error {
	read, err := messageReader(r.Header.Get("Content-Type"))
	if err != nil {
		return err
	}
	if coding := r.Header.Get("Content-Encoding"); coding != "" && !strings.EqualFold(coding, "snappy") {
		return fault.UnsupportedMedia.Errorf("Content-Encoding %.40q is not supported", coding).WithHint("use snappy")
	}
	content, err := bodies.ReadSnappy(w, r)
	if err != nil {
		return err
	}
	defer content.Release()
	result, err := e.WriteSamples(r.Context(), content.Bytes(), read)
	if err == nil {
		acknowledge(w, result)
	}
	return err
}

// messageReader goes by the type alone, since either message decodes as an empty one of the other kind.
func messageReader(contentType string) (func(*samples.Batch, []byte) error, error) {
	media, params, err := mime.ParseMediaType(contentType)
	if contentType == "" || err == nil && media == "application/x-protobuf" {
		switch params["proto"] {
		case "", messageV1:
			return (*samples.Batch).ReadV1, nil
		case messageV2:
			return (*samples.Batch).ReadV2, nil
		}
	}
	return nil, fault.UnsupportedMedia.Errorf("Content-Type %.100q is not supported", contentType).
		WithHint("use application/x-protobuf, with proto=%s or proto=%s", messageV1, messageV2)
}

// Import stores a body in a text format. The caller hands an error to FailWrite.
func Import(w http.ResponseWriter, r *http.Request, e *engine.Engine, bodies *body.Reader) error {
	options, err := importOptions(r)
	if err != nil {
		return err
	}
	content, err := bodies.Read(w, r)
	if err != nil {
		return err
	}
	defer content.Release()
	result, err := e.WriteSamples(r.Context(), content.Bytes(), func(b *samples.Batch, text []byte) error { return b.ReadText(text, options) })
	if err == nil {
		acknowledge(w, result)
	}
	return err
}

func importOptions(r *http.Request) (samples.TextOptions, error) {
	contentType := strings.ToLower(r.Header.Get("Content-Type"))
	o := samples.TextOptions{OpenMetrics: strings.HasPrefix(contentType, "application/openmetrics-text"), Labels: map[string]string{}}
	if strings.Contains(contentType, "protobuf") {
		return o, fault.UnsupportedMedia.Errorf("this route takes text, not %.100q", contentType).WithHint("send remote write to /api/v1/write")
	}
	params, err := form.Parse(r.URL.RawQuery)
	for param, values := range params {
		if param != "extra_label" {
			return o, fault.InvalidParameter.Errorf("parameter %.40q is not known", param).WithHint("the only one is extra_label")
		}
		for _, label := range values {
			name, value, ok := strings.Cut(label, "=")
			if !ok || name == "" {
				return o, fault.InvalidParameter.Errorf("extra_label is %.80q, not name=value", label)
			}
			o.Labels[name] = value
		}
	}
	return o, err
}

func acknowledge(w http.ResponseWriter, result ingest.Result) {
	countWritten(w, result.Written)
	if result.Rejected == 0 {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	var text strings.Builder
	fmt.Fprintf(&text, "partial write: %d stored, %d rejected and kept in system.rejects", result.Rows, result.Rejected)
	for i, cause := range result.Rejections {
		fmt.Fprintf(&text, "\n%v: %s", cause, result.RejectedText[i])
	}
	http.Error(w, text.String(), http.StatusBadRequest)
}

func countWritten(w http.ResponseWriter, c samples.Counts) {
	w.Header().Set("X-Prometheus-Remote-Write-Samples-Written", strconv.Itoa(c.Samples))
	w.Header().Set("X-Prometheus-Remote-Write-Histograms-Written", strconv.Itoa(c.Histograms))
	w.Header().Set("X-Prometheus-Remote-Write-Exemplars-Written", strconv.Itoa(c.Exemplars))
}

// FailWrite says that nothing was stored, in plain text, which senders log as it is.
func FailWrite(w http.ResponseWriter, err *fault.Error) {
	countWritten(w, samples.Counts{})
	status := reply.Status(err)
	reply.AdviseRetry(w, status)
	http.Error(w, err.Error(), status)
}
