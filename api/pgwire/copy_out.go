package pgwire

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/vec"
)

func (c *conn) copyOut(ctx context.Context, query engine.Statement, f *copyFormat) (rows int64, _ error) {
	w := &copyWriter{transport: &c.transport, copyFormat: f, zone: c.session.Zone()}
	for _, special := range []byte{f.delimiter, '\n', '\r'} {
		w.special[special] = true
	}
	if f.csv {
		w.special[f.quote] = true
	} else {
		for _, special := range []byte("\\\b\f\t\v") {
			w.special[special] = true
		}
	}
	outcome, err := c.runWatched(ctx, query, nil, w)
	if err != nil {
		return 0, err
	}
	if f.binary {
		c.send(&pgproto3.CopyData{Data: append(w.opening, 0xff, 0xff)})
	}
	c.send(&pgproto3.CopyDone{})
	return outcome.Rows, nil
}

// copyWriter is the engine.Sink of COPY TO. It sends a row in each message, as clients expect.
type copyWriter struct {
	*transport
	*copyFormat
	zone    *time.Location
	columns int
	special [256]bool // the bytes that need escaping or quotes
	opening []byte    // the binary header, which goes with the first row
	value   []byte
}

func (w *copyWriter) Start(columns []engine.Column) error {
	w.columns = len(columns)
	overall, each := w.codes(w.columns)
	w.send(&pgproto3.CopyOutResponse{OverallFormat: overall, ColumnFormatCodes: each})
	if w.binary {
		w.opening = be.AppendUint64([]byte(binarySignature), 0)
	}
	if w.header {
		var line []byte
		for _, column := range columns {
			line = append(w.appendValue(line, []byte(column.Name), false), w.delimiter)
		}
		line[len(line)-1] = '\n'
		w.send(&pgproto3.CopyData{Data: line})
	}
	return nil
}

func (w *copyWriter) Write(b vec.Batch) error {
	for row := range b.Len {
		out, at := openMessage(w.out, 'd')
		if w.binary {
			out, w.opening = be.AppendUint16(append(out, w.opening...), uint16(w.columns)), nil
		}
		for i, column := range b.Columns {
			switch v, entry := column.At(row); {
			case w.binary:
				out = appendField(out, v, entry)
			case v.IsNull(entry):
				out = append(append(out, w.null...), w.delimiter)
			default:
				w.value = appendText(w.value[:0], v, entry, w.zone)
				out = append(w.appendValue(out, w.value, w.forceQuote[i]), w.delimiter)
			}
			if len(out) > maxRowBytes {
				return errRowTooLarge
			}
		}
		if !w.binary {
			out[len(out)-1] = '\n'
		}
		w.out = closeMessage(out, at)
		if err := w.flushIfFull(); err != nil {
			return err
		}
	}
	return nil
}

func (w *copyWriter) appendValue(dst, value []byte, quoted bool) []byte {
	plain := true
	for _, c := range value {
		plain = plain && !w.special[c]
	}
	switch {
	case w.csv && (quoted || !plain || string(value) == w.null || w.columns == 1 && string(value) == endMarker):
		dst = append(dst, w.quote)
		for _, c := range value {
			if c == w.quote || c == w.escape {
				dst = append(dst, w.escape)
			}
			dst = append(dst, c)
		}
		return append(dst, w.quote)
	case plain:
		return append(dst, value...)
	}
	for _, c := range value {
		if w.special[c] {
			if dst = append(dst, '\\'); c >= '\b' && c <= '\r' {
				c = controlLetters[c-'\b']
			}
		}
		dst = append(dst, c)
	}
	return dst
}
