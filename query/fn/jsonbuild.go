package fn

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

func init() {
	const jsonb, text = vec.JSONB, vec.Text
	define("to_jsonb, to_json", jsonb, byRow(toJSON), anyValue)
	define("jsonb_build_array, json_build_array", jsonb, byRow(buildArray)).optional(anyValue).variadic().seesNulls()
	define("jsonb_build_object, json_build_object", jsonb, byRow(buildObject)).optional(anyValue).variadic().seesNulls().typed(inPairs)
	define("||", jsonb, byRow(joinJSON), jsonb, jsonb)
	define("-", jsonb, byRow(deleteItems), jsonb, text)
	define("-", jsonb, byRow(deleteItems), jsonb, vec.Int)
	define("-", jsonb, byRow(deleteItems), jsonb, textArray)
	define("jsonb_set", jsonb, byRow(setPath), jsonb, textArray, jsonb).optional(vec.Bool)
	define("jsonb_strip_nulls, json_strip_nulls", jsonb, byRow(stripNulls), jsonb)
	define("jsonb_pretty", text, byRow(pretty), jsonb)
}

// appendJSON spells a timestamp as PostgreSQL's to_jsonb does, and all else as a query's reply does.
func (r *row) appendJSON(dst []byte, v *vec.Vector, at int) []byte {
	start := len(dst)
	switch {
	case v.IsNull(at):
	case v.Type.Kind == vec.Array:
		elems := vec.New(v.Type.ElemType())
		elems.AppendElements(v.BytesAt(at))
		for i := range elems.Len {
			dst = append(r.appendJSON(dst, elems, i), ',')
		}
		return enclose(dst, start, "[]")
	case v.Type.Kind.IsTimestamp():
		dst = literal.AppendText(append(dst, '"'), v, at, r.env.Zone)
		dst[start+len(`"2006-01-02`)] = 'T'
		if c := dst[len(dst)-len("+00")]; c == '+' || c == '-' {
			dst = append(dst, ":00"...)
		}
		return append(dst, '"')
	}
	return literal.AppendJSON(dst, v, at)
}

// enclose puts brackets around the items from start on, each of which ends in a comma.
func enclose(dst []byte, start int, brackets string) []byte {
	return append(slices.Insert(dst[:max(len(dst)-1, start)], start, brackets[0]), brackets[1])
}

// putJSON gives the JSON text that has been built in the scratch buffer.
func (r *row) putJSON(text []byte) error {
	if err := r.env.checkLength(r.out, int64(len(text))); err != nil {
		return err
	}
	r.buf = text
	return literal.Parse(r.out, text, nil)
}

func toJSON(r *row) error {
	v, at := r.value(0)
	return r.putJSON(r.appendJSON(r.buf[:0], v, at))
}

func buildArray(r *row) error {
	items := r.buf[:0]
	for i := 0; r.has(i) && len(items) <= r.env.batchBytes(); i++ {
		v, at := r.value(i)
		items = append(r.appendJSON(items, v, at), ',')
	}
	return r.putJSON(enclose(items, 0, "[]"))
}

func inPairs(c *call) error {
	for i := 0; i < len(c.Args); i += 2 {
		c.Args[i] = vec.Text.Type()
	}
	if len(c.Args)%2 != 0 {
		return fault.InvalidParameter.Errorf("%s takes keys and values in pairs", c.Name)
	}
	return nil
}

func buildObject(r *row) error {
	items := r.buf[:0]
	for i := 0; r.has(i) && len(items) <= r.env.batchBytes(); i += 2 {
		if r.null(i) {
			return fault.InvalidParameter.Errorf("argument %d of %s is a key, and cannot be NULL", i+1, r.Name)
		}
		v, at := r.value(i + 1)
		items = append(literal.AppendJSONString(items, r.text(i)), ':')
		items = append(r.appendJSON(items, v, at), ',')
	}
	return r.putJSON(enclose(items, 0, "{}"))
}

// joinJSON merges two objects, and makes one array of any other pair.
func joinJSON(r *row) error {
	brackets, items := "[]", r.buf[:0]
	if isJSONObject(r.text(0)) && isJSONObject(r.text(1)) {
		brackets = "{}"
	}
	for i := range 2 {
		value := r.text(i)
		if jsonOpens(value, brackets[0]) {
			value = value[1 : len(value)-1]
		}
		if len(value) > 0 {
			items = append(append(items, value...), ',')
		}
	}
	return r.putJSON(enclose(items, 0, brackets))
}

// rewrite appends a container with the items that keep accepts, each as write spells its value.
func rewrite(dst, container []byte, keep func(it *jsonItems) bool, write func(dst, value []byte) []byte) []byte {
	start := len(dst)
	for it := itemsOf(container); it.next(); {
		if !keep(&it) {
			continue
		}
		if it.inObject {
			dst = append(append(dst, it.key...), ':')
		}
		dst = append(write(dst, it.value), ',')
	}
	if isJSONObject(container) {
		return enclose(dst, start, "{}")
	}
	return enclose(dst, start, "[]")
}

// deleteItems removes keys or equal strings, or an array's element by its index.
func deleteItems(r *row) error {
	container, byIndex := r.text(0), r.Args[1].Kind == vec.Int
	if !isJSONArray(container) && (byIndex || !isJSONObject(container)) {
		return fault.InvalidParameter.Errorf("cannot delete from a jsonb %s by %s", jsonType(container), r.Args[1])
	}
	names, index := r.newTexts(), int64(-1)
	switch r.Args[1].Kind {
	case vec.Int:
		if index = r.int(1); index < 0 {
			index += jsonLength(container)
		}
	case vec.Array:
		names = r.elements(1)
	default:
		names.AppendBytes(r.text(1))
	}
	var quoted []byte
	keep := func(it *jsonItems) bool {
		index--
		for i := range names.Len {
			quoted = literal.AppendJSONString(quoted[:0], names.BytesAt(i))
			if !names.IsNull(i) && (bytes.Equal(quoted, it.key) || !it.inObject && bytes.Equal(quoted, it.value)) {
				return false
			}
		}
		return index != -1
	}
	return r.putJSON(rewrite(r.buf[:0], container, keep, func(dst, value []byte) []byte { return append(dst, value...) }))
}

func setPath(r *row) error {
	if value := r.text(0); isJSONScalar(value) {
		return fault.InvalidParameter.Errorf("a jsonb %s has no path to set", jsonType(value))
	}
	text, err := r.appendSet(r.buf[:0], r.text(0), r.elements(1), 0)
	if err != nil {
		return err
	}
	return r.putJSON(text)
}

// appendSet appends value with the third argument at the rest of the path.
// Only the path's last step is created if it is missing.
func (r *row) appendSet(dst, value []byte, path *vec.Vector, step int) ([]byte, error) {
	switch {
	case step == path.Len && step > 0:
		return append(dst, r.text(2)...), nil
	case step == path.Len || isJSONScalar(value):
		return append(dst, value...), nil
	}
	key := literal.AppendJSONString(nil, path.BytesAt(step))
	index, err := strconv.ParseInt(string(path.BytesAt(step)), 10, 64)
	if path.IsNull(step) || err != nil && isJSONArray(value) {
		return nil, fault.InvalidValue.Errorf("step %d of the path, %s, does not suit a jsonb %s", step+1, key, jsonType(value))
	}
	if index < 0 {
		index += jsonLength(value)
	}
	var old, added []byte
	if added = r.text(2); isJSONObject(value) {
		old, added = jsonMember(value, key), slices.Concat(key, []byte(":"), added)
	} else if index >= 0 {
		old = jsonElement(value, index)
	}
	if old != nil {
		start := cap(value) - cap(old) // old is a part of value
		dst, err = r.appendSet(append(dst, value[:start]...), old, path, step+1)
		return append(dst, value[start+len(old):]...), err
	}
	if step < path.Len-1 || r.has(3) && !r.bool(3) {
		return append(dst, value...), nil
	}
	items := [][]byte{value[1 : len(value)-1], added}
	if len(items[0]) == 0 {
		items = items[1:]
	} else if index < 0 {
		slices.Reverse(items)
	}
	return append(append(append(dst, value[0]), bytes.Join(items, []byte(","))...), value[len(value)-1]), nil
}

func stripNulls(r *row) error { return r.putJSON(appendWithoutNulls(r.buf[:0], r.text(0))) }

func appendWithoutNulls(dst, value []byte) []byte {
	if isJSONScalar(value) {
		return append(dst, value...)
	}
	return rewrite(dst, value, func(it *jsonItems) bool { return !it.inObject || string(it.value) != "null" }, appendWithoutNulls)
}

func pretty(r *row) error {
	r.writePretty(r.text(0), []byte("\n"))
	return r.end()
}

// writePretty stops early once the result is too long, which its kernel then reports.
func (r *row) writePretty(value, newline []byte) {
	if isJSONScalar(value) {
		r.write(value)
		return
	}
	r.write(value[:1])
	indented := append(slices.Clip(newline), "    "...)
	for it := itemsOf(value); it.next() && len(r.out.Bytes) <= r.env.batchBytes(); {
		if r.write(indented); it.inObject {
			r.write(it.key)
			r.write([]byte(": "))
		}
		if r.writePretty(it.value, indented); len(it.rest) > 0 {
			r.write([]byte(","))
		}
	}
	r.write(newline)
	r.write(value[len(value)-1:])
}
