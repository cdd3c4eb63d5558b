package shipper

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/ingestd/ingestd/api/reply"
	"github.com/ingestd/ingestd/ingest/bulk"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/internal/fault"
)

// ElasticRoot is the path under which ingestd passes for Elasticsearch.
const ElasticRoot = "/es"

// elasticVersion is recent, since a Beat may refuse a server older than itself.
const elasticVersion = "8.19.0"

// handshakes answer what shippers ask before they send, by the first part of the path.
var handshakes = map[string]string{
	"": `{"name":"ingestd","cluster_name":"ingestd","cluster_uuid":"ingestd","version":{"number":"` + elasticVersion + `","build_flavor":"default",` +
		`"minimum_wire_compatibility_version":"7.17.0","minimum_index_compatibility_version":"7.0.0"}}`,
	"_license": `{"license":{"uid":"ingestd","type":"basic","status":"active"}}`,
	"_xpack":   `{"license":{"uid":"ingestd","type":"basic","mode":"basic","status":"active"},"features":{"ilm":{"available":true,"enabled":true}}}`,

	"_cluster/health": `{"cluster_name":"ingestd","status":"green"}`,
	"_cat/health":     `[{"cluster":"ingestd","status":"green"}]`,
}

// setUps are what shippers check for and upload. A table needs none, and saying that they exist spares the upload.
var setUps = map[string]bool{"_ilm": true, "_index_template": true, "_component_template": true, "_template": true, "_data_stream": true}

// Elastic answers any request under ElasticRoot.
func (c Call) Elastic() error {
	markElastic(c.Writer)
	path := strings.Trim(strings.TrimPrefix(c.Request.URL.EscapedPath(), ElasticRoot), "/")
	parts := strings.Split(path, "/")
	for i, part := range parts {
		var err error
		if parts[i], err = url.PathUnescape(part); err != nil {
			return fault.InvalidName.Errorf("the path is not URL-encoded: %w", err)
		}
	}
	method, index := c.Request.Method, parts[0]
	reads, writes := method == http.MethodGet || method == http.MethodHead, method == http.MethodPost || method == http.MethodPut
	isIndex := index != "" && index[0] != '_'
	switch {
	case reads && handshakes[path] != "":
		sendJSON(c.Writer, http.StatusOK, []byte(handshakes[path]))
		return nil
	case (reads || writes) && setUps[index]:
		return c.acknowledge()
	case index == "_ingest":
		return fault.Unsupported.Errorf("ingest pipelines are not supported")
	case writes && path == "_bulk":
		return c.bulk("")
	case writes && isIndex && len(parts) <= 3 && parts[len(parts)-1] == "_bulk":
		return c.bulk(index)
	case writes && isIndex && (len(parts) == 2 || len(parts) == 3) && isDocumentType(parts[1]):
		return c.document(index, strings.Join(parts[2:], ""))
	default:
		return fault.Unsupported.Errorf("%.20s %.200q is not supported", method, c.Request.URL.Path).
			WithHint("only documents are taken here; query them with SQL at /v1/query")
	}
}

// isDocumentType also takes the types that old shippers name, but not the likes of _search and _update.
func isDocumentType(name string) bool {
	return name == "_doc" || name == "_create" || !strings.HasPrefix(name, "_")
}

func markElastic(w http.ResponseWriter) { w.Header().Set("X-Elastic-Product", "Elasticsearch") }

func sendJSON(w http.ResponseWriter, status int, text []byte) {
	w.Header().Set("Content-Type", jsonType)
	w.Header().Set("Content-Length", strconv.Itoa(len(text)))
	reply.AdviseRetry(w, status)
	w.WriteHeader(status)
	_, _ = w.Write(text) // fails only when the client has gone
}

// acknowledge reads the upload first, lest the client find its connection closed under it.
func (c Call) acknowledge() error {
	content, err := c.Bodies.Read(c.Writer, c.Request)
	if err == nil {
		content.Release()
		sendJSON(c.Writer, http.StatusOK, []byte(`{"acknowledged":true}`))
	}
	return err
}

// bulk replies in compact JSON with errors just before items, which Vector and Fluent Bit search for as text.
func (c Call) bulk(index string) error {
	start := time.Now()
	var verbs []bulk.Verb
	result, outcomes, err := c.store(c.Bodies.Read, func(set *records.Set, content []byte) (err error) {
		verbs, err = bulk.Read(set, content, index)
		return err
	})
	if err != nil {
		return err
	}
	text := strconv.AppendInt([]byte(`{"took":`), time.Since(start).Milliseconds(), 10)
	text = append(strconv.AppendBool(append(text, `,"errors":`...), result.Rejected > 0), `,"items":[`...)
	for i, outcome := range outcomes {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(append(append(text, `{"`...), verbs[i]...), `":`...)
		if outcome.Cause == nil {
			text = append(text, `{"status":201}}`...)
		} else {
			text = append(appendFailure(text, http.StatusBadRequest, outcome.Cause), '}')
		}
	}
	sendJSON(c.Writer, http.StatusOK, append(text, "]}"...))
	return nil
}

func (c Call) document(index, id string) error {
	_, outcomes, err := c.store(c.Bodies.Read, func(set *records.Set, content []byte) error {
		return bulk.ReadDocument(set, content, index, id)
	})
	if err != nil {
		return err
	}
	if cause := outcomes[0].Cause; cause != nil {
		return cause.WithHint("the document is kept in system.rejects")
	}
	reply.JSON(c.Writer, http.StatusCreated, map[string]any{"_index": index, "_id": id, "_version": 1, "result": "created"})
	return nil
}

func appendFailure(dst []byte, status int, err *fault.Error) []byte {
	dst = strconv.AppendInt(append(dst, `{"status":`...), int64(status), 10)
	dst = records.AppendString(append(dst, `,"error":{"type":`...), []byte(err.Code.Name))
	return append(records.AppendField(dst, "reason", []byte(withHint(err))), "}}"...)
}

// FailElastic says that a request has stored no document.
func FailElastic(w http.ResponseWriter, r *http.Request, err *fault.Error) {
	status := reply.Status(err)
	// rsyslog, which alone sends no User-Agent, drops a batch on any reply, and keeps it only if none comes.
	if status >= http.StatusInternalServerError && r.UserAgent() == "" {
		panic(http.ErrAbortHandler)
	}
	markElastic(w)
	sendJSON(w, status, appendFailure(nil, status, err))
}
