package fn

import (
	"bytes"
	"strconv"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// A jsonb value is normalised text, so it is searched where it lies: equal
// strings are spelled alike, and exactly one space follows a comma or a colon.
// Text that breaks those rules gives a wrong answer at worst, never a panic.

func jsonOpens(value []byte, bracket byte) bool { return len(value) > 1 && value[0] == bracket }

func isJSONObject(value []byte) bool { return jsonOpens(value, '{') }
func isJSONArray(value []byte) bool  { return jsonOpens(value, '[') }
func isJSONScalar(value []byte) bool { return !isJSONObject(value) && !isJSONArray(value) }
func isJSONString(value []byte) bool { return jsonOpens(value, '"') }

func jsonType(value []byte) string {
	switch {
	case isJSONObject(value):
		return "object"
	case isJSONArray(value):
		return "array"
	case isJSONString(value):
		return "string"
	case string(value) == "null":
		return "null"
	case string(value) == "true" || string(value) == "false":
		return "boolean"
	default:
		return "number"
	}
}

// jsonItems steps through the members of an object or the elements of an array.
type jsonItems struct {
	rest       []byte
	inObject   bool
	key, value []byte // the key is quoted
}

// itemsOf finds no items in a scalar.
func itemsOf(container []byte) jsonItems {
	if isJSONScalar(container) {
		return jsonItems{}
	}
	return jsonItems{rest: container[1 : len(container)-1], inObject: isJSONObject(container)}
}

func (it *jsonItems) next() bool {
	if len(it.rest) == 0 {
		return false
	}
	if it.inObject {
		it.key = it.take()
	}
	it.value = it.take()
	return true
}

// take returns the next value and steps over the separator behind it.
func (it *jsonItems) take() []byte {
	s, depth, end := it.rest, 0, 0
	for ; end < len(s) && (depth > 0 || s[end] != ',' && s[end] != ':'); end++ {
		switch s[end] {
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		case '"':
			for end++; end < len(s) && s[end] != '"'; end++ {
				if s[end] == '\\' {
					end++
				}
			}
		}
	}
	it.rest = s[min(end+len(", "), len(s)):]
	return s[:min(end, len(s))]
}

func jsonLength(container []byte) (n int64) {
	for it := itemsOf(container); it.next(); {
		n++
	}
	return n
}

// jsonMember returns an object's value for a quoted key, or nil.
func jsonMember(object, key []byte) []byte {
	for it := itemsOf(object); it.inObject && it.next(); {
		if bytes.Equal(it.key, key) {
			return it.value
		}
	}
	return nil
}

// jsonElement returns an array's element, or nil. A negative index counts from the end.
func jsonElement(array []byte, index int64) []byte {
	if index < 0 {
		index += jsonLength(array)
	}
	for it := itemsOf(array); !it.inObject && it.next(); index-- {
		if index == 0 {
			return it.value
		}
	}
	return nil
}

// quoteJSON returns s as a JSON string, in the scratch buffer.
func (r *row) quoteJSON(s []byte) []byte {
	r.buf = literal.AppendJSONString(r.buf[:0], s)
	return r.buf
}

// follow returns what lies at a path of keys and indexes, or nil.
func (r *row) follow(value []byte, path *vec.Vector) []byte {
	for i := range path.Len {
		if path.IsNull(i) {
			return nil
		}
		if !isJSONArray(value) {
			value = jsonMember(value, r.quoteJSON(path.BytesAt(i)))
		} else if index, err := strconv.ParseInt(string(path.BytesAt(i)), 10, 64); err == nil {
			value = jsonElement(value, index)
		} else {
			return nil
		}
	}
	return value
}

// jsonContains is the @> of two values at the same depth.
func jsonContains(outer, inner []byte) bool {
	if isJSONScalar(inner) {
		return bytes.Equal(trimDecimals(outer), trimDecimals(inner))
	}
	if !jsonOpens(outer, inner[0]) {
		return false
	}
	for it := itemsOf(inner); it.next(); {
		if it.inObject && !jsonContains(jsonMember(outer, it.key), it.value) || !it.inObject && !someElementContains(outer, it.value) {
			return false
		}
	}
	return true
}

func someElementContains(array, inner []byte) bool {
	for it := itemsOf(array); it.next(); {
		if jsonContains(it.value, inner) {
			return true
		}
	}
	return false
}

// trimDecimals spells equal numbers alike, and leaves other values alone.
func trimDecimals(value []byte) []byte {
	if bytes.HasSuffix(value, []byte("0")) && bytes.IndexByte(value, '.') >= 0 {
		return bytes.TrimSuffix(bytes.TrimRight(value, "0"), []byte("."))
	}
	return value
}
