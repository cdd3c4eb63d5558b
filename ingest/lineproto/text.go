package lineproto

import (
	"bytes"
	"strconv"
	"strings"
	"unicode/utf8"
)

// delimiters marks the bytes that end a name.
type delimiters [256]bool

func newDelimiters(punctuation string) (d delimiters) {
	for c := range d {
		d[c] = c < ' ' || c == 0x7f || strings.IndexByte(punctuation, byte(c)) >= 0
	}
	return d
}

var (
	endsMeasurement = newDelimiters(", ")
	endsKey         = newDelimiters(", =") // and a tag's value
)

func (d *delimiters) escapable(c byte) bool { return d[c] && c >= ' ' && c != 0x7f }

// name reads up to a delimiter. A backslash escapes punctuation that would be
// one, and is literal before anything else.
func (p *parser) name(start int, ends *delimiters) (name []byte, end int) {
	s, first, copied := p.body, len(p.text), start
	for end = start; end < len(s) && !ends[s[end]]; end++ {
		if s[end] == '\\' && end+1 < len(s) && ends.escapable(s[end+1]) {
			p.text = append(p.text, s[copied:end]...)
			end++
			copied = end
		}
	}
	if copied == start {
		return s[start:end], end
	}
	p.text = append(p.text, s[copied:end]...)
	return p.text[first:], end
}

// closingQuote finds the end of a string whose content starts at i.
func closingQuote(s []byte, i int) (int, bool) {
	for start := i; ; i++ {
		n := bytes.IndexByte(s[i:], '"')
		if n < 0 {
			return 0, false
		}
		i += n
		backslashes := 0
		for i-backslashes > start && s[i-backslashes-1] == '\\' {
			backslashes++
		}
		if backslashes%2 == 0 {
			return i, true
		}
	}
}

var stringEscapes = [256]byte{'"': '"', '\\': '\\', 'n': '\n', 'r': '\r', 't': '\t'}

func (p *parser) unescapeString(s []byte) []byte {
	if bytes.IndexByte(s, '\\') < 0 {
		return s
	}
	first := len(p.text)
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c == '\\' && i+1 < len(s) && stringEscapes[s[i+1]] != 0 {
			i++
			c = stringEscapes[s[i]]
		}
		p.text = append(p.text, c)
	}
	return p.text[first:]
}

// describe names what is at s[i], for an error.
func describe(s []byte, i int) string {
	if atLineEnd(s, i) {
		return "the end of the line"
	}
	r, _ := utf8.DecodeRune(s[i:])
	return strconv.QuoteRune(r)
}
