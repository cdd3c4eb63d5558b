package literal

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/fault"
)

const (
	maxJSONDepth = 256
	// A number is stored without an exponent, so a few bytes could become
	// very many. One exponent may reach that of any double, and all together
	// may double a value's length and add so many digits.
	maxJSONExponent = 400
	maxAddedDigits  = 1 << 20
)

// normalizer rewrites one JSON value.
type normalizer struct {
	scanner
	out     []byte
	members []member // of all open objects
	keys    []byte   // the members' keys without escapes, then scratch
	added   int      // the sum of the exponents
	problem string
}

// member locates a key in keys, and the key with its value in out.
type member struct{ keyStart, keyEnd, start, end int }

var normalizers = sync.Pool{New: func() any { return new(normalizer) }}

// NormalizeJSON appends src as jsonb stores and prints it: keys ordered by
// length and then by bytes, the last of equal keys kept, a space after each
// comma and colon, numbers without exponents, and the fewest escapes. Bytes
// that are not UTF-8 become U+FFFD. On failure it returns dst as it was.
func NormalizeJSON(dst, src []byte) ([]byte, error) {
	n := normalizers.Get().(*normalizer)
	*n = normalizer{scanner: scanner{text: src}, out: dst, members: n.members[:0], keys: n.keys[:0]}
	defer func() {
		n.text, n.out = nil, nil
		normalizers.Put(n)
	}()
	if n.value(0) && (n.done() || n.fail("expected the end")) {
		return n.out, nil
	}
	return dst, fault.InvalidValue.Errorf("invalid input for type jsonb: %s at byte %d of %s", n.problem, n.at+1, quoted(src))
}

func (n *normalizer) fail(problem string) bool {
	n.problem = problem
	return false
}

func (n *normalizer) skipBlanks() {
	for c := n.peek(); c == ' ' || c == '\n' || c == '\t' || c == '\r'; c = n.peek() {
		n.at++
	}
}

// value rewrites a value and skips the blanks around it.
func (n *normalizer) value(depth int) (ok bool) {
	n.skipBlanks()
	switch c := n.peek(); {
	case (c == '{' || c == '[') && depth == maxJSONDepth:
		return n.fail("nested deeper than " + strconv.Itoa(maxJSONDepth) + " levels")
	case c == '{':
		ok = n.object(depth + 1)
	case c == '[':
		ok = n.array(depth + 1)
	case c == '"':
		mark := len(n.keys)
		ok = n.string()
		n.keys = n.keys[:mark]
	case c == '-' || isDigit(c):
		ok = n.plainNumber()
	default:
		word := n.letters()
		n.out = append(n.out, word...)
		if ok = string(word) == "true" || string(word) == "false" || string(word) == "null"; !ok {
			n.at -= len(word)
			return n.fail("expected a value")
		}
	}
	n.skipBlanks()
	return ok
}

func (n *normalizer) array(depth int) bool {
	n.at++
	n.out = append(n.out, '[')
	n.skipBlanks()
	for first := true; !n.accept(']'); first = false {
		if !n.separator(first) || !n.value(depth) {
			return false
		}
	}
	n.out = append(n.out, ']')
	return true
}

func (n *normalizer) separator(first bool) bool {
	if first {
		return true
	}
	n.out = append(n.out, ", "...)
	return n.accept(',') || n.fail("expected a comma or a closing bracket")
}

func (n *normalizer) object(depth int) bool {
	n.at++
	n.out = append(n.out, '{')
	base, keyBase := len(n.members), len(n.keys)
	for n.skipBlanks(); !n.accept('}'); {
		if !n.separator(len(n.members) == base) || !n.member(depth) {
			return false
		}
	}
	n.order(n.members[base:])
	n.members, n.keys, n.out = n.members[:base], n.keys[:keyBase], append(n.out, '}')
	return true
}

func (n *normalizer) member(depth int) bool {
	m := member{keyStart: len(n.keys), start: len(n.out)}
	if n.skipBlanks(); n.peek() != '"' {
		return n.fail("expected a key")
	}
	if !n.string() {
		return false
	}
	m.keyEnd = len(n.keys)
	if n.skipBlanks(); !n.accept(':') {
		return n.fail("expected a colon")
	}
	n.out = append(n.out, ": "...)
	ok := n.value(depth)
	m.end = len(n.out)
	n.members = append(n.members, m)
	return ok
}

func (n *normalizer) compareKeys(a, b member) int {
	x, y := n.keys[a.keyStart:a.keyEnd], n.keys[b.keyStart:b.keyEnd]
	return cmp.Or(cmp.Compare(len(x), len(y)), bytes.Compare(x, y))
}

// order sorts the members that end out, and drops those that are overridden.
func (n *normalizer) order(members []member) {
	ordered := true
	for i := 1; i < len(members) && ordered; i++ {
		ordered = n.compareKeys(members[i-1], members[i]) < 0
	}
	if ordered {
		return
	}
	start, scratch := members[0].start, len(n.keys)
	n.keys = append(n.keys, n.out[start:]...)
	unordered := n.keys[scratch:]
	slices.SortStableFunc(members, n.compareKeys)
	n.out = n.out[:start]
	for i, m := range members {
		if i+1 < len(members) && n.compareKeys(m, members[i+1]) == 0 {
			continue
		}
		if len(n.out) > start {
			n.out = append(n.out, ", "...)
		}
		n.out = append(n.out, unordered[m.start-start:m.end-start]...)
	}
}

// string rewrites a string, and appends its content to keys.
func (n *normalizer) string() bool {
	mark := len(n.keys)
	var ok bool
	if n.keys, ok = n.jsonString(n.keys); !ok {
		return n.fail("malformed string")
	}
	n.out = AppendJSONString(n.out, n.keys[mark:])
	return true
}

// UnquoteJSON appends the content of a string in normalised JSON.
func UnquoteJSON(dst, quoted []byte) []byte {
	s := scanner{text: quoted}
	dst, _ = s.jsonString(dst)
	return dst
}

func (s *scanner) jsonString(dst []byte) ([]byte, bool) {
	for s.at++; ; {
		plain := plainPrefix(s.text[s.at:])
		dst = append(dst, s.text[s.at:s.at+plain]...)
		s.at += plain
		switch {
		case s.accept('"'):
			return dst, true
		case s.accept('\\'):
			r, ok := s.jsonEscape()
			if dst = utf8.AppendRune(dst, r); !ok {
				return dst, false
			}
		case s.peek() < ' ':
			return dst, false
		default:
			r, size := utf8.DecodeRune(s.text[s.at:])
			dst, s.at = utf8.AppendRune(dst, r), s.at+size
		}
	}
}

// jsonEscape reads what follows a backslash. A lone surrogate is returned as
// it is, and encodes as U+FFFD.
func (s *scanner) jsonEscape() (rune, bool) {
	if i := strings.IndexByte(escapeLetters+"/", s.peek()); i >= 0 {
		s.at++
		return rune((escapedBytes + "/")[i]), true
	}
	r, ok := s.codeUnit()
	if ahead := *s; ok && utf16.IsSurrogate(r) && ahead.accept('\\') {
		low, _ := ahead.codeUnit()
		if pair := utf16.DecodeRune(r, low); pair != utf8.RuneError {
			r, s.at = pair, ahead.at
		}
	}
	return r, ok
}

func (s *scanner) codeUnit() (rune, bool) {
	if !s.accept('u') || s.at+4 > len(s.text) {
		return 0, false
	}
	unit, err := strconv.ParseUint(string(s.text[s.at:s.at+4]), 16, 16)
	s.at += 4
	return rune(unit), err == nil
}

// plainNumber rewrites a number with all its decimals and no exponent.
func (n *normalizer) plainNumber() bool {
	ahead := n.scanner
	ahead.accept('-')
	whole := ahead.digits()
	if len(whole) == 0 || len(whole) > 1 && whole[0] == '0' || ahead.accept('.') && !isDigit(ahead.peek()) {
		return n.fail("malformed number")
	}
	number, _ := n.numeral()
	size := max(number.exponent, -number.exponent)
	if n.added += size; size > maxJSONExponent || n.added > maxAddedDigits+len(n.text) {
		return n.fail("exponents too large")
	}
	if number.negative && !number.isZero() {
		n.out = append(n.out, '-')
	}
	point := len(number.whole) + number.exponent
	first := min(0, point-1)
	for first < point-1 && number.digit(first) == 0 {
		first++
	}
	for i := first; i < point+number.scale(); i++ {
		if i == point {
			n.out = append(n.out, '.')
		}
		n.out = append(n.out, '0'+number.digit(i))
	}
	return true
}
