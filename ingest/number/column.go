package number

import (
	"bytes"
	"slices"
	"strings"
	"unicode"

	"github.com/ingestd/ingestd/internal/vec"
)

// StrayShare says that a column is of a type if at most one value in this
// many is something else. Those go to the text column beside it.
const StrayShare = 20

// Mostly reports whether count of a column's values are enough to give it their type.
func Mostly(count, values int) bool { return count > 0 && (values-count)*StrayShare <= values }

// Tally counts the values of a column by what they read as.
type Tally struct {
	Values              int // apart from those that are missing
	Bools, Ints, Floats int
	Codes               int // see IsCode
}

// IsNumeric reports whether the column can be one of numbers.
func (t Tally) IsNumeric() bool { return t.Codes == 0 && Mostly(t.Ints+t.Floats, t.Values) }

// Kind returns the kind for a new column of this name.
func (t Tally) Kind(name string) vec.Kind {
	switch {
	case Mostly(t.Bools, t.Values):
		return vec.Bool
	case !t.IsNumeric():
		return vec.Text
	case t.Floats == 0:
		return vec.Int
	case namesVersion(name):
		return vec.Text
	default:
		return vec.Float
	}
}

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

// namesVersion reports whether a column's name says that its 1.10 is not 1.1.
func namesVersion(name string) bool {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) })
	return strings.HasSuffix(name, "Version") || len(words) > 0 && slices.Contains([]string{"version", "ver", "release", "firmware"}, words[len(words)-1])
}

// IsMissing reports whether text is a common way to say that there is no value.
func IsMissing(text []byte) bool {
	const longest = len("#VALUE!")
	if len(text) > longest {
		return false
	}
	var lower [longest]byte
	for i, c := range text {
		if lower[i] = c; c-'A' < 26 {
			lower[i] |= 0x20
		}
	}
	switch word := string(lower[:len(text)]); word {
	case "na", "n/a", "n.a.", "#n/a", "<na>", "nat", "null", "none", "nil", `\n`, "missing", "–", "—", "#value!", "#div/0!":
		return true
	default:
		return strings.Trim(word, "-*.?") == ""
	}
}
