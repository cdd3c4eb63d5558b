package sql

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/fault"
)

func (l *lexer) quotedName(pos Pos) string {
	name := l.quoted(pos, "name")
	if name == "" {
		panic(syntaxError(pos, "a quoted name is empty"))
	}
	return name
}

// quoted reads up to the closing quote. A doubled quote stands for one.
func (l *lexer) quoted(pos Pos, what string) string {
	quote := l.take(1)
	start, doubled := l.at, false
	for {
		n := strings.IndexByte(l.rest(), quote[0])
		if n < 0 {
			panic(syntaxError(pos, "unterminated quoted %s", what))
		}
		l.at += n + 1
		if l.peek(0) != quote[0] {
			break
		}
		l.at++
		doubled = true
	}
	if doubled {
		return strings.ReplaceAll(l.text[start:l.at-1], quote+quote, quote)
	}
	return l.text[start : l.at-1]
}

// stringLiteral reads a string and any that continue it on later lines.
func (l *lexer) stringLiteral(pos Pos, escapes bool) string {
	parts := make([]string, 0, 1)
	for len(parts) == 0 || l.continuesString() {
		if escapes {
			parts = append(parts, l.escapedString(pos))
		} else {
			parts = append(parts, l.quoted(pos, "string"))
		}
	}
	text := strings.Join(parts, "")
	if escapes && invalidAt(text) >= 0 {
		panic(fault.InvalidValue.Errorf("the escapes in this string make a NUL or invalid UTF-8").AtPosition(int(pos)))
	}
	return text
}

func (l *lexer) continuesString() bool {
	ahead := *l
	if gap := ahead.takeWhile(isSpace); ahead.peek(0) != '\'' || !strings.ContainsAny(gap, "\n\r") {
		return false
	}
	*l = ahead
	return true
}

func (l *lexer) escapedString(pos Pos) string {
	var text []byte
	for l.at++; l.at < len(l.text); {
		switch c := l.take(1)[0]; {
		case c == '\'' && l.peek(0) != '\'':
			return string(text)
		case c == '\'':
			text = append(text, l.take(1)...)
		case c == '\\' && l.at < len(l.text):
			text = l.appendEscape(text, pos)
		default:
			text = append(text, c)
		}
	}
	panic(syntaxError(pos, "unterminated quoted string"))
}

// appendEscape reads what follows a backslash.
func (l *lexer) appendEscape(text []byte, pos Pos) []byte {
	if value, n := l.radixDigits(8, 3); n > 0 {
		return append(text, byte(value))
	}
	if l.peek(0)|0x20 == 'u' {
		return utf8.AppendRune(text, l.unicodeEscape(pos))
	}
	c := l.take(1)[0]
	if i := strings.IndexByte("bfnrtv", c); i >= 0 {
		return append(text, "\b\f\n\r\t\v"[i])
	}
	if c == 'x' {
		if value, n := l.radixDigits(16, 2); n > 0 {
			return append(text, byte(value))
		}
	}
	return append(text, c)
}

// unicodeEscape reads uXXXX or UXXXXXXXX, and the second half of a surrogate pair.
func (l *lexer) unicodeEscape(pos Pos) rune {
	codePoint := func() rune {
		width := 4
		if l.take(1) == "U" {
			width = 8
		}
		value, n := l.radixDigits(16, width)
		if n < width || value > utf8.MaxRune {
			panic(syntaxError(pos, "invalid Unicode escape").WithHint(`write \uXXXX or \UXXXXXXXX`))
		}
		return rune(value)
	}
	r := codePoint()
	if !utf16.IsSurrogate(r) {
		return r
	}
	if l.peek(0) == '\\' && l.peek(1)|0x20 == 'u' {
		l.at++
		if r = utf16.DecodeRune(r, codePoint()); r != utf8.RuneError {
			return r
		}
	}
	panic(syntaxError(pos, "invalid Unicode surrogate pair"))
}

// radixDigits reads at most limit digits, and returns their value and number.
func (l *lexer) radixDigits(base, limit int) (value uint64, n int) {
	for ; n < limit; n++ {
		digit, err := strconv.ParseUint(string(rune(l.peek(0))), base, 8)
		if err != nil {
			break
		}
		value = value*uint64(base) + digit
		l.at++
	}
	return value, n
}

func (l *lexer) dollarString(pos Pos) string {
	start := l.at
	l.at++
	if l.takeWhile(isTagPart); l.peek(0) != '$' {
		panic(syntaxError(pos, "syntax error at or near %.40q", l.text[start:l.at]))
	}
	l.at++
	tag := l.text[start:l.at]
	text, _, closed := strings.Cut(l.rest(), tag)
	if !closed {
		panic(syntaxError(pos, "unterminated dollar-quoted string"))
	}
	l.at += len(text) + len(tag)
	return text
}

// invalidAt returns the offset of the first NUL or byte that is not UTF-8, or -1.
func invalidAt(text string) int {
	if utf8.ValidString(text) {
		return strings.IndexByte(text, 0)
	}
	for i, r := range text {
		if r == 0 || r == utf8.RuneError && !strings.HasPrefix(text[i:], string(utf8.RuneError)) {
			return i
		}
	}
	return -1
}
