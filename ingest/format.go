package ingest

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/ingestd/ingestd/ingest/csvrows"
	"github.com/ingestd/ingestd/ingest/lineproto"
	"github.com/ingestd/ingestd/internal/fault"
)

type format uint8

const (
	formatUnknown format = iota
	formatJSON
	formatCSV
	formatTSV
)

var errLineProtocol = fault.Unsupported.Errorf("this route does not take line protocol, whose lines name their own tables").
	WithHint("send it to /write")

func formatNamed(name string) (format, error) {
	switch strings.ToLower(name) {
	case "json", "ndjson", "jsonl":
		return formatJSON, nil
	case "csv":
		return formatCSV, nil
	case "tsv":
		return formatTSV, nil
	case "lp", "line", "influx":
		return formatUnknown, errLineProtocol
	default:
		return formatUnknown, fault.Unsupported.Errorf("format %.60q is not supported", name).WithHint("use json, ndjson, csv or tsv")
	}
}

// formatOfType returns formatUnknown for a Content-Type that clients send with any body.
func formatOfType(contentType string) (format, error) {
	media, _, _ := strings.Cut(contentType, ";")
	switch media = strings.ToLower(strings.TrimSpace(media)); {
	case strings.Contains(media, "json"):
		return formatJSON, nil
	case strings.HasSuffix(media, "/csv"):
		return formatCSV, nil
	case media == "text/tab-separated-values":
		return formatTSV, nil
	case strings.HasPrefix(media, "multipart/"):
		return formatUnknown, fault.Unsupported.Errorf("a multipart upload is not supported").
			WithHint("send the file as the body, as curl --data-binary @FILE does")
	default:
		return formatUnknown, nil
	}
}

func (p *Params) chooseFormat(body []byte) (format, error) {
	f, forCSV := p.format, p.csv != csvrows.Options{}
	switch {
	case f != formatUnknown:
	case p.records != "" || !forCSV && resemblesJSON(body):
		f = formatJSON
	case !forCSV && lineproto.Resembles(body):
		return f, errLineProtocol
	default:
		f = formatCSV
	}
	switch {
	case f == formatJSON && forCSV:
		return f, fault.InvalidParameter.Errorf("delimiter, decimal, skip_rows and header do not apply to JSON")
	case f != formatJSON && p.records != "":
		return f, fault.InvalidParameter.Errorf("records applies to JSON only")
	}
	return f, nil
}

// resemblesJSON tells JSON from text that starts with a bracket, such as a log's "[date]".
func resemblesJSON(body []byte) bool {
	const space = " \t\r\n"
	body = bytes.TrimLeft(body, space)
	if len(body) == 0 || body[0] == '{' {
		return true
	}
	// A stray first line is better reported as bad JSON than as bad CSV.
	_, second, _ := bytes.Cut(body, []byte("\n"))
	if second = bytes.TrimLeft(second, "["+space); len(second) > 0 && second[0] == '{' &&
		bytes.HasPrefix(bytes.TrimLeft(second[1:], space), []byte(`"`)) {
		return true
	}
	if body[0] != '[' {
		return false
	}
	rest := bytes.TrimLeft(body[1:], space)
	return len(rest) == 0 || bytes.IndexByte([]byte(`{["]`), rest[0]) >= 0 || json.Valid(body)
}
