package codec

import "bytes"

// A skeleton is a string with a mark in place of each of its variable parts.
// Every digit belongs to such a part, so digits can serve as the marks.
const (
	markNumber = '0'
	markString = '1'
	markEnd    = '2'
)

const (
	maxDigits     = 18 // that an int64 always holds; a longer number is several
	minIdentifier = 8
	maxIPv4       = len("255.255.255.255")
)

// A token is a variable part of a string.
type token struct {
	start, end uint32
	number     int64
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func isLetter(c byte) bool { return c|0x20-'a' < 26 }

func isHexLetter(c byte) bool { return c|0x20-'a' < 6 }

func inIdentifier(c byte) bool { return isDigit(c) || isHexLetter(c) || c == '-' }

// appendSkeleton appends the skeleton of text, and its tokens.
func appendSkeleton(skeleton []byte, tokens []token, text []byte) ([]byte, []token) {
	done, examined := 0, 0 // no identifier begins before examined
	for i := 0; i < len(text); i++ {
		if !isDigit(text[i]) {
			continue
		}
		start, end, number, mark := i, i, int64(0), byte(markNumber)
		for ; end < len(text) && isDigit(text[end]) && end-start < maxDigits; end++ {
			number = 10*number + int64(text[end]-'0')
		}
		if size := addressAt(text[start:], end-start); size > 0 {
			end, mark = start+size, markString
		} else if start >= examined {
			from, to, ok := identifierAround(text, done, start, end)
			if examined = to; ok {
				start, end, mark = from, to, markString
			}
		}
		skeleton = append(append(skeleton, text[done:start]...), mark)
		tokens = append(tokens, token{uint32(start), uint32(end), number})
		done, i = end, end-1
	}
	return append(skeleton, text[done:]...), tokens
}

// addressAt returns the length of the IPv4 address that begins text with so
// many digits, or 0. Kept whole, an address can go into a dictionary.
func addressAt(text []byte, digits int) int {
	if digits == len(text) || text[digits] != '.' {
		return 0
	}
	end := digits
	for end < min(len(text), maxIPv4+1) && (isDigit(text[end]) || text[end] == '.') {
		end++
	}
	address := bytes.TrimSuffix(text[:end], []byte("."))
	if !parseIPv4(make([]byte, 4), address) {
		return 0
	}
	return len(address)
}

// identifierAround widens a number, back to floor at most, over hex digits
// and dashes, and reports whether that gives something like a hash or a UUID.
// Split into numbers, each of those would have a skeleton of its own.
func identifierAround(text []byte, floor, start, end int) (from, to int, ok bool) {
	for from = start; from > floor && inIdentifier(text[from-1]); {
		from--
	}
	if from > 0 && isLetter(text[from-1]) { // the end of a word, as in "instance-"
		from += bytes.IndexByte(text[from:start], '-') + 1
	}
	for to = end; to < len(text) && inIdentifier(text[to]); {
		to++
	}
	if to-from >= minIdentifier {
		for _, c := range text[from:to] {
			ok = ok || isHexLetter(c)
		}
	}
	return from, to, ok
}
