package jsonrows

import (
	"bytes"

	"github.com/ingestd/ingestd/internal/fault"
)

// Splitter cuts JSON into pieces that hold only rows, alone or in arrays. A
// piece keeps the line ends of what it leaves out, so that rows keep their lines.
type Splitter struct {
	// Records is the path of the rows in each document, or "" as for Parse.
	Records string

	open    []container // around the next byte
	started bool
	found   bool // the current document has an array at Records

	// The current piece.
	parser
	piece   []byte
	rows    int
	inArray bool
}

type container struct {
	closer  byte
	path    string
	rows    bool // it is an array of them
	members bool // one has been read
}

// Cut makes a piece of the rows that start in the first size bytes of text,
// which ends the file if last. It returns how much of text that uses up, or
// with an error the offset of the fault.
func (s *Splitter) Cut(text []byte, size int, last bool) (piece []byte, used, shift int, err error) {
	s.body, s.piece, s.rows, s.inArray = text, nil, 0, false
	for err == nil && (used < min(size, len(text)) || last && used == len(text) && len(s.open) > 0) {
		if len(s.open) == 0 {
			used, err = s.topLevel(used, last)
		} else {
			used, err = s.member(used)
		}
	}
	if s.inArray {
		s.piece = append(s.piece, ']')
	}
	if s.rows == 0 {
		s.piece = nil
	}
	return s.piece, used, 0, err
}

// leaveOut keeps only the line ends of a part of the text.
func (s *Splitter) leaveOut(from, to int) int {
	for range bytes.Count(s.body[from:to], []byte("\n")) {
		s.piece = append(s.piece, '\n')
	}
	return to
}

func (s *Splitter) topLevel(from int, last bool) (int, error) {
	at, first := s.space(from), !s.started
	if at == len(s.body) {
		return at, nil
	}
	s.started = true
	switch c, next := s.at(at), s.at(s.space(at+1)); {
	case s.Records != "" && c != '{':
		return at, s.noRecords()
	case s.Records != "":
		s.open, s.found = append(s.open, container{closer: '}'}), false
		return s.leaveOut(from, at+1), nil
	case c == '[' && (first || next == '{' || next == ']'):
		s.open = append(s.open, container{closer: ']', rows: true})
		return s.leaveOut(from, at+1), nil
	}
	end, err := s.skip(at, 0)
	if end == len(s.body) && !last {
		return end, err
	}
	if err != nil || s.at(at) != '{' {
		end = s.nextRowLine(at)
	}
	if s.inArray {
		s.piece = append(s.piece, ']')
	} else if s.rows == 0 && s.at(at) == '[' {
		s.piece = append(s.piece, "[]"...) // else the stray line would pass for an array of rows
	}
	s.piece, s.rows, s.inArray = append(s.piece, s.body[from:end]...), s.rows+1, false
	return end, nil
}

func (s *Splitter) noRecords() error {
	return fault.InvalidParameter.Errorf("records names %.80q, but the document has no array there", s.Records)
}

// member reads the next member of the innermost container, or its end.
func (s *Splitter) member(from int) (at int, err error) {
	c := &s.open[len(s.open)-1]
	var more bool
	if c.members {
		at, more, err = s.after(from, c.closer)
	} else {
		at, more = s.scanner.open(from-1, c.closer)
	}
	if c.members = true; err != nil {
		return at, err
	}
	if !more {
		if s.open = s.open[:len(s.open)-1]; len(s.open) == 0 && s.Records != "" && !s.found {
			return at - 1, s.noRecords()
		}
		return s.leaveOut(from, at), nil
	}
	if c.closer == '}' {
		return s.pair(from, at, c.path)
	}
	end, err := s.skip(at, 0)
	if err != nil || !c.rows {
		return s.leaveOut(from, end), err
	}
	mark := byte('[')
	if s.inArray {
		mark = ','
	}
	s.piece, s.rows, s.inArray = append(s.piece, mark), s.rows+1, true
	s.leaveOut(from, at)
	s.piece = append(s.piece, s.body[at:end]...)
	return end, nil
}

func (s *Splitter) pair(from, at int, prefix string) (int, error) {
	if len(s.open) > maxDepth || len(prefix) > maxPathBytes {
		return at, errTooDeep
	}
	name, at, err := s.key(at)
	if err != nil {
		return at, err
	}
	switch path := prefix + string(name); s.at(at) {
	case '{':
		s.open = append(s.open, container{closer: '}', path: path + "."})
	case '[':
		s.open, s.found = append(s.open, container{closer: ']', path: path, rows: path == s.Records}), s.found || path == s.Records
	default:
		end, err := s.skip(at, 0)
		return s.leaveOut(from, end), err
	}
	return s.leaveOut(from, at+1), nil
}

// OpenArray returns the path of the array in which the start of a file breaks
// off, if it does so inside its first document. Otherwise it returns "".
func OpenArray(head []byte) string {
	s := Splitter{Records: "\x00"}
	s.body = head
	at, err := s.topLevel(0, false)
	for err == nil && len(s.open) > 0 {
		at, err = s.member(at)
	}
	if n := len(s.open); n > 0 && s.open[n-1].closer == ']' {
		return s.open[n-1].path
	}
	return ""
}
