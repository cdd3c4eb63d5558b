package ingest

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strings"
	"time"

	"github.com/ingestd/ingestd/ingest/csvrows"
	"github.com/ingestd/ingestd/ingest/lineproto"
	"github.com/ingestd/ingestd/ingest/logrows"
	"github.com/ingestd/ingestd/internal/fault"
)

type format uint8

const (
	formatUnknown format = iota
	formatJSON
	formatCSV
	formatTSV
	formatLog
	formatParquet
	formatLines
	formatPrometheus
)

var (
	errMarkup = fault.Unsupported.Errorf("XML and HTML are not supported").WithHint("format=log stores the lines as text")
	errBinary = fault.Unsupported.Errorf("the body is not text in a known encoding").WithHint("encoding names one; format=log stores the lines as they are")
)

func formatNamed(name string) (format, error) {
	switch strings.ToLower(name) {
	case "json", "ndjson", "jsonl":
		return formatJSON, nil
	case "csv":
		return formatCSV, nil
	case "tsv":
		return formatTSV, nil
	case "log", "text", "logfmt", "syslog":
		return formatLog, nil
	case "parquet":
		return formatParquet, nil
	case "prom", "prometheus":
		return formatPrometheus, nil
	case "lp", "line", "influx":
		return formatLines, nil
	default:
		return formatUnknown, fault.Unsupported.Errorf("format %.60q is not supported", name).WithHint("use json, ndjson, csv, tsv, log, parquet, lp or prom")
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
	case strings.HasSuffix(media, "parquet"):
		return formatParquet, nil
	case media == "text/tab-separated-values":
		return formatTSV, nil
	case strings.HasPrefix(media, "multipart/"):
		return formatUnknown, fault.Unsupported.Errorf("a multipart upload is not supported").
			WithHint("send the file as the body, as curl --data-binary @FILE does")
	default:
		return formatUnknown, nil
	}
}

func (p *Params) chooseFormat(body []byte) (f format, err error) {
	forCSV := p.csv != csvrows.Options{}
	switch f = p.format; {
	case f != formatUnknown:
	case p.records != "":
		f = formatJSON
	case forCSV:
		f = formatCSV
	default:
		return p.detectFormat(body)
	}
	switch {
	case f != formatCSV && f != formatTSV && forCSV:
		return f, fault.InvalidParameter.Errorf("delimiter, decimal, skip_rows, short_rows and header apply to CSV only")
	case f != formatJSON && p.records != "":
		return f, fault.InvalidParameter.Errorf("records applies to JSON only")
	}
	return f, nil
}

// csvOptions returns the options for delimited text. named says that the sender chose its format.
func (p *Params) csvOptions(f format, named bool) csvrows.Options {
	options := p.csv
	options.Named = named || options.Delimiter != 0
	if f == formatTSV && options.Delimiter == 0 {
		options.Delimiter = '\t'
	}
	return options
}

var (
	prometheusStart = regexp.MustCompile(`^(# (HELP|TYPE) [a-zA-Z_:][\w:]* |[a-zA-Z_:][\w:]*\{\w+=".*\} \S+( \d+)?\r?(\n|$))`)
	markupStart     = regexp.MustCompile(`^<[?!a-zA-Z]`)
)

// detectFormat returns formatCSV for text that only its header can tell from a log.
func (p *Params) detectFormat(body []byte) (format, error) {
	const headBytes = 1 << 10
	head := bytes.TrimLeft(body, space)
	head = head[:min(len(head), headBytes)]
	if resemblesJSON(body) && (opensObject(head) || !p.resemblesLog(body, true)) {
		return formatJSON, nil
	}
	switch {
	case prometheusStart.Match(head):
		return formatPrometheus, nil
	case csvrows.IsAnnotated(body), csvrows.HasFieldsDirective(body):
		return formatCSV, nil
	case p.resemblesLog(body, false):
		return formatLog, nil
	case markupStart.Match(head):
		return formatUnknown, errMarkup
	case lineproto.Resembles(body):
		return formatLines, nil
	case isBinary(head):
		return formatUnknown, errBinary
	case isMostlyJSONLines(body):
		return formatJSON, nil
	default:
		return formatCSV, nil
	}
}

// isMostlyJSONLines finds those under a program's banner, whose lines are then the bad rows.
func isMostlyJSONLines(body []byte) bool {
	const sampled = 50
	lines, objects := 0, 0
	for line := range bytes.Lines(body) {
		if line[0] == '{' && json.Valid(line) {
			objects++
		}
		if lines++; lines == sampled {
			break
		}
	}
	return 2*objects > lines
}

// opensObject reports whether the first thing in text, apart from the start of an array, is a brace.
func opensObject(text []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(text, "["+space), []byte("{"))
}

// resemblesLog weighs the lines that only a log has against the signs of a table, or of JSON.
func (p *Params) resemblesLog(body []byte, likeJSON bool) bool {
	body = withNewlines(body)
	e := logrows.New(body, p.options.TimeFormat, time.Time{}).Sample()
	if e.Leads && 2*e.Records >= e.Lines {
		return true
	}
	if e.Records == 0 || likeJSON {
		return false
	}
	tabular, fromStart := csvrows.Tabular(body)
	return !tabular || !fromStart && 2*e.Records > e.Lines
}

// isBinary reports whether control characters are far commoner than in any text.
func isBinary(head []byte) bool {
	controls := 0
	for _, c := range head {
		if c < '\t' || c > '\r' && c < '\x1b' {
			controls++
		}
	}
	return controls > 3 && 32*controls > len(head)
}

const space = " \t\r\n"

// resemblesJSON tells JSON from text that starts with a bracket, such as a log's "[date]".
func resemblesJSON(body []byte) bool {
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
