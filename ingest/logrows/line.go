package logrows

import (
	"bytes"

	"github.com/ingestd/ingestd/ingest/instant"
)

// kind is the shape of a line. Those above leveled always start a row.
type kind uint8

const (
	prose   kind = iota
	trace        // part of a stack trace
	leveled      // starts with a level, and has no time
	clocked      // starts with a time of day, and has no date
	stamped      // has a time at or near its start
	syslog
	access
	logfmt
)

// line is a line that is not blank, with what telling its kind has found out.
type line struct {
	start, next int
	text        []byte
	kind        kind
	stamp       instant.Stamp
	stampAt     int
	priority    int    // of syslog, or -1
	structured  bool   // by RFC 5424
	count       []byte // of a device's messages, before the time
	pairs       []pair // of logfmt
}

// scan reads the first line from start on that is not blank. If there is none, it starts at the body's end.
func (l *Log) scan(ln *line, start int) {
	for ln.next = start; ln.next < len(l.body); {
		ln.start, ln.text = ln.next, l.body[ln.next:]
		if n := bytes.IndexByte(ln.text, '\n'); n >= 0 {
			ln.text = ln.text[:n]
		}
		ln.next = min(ln.start+len(ln.text)+1, len(l.body))
		for len(ln.text) > 0 && ln.text[len(ln.text)-1] == '\r' {
			ln.text = ln.text[:len(ln.text)-1]
		}
		if indent := skipSpace(ln.text, 0); indent < len(ln.text) {
			ln.kind = l.classify(ln, indent)
			return
		}
	}
	ln.start, ln.text, ln.kind = len(l.body), nil, prose
}

func (l *Log) classify(ln *line, indent int) kind {
	text := ln.text
	ln.priority, ln.structured, ln.count = -1, false, nil
	switch {
	case text[0] == '<' && l.scanPriority(ln):
		return syslog
	case l.stampAt(ln, indent) || l.epochAt(ln):
		if ln.isBareSyslog() {
			return syslog
		}
		return stamped
	case indent > 0 || isTraceLine(text):
		return trace
	case ln.scanPairs():
		return logfmt
	case text[0] != '{' && l.findStamp(ln):
		if ln.isAccess() {
			return access
		}
		return stamped
	case startsWithClock(text):
		return clocked
	}
	if word, at := findLevel(text); at <= 1 && len(word) > 0 && word[len(word)-1] < 'a' && !isDelimiter(byteAt(text, at+len(word))) {
		return leveled
	}
	return prose
}

func (l *Log) stampAt(ln *line, at int) bool {
	ln.stampAt = at
	if !l.format.Stamp(&ln.stamp, ln.text[at:]) {
		return false
	}
	// Without klog's letter before them, four digits are a number and no month and day.
	return !ln.stamp.Yearless || skipDigits(ln.text, at) != at+len("0102") || at == 1 && klogLevels[ln.text[0]] != nil
}

// epochAt accepts seconds or milliseconds from 2001 to 2033 as a line's first word.
func (l *Log) epochAt(ln *line) bool {
	at := 0
	if ln.text[0] == '[' {
		at = 1
	}
	end := skipDigits(ln.text, at)
	if n := end - at; n != 10 && n != 13 || ln.text[at] != '1' {
		return false
	}
	if byteAt(ln.text, end) == '.' {
		end = skipDigits(ln.text, end+1)
	}
	if c := byteAt(ln.text, end); c != ' ' && c != ']' && c != ':' {
		return false
	}
	ln.stampAt, ln.stamp.Len = at, end-at
	return l.format.Shape(ln.text[at:end]) == instant.Epoch
}

// findStamp looks for a time among the first words.
func (l *Log) findStamp(ln *line) bool {
	const nearWords, nearBytes = 5, 160
	text := ln.text
	if klogLevels[text[0]] != nil && l.stampAt(ln, 1) {
		return true
	}
	for i, words := 1, 0; i < min(len(text), nearBytes) && words < nearWords; i++ {
		switch text[i-1] {
		case ' ', '\t':
			if text[i] != ' ' {
				words++
			}
		case '[', '(', '|', '"', '=':
		case escape:
			i = skipColour(text, i-1)
			if i == len(text) {
				continue
			}
		default:
			continue
		}
		if c := text[i]; (c-'0' <= 9 || c-'A' < 26) && l.stampAt(ln, i) {
			return true
		}
	}
	ln.stampAt, ln.stamp = 0, instant.Stamp{}
	return false
}

const escape = 0x1b

// skipColour passes a terminal's code, such as ESC [1;32m, that starts at i.
func skipColour(text []byte, i int) int {
	for i++; i < len(text) && (text[i] == '[' || text[i] == ';' || text[i]-'0' <= 9); i++ {
	}
	return min(i+1, len(text))
}

func startsWithClock(text []byte) bool {
	text = bytes.TrimPrefix(text, []byte("["))
	return len(text) > 8 && text[2] == ':' && text[5] == ':' && skipDigits(text, 0) == 2 && skipDigits(text, 6) == 8 && !isDelimiter(text[8])
}

var traceStarts = []string{"Caused by", "Traceback (", "During handling of", "The above exception", "goroutine ", "Stack trace:", "at ", "... "}

// isTraceLine recognises the lines of a stack trace that are not indented.
func isTraceLine(text []byte) bool {
	for _, start := range traceStarts {
		if text[0] == start[0] && bytes.HasPrefix(text, []byte(start)) {
			return true
		}
	}
	name := text[:skipWord(text, 0)]
	name = bytes.TrimSuffix(name, []byte(":"))
	return (bytes.HasSuffix(name, []byte("Exception")) || bytes.HasSuffix(name, []byte("Error")) && len(name) > len("Error")) &&
		!bytes.ContainsAny(name, "=,;|")
}

func isDelimiter(c byte) bool { return c == ',' || c == ';' || c == '\t' || c == '|' }

// byteAt returns 0 past the end.
func byteAt(text []byte, i int) byte {
	if i < len(text) {
		return text[i]
	}
	return 0
}

func skipSpace(text []byte, i int) int {
	for i < len(text) && (text[i] == ' ' || text[i] == '\t') {
		i++
	}
	return i
}

func skipWord(text []byte, i int) int {
	for i < len(text) && text[i] != ' ' {
		i++
	}
	return i
}

func skipDigits(text []byte, i int) int {
	for i < len(text) && text[i]-'0' <= 9 {
		i++
	}
	return i
}

// cutWord returns the text up to its first space, and what follows that space.
func cutWord(text []byte) (word, rest []byte) {
	end := skipWord(text, 0)
	return text[:end], text[min(end+1, len(text)):]
}

// closingQuote returns the first quote from i on that no backslash escapes, or the end.
func closingQuote(text []byte, i int) int {
	for from := i; ; i++ {
		n := bytes.IndexByte(text[i:], '"')
		if n < 0 {
			return len(text)
		}
		i += n
		slashes := 0
		for i-slashes > from && text[i-slashes-1] == '\\' {
			slashes++
		}
		if slashes%2 == 0 {
			return i
		}
	}
}
