package render

import (
	"bytes"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// csvFormat is RFC 4180 with a header. As in PostgreSQL, NULL is an empty
// field and an empty string is a quoted one.
type csvFormat struct{ scratch []byte }

func (*csvFormat) contentType() string { return "text/csv; charset=utf-8" }

func (*csvFormat) start(dst []byte, columns []engine.Column) []byte {
	for i, c := range columns {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendField(dst, []byte(c.Name))
	}
	return append(dst, '\n')
}

func (f *csvFormat) rows(dst []byte, b vec.Batch, row int) ([]byte, int) {
	for ; row < b.Len && !full(dst); row++ {
		for i, column := range b.Columns {
			if i > 0 {
				dst = append(dst, ',')
			}
			switch v, at := column.At(row); {
			case v.IsNull(at):
			case v.Type.Kind == vec.Text:
				dst = appendField(dst, v.BytesAt(at))
			case v.Type.Layout() == vec.LayoutBytes:
				f.scratch = appendPlain(f.scratch[:0], v, at)
				dst = appendField(dst, f.scratch)
			default:
				dst = appendPlain(dst, v, at)
			}
		}
		dst = append(dst, '\n')
	}
	return dst, row
}

func (*csvFormat) end(dst []byte, _ engine.Outcome) []byte { return dst }

func (*csvFormat) command(dst []byte, o engine.Outcome) []byte {
	return fmt.Appendf(dst, "command,affected\n%s,%d\n", o.Command, o.Rows)
}

// failure opens a quoted field and never closes it.
func (*csvFormat) failure(dst []byte, err *fault.Error) []byte {
	return fmt.Appendf(dst, "\"ERROR: %s\n", strings.ReplaceAll(err.Error(), `"`, `""`))
}

// needsQuotes marks the bytes that a CSV reader may take for syntax.
var needsQuotes = [256]bool{',': true, '"': true, '\n': true, '\r': true}

func appendField(dst, text []byte) []byte {
	if !utf8.Valid(text) {
		text = bytes.ToValidUTF8(text, []byte(string(utf8.RuneError)))
	}
	// Many readers trim an unquoted field.
	plain := len(text) > 0 && text[0] > ' ' && text[len(text)-1] > ' '
	for i := 0; plain && i < len(text); i++ {
		plain = !needsQuotes[text[i]]
	}
	if plain {
		return append(dst, text...)
	}
	dst = append(dst, '"')
	for {
		before, after, found := bytes.Cut(text, []byte{'"'})
		dst = append(append(dst, before...), '"')
		if !found {
			return dst
		}
		dst, text = append(dst, '"'), after
	}
}

// appendPlain spells a value that is not NULL, without quotes. Times and
// booleans read as they do in JSON.
func appendPlain(dst []byte, v *vec.Vector, row int) []byte {
	switch {
	case v.Type.Kind.IsTimestamp():
		return literal.AppendRFC3339(dst, v.Ints[row])
	case v.Type.Kind == vec.Bool:
		return literal.AppendJSON(dst, v, row)
	default:
		return literal.AppendText(dst, v, row, time.UTC)
	}
}
