package jsonrows

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/fault"
)

// maxDepth bounds the nesting of objects and arrays.
const maxDepth = 100

// scanner checks JSON's syntax. Its methods take the offset of a token and
// return the offset after it, or with an error the offset of the fault.
type scanner struct {
	body []byte
	text []byte // the last string that had escapes
}

// at returns 0 past the end.
func (s *scanner) at(i int) byte {
	if i < len(s.body) {
		return s.body[i]
	}
	return 0
}

func (s *scanner) space(i int) int {
	for ; i < len(s.body); i++ {
		if c := s.body[i]; c > ' ' || c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			break
		}
	}
	return i
}

func (s *scanner) expected(what string, i int) (int, error) {
	if i >= len(s.body) {
		return len(s.body), fault.BadRow.Errorf("the JSON ends where %s should follow", what)
	}
	rest, _, _ := bytes.Cut(s.body[i:min(len(s.body), i+80)], []byte("\n"))
	return i, fault.BadRow.Errorf("invalid JSON: expected %s, found %.20q", what, rest)
}

var errTooDeep = fault.LimitExceeded.Errorf("the JSON is nested more than %d levels deep", maxDepth)

// plain returns the offset of the first quote, backslash or newline from i on.
func (s *scanner) plain(i int) int {
	const ones, tops = 0x0101010101010101, 0x8080808080808080
	body := s.body
	for ; i+8 <= len(body); i += 8 {
		w := binary.LittleEndian.Uint64(body[i:])
		// Subtracting 1 sets the top bit of a zero byte; a borrow spoils only later bytes.
		if found := ((w ^ ones*'"' - ones) | (w ^ ones*'\\' - ones) | (w ^ ones*'\n' - ones)) &^ w & tops; found != 0 {
			return i + bits.TrailingZeros64(found)>>3
		}
	}
	for i < len(body) && body[i] != '"' && body[i] != '\\' && body[i] != '\n' {
		i++
	}
	return i
}

// string returns a string's content, which lasts until the next call. Control
// characters other than a newline may stand unescaped, as careless loggers write them.
func (s *scanner) string(quote int) (content []byte, end int, err error) {
	i := s.plain(quote + 1)
	if s.at(i) == '"' {
		return s.body[quote+1 : i], i + 1, nil
	}
	s.text = append(s.text[:0], s.body[quote+1:i]...)
	for s.at(i) == '\\' {
		if i, err = s.escape(i); err != nil {
			return nil, i, err
		}
		next := s.plain(i)
		s.text, i = append(s.text, s.body[i:next]...), next
	}
	if s.at(i) != '"' {
		return nil, i, fault.BadRow.Errorf("invalid JSON: a string is not closed on its line")
	}
	return s.text, i + 1, nil
}

var escapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

func (s *scanner) escape(i int) (int, error) {
	if c := escapes[s.at(i+1)]; c != 0 {
		s.text = append(s.text, c)
		return i + 2, nil
	}
	r, ok := s.codeUnit(i)
	if !ok {
		return s.expected("an escape", i)
	}
	i += codeUnitLen
	if low, ok := s.codeUnit(i); ok && utf16.DecodeRune(r, low) != utf8.RuneError {
		r = utf16.DecodeRune(r, low)
		i += codeUnitLen
	}
	s.text = utf8.AppendRune(s.text, r) // half a pair becomes U+FFFD
	return i, nil
}

const codeUnitLen = len(`\u0000`)

func (s *scanner) codeUnit(i int) (rune, bool) {
	if s.at(i) != '\\' || s.at(i+1) != 'u' || i+codeUnitLen > len(s.body) {
		return 0, false
	}
	x, err := strconv.ParseUint(string(s.body[i+2:i+codeUnitLen]), 16, 16)
	return rune(x), err == nil
}

func (s *scanner) has(i int, word string) bool {
	return len(s.body)-i >= len(word) && string(s.body[i:i+len(word)]) == word
}

// number returns Kind None unless JSON allows the number at i, or it is one of
// the words that Python writes for a double that is not finite.
func (s *scanner) number(i int) number.Value {
	n := number.Scan(s.body[i:])
	first := i
	if s.at(i) == '-' {
		first++
	}
	switch c := s.at(first); {
	case c == 'N' && s.has(i, "NaN"):
		return number.Value{Kind: number.Float, Len: len("NaN"), Float: math.NaN()}
	case c == 'I' && s.has(first, "Infinity"):
		return number.Value{Kind: number.Float, Len: first - i + len("Infinity"), Float: math.Inf(i - first)}
	case c-'0' > 9, c == '0' && s.at(first+1)-'0' <= 9:
		return number.Value{}
	}
	if n.Kind != number.Int {
		for s.at(first)-'0' <= 9 {
			first++
		}
		if s.at(first) == '.' && s.at(first+1)-'0' > 9 {
			return number.Value{}
		}
	}
	return n
}

// key reads `"name":` and the space after it.
func (s *scanner) key(i int) (name []byte, end int, err error) {
	if s.at(i) != '"' {
		end, err = s.expected("a key in double quotes", i)
		return nil, end, err
	}
	if name, i, err = s.string(i); err != nil {
		return nil, i, err
	}
	if i = s.space(i); s.at(i) != ':' {
		end, err = s.expected("a colon", i)
		return nil, end, err
	}
	return name, s.space(i + 1), nil
}

// open passes the bracket at i, and reports whether a member follows.
func (s *scanner) open(i int, closer byte) (next int, more bool) {
	if i = s.space(i + 1); s.at(i) == closer {
		return i + 1, false
	}
	return i, true
}

// after passes what follows a member, and reports whether another one does.
func (s *scanner) after(i int, closer byte) (next int, more bool, err error) {
	switch i = s.space(i); s.at(i) {
	case ',':
		return s.space(i + 1), true, nil
	case closer:
		return i + 1, false, nil
	default:
		next, err = s.expected("a comma or "+string(rune(closer)), i)
		return next, false, err
	}
}

// skip passes a value that is depth levels down.
func (s *scanner) skip(i, depth int) (end int, err error) {
	switch c := s.at(i); c {
	case '"':
		_, end, err = s.string(i)
		return end, err
	case '{', '[':
		return s.skipMembers(i, c+('}'-'{'), depth)
	}
	for _, word := range [...]string{"null", "true", "false"} {
		if s.has(i, word) {
			return i + len(word), nil
		}
	}
	if n := s.number(i); n.Kind != number.None {
		return i + n.Len, nil
	}
	return s.expected("a value", i)
}

func (s *scanner) skipMembers(i int, closer byte, depth int) (_ int, err error) {
	if depth >= maxDepth {
		return i, errTooDeep
	}
	i, more := s.open(i, closer)
	for more && err == nil {
		if closer == '}' {
			if _, i, err = s.key(i); err != nil {
				break
			}
		}
		if i, err = s.skip(i, depth+1); err == nil {
			i, more, err = s.after(i, closer)
		}
	}
	return i, err
}
