package pgwire

import (
	"context"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
)

// binarySignature opens COPY's binary format. Flags and the length of an extension follow.
const binarySignature = "PGCOPY\n\xff\r\n\x00"

// copyFormat is what the options of COPY say.
type copyFormat struct {
	binary, csv              bool
	header, matchHeader      bool
	delimiter, quote, escape byte
	null                     string
	// These have an element for each column.
	forceQuote, forceNull, forceNotNull []bool
}

func (c *conn) runCopy(ctx context.Context, statement engine.Statement, s *sql.Copy) (outcome engine.Outcome, err error) {
	query := statement.Derive(s.Source())
	columns, err := c.session.Describe(query, nil)
	if err != nil {
		return outcome, err
	}
	format, err := newCopyFormat(s, columns)
	if err != nil {
		return outcome, err
	}
	if s.In {
		outcome.Rows, err = c.copyIn(ctx, statement, s.Table.Name.Written, format)
	} else {
		outcome.Rows, err = c.copyOut(ctx, query, format)
	}
	outcome.Command = "COPY"
	return outcome, err
}

// codes returns the formats as a CopyInResponse and a CopyOutResponse state them.
func (f *copyFormat) codes(columns int) (overall byte, each []uint16) {
	if f.binary {
		overall = 1
	}
	return overall, slices.Repeat([]uint16{uint16(overall)}, columns)
}

func badOption(o sql.CopyOption, format string, args ...any) error {
	return fault.InvalidParameter.Errorf("COPY option %s "+format, append([]any{strings.ToUpper(o.Name)}, args...)...).AtPosition(o.Position())
}

func newCopyFormat(s *sql.Copy, columns []engine.Column) (*copyFormat, error) {
	n := len(columns)
	f := &copyFormat{delimiter: '\t', null: `\N`, forceQuote: make([]bool, n), forceNull: make([]bool, n), forceNotNull: make([]bool, n)}
	given := map[string]bool{}
	for _, o := range s.Options {
		if given[o.Name] {
			return nil, badOption(o, "is given twice")
		}
		if given[o.Name] = true; o.Name != "format" {
			continue
		}
		switch strings.ToLower(o.Value) {
		case "text":
		case "binary":
			f.binary = true
		case "csv":
			f.csv, f.delimiter, f.quote, f.null = true, ',', '"', ""
		default:
			return nil, badOption(o, "takes text, csv or binary, not %q", o.Value)
		}
	}
	for _, o := range s.Options {
		if err := f.apply(o, s.In, columns); err != nil {
			return nil, err
		}
	}
	if !given["escape"] {
		f.escape = f.quote
	}
	switch {
	case f.csv && f.delimiter == f.quote, !f.csv && strings.IndexByte(`\.abcdefghijklmnopqrstuvwxyz0123456789`, f.delimiter) >= 0:
		return nil, fault.InvalidParameter.Errorf("COPY's delimiter cannot be %q", f.delimiter)
	case strings.ContainsAny(f.null, string([]byte{'\r', '\n', f.delimiter, f.quote})):
		return nil, fault.InvalidParameter.Errorf("COPY's NULL cannot hold a line break, the delimiter or the quote")
	}
	return f, nil
}

func (f *copyFormat) apply(o sql.CopyOption, in bool, columns []engine.Column) error {
	value := strings.ToLower(o.Value)
	isForce := strings.HasPrefix(o.Name, "force_")
	switch {
	case o.Name == "format", o.Name == "freeze": // rows need no freezing
		return nil
	case o.Name == "encoding" && (value == "utf8" || value == "utf-8"):
		return nil
	case o.Name == "encoding":
		return badOption(o, "takes only UTF8")
	case f.binary:
		return badOption(o, "does not apply to the binary format")
	case !f.csv && (isForce || o.Name == "quote" || o.Name == "escape"):
		return badOption(o, "applies only to CSV")
	case isForce && in == (o.Name == "force_quote"), o.Name == "header" && value == "match" && !in:
		return badOption(o, "does not apply in this direction")
	}
	switch o.Name {
	case "delimiter":
		return setCharacter(&f.delimiter, o)
	case "quote":
		return setCharacter(&f.quote, o)
	case "escape":
		return setCharacter(&f.escape, o)
	case "null":
		f.null = o.Value
	case "header":
		f.header, f.matchHeader = slices.Contains([]string{"true", "on", "1", "match"}, value), value == "match"
		if !f.header && !slices.Contains([]string{"false", "off", "0"}, value) {
			return badOption(o, "takes true, false or match, not %q", o.Value)
		}
	case "force_quote":
		return markColumns(f.forceQuote, o, columns)
	case "force_null":
		return markColumns(f.forceNull, o, columns)
	case "force_not_null":
		return markColumns(f.forceNotNull, o, columns)
	default:
		return fault.Unsupported.Errorf("COPY option %s is not supported", strings.ToUpper(o.Name)).AtPosition(o.Position())
	}
	return nil
}

func setCharacter(dst *byte, o sql.CopyOption) error {
	if len(o.Value) != 1 || o.Value == "\n" || o.Value == "\r" {
		return badOption(o, "takes one ASCII character that is no line break")
	}
	*dst = o.Value[0]
	return nil
}

func markColumns(marks []bool, o sql.CopyOption, columns []engine.Column) error {
	for i := range marks {
		marks[i] = o.Value == "*"
	}
	for _, name := range o.Columns {
		i := slices.IndexFunc(columns, func(c engine.Column) bool { return strings.EqualFold(c.Name, name.Name) })
		if i < 0 {
			return badOption(o, "names column %q, which is not copied", name.Written)
		}
		marks[i] = true
	}
	return nil
}
