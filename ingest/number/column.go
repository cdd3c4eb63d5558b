package number

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
)

// StrayShare says that a column is of a type if at most one value in this
// many is something else. Those go to the text column beside it.
const StrayShare = 20

// Mostly reports whether count of a column's values are enough to give it their type.
func Mostly(count, values int) bool { return count > 0 && (values-count)*StrayShare <= values }

// IsCode reports whether text, which reads as the number v, would lose
// something as one: leading zeros, digits, or the plus of a telephone number.
// An IPv4 address can pass for grouped thousands.
func IsCode(text []byte, v Value) bool {
	const telephoneDigits = 8
	first := 0
	if text[0] == '-' || text[0] == '+' {
		first = 1
	}
	if v.Kind == Wide || len(text) > first+1 && text[first] == '0' && text[first+1]-'0' <= 9 {
		return true
	}
	if v.Kind != Int || len(text) <= telephoneDigits {
		return false
	}
	_, end := digits(text, first, 0)
	return text[0] == '+' && end == len(text) || bytes.Count(text, []byte(".")) == 3
}

// NamesVersion reports whether a column's name says that its 1.10 is not 1.1.
func NamesVersion(name string) bool {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) })
	return strings.HasSuffix(name, "Version") || len(words) > 0 && slices.Contains([]string{"version", "ver", "release", "firmware"}, words[len(words)-1])
}
