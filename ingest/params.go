package ingest

import (
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/csvrows"
	"github.com/ingestd/ingestd/ingest/instant"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
)

// Params are the parameters of a request to the ingest route. The zero Params
// detect everything.
type Params struct {
	// DryRun asks for a Preview in place of the writes.
	DryRun bool

	format   format   // from the parameter, or else from the Content-Type
	given    []string // the names of the parameters
	encoding encoding.Encoding
	records  string
	csv      csvrows.Options
	options  batch.Options
	piece    *fileDialect // of the file that the body is a piece of, or nil
}

// ParseParams interprets a request's query string and Content-Type. It refuses
// a parameter that is unknown, unsupported or repeated.
func ParseParams(q url.Values, contentType string) (p Params, err error) {
	if p.format, err = formatOfType(contentType); err != nil && !q.Has("format") {
		return p, err
	}
	if len(q) == 0 {
		return p, nil
	}
	p.given = slices.Sorted(maps.Keys(q))
	for _, name := range p.given {
		if len(q[name]) > 1 {
			return p, fault.InvalidParameter.Errorf("parameter %.60q is given twice", name)
		}
		if err := p.set(name, q.Get(name)); err != nil {
			return p, err
		}
	}
	p.options.TimeFormat, err = instant.ParseFormat(q.Get("time_format"), q.Get("precision"), q.Get("tz"))
	return p, err
}

func (p *Params) set(name, value string) (err error) {
	invalid := func(want string) error {
		return fault.InvalidParameter.Errorf("%s must be %s, not %.60q", name, want, value)
	}
	switch name {
	case "time_format", "precision", "tz": // read together
	case "format":
		p.format, err = formatNamed(value)
	case "time":
		if p.options.NoTime = value == "none"; !p.options.NoTime {
			p.options.TimeKeys, err = columnList(name, value)
		}
	case "sort_key":
		p.options.SortKey, err = columnList(name, value)
	case "unique_key":
		p.options.UniqueKey, err = columnList(name, value)
	case "types":
		p.options.Types, err = batch.ParseTypes(value)
	case "short_rows":
		if p.csv.PadShortRows = value == "pad"; value != "pad" && value != "bad" {
			return invalid("bad or pad")
		}
	case "on_error":
		if p.options.SkipBadRows = value == "skip"; value != "skip" && value != "abort" {
			return invalid("abort or skip")
		}
	case "dry_run":
		if p.DryRun, err = strconv.ParseBool(value); err != nil {
			return invalid("true or false")
		}
	case "records":
		p.records = value
	case "delimiter":
		if p.csv.Delimiter = delimiterNamed(value); p.csv.Delimiter == 0 {
			return invalid("tab or one ASCII character that is not a quote or a line end")
		}
	case "decimal":
		if p.csv.Decimal = decimalMarks[value]; p.csv.Decimal == 0 {
			return invalid("point or comma")
		}
	case "skip_rows":
		if p.csv.SkipRows, err = strconv.Atoi(value); err != nil || p.csv.SkipRows < 0 {
			return invalid("a number of lines")
		}
		p.csv.HeaderKnown = true
	case "header":
		present, err := strconv.ParseBool(value)
		if err != nil {
			return invalid("true or false")
		}
		p.csv.HeaderKnown, p.csv.NoHeader = true, !present
	case "dialect":
		err = p.setDialect(value)
	case "encoding":
		if p.encoding, err = htmlindex.Get(value); err != nil || p.encoding == encoding.Replacement {
			return invalid("the name of a character encoding, such as utf-16le or windows-1251")
		}
	default:
		return fault.InvalidParameter.Errorf("parameter %.60q is not known", name).WithHint(
			"there are format, time, time_format, tz, precision, types, sort_key, unique_key, on_error, dry_run, records, delimiter, decimal, skip_rows, short_rows, header and encoding")
	}
	return err
}

func columnList(parameter, value string) ([]string, error) {
	names := strings.Split(value, ",")
	for i := range names {
		if names[i] = strings.TrimSpace(names[i]); catalog.CheckName("column", names[i]) != nil {
			return nil, fault.InvalidParameter.Errorf("%s must list column names, not %.60q", parameter, value)
		}
	}
	if len(names) > maxListed {
		return nil, fault.InvalidParameter.Errorf("%s lists more than %d columns", parameter, maxListed)
	}
	return names, nil
}

const maxListed = 32

var (
	decimalMarks   = map[string]byte{".": '.', "point": '.', "dot": '.', ",": ',', "comma": ','}
	delimiterNames = map[string]byte{"tab": '\t', `\t`: '\t', "comma": ',', "semicolon": ';', "pipe": '|', "space": ' '}
)

// delimiterNamed returns 0 for what cannot be a delimiter.
func delimiterNamed(value string) byte {
	if len(value) == 1 && value[0] < 0x80 && !strings.ContainsAny(value, "\"\r\n") {
		return value[0]
	}
	return delimiterNames[value]
}
