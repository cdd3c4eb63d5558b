// Package words splits text into the words that match() compares and that
// segments list.
//
// Invariant: segment files store hashes of these words, so the rules are fixed.
// A word is a longest run of letters, digits and marks, or one ideograph or
// kana. Its case is folded, but never from beyond ASCII into it.
package words

import (
	"unicode"
	"unicode/utf8"
)

// folded maps an ASCII letter or digit to its lower case, and other bytes to 0.
var folded = func() (table [256]byte) {
	for c := range byte(utf8.RuneSelf) {
		if r := unicode.ToLower(rune(c)); unicode.IsLetter(r) || unicode.IsDigit(r) {
			table[c] = byte(r)
		}
	}
	return table
}()

// IsSeparator reports whether c is an ASCII character that is in no word.
func IsSeparator(c byte) bool { return c < utf8.RuneSelf && folded[c] == 0 }

// Splitter yields the words of a text. The zero value has none.
type Splitter struct {
	rest []byte
	word []byte
}

// Reset starts on a text.
func (s *Splitter) Reset(text []byte) { s.rest = text }

// Next returns the next word, folded, or nil. It is valid until the next call.
func (s *Splitter) Next() []byte {
	rest := s.rest
	for len(rest) > 0 && IsSeparator(rest[0]) {
		rest = rest[1:]
	}
	n := 0
	for n < len(rest) && folded[rest[n]] == rest[n] && rest[n] != 0 {
		n++
	}
	if n == len(rest) || IsSeparator(rest[n]) {
		if s.rest = rest[n:]; n == 0 {
			return nil
		}
		return rest[:n]
	}
	return s.nextFolded(rest)
}

func (s *Splitter) nextFolded(rest []byte) []byte {
	word := s.word[:0]
	for len(rest) > 0 {
		if c := folded[rest[0]]; c != 0 {
			word, rest = append(word, c), rest[1:]
			continue
		}
		r, size := utf8.DecodeRune(rest)
		alone := r >= utf8.RuneSelf && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana)
		inWord := alone || r >= utf8.RuneSelf && unicode.In(r, unicode.L, unicode.N, unicode.M)
		if len(word) > 0 && (alone || !inWord) {
			break
		}
		if rest = rest[size:]; inWord {
			word = utf8.AppendRune(word, fold(r))
		}
		if alone {
			break
		}
	}
	if s.rest, s.word = rest, word; len(word) == 0 {
		return nil
	}
	return word
}

func fold(r rune) rune {
	if lower := unicode.ToLower(unicode.ToUpper(r)); lower >= utf8.RuneSelf {
		return lower
	}
	return r
}

// All returns copies of a text's words.
func All(text []byte) (all [][]byte) {
	s := Splitter{rest: text}
	for word := s.Next(); word != nil; word = s.Next() {
		all = append(all, append([]byte(nil), word...))
	}
	return all
}
