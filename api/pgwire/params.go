package pgwire

import (
	"time"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// parseParam returns a vector of one row. data is nil for NULL. A numeric keeps
// its own digits, as a literal does, whatever precision and scale t has.
func parseParam(t vec.Type, data []byte, isBinary bool, zone *time.Location) (v *vec.Vector, err error) {
	switch v = vec.New(t); {
	case data == nil:
		v.AppendNulls(1)
	case t.Kind == vec.Numeric:
		return parseNumerics(t, [][]byte{data}, isBinary)
	case t.Elem == vec.Numeric:
		return parseNumericArray(t, data, isBinary)
	case isBinary:
		err = parseBinary(v, data)
	default:
		err = parseText(v, data, zone)
	}
	return v, err
}

// parseNumerics returns the fields in the smallest type that holds them all. It overwrites fields.
func parseNumerics(t vec.Type, fields [][]byte, isBinary bool) (_ *vec.Vector, err error) {
	whole, scale := 0, 0
	for i, field := range fields {
		if field != nil && isBinary {
			if fields[i], err = appendNumericText(nil, field); err != nil {
				return nil, err
			}
		}
		if own, ok := literal.NumericType(fields[i]); ok {
			whole, scale = max(whole, int(own.Precision-own.Scale)), max(scale, int(own.Scale))
		}
	}
	if whole+scale > 0 {
		t = vec.NumericType(min(whole+scale, vec.MaxPrecision), scale)
	}
	v := vec.New(t)
	for _, field := range fields {
		if field == nil {
			v.AppendNulls(1)
		} else if err := parseText(v, field, nil); err != nil {
			return nil, err
		}
	}
	return v, nil
}

func parseNumericArray(t vec.Type, data []byte, isBinary bool) (_ *vec.Vector, err error) {
	split := textArrayFields
	if isBinary {
		split = arrayFields
	}
	fields, err := split(t, data)
	if err != nil {
		return nil, err
	}
	elements, err := parseNumerics(t.ElemType(), fields, isBinary)
	if err != nil {
		return nil, err
	}
	v := vec.New(vec.ArrayOf(elements.Type))
	v.AppendArray(elements)
	return v, nil
}

// textArrayFields is arrayFields for the text format.
func textArrayFields(_ vec.Type, text []byte) ([][]byte, error) {
	array := vec.New(vec.ArrayOf(vec.Text.Type()))
	if err := parseText(array, text, nil); err != nil {
		return nil, err
	}
	elements := elementsOf(array, 0)
	fields := make([][]byte, elements.Len)
	for i := range fields {
		if !elements.IsNull(i) {
			fields[i] = append([]byte{}, elements.BytesAt(i)...)
		}
	}
	return fields, nil
}
