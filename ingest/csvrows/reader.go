package csvrows

import (
	"bytes"

	"github.com/ingestd/ingestd/internal/fault"
)

// maxCells bounds the width of a record.
const maxCells = 50_000

type cell struct {
	text   []byte
	quoted bool
}

// trimmed returns the text without the space around it.
func (c cell) trimmed() []byte {
	if s := c.text; len(s) == 0 || s[0]-'!' < 0x5e && s[len(s)-1]-'!' < 0x5e {
		return s
	}
	return bytes.TrimSpace(c.text)
}

// Syntax is how a file departs from RFC 4180, apart from its delimiter.
type Syntax struct {
	Apostrophes bool `json:"apostrophes,omitempty"` // quote cells
	Backslashes bool `json:"backslashes,omitempty"` // escape quotes and backslashes in quoted cells
	Aligned     bool `json:"aligned,omitempty"`     // any run of spaces is one delimiter
}

func (s Syntax) quote() byte {
	if s.Apostrophes {
		return '\''
	}
	return '"'
}

// reader splits records as RFC 4180 does, and also allows spaces around a
// quoted cell and quotes inside an unquoted one.
type reader struct {
	body      []byte
	delimiter byte
	syntax    Syntax
	cells     []cell
	unescaped []byte
}

// record returns the cells of the record at start, which last until the next
// call, and where the next record starts: after an error, on the next line.
func (r *reader) record(start int) (cells []cell, next int, err error) {
	r.cells, r.unescaped = r.cells[:0], r.unescaped[:0]
	for i := start; ; i++ {
		var c cell
		if r.syntax.Aligned {
			i = r.pastBlanks(i)
		}
		if c, i, err = r.cell(i); err == nil && len(r.cells) == maxCells {
			err = fault.LimitExceeded.Errorf("the row has more than %d cells", maxCells)
		}
		if err != nil {
			return nil, nextLine(r.body, start), err
		}
		if r.cells = append(r.cells, c); r.syntax.Aligned {
			if next := r.pastBlanks(i); next == len(r.body) || r.body[next] == '\n' {
				i = next
			}
		}
		if i == len(r.body) || r.body[i] == '\n' {
			return r.cells, min(i+1, len(r.body)), nil
		}
	}
}

func (r *reader) pastBlanks(i int) int {
	for i < len(r.body) && (r.body[i] == ' ' || r.body[i] == '\r') {
		i++
	}
	return i
}

func nextLine(s []byte, i int) int {
	if n := bytes.IndexByte(s[i:], '\n'); n >= 0 {
		return i + n + 1
	}
	return len(s)
}

// cell reads up to a delimiter, a newline or the end of the body.
func (r *reader) cell(start int) (c cell, end int, err error) {
	s := r.body
	if quote := r.padding(start); quote < len(s) && s[quote] == r.syntax.quote() {
		// Tab-separated files seldom quote, so a quote that pairs up badly is text.
		if c, end, err = r.quotedCell(quote); err == nil || r.delimiter != '\t' {
			return c, end, err
		}
	}
	for end = start; end < len(s) && s[end] != r.delimiter && s[end] != '\n'; end++ {
	}
	text := s[start:end]
	for (end == len(s) || s[end] == '\n') && len(text) > 0 && text[len(text)-1] == '\r' {
		text = text[:len(text)-1]
	}
	return cell{text: text}, end, nil
}

func (r *reader) padding(i int) int {
	for i < len(r.body) && r.body[i] == ' ' && r.delimiter != ' ' {
		i++
	}
	return i
}

func (r *reader) quotedCell(quote int) (c cell, end int, err error) {
	s, first := r.body, len(r.unescaped)
	from := quote + 1
	for {
		n := bytes.IndexByte(s[from:], s[quote])
		if r.syntax.Backslashes {
			from, n = r.unescape(from, s[quote])
		}
		if n < 0 {
			return c, 0, fault.BadRow.Errorf("the quote that opens cell %d is never closed", len(r.cells)+1)
		}
		if end = from + n + 1; end == len(s) || s[end] != s[quote] {
			break
		}
		r.unescaped, from = append(r.unescaped, s[from:end]...), end+1
	}
	c = cell{text: s[from : end-1], quoted: true}
	if len(r.unescaped) > first {
		r.unescaped = append(r.unescaped, c.text...)
		c.text = r.unescaped[first:]
	}
	for end = r.padding(end); end < len(s) && s[end] == '\r'; end++ {
	}
	if end < len(s) && s[end] != r.delimiter && s[end] != '\n' {
		return c, 0, fault.BadRow.Errorf("cell %d goes on after its closing quote", len(r.cells)+1).
			WithHint("a quote inside a quoted cell is written twice")
	}
	return c, end, nil
}

// unescape undoes the escapes up to a quote that has none. It returns where the
// text that it has not copied starts, and how far from there the quote is, or -1.
func (r *reader) unescape(from int, quote byte) (rest, n int) {
	s := r.body
	for i := from; i < len(s); i++ {
		if s[i] == quote {
			return from, i - from
		}
		if s[i] == '\\' && i+1 < len(s) && (s[i+1] == quote || s[i+1] == '\\') {
			r.unescaped = append(r.unescaped, s[from:i]...)
			i++
			from = i
		}
	}
	return from, -1
}

// extent counts the cells up to the last one that is not blank.
func extent(cells []cell) int {
	n := len(cells)
	for n > 0 && len(cells[n-1].trimmed()) == 0 {
		n--
	}
	return n
}
