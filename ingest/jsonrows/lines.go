package jsonrows

import (
	"bytes"

	"github.com/ingestd/ingestd/ingest/batch"
)

// ParseLines makes a pass over a body in which each line is exactly one row, however broken.
func ParseLines(b *batch.Batch, t *batch.Table, body []byte) error {
	p := parser{batch: b, table: t, keys: make(map[keyInObject]*key, usualKeys)}
	next := 0
	for line := range bytes.Lines(body) {
		start := next
		next += len(line)
		if _, rejected := b.Skip(start); rejected {
			continue
		}
		p.body = body[:next]
		end, err := p.element(p.space(start))
		if err == nil && p.space(end) < next {
			_, err = p.expected("the end of the row", p.space(end))
		}
		if err != nil {
			t.Fail(err)
		}
		if err := t.EndRow(start, next); err != nil {
			return err
		}
	}
	return nil
}

// Split yields the rows of a body without reading them: its top-level values,
// or the elements of those that are arrays. What is not JSON is yielded up to its line's end.
func Split(body []byte, yield func(row []byte)) {
	s := scanner{body: body}
	for i := s.space(0); i < len(body); i = s.space(i) {
		var err error
		start := i
		if body[i] == '[' {
			start, i, err = s.elements(i, yield)
		} else if i, err = s.skip(i, 0); err == nil {
			yield(body[start:i])
		}
		if err != nil {
			line, _, _ := bytes.Cut(body[start:], []byte("\n"))
			yield(line)
			i = start + len(line)
		}
	}
}

// elements yields those of the array at i. With an error, rest is where the part that was not yielded starts.
func (s *scanner) elements(i int, yield func([]byte)) (rest, end int, err error) {
	i, more := s.open(i, ']')
	for more {
		if end, err = s.skip(i, 1); err != nil {
			return i, end, err
		}
		yield(s.body[i:end])
		if i, more, err = s.after(end, ']'); err != nil {
			return i, i, err
		}
	}
	return i, i, nil
}

// Members walks an object or an array.
type Members struct {
	Name  []byte // empty in an array
	Value []byte // as it is spelled

	s      scanner
	closer byte
	i      int
	more   bool
}

// MembersOf takes text that starts with a bracket or a brace.
func MembersOf(text []byte) Members {
	m := Members{s: scanner{body: text}, closer: text[0] + ('}' - '{')}
	m.i, m.more = m.s.open(0, m.closer)
	return m
}

// Next moves to the next member. Nothing but space may follow the last one.
func (m *Members) Next() (ok bool, err error) {
	s, start := &m.s, m.i
	if !m.more {
		if start = s.space(start); start < len(s.body) {
			_, err = s.expected("the end", start)
		}
		return false, err
	}
	if m.closer == '}' {
		if m.Name, start, err = s.key(start); err != nil {
			return false, err
		}
		s.text = nil // Name may lie there
	}
	end, err := s.skip(start, 1)
	if err != nil {
		return false, err
	}
	m.Value = s.body[start:end]
	m.i, m.more, err = s.after(end, m.closer)
	return err == nil, err
}

// Unquote returns the content of a Value that is a string.
func Unquote(value []byte) (content []byte, ok bool) {
	if value[0] != '"' {
		return nil, false
	}
	s := scanner{body: value}
	content, _, err := s.string(0)
	return content, err == nil
}
