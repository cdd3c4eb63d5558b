package render

import (
	"bytes"
	"fmt"
	"strconv"
	"unicode"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

const (
	// The rows within these bounds are held back, and settle the columns' widths.
	measuredCells = 100_000
	measuredBytes = 1 << 20
	// maxPadding keeps one long value from widening every row.
	maxPadding = 120
)

// tableFormat is aligned text for a terminal.
type tableFormat struct {
	columns []engine.Column
	widths  []int
	cells   *vec.Vector // spelled but not laid out: the header, then row by row
	held    int         // lines in cells
	count   int         // rows so far; a statement's own count may be of something else
	settled bool
	scratch []byte
}

func (*tableFormat) contentType() string { return "text/plain; charset=utf-8" }

func (f *tableFormat) start(dst []byte, columns []engine.Column) []byte {
	f.columns, f.widths, f.cells = columns, make([]int, len(columns)), vec.New(vec.Text.Type())
	for _, c := range columns {
		f.hold([]byte(c.Name))
	}
	f.held++
	return dst
}

func (f *tableFormat) rows(dst []byte, b vec.Batch, row int) ([]byte, int) {
	for ; row < b.Len && !full(dst); row++ {
		for _, column := range b.Columns {
			f.scratch = f.scratch[:0]
			if v, at := column.At(row); !v.IsNull(at) {
				f.scratch = appendPlain(f.scratch, v, at)
			}
			f.hold(f.scratch)
		}
		f.held, f.count = f.held+1, f.count+1
		if f.settled || f.cells.Len+f.held >= measuredCells || len(f.cells.Bytes) >= measuredBytes {
			dst = f.layOut(dst)
		}
	}
	return dst, row
}

func (f *tableFormat) hold(text []byte) {
	f.cells.Bytes = appendPrintable(f.cells.Bytes, text)
	f.cells.EndBytes()
}

// layOut appends the lines that are held.
func (f *tableFormat) layOut(dst []byte) []byte {
	if !f.settled {
		for cell := range f.cells.Len {
			width := &f.widths[cell%len(f.widths)]
			*width = max(*width, min(utf8.RuneCount(f.cells.BytesAt(cell)), maxPadding))
		}
	}
	for line := range f.held {
		dst = f.appendLine(dst, line)
		if !f.settled {
			dst, f.settled = f.appendRule(dst), true
		}
	}
	f.cells.Reset(vec.Text.Type())
	f.held = 0
	return dst
}

func (f *tableFormat) appendLine(dst []byte, line int) []byte {
	for i, c := range f.columns {
		if i > 0 {
			dst = append(dst, " |"...)
		}
		text := f.cells.BytesAt(line*len(f.columns) + i)
		padding := f.widths[i] - utf8.RuneCount(text)
		switch kind := c.Type.Kind; {
		case kind == vec.Int || kind == vec.Float || kind == vec.Numeric:
			dst = append(appendRepeated(append(dst, ' '), ' ', padding), text...)
		case i < len(f.columns)-1:
			dst = appendRepeated(append(append(dst, ' '), text...), ' ', padding)
		default:
			dst = append(append(dst, ' '), text...)
		}
	}
	return append(dst, '\n')
}

func (f *tableFormat) appendRule(dst []byte) []byte {
	for i, width := range f.widths {
		if i > 0 {
			dst = append(dst, '+')
		}
		dst = appendRepeated(dst, '-', width+2)
	}
	return append(dst, '\n')
}

func (f *tableFormat) end(dst []byte, _ engine.Outcome) []byte {
	if dst = f.layOut(dst); f.count == 1 {
		return append(dst, "(1 row)\n"...)
	}
	return fmt.Appendf(dst, "(%d rows)\n", f.count)
}

func (*tableFormat) command(dst []byte, o engine.Outcome) []byte {
	if dst = append(dst, o.Command...); o.Rows > 0 {
		dst = fmt.Appendf(dst, " %d", o.Rows)
	}
	return append(dst, '\n')
}

// failure takes the place of the count of rows.
func (*tableFormat) failure(dst []byte, err *fault.Error) []byte {
	return append(appendPrintable(append(dst, "ERROR: "...), []byte(err.Error())), '\n')
}

func appendRepeated(dst []byte, c byte, n int) []byte {
	for range n {
		dst = append(dst, c)
	}
	return dst
}

// appendPrintable escapes control characters, so that stored text can neither
// break a row nor command a terminal.
func appendPrintable(dst, text []byte) []byte {
	for {
		i := bytes.IndexFunc(text, func(r rune) bool { return r == utf8.RuneError || unicode.IsControl(r) })
		if i < 0 {
			return append(dst, text...)
		}
		r, size := utf8.DecodeRune(text[i:])
		var buf [12]byte
		quoted := strconv.AppendQuoteRune(buf[:0], r)
		dst, text = append(append(dst, text[:i]...), quoted[1:len(quoted)-1]...), text[i+size:]
	}
}
