package csvrows

import (
	"bytes"
	"math"

	"github.com/ingestd/ingestd/ingest/number"
)

// numberReader reads numbers as people write them. The zero value is ready.
type numberReader struct{ plain []byte }

// groupMarks may stand between thousands, besides the one of point and comma
// that is not the decimal mark.
var groupMarks = []string{"'", "’", " ", "\u00a0", "\u202f"}

// read returns the number that text is with this decimal mark, and its plain spelling.
func (r *numberReader) read(text []byte, decimal byte) (number.Value, []byte) {
	if v := number.Parse(text); v.Kind != number.None && (decimal == '.' || bytes.IndexByte(text, '.') < 0) {
		return v, text
	}
	r.plain = r.plain[:0]
	rest, negative := cutMinus(text)
	if negative {
		r.plain = append(r.plain, '-')
	} else {
		rest = bytes.TrimPrefix(text, []byte("+"))
	}
	if len(rest) == 0 || rest[0]-'0' > 9 && rest[0] != decimal {
		return notFinite(rest, negative), text
	}
	rest = r.readGroups(rest, decimal)
	if len(rest) > 0 && rest[0] == decimal {
		r.plain, rest = append(r.plain, '.'), rest[1:]
	}
	if bytes.IndexByte(rest, '.') >= 0 {
		return number.Value{}, text
	}
	r.plain = append(r.plain, rest...)
	return number.Parse(r.plain), r.plain
}

// cutMinus also knows the (1.50) and 1.50- of accounts. Without a mark, those are likelier footnotes and ranges.
func cutMinus(text []byte) (rest []byte, negative bool) {
	last := len(text) - 1
	switch {
	case hasPrefix(text, "-"):
		return text[1:], true
	case hasPrefix(text, "−"):
		return text[len("−"):], true
	case last < 1 || text[last] != '-' && text[last] != ')' || !bytes.ContainsAny(text, ".,"):
		return text, false
	case text[last] == '-':
		return text[:last], true
	case text[0] == '(':
		return text[1:last], true
	default:
		return text, false
	}
}

// readGroups copies the digits of the integer part, and returns what follows it.
func (r *numberReader) readGroups(s []byte, decimal byte) []byte {
	n := countDigits(s)
	r.plain = append(r.plain, s[:n]...)
	if n == 0 || n > 3 || s[0] == '0' || n == len(s) {
		return s[n:]
	}
	s = s[n:]
	mark := ","
	if decimal == ',' {
		mark = "."
	}
	for _, m := range groupMarks {
		if hasPrefix(s, m) {
			mark = m
		}
	}
	// India has pairs above the last three digits: 1,23,45,678.
	pairs := 0
	for mark == "," && n < 3 && hasPrefix(s[pairs:], ",") && countDigits(s[pairs+1:]) == 2 {
		pairs += len(",00")
	}
	if hasPrefix(s[pairs:], ",") && countDigits(s[pairs+1:]) == 3 {
		for ; pairs > 0; pairs -= len(",00") {
			r.plain, s = append(r.plain, s[1:3]...), s[len(",00"):]
		}
	}
	for hasPrefix(s, mark) && countDigits(s[len(mark):]) == 3 {
		r.plain, s = append(r.plain, s[len(mark):][:3]...), s[len(mark)+3:]
	}
	return s
}

func hasPrefix(s []byte, prefix string) bool {
	return len(s) >= len(prefix) && string(s[:len(prefix)]) == prefix
}

func countDigits(s []byte) int {
	n := 0
	for n < len(s) && s[n]-'0' <= 9 {
		n++
	}
	return n
}

func notFinite(word []byte, negative bool) number.Value {
	switch string(word) {
	case "NaN", "nan", "NAN":
		return number.Value{Kind: number.Float, Float: math.NaN()}
	case "Infinity", "Inf", "inf":
		if negative {
			return number.Value{Kind: number.Float, Float: math.Inf(-1)}
		}
		return number.Value{Kind: number.Float, Float: math.Inf(1)}
	default:
		return number.Value{}
	}
}

func readBool(text []byte) (value, ok bool) {
	switch string(text) {
	case "true", "True", "TRUE":
		return true, true
	case "false", "False", "FALSE":
		return false, true
	default:
		return false, false
	}
}
