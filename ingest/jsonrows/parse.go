// Package jsonrows reads rows from JSON: an object, an array of objects, or
// any sequence of those, on lines of their own or not.
//
// A key that comes where it came in the last row costs one comparison.
//
// Invariant: after a syntax error, reading resumes only where a row is known
// to start. Where there is no such place, the request fails.
package jsonrows

import (
	"bytes"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/internal/fault"
)

type parser struct {
	scanner
	batch *batch.Batch
	table *batch.Table
	root  key
	keys  map[keyInObject]*key
}

// Parse makes a pass over body. Unless records is empty, each top-level value
// is a document whose rows are in the array at that dotted path.
func Parse(b *batch.Batch, t *batch.Table, body []byte, records string) error {
	p := parser{scanner: scanner{body: body}, batch: b, table: t, keys: make(map[keyInObject]*key, usualKeys)}
	for i := p.space(0); i < len(body); i = p.space(i) {
		var err error
		switch end, rejected := b.Skip(i); {
		case rejected:
			i = end
		case records != "":
			i, err = p.document(i, records)
		case body[i] == '[' && !p.isStrayLine(i):
			i, err = p.array(i)
		default:
			i, err = p.topLevelRow(i)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// isStrayLine reports whether the bracket at i opens no array of rows but a
// line such as "[warn] ..." among JSON lines.
func (p *parser) isStrayLine(i int) bool {
	c := p.at(p.space(i + 1))
	return i > p.space(0) && c != '{' && c != ']'
}

func (p *parser) topLevelRow(start int) (int, error) {
	var end int
	var err error
	if p.at(start) == '{' {
		end, err = p.object(start, &p.root, 0)
	} else {
		end, err = p.expected("an object", start)
	}
	if err == nil {
		return end, p.table.EndRow(start, end)
	}
	if !p.batch.SkipsBadRows() {
		return end, p.syntaxError(start, end, err)
	}
	end = p.nextRowLine(start)
	p.table.Fail(err)
	return end, p.table.EndRow(start, end)
}

// syntaxError places a fault found at offset in the row at start. In JSON lines
// a row that is cut short shows only on the next line, but is the one to blame.
func (p *parser) syntaxError(start, offset int, err error) error {
	if offset >= p.nextRowLine(start) || p.space(offset) == len(p.body) {
		offset = start + len(bytes.TrimRight(p.body[start:p.nextRowLine(start)], " \t\r\n"))
	}
	return p.batch.ErrorAt(offset, fault.From(err))
}

// nextRowLine returns the end of the broken row at start: the newline before
// the next line that is not indented more deeply, and does not go on with an object.
func (p *parser) nextRowLine(start int) int {
	indent := 0
	for start-indent > 0 && (p.body[start-indent-1] == ' ' || p.body[start-indent-1] == '\t') {
		indent++
	}
	for i := start; ; {
		n := bytes.IndexByte(p.body[i:], '\n')
		if n < 0 {
			return len(p.body)
		}
		end := i + n
		for i = end + 1; p.at(i) == ' ' || p.at(i) == '\t'; i++ {
		}
		if c := p.at(i); i-end-1 <= indent && c != '}' && c != ']' && c != '"' {
			return end
		}
	}
}

// element reads an array's element as a row. It returns only syntax errors.
func (p *parser) element(start int) (int, error) {
	if p.at(start) == '{' {
		return p.object(start, &p.root, 0)
	}
	end, err := p.skip(start, 0)
	if err == nil {
		p.table.Fail(fault.BadRow.Errorf("a row must be a JSON object, not %.40s", p.body[start:end]))
	}
	return end, err
}

// array reads an array of rows. A syntax error in it fails the request.
func (p *parser) array(i int) (_ int, err error) {
	i, more := p.open(i, ']')
	for more {
		end, rejected := p.batch.Skip(i)
		if !rejected {
			if end, err = p.element(i); err != nil {
				return end, p.batch.ErrorAt(end, fault.From(err))
			}
			if err := p.table.EndRow(i, end); err != nil {
				return end, err
			}
		}
		if i, more, err = p.after(end, ']'); err != nil {
			return i, p.batch.ErrorAt(i, fault.From(err))
		}
	}
	return i, nil
}
