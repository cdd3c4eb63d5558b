package sql

import (
	"math/big"
	"strings"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/fault"
)

type tokenKind uint8

const (
	endToken    tokenKind = iota
	wordToken             // a keyword or an unquoted name
	quotedToken           // a name in double quotes
	stringToken
	numberToken
	paramToken
	operatorToken
	punctuationToken
)

type token struct {
	kind   tokenKind
	pos    Pos
	text   string // a word in lower case; a string or quoted name without its quoting
	source string // as written
}

// lexer cuts tokens off the text on demand. A copy of it reads ahead.
type lexer struct {
	text    string
	at      int // the next byte
	counted int // the bytes whose characters are in chars
	chars   int
}

const operatorBytes = "+-*/<>=~!@#%^&|`?"

// position converts a byte offset. Offsets must be asked for in ascending order.
func (l *lexer) position(offset int) Pos {
	l.chars += utf8.RuneCountInString(l.text[l.counted:offset])
	l.counted = offset
	return Pos(l.chars + 1)
}

// peek returns the byte n ahead, or 0 past the end.
func (l *lexer) peek(n int) byte {
	if l.at+n < len(l.text) {
		return l.text[l.at+n]
	}
	return 0
}

func (l *lexer) rest() string { return l.text[l.at:] }

func (l *lexer) take(n int) string {
	l.at += n
	return l.text[l.at-n : l.at]
}

func (l *lexer) takeWhile(accept func(byte) bool) string {
	n := 0
	for accept(l.peek(n)) {
		n++
	}
	return l.take(n)
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
func isWordStart(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || c >= utf8.RuneSelf
}
func isTagPart(c byte) bool  { return isWordStart(c) || isDigit(c) }
func isWordPart(c byte) bool { return isTagPart(c) || c == '$' }
func isSpace(c byte) bool    { return c == ' ' || '\t' <= c && c <= '\r' }

func (l *lexer) next() token {
	l.skipSpace()
	start := l.at
	t := token{pos: l.position(start)}
	t.kind, t.text = l.scan(t.pos)
	t.source = l.text[start:l.at]
	return t
}

func (l *lexer) scan(pos Pos) (tokenKind, string) {
	switch c := l.peek(0); {
	case l.at == len(l.text):
		return endToken, ""
	case isDigit(c) || c == '.' && isDigit(l.peek(1)):
		return numberToken, l.number(pos)
	case c == '\'':
		return stringToken, l.stringLiteral(pos, false)
	case c == '"':
		return quotedToken, l.quotedName(pos)
	case isWordStart(c):
		return l.word(pos)
	case c == '$' && isDigit(l.peek(1)):
		l.at++
		return paramToken, l.takeWhile(isTagPart)
	case c == '$':
		return stringToken, l.dollarString(pos)
	case c == ':' && l.peek(1) == ':':
		return punctuationToken, l.take(2)
	case strings.IndexByte("(),;.[]:", c) >= 0:
		return punctuationToken, l.take(1)
	case c == '`':
		panic(syntaxError(pos, "syntax error at or near \"`\"").WithHint(`names are quoted with double quotes: "name"`))
	case strings.IndexByte(operatorBytes, c) >= 0:
		return operatorToken, l.operator()
	}
	panic(syntaxError(pos, "syntax error at or near %q", l.take(1)))
}

func (l *lexer) skipSpace() {
	for {
		switch c := l.peek(0); {
		case isSpace(c):
			l.at++
		case c == '-' && l.peek(1) == '-':
			l.takeWhile(func(c byte) bool { return c != 0 && c != '\n' && c != '\r' })
		case c == '/' && l.peek(1) == '*':
			l.skipBlockComment()
		default:
			return
		}
	}
}

func (l *lexer) skipBlockComment() {
	start := l.at
	for depth := 0; depth > 0 || l.at == start; {
		switch {
		case l.at == len(l.text):
			panic(syntaxError(l.position(start), "unterminated /* comment"))
		case strings.HasPrefix(l.rest(), "/*"):
			depth++
			l.at += 2
		case strings.HasPrefix(l.rest(), "*/"):
			depth--
			l.at += 2
		default:
			l.at++
		}
	}
}

func (l *lexer) word(pos Pos) (tokenKind, string) {
	word := strings.ToLower(l.takeWhile(isWordPart))
	switch next := l.peek(0); {
	case next == '\'' && (word == "e" || word == "n"):
		return stringToken, l.stringLiteral(pos, word == "e")
	case next == '\'' && (word == "b" || word == "x"):
		panic(unsupported(pos, "a bit-string literal"))
	case word == "u" && next == '&' && (l.peek(1) == '\'' || l.peek(1) == '"'):
		panic(unsupported(pos, "U& quoting").WithHint(`write E'\u00e9'`))
	}
	return wordToken, word
}

// maxOperatorBytes keeps a long run of signs, which is rescanned for each of
// them, from taking quadratic time.
const maxOperatorBytes = 63

// operator follows PostgreSQL: the longest run of symbols before a comment,
// but a<-1 is a < -1, since only operators with an unusual symbol end in a sign.
func (l *lexer) operator() string {
	n := 1
	for n < maxOperatorBytes && strings.IndexByte(operatorBytes, l.peek(n)) >= 0 &&
		!strings.HasPrefix(l.rest()[n:], "--") && !strings.HasPrefix(l.rest()[n:], "/*") {
		n++
	}
	if symbol := l.rest()[:n]; !strings.ContainsAny(symbol, "~!@#%^&|`?") {
		n = max(1, len(strings.TrimRight(symbol, "+-")))
	}
	if symbol := l.take(n); symbol != "!=" {
		return symbol
	}
	return "<>"
}

// number returns a numeric literal in decimal, without underscores.
func (l *lexer) number(pos Pos) string {
	start := l.at
	if l.peek(0) == '0' && strings.IndexByte("xXoObB", l.peek(1)) >= 0 {
		return l.prefixedInteger(pos)
	}
	l.digits()
	if l.peek(0) == '.' {
		l.at++
		l.digits()
	}
	if l.peek(0)|0x20 == 'e' {
		n := 1
		if l.peek(1) == '+' || l.peek(1) == '-' {
			n++
		}
		if isDigit(l.peek(n)) {
			l.at += n
			l.digits()
		}
	}
	if isWordStart(l.peek(0)) {
		l.takeWhile(isWordPart)
		panic(syntaxError(pos, "trailing junk after numeric literal at or near %.40q", l.text[start:l.at]))
	}
	return strings.ReplaceAll(l.text[start:l.at], "_", "")
}

func (l *lexer) digits() {
	for isDigit(l.peek(0)) {
		l.at++
		if l.peek(0) == '_' && isDigit(l.peek(1)) {
			l.at++
		}
	}
}

func (l *lexer) prefixedInteger(pos Pos) string {
	const maxBytes = 200 // 128 binary digits, with underscores
	text := l.takeWhile(isWordPart)
	if len(text) > maxBytes {
		panic(fault.OutOfRange.Errorf("integer %.40s... is too large", text).AtPosition(int(pos)))
	}
	n, ok := new(big.Int).SetString(text, 0)
	if !ok {
		panic(syntaxError(pos, "invalid integer at or near %.40q", text))
	}
	return n.String()
}
