package prompt

import (
	"regexp"
	"strings"
)

var dollarQuote = regexp.MustCompile(`^\$([A-Za-z_]\w*)?\$`)

// statement is SQL up to and with its semicolon.
type statement struct {
	text  string
	words []string // its first two, in upper case
}

func (s statement) startsWith(words ...string) bool {
	for _, word := range words {
		if len(s.words) > 0 && s.words[0] == word {
			return true
		}
	}
	return false
}

func isWordByte(c byte) bool { return c|0x20-'a' < 26 || c-'0' < 10 || c == '_' || c >= 0x80 }

// cutStatement returns the first statement of text, if its semicolon has come. blank says that
// text has only space and finished comments.
func cutStatement(text string) (s statement, ended, blank bool) {
	blank = true
	for i := 0; i < len(text); {
		rest, n := text[i:], 1
		switch c := rest[0]; {
		case c == ';':
			s.text = text[:i+1]
			return s, true, blank
		case c <= ' ':
		case strings.HasPrefix(rest, "--"):
			line, _, _ := strings.Cut(rest, "\n")
			n = len(line)
		case strings.HasPrefix(rest, "/*"):
			n = commentLength(rest)
		default:
			if n, blank = tokenLength(rest), false; n > 0 && len(s.words) < 2 {
				s.words = append(s.words, strings.ToUpper(rest[:n]))
			}
		}
		if n == 0 {
			return s, false, false
		}
		i += n
	}
	return s, false, blank
}

// commentLength returns 0 for one that is not closed. Comments nest.
func commentLength(text string) int {
	for i, depth := 0, 0; i+1 < len(text); i++ {
		switch text[i : i+2] {
		case "/*":
			i, depth = i+1, depth+1
		case "*/":
			if i, depth = i+1, depth-1; depth == 0 {
				return i + 1
			}
		}
	}
	return 0
}

// tokenLength returns 0 for a quotation that is not closed.
func tokenLength(text string) int {
	quote := dollarQuote.FindString(text)
	switch c := text[0]; {
	case c == '\'' || c == '"':
		quote = text[:1] // a doubled one reads as two quotations
	case c|0x20 == 'e' && strings.HasPrefix(text[1:], "'"):
		for i := 2; i < len(text); i++ {
			if text[i] == '\\' || strings.HasPrefix(text[i:], "''") {
				i++
			} else if text[i] == '\'' {
				return i + 1
			}
		}
		return 0
	case quote == "":
		n := 1
		for isWordByte(c) && n < len(text) && (isWordByte(text[n]) || text[n] == '$') {
			n++
		}
		return n
	}
	if n := strings.Index(text[len(quote):], quote); n >= 0 {
		return n + 2*len(quote)
	}
	return 0
}

// cutRequest returns the first statement of text, or if that begins a transaction, all of that as one.
func cutRequest(text string) (request statement, ended bool) {
	request, ended, _ = cutStatement(text)
	for open := request.startsWith("BEGIN", "START"); open && ended; {
		var next statement
		next, ended, _ = cutStatement(text[len(request.text):])
		request.text += next.text
		open = !next.startsWith("COMMIT", "END", "ABORT", "ROLLBACK") || len(next.words) > 1 && next.words[1] == "TO"
	}
	return request, ended
}
