package fn

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// These set-returning functions take one value apart.
func init() {
	const text, jsonb = vec.Text, vec.JSONB
	defineTable("unnest", anyValue, unnest, anyValue).variadic().typed(takeArrays)
	defineTable("generate_subscripts", vec.Int, listing(subscripts), anyArray, vec.Int).optional(vec.Bool)
	defineTable("string_to_table", text, elementsOf(byRow(stringToArray), true), text, text).optional(text)
	defineTable("regexp_split_to_table", text, elementsOf(withPattern(2, regexpSplit), false), text, text).optional(text)
	defineTable("regexp_matches", textArray, regexpMatches, text, text).optional(text)
	defineTable("jsonb_object_keys, json_object_keys", text, listing(jsonKeys), jsonb)
	defineTable("jsonb_each, json_each", jsonb, jsonValues("object"), jsonb)
	defineTable("jsonb_each_text, json_each_text", text, jsonValues("object"), jsonb)
	defineTable("jsonb_array_elements, json_array_elements", jsonb, jsonValues("array"), jsonb)
	defineTable("jsonb_array_elements_text, json_array_elements_text", text, jsonValues("array"), jsonb)
}

// lister fills empty columns with all the rows of one call.
type lister func(r *row, columns []*vec.Vector) error

// list is the Generator of a lister.
type list struct {
	args      *row
	fill      lister
	seesNulls bool
	columns   []*vec.Vector
	taken     int
}

func newList(c *call, f *TableFunc, fill lister) *list {
	l := &list{args: newRow(c), fill: fill}
	for _, column := range f.Columns {
		l.columns = append(l.columns, vec.New(column.Type))
	}
	return l
}

func listing(fill lister) tableBody {
	return func(c *call, f *TableFunc) { f.New = func() Generator { return newList(c, f, fill) } }
}

func (l *list) Start(args []*vec.Vector, at int) error {
	for _, v := range l.columns {
		v.Reset(v.Type)
	}
	l.args.seek(args, at)
	if l.taken = 0; !l.seesNulls && l.args.anyNull() {
		return nil
	}
	return l.fill(l.args, l.columns)
}

func (l *list) Next(out []*vec.Vector, most int) int {
	n := min(most, l.columns[0].Len-l.taken)
	for i, v := range l.columns {
		out[i].AppendRange(v, l.taken, l.taken+n)
	}
	l.taken += n
	return n
}

func takeArrays(c *call) error {
	if i := slices.IndexFunc(c.given, func(a Arg) bool { return a.Type.Kind != vec.Array }); i >= 0 {
		return fault.UnknownFunction.Errorf("function unnest(%s) does not exist", c.given[i].Type).WithHint("unnest takes arrays")
	}
	return nil
}

// unnest puts several arrays side by side, and pads the shorter with NULL.
func unnest(c *call, f *TableFunc) {
	f.Columns = make([]TableColumn, len(c.Args))
	for i, t := range c.Args {
		f.Columns[i].Type = t.ElemType()
	}
	f.New = func() Generator {
		l := newList(c, f, func(r *row, columns []*vec.Vector) error {
			longest := 0
			for i, v := range columns {
				v.AppendElements(r.text(i))
				longest = max(longest, v.Len)
			}
			for _, v := range columns {
				v.AppendNulls(longest - v.Len)
			}
			return nil
		})
		l.seesNulls = true
		return l
	}
}

func subscripts(r *row, columns []*vec.Vector) error {
	if r.int(1) != 1 {
		return nil
	}
	for i := range r.elements(0).Len {
		columns[0].AppendInt(int64(i) + 1)
	}
	if r.has(2) && r.bool(2) {
		slices.Reverse(columns[0].Ints)
	}
	return nil
}

// elementsOf returns the elements of the text array that a scalar function gives.
func elementsOf(scalar body, seesNulls bool) tableBody {
	return func(c *call, f *TableFunc) {
		f.New = func() Generator {
			kernel, array := scalar(c), new(vec.Vector)
			views, args := make([]vec.Vector, len(c.Args)), make([]*vec.Vector, len(c.Args))
			l := newList(c, f, func(r *row, columns []*vec.Vector) error {
				for i := range args {
					v, at := r.value(i)
					views[i], args[i] = v.Slice(at, at+1), &views[i]
				}
				array.Reset(vec.ArrayOf(c.Result))
				if err := kernel(array, args, 1); err != nil {
					return err
				}
				columns[0].AppendElements(array.BytesAt(0))
				return nil
			})
			l.seesNulls = seesNulls
			return l
		}
	}
}

func regexpMatches(c *call, f *TableFunc) {
	f.New = func() Generator {
		var cache patternCache
		return newList(c, f, func(r *row, columns []*vec.Vector) error {
			p, err := cache.compile(r.text(1), r.textOr(2, nil))
			if err != nil {
				return err
			}
			r.out = columns[0]
			for _, match := range p.find(r.text(0), p.global) {
				if err := r.putGroups(p, match); err != nil {
					return err
				}
				if err := r.env.checkLength(r.out, 0); err != nil {
					return err
				}
			}
			return nil
		})
	}
}

// expectJSON fails unless the first argument is an "object" or an "array".
func (r *row) expectJSON(container string) error {
	if found := jsonType(r.text(0)); found != container {
		return fault.InvalidParameter.Errorf("%s takes a jsonb %s, but was given a jsonb %s", r.Name, container, found)
	}
	return nil
}

func jsonKeys(r *row, columns []*vec.Vector) error {
	if err := r.expectJSON("object"); err != nil {
		return err
	}
	for it := itemsOf(r.text(0)); it.next(); {
		appendJSONValue(columns[0], it.key)
	}
	return nil
}

// jsonValues lists the elements of an array, or the keys and values of an object.
func jsonValues(container string) tableBody {
	return func(c *call, f *TableFunc) {
		if f.Columns[0].Name = "value"; container == "object" {
			f.Columns = slices.Insert(f.Columns, 0, TableColumn{Name: "key", Type: vec.Text.Type()})
		}
		listing(func(r *row, columns []*vec.Vector) error {
			if err := r.expectJSON(container); err != nil {
				return err
			}
			for it := itemsOf(r.text(0)); it.next(); {
				if it.inObject {
					appendJSONValue(columns[0], it.key)
				}
				appendJSONValue(columns[len(columns)-1], it.value)
			}
			return nil
		})(c, f)
	}
}

// appendJSONValue appends a value, which is empty if it is missing, to a vector of jsonb or text.
func appendJSONValue(dst *vec.Vector, value []byte) {
	switch asText := dst.Type.Kind == vec.Text; {
	case len(value) == 0 || asText && string(value) == "null":
		dst.AppendNulls(1)
	case asText && isJSONString(value):
		dst.Bytes = literal.UnquoteJSON(dst.Bytes, value)
		dst.EndBytes()
	default:
		dst.AppendBytes(value)
	}
}
