package fn

import (
	"bytes"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

func init() {
	const jsonb, text = vec.JSONB, vec.Text
	for suffix, result := range map[string]vec.Kind{"": jsonb, ">": text} {
		define("->"+suffix, result, jsonLookup(byKey), jsonb, text)
		define("->"+suffix, result, jsonLookup(byIndex), jsonb, vec.Int)
		define("#>"+suffix, result, jsonLookup(byPath), jsonb, textArray)
	}
	define("[]", jsonb, jsonLookup(byKey), jsonb, text)
	define("[]", jsonb, jsonLookup(byIndex), jsonb, vec.Int)
	define("jsonb_extract_path, json_extract_path", jsonb, jsonLookup(byArguments), jsonb, text).variadic()
	define("jsonb_extract_path_text, json_extract_path_text", text, jsonLookup(byArguments), jsonb, text).variadic()

	define("@>", vec.Bool, byRow(containment), jsonb, jsonb)
	define("<@", vec.Bool, swapped(byRow(containment)), jsonb, jsonb)
	define("?, jsonb_exists", vec.Bool, byRow(func(r *row) error { return r.putBool(r.holdsKey(r.text(1))) }), jsonb, text)
	define("?|", vec.Bool, holdsKeys(false), jsonb, textArray)
	define("?&", vec.Bool, holdsKeys(true), jsonb, textArray)
	define("jsonb_typeof, json_typeof", text, byRow(func(r *row) error { return r.putString(jsonType(r.text(0))) }), jsonb)
	define("jsonb_array_length, json_array_length", vec.Int, byRow(jsonArrayLength), jsonb)
}

func byKey(r *row) []byte   { return jsonMember(r.text(0), r.quoteJSON(r.text(1))) }
func byIndex(r *row) []byte { return jsonElement(r.text(0), r.int(1)) }
func byPath(r *row) []byte  { return r.follow(r.text(0), r.elements(1)) }

func byArguments(r *row) []byte {
	path := r.newTexts()
	for i := 1; r.has(i); i++ {
		path.AppendBytes(r.text(i))
	}
	return r.follow(r.text(0), path)
}

// jsonLookup gives what find returns, as jsonb or as text.
func jsonLookup(find func(*row) []byte) body {
	return byRow(func(r *row) error {
		appendJSONValue(r.out, find(r))
		return nil
	})
}

// containment also lets an array contain a bare scalar, at the top level only.
func containment(r *row) error {
	outer, inner := r.text(0), r.text(1)
	if isJSONArray(outer) && isJSONScalar(inner) {
		return r.putBool(someElementContains(outer, inner))
	}
	return r.putBool(jsonContains(outer, inner))
}

// holdsKey reports whether the first argument has this key or element, or is this string.
func (r *row) holdsKey(key []byte) bool {
	value, quoted := r.text(0), r.quoteJSON(key)
	if isJSONObject(value) {
		return jsonMember(value, quoted) != nil
	}
	return bytes.Equal(value, quoted) || someElementContains(value, quoted)
}

func holdsKeys(all bool) body {
	return byRow(func(r *row) error {
		keys := r.elements(1)
		for i := range keys.Len {
			if !keys.IsNull(i) && r.holdsKey(keys.BytesAt(i)) != all {
				return r.putBool(!all)
			}
		}
		return r.putBool(all)
	})
}

func jsonArrayLength(r *row) error {
	if !isJSONArray(r.text(0)) {
		return fault.InvalidParameter.Errorf("a jsonb %s has no array length", jsonType(r.text(0)))
	}
	return r.putInt(jsonLength(r.text(0)))
}
